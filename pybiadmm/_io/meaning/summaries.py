"""Set aside what counts the same reads twice: totals, strata, higher ranks and summary rows."""

from __future__ import annotations

import re

import numpy as np

from ..._prepare.taxonomy import LETTERS
from .. import vocabulary as words
from ..source import Options, Sheet, option, some
from .choice import chosen


def _one_rank(lineages: list[str], mark: str, options: Options) -> dict[int, str]:
    """Return the positions and names of one rank of lineages such as k__Bacteria|p__Firmicutes."""
    clades = [name.rpartition(mark)[2].strip() for name in lineages]
    ranks = [LETTERS.get(clade[0]) if clade[1:3] == "__" else None for clade in clades]
    if not (present := [rank for rank in LETTERS.values() if rank in ranks]):
        return dict(enumerate(lineages))
    usual = "species" if "species" in present else present[-1]  # strains lack part of each sample
    rank = LETTERS.get(options.rank or "", (options.rank or usual).lower())
    if rank not in present:
        raise ValueError(f"it has no rank {options.rank!r}, only {', '.join(present)}.")
    kept = {i: clades[i] for i, row_rank in enumerate(ranks) if row_rank == rank}
    options.notes.append(
        f"the {rank} rank is read and {len(ranks) - len(kept)} other rows are set aside; see "
        f"{option('rank')}"
    )
    if unranked := [
        name for name, row_rank in zip(lineages, ranks, strict=True) if row_rank is None
    ]:
        options.notes.append(f"among them are rows of no rank: {some(unranked)}")
    return kept


def _unstacked(sheet: Sheet, names: list[str], options: Options) -> tuple[str, dict[int, str]]:
    """Return the sheet's kind, and the features that no other one contains."""
    known, everything = set(names), dict(enumerate(names))
    for mark in "|;":
        below = {
            i: n for i, n in everything.items() if mark in n and n.rpartition(mark)[0] in known
        }
        ranked = any(re.match(r"[kd]__", name) for name in below.values())
        if ranked or sheet.kind == "MetaPhlAn":
            return "MetaPhlAn", _one_rank(names, mark, options)
        strata = [n for n in below.values() if re.fullmatch(r"[^|]+\|(.*[gs]__.*|unclassified)", n)]
        if below and len(strata) == len(below):
            options.notes.append(f"strata by organism are set aside: {some(strata)}")
            return sheet.kind, {i: name for i, name in everything.items() if i not in below}
        if 2 * len(below) > len(names):
            above = {name.rpartition(mark)[0] for name in below.values()}
            options.notes.append(f"higher ranks are set aside: {some(sorted(above))}")
            return sheet.kind, {i: name for i, name in everything.items() if name not in above}
    return sheet.kind, everything


def sums_the_others(lines: np.ndarray, position: int, others: np.ndarray) -> bool:
    """Say whether one line is the sum, or the mean, of the marked ones."""
    given = np.isfinite(lines[position])
    total = np.sum(lines, axis=0, where=others[:, None] & np.isfinite(lines))[given]
    return any(
        np.allclose(total / count, lines[position][given], rtol=1e-3)
        for count in (1, max(others.sum(), 1))
    )


def _totals(sheet: Sheet, axis: int, names: list[str], options: Options) -> set[int]:
    called = np.array([bool(words.TOTAL(name)) for name in names])
    totals, word = set(), ("row", "column")[axis]
    for i in np.flatnonzero(called).tolist() if isinstance(sheet.values, np.ndarray) else ():
        if sums_the_others(np.moveaxis(sheet.values, axis, 0), i, ~called):
            options.notes.append(f"the {word} {names[i]!r} is set aside: it sums the others")
            totals.add(int(i))
        elif names[i] not in options.kept:
            options.warnings.append(
                f"The {word} {names[i]!r} is kept as data, since it is not the sum of the others. "
                f"If it is no data, {option('drop')} it."
            )
    return totals


def without_summaries(sheet: Sheet, options: Options) -> Sheet:
    for axis in (1, 0):
        if not (names := (sheet.rows, sheet.columns)[axis]):
            continue
        kind, kept = sheet.kind, dict(enumerate(names))
        if axis != sheet.features_in_rows:  # these are the features
            kind, kept = _unstacked(sheet, names, options)
            if summaries := [name for name in kept.values() if words.SUMMARY(name)]:
                options.notes.append(f"summaries are set aside: {some(summaries)}")
                kept = {i: name for i, name in kept.items() if not words.SUMMARY(name)}
        totals = _totals(sheet, axis, names, options)
        usual = [(i in kept and i not in totals) or n in options.kept for i, n in enumerate(names)]
        places = np.flatnonzero(chosen(names, usual, options)).tolist()
        shown = [kept.get(i, names[i]) for i in places]
        if shown != names:
            if shown != [names[i] for i in places]:
                info = [
                    {**annotations, "lineage": names} if a == axis else annotations
                    for a, annotations in enumerate(sheet.info)
                ]
                sheet = sheet._replace(info=(info[0], info[1]))
            sheet = sheet.taking(axis, places)
            sheet = sheet._replace(columns=shown) if axis else sheet._replace(rows=shown)
        sheet = sheet._replace(kind=kind)
    return sheet
