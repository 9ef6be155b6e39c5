"""The figure that a fit opens on: the features that matter, by sample cluster and by module."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from .._base.labels import group_means, renumber
from .._base.typing import Array
from .._findings.modules import Modules
from .._prepare.view import View
from .arrangement import Arrangement

LIMIT = 2.5  # standard deviations, at which the colours end
NAMED = 40  # up to this many features are all drawn, each with its name
_BANDS, _MOST_BANDS = 10, 20  # modules; more than the first only if sample clusters need them
_ROWS, _DEEPEST = 260, 40  # features in all, and of one module
_LEADERS, _LETTERS = 4, 25
_FAINT = 0.25  # a module that parts the clusters by less of what the best one does is left out


class Band(NamedTuple):
    """One module's rows of the figure."""

    module: int | None  # None for features that are drawn without regard to modules
    size: int
    background: bool
    features: Array  # those drawn, the leading ones first
    leaders: list[str]


class Overview(NamedTuple):
    samples: Array  # positions, as drawn
    groups: Array  # their clusters; or, if `weak`, the sides of the best split
    weak: bool
    bands: list[Band]
    values: Array  # (drawn features, samples) z-scores; NaN where nothing was measured
    title: str
    subtitle: str
    unit: str
    picked: bool = False  # whether the caller named the features
    ordered: bool = False  # whether the caller set the samples' order

    @property
    def features(self) -> Array:
        return np.concatenate([band.features for band in self.bands])

    @property
    def named(self) -> bool:
        return self.picked or len(self.values) <= NAMED


def _merits(view: View, groups: Array) -> tuple[Array, Array]:
    """Return each feature's mean z-score in each group, and how much it deserves to be seen.

    That is the share of its variance between the groups, less for features that barely vary.
    """
    screen, sizes = view.screen, np.bincount(groups)
    spreads = np.where(screen.spreads > 0, screen.spreads, np.inf)
    means = (group_means(view.values, groups) - screen.means) / spreads
    usual = np.median(screen.spreads[screen.top(1000)]) ** 2 + 1e-300
    between = sizes @ means**2 / len(groups) if groups.any() else 1.0
    return means, between * screen.spreads**2 / (screen.spreads**2 + usual) * view.seen()


def _brief(label: str) -> str:
    """Keep the start of a description, or the first of a group of ids."""
    label = " ".join(label.split())
    if len(label) <= _LETTERS:
        return label
    if " " not in label and ";" in label and "__" not in label:
        label = label.partition(";")[0] + ";"
    elif re.search(r"[;|]\s*\w__", label):  # a lineage, whose end tells taxa apart
        return "…" + label[1 - _LETTERS :]
    head = label[:_LETTERS]
    whole = head.rpartition(" ")[0].rstrip(",(")
    return (whole if len(whole) >= _LETTERS / 2 else head[: _LETTERS - 1]) + "…"


def _leaders(features: Array, labels: list[str]) -> list[str]:
    return list(dict.fromkeys(_brief(labels[j]) for j in features))[:_LEADERS]


def _chosen(profiles: Array, strengths: Array) -> Array:
    """Take each sample cluster's most particular module, and then the strongest of the rest."""
    ordered = np.sort(profiles, axis=1)
    first, second = ordered[:, [-1]], ordered[:, [max(profiles.shape[1] - 2, 0)]]
    margins = profiles - np.where(profiles == first, second, first) / 2
    own = list(dict.fromkeys((margins * strengths[:, None] ** 0.25).argmax(axis=0)))
    own.sort(key=lambda k: -strengths[k])
    ranked = np.argsort(-strengths, kind="stable")
    rest = [k for k in ranked if k not in own and strengths[k] >= _FAINT * strengths.max()]
    return np.array((own + rest[: max(_BANDS - len(own), 0)])[:_MOST_BANDS])


