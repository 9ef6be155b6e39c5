"""Find the features' taxonomy, and tell which rank each of its levels is."""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

from .._base.messages import warn
from .containers import is_blank

RANKS = "domain kingdom phylum class order family genus species strain".split()
LETTERS = dict(zip("dkpcofgst", RANKS, strict=True))
_PREFIXES = LETTERS | {"sk": "domain"}
_SYNONYMS = {"superkingdom": "domain", "division": "phylum"}
_TITLES = [  # from the top
    *"domain superkingdom kingdom supergroup phylum division subphylum subdivision".split(),
    *"class subclass order suborder family subfamily genus species subspecies strain".split(),
]
_LINEAGE = re.compile(r"taxonomy|taxon|lineage|consensus.?lineage", re.IGNORECASE)
_NUMBERED = re.compile(r"(rank|ta|level|taxonomy|taxon)[\W_]?\d+", re.IGNORECASE)
_SEPARATOR = re.compile(r"[;|]|,\s*(?=[a-z]{1,2}(?::|__))")
_ENTRY = re.compile(
    r"(?:(?P<prefix>[a-z]{1,2})(?:__|:)|[A-Z]__|D_\d+__|__)?(?P<name>.*?)\s*(?:\([\d.]+%?\))?", re.S
)
_ROOT = re.compile(r"root|life|biota|cellular.organisms", re.IGNORECASE)
_FAMILY_ENDINGS = "aceae", "idae"  # which the codes of nomenclature prescribe; the last for animals
_AGREEMENT = 0.9  # the least share of the families that must be at one level


class TaxonomicLevel(NamedTuple):
    title: str
    rank: str | None  # None if nothing shows which it is
    names: list[str]  # "" where a feature is unassigned

    @property
    def word(self) -> str:
        return self.rank or self.title.lower()


class _Entry(NamedTuple):
    rank: str | None  # that a prefix such as g__ states
    name: str


def _entry(text: str) -> _Entry:
    """Take off a prefix, a classifier's confidence and quotes."""
    match = _ENTRY.fullmatch(text.strip().strip('"'))
    assert match is not None
    name = match["name"].strip('"')
    return _Entry(_PREFIXES.get(match["prefix"]), "" if is_blank(name) else name)


def _family_place(lineages: list[list[str]]) -> int | None:
    """Return the level whose names end as those of families do, or -1 if that level varies."""
    for ending in _FAMILY_ENDINGS:
        is_family = re.compile(rf"[A-Z][A-Za-z]+{ending}").fullmatch
        places = {
            ";".join(names[: place + 1]): place
            for names in lineages
            if (place := next((k for k, one in enumerate(names) if is_family(one)), -1)) >= 0
        }
        if not places:
            continue
        ((usual, count),) = Counter(places.values()).most_common(1)
        if count < _AGREEMENT * len(places):
            return -1
        if strays := [lineage for lineage, place in places.items() if place != usual]:
            warn(
                f"The lineages do not name their ranks, and most have a family at level {usual + 1}"
                f". The ranks may be wrong for {len(strays):,} that differ, such as {strays[0]!r}."
            )
        return usual
    return None


def _ranks_by_place(lineages: list[list[str]], depth: int) -> list[str | None]:
    """Name the levels of lineages that do not state their ranks, as far as that is sure.

    Where the families can be told, the other ranks are counted from them. Otherwise up to seven
    levels below the root are taken to begin with the kingdom.
    """
    tops = Counter(names[0] for names in lineages if names and names[0]).most_common(1)
    first = int(bool(tops and _ROOT.fullmatch(tops[0][0])))
    ranks, family = RANKS[1:], _family_place(lineages)
    if family == -1 or (family is None and depth - first >= len(ranks)):
        return [None] * depth
    start = first if family is None else family - ranks.index("family")
    named = dict(enumerate(ranks, start))
    if start > first:  # there are more levels above the class than a kingdom and a phylum
        del named[start], named[start + 1]
    return [named.get(place) for place in range(depth)]


