"""What goes with each local bicluster: sample clusters, metadata and sets of features."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import scipy  # which loads `special` when it is first used

from .._base.labels import group_means
from .._base.typing import Array
from .._prepare.ordered_values import codes_in, levels_of, on_a_scale, text_of
from .biclusters import Local, standardised
from .significance import SIGNIFICANT, adjusted, indicators, overlap_p_values, set_overlaps
from .trait_kinds import trait_of

SAME = 0.75  # the correlation of two sets of samples from which they are one finding
LINKED = 0.3  # the least correlation with a trait that is worth naming
_LEVELS, _NAMED, _EXACT = 50, 3, 8


_INSIDE = 0.9  # the share of a bicluster's samples beyond which it lies within one cluster


def cutting_across(biclusters: list[Local], levels: list[Array]) -> Array:
    """Mark the distinct ones that span clusters of the first level, and match none of any level."""
    if not biclusters:
        return np.zeros(0, bool)
    members, n = np.array([one.samples for one in biclusters], np.float32).T.copy(), len(levels[0])
    shares, alike = members.mean(axis=0, dtype=float), np.zeros(len(biclusters))
    for labels in levels:
        sizes = np.bincount(labels)[:, None]
        links = (group_means(members, labels) - shares) * np.sqrt(sizes / np.maximum(n - sizes, 1))
        alike = np.maximum(alike, np.abs(links).max(axis=0) / np.sqrt(shares * (1 - shares)))
    within = (group_means(members, levels[0]) * np.bincount(levels[0])[:, None]).max(axis=0)
    spanning = within <= _INSIDE * members.sum(axis=0)
    return (alike < SAME) & spanning & [one.distinct for one in biclusters]


def _traits(
    members: Array, title: Any, column: pd.Series
) -> Iterator[tuple[int, str, float, float]]:
    """Yield each set of samples with a trait's name, their correlation and its p-value."""
    trait = trait_of(column)
    if trait.fault or (n := len(trait.values)) < 4 or len(levels := trait.levels) > _LEVELS:
        return
    members = members[:, trait.known]
    if not levels:
        ranks = standardised(trait.values.rank().to_numpy()[None])[0]
        for k, r in enumerate(standardised(members) @ ranks):
            p_value = 2 * scipy.special.ndtr(-abs(r) * (n - 1) ** 0.5)  # the rank-sum test
            yield k, f"{'high' if r > 0 else 'low'} {title}", abs(r), p_value
        return
    traits = trait.design().T
    links, both = standardised(members) @ standardised(traits).T, members.astype(float) @ traits.T
    p_values = overlap_p_values(both, members.sum(axis=1)[:, None], traits.sum(axis=1), n)
    for k, j in np.ndindex(links.shape):
        yield k, f"{title} = {levels[j]}", float(links[k, j]), float(p_values[k, j])


def _surest(tests: list[tuple[int, str, float, float]], count: int, least: float) -> list[str]:
    """Name up to three for each, after adjusting over all the tests."""
    named: list[list[str]] = [[] for _ in range(count)]
    p_values = adjusted(np.array([test[3] for test in tests]))
    for place in np.argsort([test[3] for test in tests], kind="stable"):
        if p_values[place] < SIGNIFICANT and tests[place][2] >= least:
            named[tests[place][0]].append(tests[place][1])
    return ["; ".join(titles[:_NAMED]) for titles in named]


def _exactly(members: Array, title: Any, column: pd.Series) -> str:
    """Name the values of a column that the members have, if no other sample has them.

    Where few samples share a value, as in a time course without replicates, they must be a range.
    """
    codes = codes_in(column, levels := levels_of(column))
    inside = np.unique(codes[members])
    if len(levels) > _LEVELS or inside[0] < 0 or np.isin(codes[~members], inside).any():
        return ""
    is_range = on_a_scale(column) is not None and np.ptp(inside) == len(inside) - 1
    if is_range and len(inside) > _EXACT:
        return f"exactly {title} = {text_of(levels[inside[0]])} to {text_of(levels[inside[-1]])}"
    if len(inside) > _EXACT or not (is_range or len(levels) <= 0.8 * len(column)):
        return ""
    return f"exactly {title} = {', '.join(text_of(levels[k]) for k in inside)}"


def with_metadata(biclusters: list[Local], metadata: pd.DataFrame) -> list[str]:
    """Samples count as independent. An exact match needs no test, and comes first."""
    members, columns = np.array([one.samples for one in biclusters]), list(metadata.items())
    few = [pair for pair in columns if pair[1].nunique() <= _LEVELS]
    exact = [
        {title: text for title, column in few if (text := _exactly(one, title, column))}
        for one in members
    ]
    tests = [
        (k, text, link * (title not in exact[k]), p_value)
        for title, column in columns * bool(biclusters)
        for k, text, link, p_value in _traits(members, title, column)
    ]
    named = zip(exact, _surest(tests, len(biclusters), LINKED), strict=True)
    return ["; ".join(filter(None, [*list(one.values())[:_NAMED], rest])) for one, rest in named]


def with_sets(biclusters: list[Local], sets: dict[Any, set[int]], strata: Array) -> list[str]:
    groups = indicators((one.features for one in biclusters), len(strata))
    overlaps, _, p_values = set_overlaps(indicators(sets.values(), len(strata)), groups, strata)
    tests = [
        (k, str(title), overlaps[i, k], p_values[i, k])
        for k in range(len(biclusters))
        for i, title in enumerate(sets)
    ]
    return _surest(tests, len(biclusters), 2)
