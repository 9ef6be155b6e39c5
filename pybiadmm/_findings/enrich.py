"""Which known sets of features each module holds more of than chance would give it."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._base.messages import warn
from .._base.typing import Array
from .._io.sets import read_sets
from .._prepare.containers import is_blank, label_titles, without_version
from .._prepare.table import Table
from .module_scores import Modules
from .significance import SIGNIFICANT, adjusted, indicators, set_overlaps

_SEPARATORS = re.compile(r"\s*(?:;|///|\|)\s*")


def _key(name: Any) -> str:
    return without_version(str(name).strip()).lower()


def _by_annotation(entries: list[str]) -> dict[Any, set[int]]:
    members = defaultdict(set)
    for j, entry in enumerate(entries):
        for name in _SEPARATORS.split(entry):
            if not is_blank(name):
                members[name].add(j)
    return members


def _finder(table: Table) -> Callable[[Any], set[int]]:
    """A member is found by a feature's own name, or else by its symbol, in any case."""
    exact, loose, described = defaultdict(set), defaultdict(set), table.described(1)
    for j, name in enumerate(table.names(1)):
        exact[str(name)].add(j)
        loose[_key(name)].add(j)
    for entries in (table.labels(1), *(described[title] for title in label_titles(described))):
        for j, entry in enumerate(entries):
            for name in _SEPARATORS.split(entry):
                if not is_blank(name):
                    loose[_key(name)].add(j)
    return lambda name: exact.get(str(name)) or loose.get(_key(name), set())


def _by_members(sets: Mapping[Any, Any], find: Callable[[Any], set[int]]) -> dict[Any, set[int]]:
    by_title = {}
    for title, members in sets.items():
        if isinstance(members, str) or not isinstance(members, Iterable):
            raise ValueError(f"The set {title!r} must be a list of features, not {members!r}.")
        by_title[title] = {j for name in members for j in find(name)}
    return by_title


def positions(sets: Any, table: Table) -> dict[Any, set[int]]:
    """Return each set's features, of which some set must have two."""
    described = table.described(1)
    if isinstance(sets, str) and sets in described:
        members = _by_annotation(described[sets])
    elif isinstance(sets, str | os.PathLike):
        if not Path(sets).is_file():
            raise ValueError(
                f"{str(sets)!r} is neither a GMT file nor one of the features' annotations "
                f"({', '.join(map(repr, described)) or 'they have none'})."
            )
        find = _finder(table)
        members = _by_members(read_sets(Path(sets), lambda name: bool(find(name))), find)
    elif isinstance(sets, Mapping):
        members = _by_members(sets, _finder(table))
    else:
        raise ValueError("sets must be a GMT file, a dict of features, or an annotation's name.")
    if max(map(len, members.values()), default=0) < 2:
        raise ValueError(
            f"No set holds two of the table's features, such as {table.name(1, 0)}. "
            "If the sets use other names, give those as feature_metadata (--feature-metadata)."
        )
    return members


def enrich(sets: Any, table: Table, strata: Array, modules: Modules) -> pd.DataFrame:
    """Test each module against each set, within `strata` of abundance."""
    measured = strata >= 0
    features = {
        title: [j for j in sorted(listed) if measured[j]]
        for title, listed in positions(sets, table).items()
    }
    titles = [title for title, listed in features.items() if len(listed) > 1]
    tested, labels = np.flatnonzero(~modules.background), modules.labels
    if not tested.size:
        warn("The fit has no modules, so there is nothing to enrich.")
    in_sets = indicators((features[title] for title in titles), len(labels))
    in_modules = indicators((np.flatnonzero(labels == k) for k in tested), len(labels))
    overlaps, expected, p = (values.ravel() for values in set_overlaps(in_sets, in_modules, strata))
    i, k = np.repeat(np.arange(len(titles)), len(tested)), np.tile(tested, len(titles))
    corrected, called = adjusted(p), table.labels(1)
    listed = [
        ", ".join(called[j] for j in features[titles[a]] if labels[j] == b) if sure else ""
        for a, b, sure in zip(i, k, corrected < SIGNIFICANT, strict=True)
    ]
    frame = pd.DataFrame(
        {
            "module": k,
            "set": [titles[one] for one in i],
            "overlap": overlaps.astype(np.int64),
            "set_size": np.diff(in_sets.indptr).astype(np.int64)[i],
            "module_size": np.bincount(labels, measured).astype(np.int64)[k],
            "fold": overlaps / np.maximum(expected, 1e-12),
            "p_value": p,
            "p_adjusted": corrected,
            "features": listed,
        }
    )
    return frame.sort_values(["p_value", "module"], kind="stable", ignore_index=True)


def module_names(enrichment: pd.DataFrame | None) -> dict[int, str]:
    """Name each module by its surest significant set, unless that names a surer module."""
    names: dict[int, str] = {}
    if enrichment is not None:
        sure = enrichment[enrichment.p_adjusted < SIGNIFICANT]
        for module, title in zip(sure.module.tolist(), map(str, sure["set"]), strict=True):
            if title not in names.values():
                names.setdefault(module, title)
    return names
