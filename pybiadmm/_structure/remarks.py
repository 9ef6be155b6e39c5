"""What a reader should know of how a table was seen, and of what was found in it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.labels import group_means, offsets_from
from .._base.spectrum import evenly
from .._base.typing import Array
from .._prepare.table import Table
from .._prepare.view import View
from .find import Found
from .structure import Structure

UNLIKE = 1.6  # a sample's distance from its nearest, over what is usual, that sets it apart
SHALLOW = 0.05  # of the median depth; a bulk library below it has failed
_IGNORED = "the pattern of missing cells separates the samples, and the clusters do not use it"
_SUSPECTS, _JUDGES, _NAMED = 10, 40, 5


class Remarks(NamedTuple):
    table: tuple[str, ...] = ()  # true of every fit of the table
    level: tuple[str, ...] = ()  # true of the automatic sample clusters
    warnings: tuple[str, ...] = ()  # likewise


def unlike(view: View, found: Found) -> Array:
    """Return the samples that are far from all others, the farthest first."""
    if len(view.values) < 5:
        return np.zeros(0, np.int64)
    values = view.values
    values = values if len(found.features) == values.shape[1] else values.take(found.features, 1)
    labels, lengths = (
        found.structures[0].labels(),
        np.einsum("ij,ij->i", values, values).astype(float),
    )
    sizes, means = np.bincount(labels), group_means(values, labels)
    apart = offsets_from(values, means, labels)
    suspects = np.argsort(np.where(sizes[labels] > 1, -apart, -np.inf), kind="stable")[:_SUSPECTS]
    tried = np.concatenate([suspects, evenly(apart, _JUDGES)])
    squares = lengths[tried, None] + lengths - 2 * values[tried] @ values.T
    squares[np.arange(len(tried)), tried] = np.inf
    nearest, usual = np.split(np.sqrt(np.maximum(squares.min(axis=1), 0.0)), [len(suspects)])
    low, high = np.quantile(usual, [0.25, 0.75])
    far = (nearest > max(UNLIKE * high, high + 4 * (high - low))) & (
        high > 1e-6 * lengths.max() ** 0.5
    )
    return suspects[far][np.argsort(-nearest[far], kind="stable")]


def _listed(table: Table, samples: Array) -> str:
    names = ", ".join(table.name(0, int(i)) for i in samples[:_NAMED])
    more = " and others" * (len(samples) > _NAMED)
    return f"samples {names}{more} are" if len(samples) > 1 else f"sample {names} is"


def _on_table(table: Table, source: Array, view: View, found: Found) -> list[str]:
    notes, scale, screened = [], view.scale, len(found.features) < source.shape[1]
    if view.title() != "values" or screened:
        some = f"; samples are compared in the {len(found.features):,} most informative features"
        notes.append(f"clusters, markers and figures use {view.title()}{some * screened}")
    if scale.pseudocount is not None and np.fmin.reduce(source, axis=None) < 0:
        negative = np.count_nonzero(source < 0)
        notes.append(f"{negative:,} negative cells count as zero on the log scale")
    if scale.dropouts:
        notes.append("zeros are taken as not measured, since even abundant features have them")
    if view.absence == "used":
        notes.append(
            "missing values count as low where the gaps follow abundance or groups of samples"
        )
    if view.absence == "ignored":
        notes.append(_IGNORED)
    if scale.counts and scale.depth and len(scale.depth.anchors):
        totals = np.nansum(source, axis=1) if table.totals is None else table.totals
        if (shallow := np.flatnonzero(totals < SHALLOW * np.median(totals))).size:
            notes.append(
                f"{_listed(table, shallow)} below {SHALLOW:.0%} of the median depth, as a failed "
                "library would be"
            )
    if (odd := unlike(view, found)).size:
        notes.append(f"{_listed(table, odd)} unlike all others; check before trusting the label")
    return notes


def _sizes(samples: Structure) -> str:
    sizes = [f"{size:,}" for size in np.bincount(samples.labels(samples.others[0]))]
    return (
        f"{', '.join(sizes[:-1])} and {sizes[-1]} samples"
        if len(sizes) <= 6
        else f"{len(sizes)} groups"
    )


def _on_level(samples: Structure) -> list[str]:
    if samples.n_clusters == 1 and samples.others:
        return [
            f"no sample clusters stand out; the best split, into {_sizes(samples)}, is weak and "
            f"may be chance (a cut at {samples.others[0]} sample clusters)"
        ]
    broader = [k for k in samples.others if k < samples.n_clusters]
    if samples.criterion != "silhouette" or not broader:
        return []
    return [
        f"the {samples.n_clusters} clusters are tight, as replicates are; they form "
        f"{broader[0]} broader groups (a cut at {broader[0]} sample clusters)"
    ]


def remarks(table: Table, source: Array, view: View, found: Found) -> Remarks:
    samples, warnings = found.structures[0], []
    if samples.n_clusters == 1 and view.absence == "ignored":
        warnings.append(f"The values show no sample clusters, but {_IGNORED}.")
    if samples.n_clusters == 1 and view.design:
        warnings.append(
            f"No sample clusters are left after adjusting for {' and '.join(view.design.names)}. "
            "Groups that coincide with it are taken out too, which leaves nothing to compare."
        )
    notes = _on_table(table, source, view, found)
    return Remarks(tuple(notes), tuple(_on_level(samples)), tuple(warnings))
