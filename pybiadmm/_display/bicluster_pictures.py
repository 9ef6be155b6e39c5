"""Local biclusters as they are drawn: members first, by the leading features."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.typing import Array
from .._findings.biclusters import Local
from .content import Content
from .overview import measured_z_scores

DERIVED = "Local biclusters are derived from the fit's modules. They are not its certified blocks."
DRAWN, DEPTH = 6, 12  # biclusters in a figure, and features of each


class Picture(NamedTuple):
    title: str
    samples: Array  # positions, as drawn
    size: int  # so many of the first are members
    clusters: Array  # the sample cluster of each, as drawn
    labels: list[str]
    values: Array  # (features, samples) z-scores


def headings(content: Content) -> tuple[str, str]:
    if not (count := len(content.local())):
        return "No local biclusters", "No module's features follow a subset of the samples."
    some = (
        f"The {DRAWN} strongest of {count} local biclusters"
        if count > DRAWN
        else "Local biclusters"
    )
    return f"{some}; members are boxed", DERIVED


def title_of(one: Local, number: int) -> str:
    return (
        f"B{number}: {len(one.features):,} features {'on' if one.effect > 0 else 'off'} in "
        f"{one.samples.sum():,} of {len(one.samples):,} samples"
        + (" (not shown to be distinct)" if not one.distinct else "")
    )


def pictures(content: Content, count: int, depth: int, first: int = 0) -> list[Picture]:
    """Return the first `count`, each with up to `depth` features."""
    samples, features = content.axes
    drawings = []
    for k, one in enumerate(content.local()[:count]):
        order = samples.tree.order[np.argsort(~one.samples[samples.tree.order], kind="stable")]
        size, drawn = int(one.samples.sum()), one.features[:depth]
        labels = [features.labels[j] for j in drawn]
        labels = [  # taxa can share a name, and then their ids tell them apart
            f"{label} ({features.names[j]})" if labels.count(label) > 1 else label
            for j, label in zip(drawn, labels, strict=True)
        ]
        values = measured_z_scores(content.normalised, drawn)[order].T
        drawings.append(
            Picture(title_of(one, k + first), order, size, samples.clusters[order], labels, values)
        )
    return drawings
