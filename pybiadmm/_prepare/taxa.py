"""Sum taxa at a rank of their taxonomy, and leave out the rare ones."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from .._base.messages import warn
from .._base.typing import Array
from .chunks import Passes, is_lazy, is_sparse, loaded
from .containers import Given, as_entries
from .logarithms import abundances_look_logged
from .taxonomy import TaxonomicLevel, down_to, taxonomy_in

REPRESENTATIVE = "most abundant member"  # the title of an annotation of summed taxa
_ROUNDING = 1e-3  # by which a stacked table's clade may fall short of the sum of its members


def _name(lineage: tuple[str, ...], ranks: list[str]) -> str:
    """An unassigned taxon takes its nearest named rank, which its name then states."""
    if not (named := [(rank, name) for rank, name in zip(ranks, lineage, strict=True) if name]):
        return "Unassigned"
    rank, name = named[-1]
    if rank == "species" and name[:1].islower() and len(named) > 1:
        name = f"{named[-2][1]} {name}"
    return name if lineage[-1] else f"{name} ({rank})"


def _unique_names(lineages: list[tuple[str, ...]], ranks: list[str]) -> list[str]:
    """Namesakes in different lineages get their parent's name too, and then a number."""
    import pandas as pd

    names = pd.Series([_name(lineage, ranks) for lineage in lineages], dtype=object)
    for j in np.flatnonzero(names.duplicated(keep=False)) if len(ranks) > 1 else ():
        if lineages[j][-1]:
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
    taxa: list[str | None]  # the taxon that each was added to, if any
    leaders: Array  # the position in X of each taxon's most abundant member

    def of_new(self, given: Given) -> Given:
        """Sum new samples in the same way, unless they are summed already."""
        import pandas as pd

        taxa, names = pd.Series(self.taxa, self.ids, dtype=object), given.names[1]
        if names is not None and self.ids is not None and not names.equals(self.ids):
            if names.isin(self.ids).sum() <= names.isin(taxa.dropna()).sum():
                return given
            taxa = taxa[~self.ids.duplicated()].reindex(names)
        elif given.shape[1] != len(taxa):
            return given
        groups, names = pd.factorize(taxa)
        rows = pd.RangeIndex(given.shape[0]) if given.names[0] is None else given.names[0]
        return Given(_sums(_in_memory(given), groups), (rows, names))


def _levels_of(given: Given) -> list[TaxonomicLevel]:
    about = {} if given.about[1] is None else given.about[1]
    ids = [] if given.names[1] is None else list(map(str, given.names[1]))
    return taxonomy_in({str(title): as_entries(column) for title, column in about.items()}, ids)


def _stacked_depths(matrix: Any, levels: list[TaxonomicLevel]) -> Array | None:
    """Return each feature's number of levels, if the table has the total of each clade as well.

    Most features then have their parent among the features, and it holds at least their sum.
    """
    clades = [
        names[: max((k + 1 for k, name in enumerate(names) if name), default=0)]
        for names in zip(*(level.names for level in levels), strict=True)
    ]
    places = {clade: j for j, clade in enumerate(clades) if clade}
    if len(places) < sum(map(bool, clades)):
        return None
    parents = np.array(
        [
            next((places[clade[:k]] for k in range(len(clade))[::-1] if clade[:k] in places), -1)
            for clade in clades
        ]
    )
    if 2 * np.count_nonzero(parents >= 0) <= len(clades):
        return None
    totals = _totals(matrix)
    members = np.bincount(parents[parents >= 0], totals[parents >= 0], len(totals))
    holds = (members <= totals * (1 + _ROUNDING))[members > 0]
    return np.array(list(map(len, clades))) if holds.size and holds.mean() >= 0.9 else None


def _totals(matrix: Any) -> Array:
    return np.asarray(matrix.sum(axis=0)).ravel() if is_sparse(matrix) else np.nansum(matrix, 0)


def warn_if_stacked(names: Any, matrix: Any) -> None:
    """Say so if the features are the clades of several ranks, as in MetaPhlAn's tables."""
    if names is None or not any(re.search(r"[|;]\s*[pcofg]__", str(one)) for one in names[:50]):
        return
    if _stacked_depths(matrix, taxonomy_in({}, list(map(str, names)))) is not None:
        warn(
            "The features are the clades of several ranks, so each read is counted once at each "
            'rank. Choose one, such as rank="species".'
        )


def _check_amounts(matrix: Any) -> None:
    values = matrix.data if is_sparse(matrix) else matrix
    if (values < 0).any():
        raise ValueError(
            f"rank adds up abundances, but the table has negative entries, down to "
            f"{np.nanmin(values):.3g}. Logarithms and centred log-ratios cannot be added up: give "
            "the counts or proportions."
        )
    if abundances_look_logged(matrix):
        warn(
            "rank adds up abundances, but the table looks logged, and a sum of logarithms is not "
            "a taxon's abundance. If it is logged, give the counts or proportions."
        )


def at_rank(given: Given, rank: Any) -> tuple[Given, Summed, str]:
    """Add up the features whose lineages are the same down to this rank, and say what was done.

    Of a table that stacks its ranks, only the clades of this one are taken.
    """
    import pandas as pd

    if not (every := _levels_of(given)):
        titles = [] if given.about[1] is None else list(given.about[1].columns)
        raise ValueError(
            "rank needs a taxonomy, and the table has none"
            + (f" among its annotations ({', '.join(map(repr, titles[:12]))})" if titles else "")
            + ". Give one as feature_metadata (--feature-metadata), with a column for each rank, "
            "such as Genus, or a column of lineages with the title Taxon."
        )
    levels, matrix, (n, p) = down_to(every, rank), _in_memory(given), given.shape
    _check_amounts(matrix)
    depths = _stacked_depths(matrix, every)
    used = np.arange(p) if depths is None else np.flatnonzero(depths == len(levels))
    lineages = [tuple(level.names[j] for level in levels) for j in used]
    groups, members = np.full(p, -1), pd.factorize(pd.Series(lineages))[0]
    leaders = np.sort(pd.Series(_totals(matrix)[used]).groupby(members).idxmax().to_numpy())
    groups[used] = np.argsort(members[leaders])[members]
    kept, leaders = [lineages[j] for j in leaders], used[leaders]
    names = pd.Index(_unique_names(kept, [level.word for level in levels]))
    ids = pd.RangeIndex(p) if given.names[1] is None else given.names[1]
    about = pd.DataFrame(kept, names, [level.title for level in levels])
    about = about.assign(taxon=names, **{REPRESENTATIVE: list(map(str, ids[leaders]))})
    rows = pd.RangeIndex(n) if given.names[0] is None else given.names[0]
    done = (
        f"the {p:,} features were summed to {len(names):,} taxa at the rank of {levels[-1].word}, "
        "with unassigned ones under their nearest named rank"
        if depths is None
        else f"the table stacks its ranks, so its {len(names):,} taxa at the rank of "
        f"{levels[-1].word} were kept, and {p - len(used):,} other features were set aside"
    )
    taxa = [names[group] if group >= 0 else None for group in groups]
    summed = Given(_sums(matrix, groups), (rows, names), (given.about[0], about))
    return summed, Summed(given.names[1], taxa, leaders), done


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
