"""MetaPhlAn profiles: every taxonomic rank stacked, so that each read is counted many times."""

from __future__ import annotations

import re

from .source import Options, Sheet, option, some

_RANKS = {
    "d": "domain",
    "k": "kingdom",
    "p": "phylum",
    "c": "class",
    "o": "order",
    "f": "family",
    "g": "genus",
    "s": "species",
    "t": "strain",
}


def matches(sheet: Sheet) -> bool:
    names = set(sheet.rows or ())
    stacked = any(
        re.match(r"[kd]__.*\|", name) and name.rpartition("|")[0] in names for name in names
    )
    return bool(names) and (stacked or sheet.corner.lstrip("#") == "clade_name")


def one_rank(sheet: Sheet, options: Options) -> Sheet:
    lineages = sheet.rows or []
    clades = [name.rpartition("|")[2] for name in lineages]
    ranks = [_RANKS.get(clade[0]) if clade[1:3] == "__" else None for clade in clades]
    present = [rank for rank in _RANKS.values() if rank in ranks]
    if not present:
        return sheet._replace(kind="MetaPhlAn", features_in_rows=True)
    rank = _RANKS.get(options.rank or "", (options.rank or present[-1]).lower())
    if rank not in present:
        raise ValueError(f"it has no rank {options.rank!r}, only {', '.join(present)}.")
    kept = [i for i, own in enumerate(ranks) if own == rank]
    options.notes.append(
        f"the {rank} rank is read and {len(ranks) - len(kept)} other rows are set aside; see "
        f"{option('rank')}"
    )
    if unranked := [name for name, own in zip(lineages, ranks, strict=True) if own is None]:
        options.notes.append(f"among them are rows of no rank: {some(unranked)}")
    return Sheet("MetaPhlAn", sheet.values[kept], [clades[i] for i in kept], sheet.columns, True)
