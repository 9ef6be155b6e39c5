"""Sum taxa at a rank of their taxonomy, and leave out the rare ones."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from .._base.typing import Array
from .chunks import Passes, is_lazy, is_sparse, loaded
from .containers import Given, as_cells, is_blank

RANKS = "domain kingdom phylum class order family genus species strain".split()
REPRESENTATIVE = "most abundant member"  # the title of an annotation of summed taxa
_LETTERS = dict(zip("dkpcofgst", RANKS, strict=True))
_LINEAGE = re.compile(r"taxonomy|taxon|lineage|consensus.?lineage", re.IGNORECASE)
_PREFIX = re.compile(r"^(\w|D_\d+)?__")


def _of_lineages(lineages: list[str]) -> dict[str, list[str]]:
    """Ranks go by prefixes such as g__, or else by position from the kingdom down."""
    columns: dict[str, list[str]] = {}
    for j, lineage in enumerate(lineages):
        for place, part in enumerate(one.strip() for one in re.split("[;|]", lineage)[:8]):
            rank = _LETTERS.get(part[0]) if part[1:3] == "__" else None
            if name := re.sub(r"\(\d+\)$", "", _PREFIX.sub("", part)):  # mothur adds a confidence
                columns.setdefault(rank or RANKS[place + 1], [""] * len(lineages))[j] = name
    return {rank: columns[rank] for rank in RANKS if rank in columns}


def taxonomy_in(described: dict[str, list[str]], names: list[str]) -> dict[str, list[str]]:
    """Return each rank's column, from the top, with "" where a feature has none."""
    places = {title: re.fullmatch(r"rank.?(\d)", title, re.IGNORECASE) for title in described}
    if titles := [title for title in described if title.lower() in RANKS or places[title]]:
        if not any(places.values()):
            titles.sort(key=lambda title: RANKS.index(title.lower()))
        return {
            title: [cell if cell != "NA" else "" for cell in described[title]] for title in titles
        }
    columns = [cells for title, cells in described.items() if _LINEAGE.fullmatch(title)] + [names]
    lineages = next(
        (cells for cells in columns if any(re.search("[;|]", one) for one in cells)), []
    )
    return _of_lineages(lineages)


def _name(lineage: tuple[str, ...], ranks: list[str]) -> str:
    """An unassigned taxon takes its nearest named rank, which its name then states."""
    named = [
        (rank, _PREFIX.sub("", cell))
        for rank, cell in zip(ranks, lineage, strict=True)
        if not is_blank(cell)
    ]
    if not named:
        return "Unassigned"
    rank, name = named[-1]
    if rank.lower() == "species" and name[:1].islower() and len(named) > 1:
        name = f"{named[-2][1]} {name}"
    return name if rank == ranks[-1] else f"{name} ({rank.lower()})"


def _unique_names(lineages: list[tuple[str, ...]], ranks: list[str]) -> list[str]:
    """Namesakes in different lineages get their parent's name too, and then a number."""
    import pandas as pd

    names = pd.Series([_name(lineage, ranks) for lineage in lineages], dtype=object)
    for j in np.flatnonzero(names.duplicated(keep=False)) if len(ranks) > 1 else ():
        if not is_blank(lineages[j][-1]):
            names[j] += f", {_name(lineages[j][:-1], ranks[:-1])}"
    repeats = names.groupby(names).cumcount()
    return [f"{name} {k + 1}" if k else name for name, k in zip(names, repeats, strict=True)]


def _sums(matrix: Any, groups: Array) -> Any:
    """Add up the columns of each group. Those of group -1 are left out."""
    from scipy import sparse

    places = np.flatnonzero(groups >= 0)
    shape = groups.max() + 1, len(groups)
    return (sparse.csr_matrix((np.ones(len(places)), (groups[places], places)), shape) @ matrix.T).T


def _in_memory(given: Given) -> Any:
    matrix = loaded(Passes(given.matrix)) if is_lazy(given.matrix) else given.matrix
    return matrix.tocsr() if is_sparse(matrix) else matrix


class Summed(NamedTuple):
    """What became of each feature of X."""

    ids: Any  # their names
    taxa: list[str]  # the taxon that each was added to
    leaders: Array  # the position in X of each taxon's most abundant member

    def of_new(self, given: Given) -> Given:
        """Sum new samples in the same way, unless they are summed already."""
        import pandas as pd

        taxa, names = pd.Series(self.taxa, self.ids, dtype=object), given.names[1]
        if names is not None and self.ids is not None and not names.equals(self.ids):
            if names.isin(self.ids).sum() <= names.isin(self.taxa).sum():
                return given
            taxa = taxa[~self.ids.duplicated()].reindex(names)
        elif given.shape[1] != len(taxa):
            return given
        groups, names = pd.factorize(taxa)
        rows = pd.RangeIndex(given.shape[0]) if given.names[0] is None else given.names[0]
        return Given(_sums(_in_memory(given), groups), (rows, names))


def at_rank(given: Given, rank: Any) -> tuple[Given, Summed]:
    """Add up the features whose lineages are the same down to this rank."""
    import pandas as pd

    about = pd.DataFrame() if given.about[1] is None else given.about[1]
    ids = list(map(str, range(given.shape[1]) if given.names[1] is None else given.names[1]))
    if not (columns := taxonomy_in({str(k): as_cells(v) for k, v in about.items()}, ids)):
        raise ValueError(
            "rank needs a taxonomy, and the table has none. Give one as feature_metadata "
            "(--feature-metadata), with a column for each rank or a column of lineages."
        )
    ranks, wanted = list(columns), _LETTERS.get(str(rank), str(rank).lower())
    if wanted not in (lowered := [one.lower() for one in ranks]):
        raise ValueError(f"rank must be one of {', '.join(map(repr, ranks))}, not {rank!r}.")
    ranks = ranks[: lowered.index(wanted) + 1]
    lineages = list(zip(*(map(str, columns[one]) for one in ranks), strict=True))
    groups = pd.factorize(pd.Series(lineages))[0]
    matrix = _in_memory(given)
    totals = (
        np.asarray(matrix.sum(axis=0)).ravel() if is_sparse(matrix) else np.nansum(matrix, axis=0)
    )
    leaders = np.sort(pd.Series(np.nan_to_num(totals)).groupby(groups).idxmax().to_numpy())
    groups = np.argsort(groups[leaders])[groups]
    names = pd.Index(_unique_names(kept := [lineages[j] for j in leaders], ranks))
    about = pd.DataFrame(kept, names, ranks).assign(
        taxon=names, **{REPRESENTATIVE: [ids[j] for j in leaders]}
    )
    rows = pd.RangeIndex(given.shape[0]) if given.names[0] is None else given.names[0]
    summed = Given(_sums(matrix, groups), (rows, names), (given.about[0], about))
    return summed, Summed(given.names[1], list(names[groups]), leaders)


def prevalent(given: Given, share: float) -> tuple[Given, Array]:
    """Keep the features that are not zero in at least this share of the samples."""
    matrix, n = _in_memory(given), given.shape[0]
    counts = np.asarray((abs(matrix) > 0).sum(axis=0)).ravel()
    if not len(kept := np.flatnonzero(counts >= share * n - 1e-9)):
        raise ValueError(
            f"No feature is in {share:.0%} of the samples; the commonest is in "
            f"{counts.max() / n:.0%}. Lower min_prevalence."
        )
    return given.part(matrix[:, kept], np.arange(n), kept), kept