def _of_lineages(lineages: list[str]) -> list[TaxonomicLevel]:
    parsed = {one: list(map(_entry, _SEPARATOR.split(one))) for one in set(lineages)}
    stated = {one: {e.rank: e.name for e in entries if e.rank} for one, entries in parsed.items()}
    if any(stated.values()):
        levels = [TaxonomicLevel(r, r, [stated[one].get(r, "") for one in lineages]) for r in RANKS]
        return [level for level in levels if any(level.names)]
    names = {one: [entry.name for entry in entries] for one, entries in parsed.items()}
    depth = max((k + 1 for one in names.values() for k, name in enumerate(one) if name), default=0)
    return [
        TaxonomicLevel(
            rank or f"level {k + 1}", rank, ["".join(names[one][k : k + 1]) for one in lineages]
        )
        for k, rank in enumerate(_ranks_by_place([names[one] for one in sorted(names)], depth))
    ]


def _of_columns(described: dict[str, list[str]]) -> list[TaxonomicLevel]:
    """A column's rank is the one that its entries' prefixes state, or its title, or its place."""
    titles = [title for title in described if title.strip().lower() in _TITLES]
    titles.sort(key=lambda title: _TITLES.index(title.strip().lower()))
    numbered = [title for title in described if _NUMBERED.fullmatch(title)]
    numbered.sort(key=lambda title: int(re.sub(r"\D", "", title)))
    levels = []
    for title in max(titles, numbered, key=len):
        parsed, word = {one: _entry(one) for one in set(described[title])}, title.strip().lower()
        prefixes = {entry.rank for entry in parsed.values() if entry.rank and entry.name}
        rank = word if word in RANKS else _SYNONYMS.get(word)
        rank = prefixes.pop() if len(prefixes) == 1 and not rank else rank
        levels.append(TaxonomicLevel(title, rank, [parsed[one].name for one in described[title]]))
    if len(numbered) > len(titles) and not any(level.rank for level in levels):
        lineages = sorted(set(zip(*(level.names for level in levels), strict=True)))
        ranks = _ranks_by_place(list(map(list, lineages)), len(levels))
        return [level._replace(rank=rank) for level, rank in zip(levels, ranks, strict=True)]
    return levels


def taxonomy_in(described: dict[str, list[str]], names: list[str]) -> list[TaxonomicLevel]:
    """Return the levels from the top: of the rank columns, or of the lineages if they have more."""
    columns = [texts for title, texts in described.items() if _LINEAGE.fullmatch(title)] + [names]
    by_column = _of_columns(described)
    lineages = next((texts for texts in columns if any(map(_SEPARATOR.search, texts))), None)
    if lineages is None or (lineages is names and len(by_column) > 1):
        return by_column
    return max(by_column, _of_lineages(lineages), key=len)


def down_to(levels: list[TaxonomicLevel], rank: object) -> list[TaxonomicLevel]:
    """Return the levels from the top to the one that has this title or rank."""
    wanted = LETTERS.get(str(rank), str(rank).lower())
    ranks = [level.rank for level in levels]
    for words, word in (
        ([level.title.lower() for level in levels], wanted),
        (ranks, _SYNONYMS.get(wanted, wanted)),
    ):
        if word in words:
            return levels[: words.index(word) + 1]
    titles = ", ".join(repr(level.title) for level in levels)
    if wanted in RANKS and any(not level.rank and level.word not in _TITLES for level in levels):
        lineages = zip(*(level.names for level in levels), strict=True)
        example = ";".join(max(lineages, key=lambda names: sum(map(bool, names))))
        raise ValueError(
            f"The taxonomy does not say which of its levels is the {wanted}, as in {example!r}. "
            f"Give rank as one of {titles}, or give a column for each rank."
        )
    raise ValueError(f"rank must be one of {titles}, not {rank!r}.")