def _bands(
    view: View, groups: Array, order: Array, modules: Modules, labels: list[str]
) -> list[Band]:
    """`order` lists the groups as drawn. Modules follow the group in which they are highest."""
    means, merits = _merits(view, groups)
    merits = merits * np.where(
        modules.background[modules.labels], 1.0, np.maximum(modules.membership, 0.0)
    )
    sizes, whole = np.bincount(modules.labels), len(labels) <= NAMED
    members = np.split(np.lexsort((-merits.round(12), modules.labels)), np.cumsum(sizes)[:-1])
    shown = np.flatnonzero(~modules.background | whole)
    heads = [members[k][: _ROWS // _BANDS] for k in shown]
    profiles = np.array([means[order][:, own].mean(axis=1) for own in heads])
    # A handful of features would leave a band nearly empty, so it must be stronger to be drawn.
    strengths = np.array([merits[own].sum() / max(len(own), 10) for own in heads])
    picked = np.arange(len(shown)) if whole else _chosen(profiles, strengths)
    picked = picked[
        np.lexsort(
            (-strengths[picked], profiles[picked].argmax(axis=1), modules.background[shown[picked]])
        )
    ]
    depth = min(_ROWS // len(picked), _DEEPEST)
    return [
        Band(int(k), int(sizes[k]), bool(modules.background[k]), own, _leaders(own, labels))
        for k in shown[picked]
        for own in [members[k] if whole else members[k][:depth]]
    ]


def _most_informative(view: View, groups: Array, labels: list[str]) -> Band:
    """They are not picked for parting the groups, which would make any split look real."""
    p = len(labels)
    features = np.arange(p) if p <= NAMED else view.screen.top(100)
    leaders, means = _leaders(features, labels), _merits(view, groups)[0][:, features]
    features = features[np.lexsort((-means.max(axis=0), means.argmax(axis=0)))]
    return Band(None, p, False, features, leaders)


def _counted(count: int, word: str) -> str:
    return f"{count:,} {word}{'' if count == 1 else 's'}"


def z_scores(view: View, samples: Array, features: Array) -> Array:
    """Return the cells to draw, with the features in rows."""
    values = view.scaled(features)
    if view.holes is not None:
        values[view.holes[:, features]] = np.nan
    return values[samples].T


def overview(
    view: View,
    samples: Arrangement,
    split: Array | None,
    modules: Modules,
    labels: list[str],
    indistinct: bool,
) -> Overview:
    """`split` is the best weak split of samples that form one cluster."""
    (n, p), order = view.values.shape, samples.tree.order
    groups = samples.clusters if split is None else split
    drawn = samples.clusters[order][renumber(samples.clusters[order])[1]]
    count = int((~modules.background).sum())
    if count and len(modules.background) > 1:
        # Features that were picked for separating a weak split would make it look real.
        bands = _bands(view, samples.clusters, drawn, modules, labels)
    else:
        bands = [_most_informative(view, groups, labels)]
    features = np.concatenate([band.features for band in bands])
    title = f"{_counted(n, 'sample')} in {_counted(samples.clusters.max() + 1, 'cluster')}"
    title += " (not distinct)" * indistinct
    if bands[0].module is None:
        subtitle = f"The {len(features)} most informative of {p:,} features"
    else:
        title += f", {_counted(p, 'feature')} in {_counted(count, 'module')}"
        title += " and background" * bool(modules.background.any())
        aim = "best separate the clusters" if samples.clusters.any() else "vary most"
        which = f"the {len(bands)} modules that {aim}" if len(bands) < count else "each module"
        subtitle = f"The leading features of {which}"
    title += "; the best split is weak, and may be chance" * (split is not None)
    subtitle, unit = (
        subtitle * (len(features) < p),
        f"z-score of {view.title()}".replace("standardised ", ""),
    )
    return Overview(
        order,
        groups[order],
        split is not None,
        bands,
        z_scores(view, order, features),
        title,
        subtitle,
        unit,
    )
