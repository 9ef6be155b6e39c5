"""The figure that a fit opens on: the features that matter, by sample cluster and by module."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._automatic.contrasts import Groups, contrasts
from .._base.labels import group_means, renumber
from .._base.tree import Tree
from .._base.typing import Array
from .._findings.module_scores import Modules
from .._prepare.normalise import Normalised
from .._prepare.table import Table


class Arrangement(NamedTuple):
    tree: Tree
    clusters: Array  # in the table's order
    names: list[str]
    labels: list[str]  # what to call each: a symbol or taxon where one is known
    is_level: bool  # False if the hierarchy had to be regrouped around the clusters

    @classmethod
    def of(cls, tree: Tree, clusters: Array, names: list[str], labels: list[str]) -> Arrangement:
        if np.array_equal(tree.cut(clusters.max() + 1), clusters):
            return cls(tree.by_number(clusters), clusters, names, labels, True)
        order, heights = tree.around(clusters)
        tree = Tree(order, heights / heights.max()).by_number(clusters)
        return cls(tree, clusters, names, labels, False)

    def forks(self, most: int) -> Array:
        """Return the highest merges: the places and heights of two branches, and their own height.

        A branch whose own merge is not among them stands at the middle of its leaves.
        """
        n, (sequence, merges) = len(self.clusters), self.tree.merges()
        low = max(n - 1 - most, 0)
        places = np.concatenate([np.argsort(self.tree.order), merges[:, 2:].mean(axis=1)]) + 0.5
        heights = np.concatenate([np.zeros(n + low), self.tree.heights[sequence[low:]]])
        for step in range(low, n - 1):
            places[n + step] = places[merges[step, :2]].mean()
        nodes = merges[low:, :2]
        return np.column_stack([places[nodes], heights[nodes], heights[n + low :]])


LIMIT = 2.5  # standard deviations, at which the colours end
NAMED = 40  # up to this many features are all drawn, each with its name
_BANDS = 10  # modules; more only if sample clusters need them
_STRONGEST = 3  # so many of the best separators are drawn in any case
_ROWS, _DEEPEST = 260, 40  # features in all, and of one module
_LEADERS = 6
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

    @property
    def features(self) -> Array:
        return np.concatenate([band.features for band in self.bands])

    @property
    def named(self) -> bool:
        return len(self.values) <= NAMED


def _merits(normalised: Normalised, groups: Array) -> tuple[Array, Array]:
    """Return each feature's mean z-score in each group, and how much it deserves to be seen.

    That is the share of its variance between the groups, less for features that barely vary.
    """
    screen, sizes = normalised.screen, np.bincount(groups)
    spreads = np.where(screen.spreads > 0, screen.spreads, np.inf)
    means = (group_means(normalised.values, groups) - screen.means) / spreads
    usual = np.median(screen.spreads[screen.top(1000)]) ** 2 + 1e-300
    between = sizes @ means**2 / len(groups) if groups.any() else np.ones(len(spreads))
    return means, between * screen.spreads**2 / (screen.spreads**2 + usual) * normalised.seen()


def _leaders(features: Array, labels: list[str], abundances: Array | None) -> list[str]:
    if abundances is not None:
        features = features[np.argsort(-abundances[features], kind="stable")]
    return list(dict.fromkeys(labels[j] for j in features))[:_LEADERS]


def _leading_markers(normalised: Normalised, groups: Array, modules: Modules) -> Array:
    """Return each cluster's best marker among the features that are in a module."""
    if not groups.any():
        return np.zeros(0, np.int64)
    strengths = contrasts(normalised, Groups.of_normalised(normalised, groups)).strength
    return np.where(modules.background[modules.labels], -1.0, strengths).argmax(axis=1)


def _separation(scores: Array, groups: Array) -> Array:
    """Return the share of each module score's variance that lies between the clusters."""
    means = group_means(scores, groups)[groups]
    return means.var(axis=0) / np.maximum(scores.var(axis=0), 1e-300)


def _chosen(strengths: Array, needed: Array) -> Array:
    """Take the `needed` modules, and then the strongest of the rest."""
    ranked = np.argsort(-strengths, kind="stable")
    rest = ranked[(strengths[ranked] >= _FAINT * strengths.max()) & ~np.isin(ranked, needed)]
    room = max(_BANDS - len(needed), int(np.isin(ranked[:_STRONGEST], rest).sum()))
    return np.append(needed, rest[:room])


def bands_of(
    normalised: Normalised,
    samples: Arrangement,
    modules: Modules,
    labels: list[str],
    abundances: Array | None,
    picked: Array | None = None,
) -> list[Band]:
    """Unless they are `picked`, modules follow the sample cluster in which they are highest."""
    groups, in_order = samples.clusters, samples.clusters[samples.tree.order]
    order = in_order[renumber(in_order)[1]]
    means, merits = _merits(normalised, groups)
    merits *= np.where(modules.background[modules.labels], 1.0, np.maximum(modules.membership, 0))
    markers = _leading_markers(normalised, groups, modules)
    ranks = [-merits.round(12), ~np.isin(np.arange(len(labels)), markers), modules.labels]
    if abundances is not None:  # each module begins with its most abundant taxon
        falling = np.argsort(-abundances, kind="stable")
        chiefs = falling[renumber(modules.labels[falling])[1]]
        ranks.insert(2, ~np.isin(np.arange(len(labels)), chiefs))
        markers = np.append(markers, abundances.argmax())
    sizes, whole = np.bincount(modules.labels), len(labels) <= NAMED
    members = np.split(np.lexsort(ranks), np.cumsum(sizes)[:-1])
    heads = [features[: _ROWS // _BANDS] for features in members]
    if groups.any():
        strengths = _separation(modules.scores, groups)
    else:  # a handful of features must vary more to fill a band
        strengths = np.array(
            [merits[features].sum() / max(len(features), 10) for features in heads]
        )
    strengths = np.where(modules.background, -1.0, strengths.round(12))
    drawn = (
        np.arange(len(sizes)) if whole else _chosen(strengths, np.unique(modules.labels[markers]))
    )
    peaks = [means[order][:, heads[k]].mean(axis=1).argmax() for k in drawn]
    drawn = drawn[np.lexsort((-strengths[drawn], peaks, modules.background[drawn]))]
    drawn = drawn if picked is None else picked
    depth = int(np.clip(_ROWS // len(drawn), 1, _DEEPEST))
    return [
        Band(
            int(k),
            int(sizes[k]),
            bool(modules.background[k]),
            features,
            _leaders(features, labels, abundances),
        )
        for k in drawn
        for features in [
            members[k][: None if whole else max(depth, np.isin(members[k], markers).sum() + 1)]
        ]
    ]


def _most_informative(
    normalised: Normalised, groups: Array, labels: list[str], abundances: Array | None
) -> Band:
    """They are not picked for parting the groups, which would make any split look real."""
    p = len(labels)
    features = np.arange(p) if p <= NAMED else normalised.screen.top(100)
    if abundances is not None and abundances.argmax() not in features:
        features = np.append(features[:-1], abundances.argmax())
    leaders = _leaders(features, labels, abundances)
    means = _merits(normalised, groups)[0][:, features]
    features = features[np.lexsort((-means.max(axis=0), means.argmax(axis=0)))]
    return Band(None, p, False, features, leaders)


def mean_abundances(table: Table, compositional: bool) -> Array | None:
    return np.nan_to_num(np.nanmean(table.values, axis=0)) if compositional else None


def counted(count: int, word: str) -> str:
    return f"{count:,} {word}{'' if count == 1 else 's'}"


def measured_z_scores(normalised: Normalised, features: Array) -> Array:
    """Return these features' z-scores, with NaN where nothing was measured."""
    values = normalised.scaled(features)
    if normalised.missing is not None:
        values[normalised.missing[:, features]] = np.nan
    return values


def overview(
    normalised: Normalised,
    samples: Arrangement,
    split: Array | None,
    modules: Modules,
    labels: list[str],
    abundances: Array | None,
) -> Overview:
    """`split` is the best weak split of samples that form one cluster."""
    (n, p), order = normalised.shape, samples.tree.order
    groups = samples.clusters if split is None else split
    count = int((~modules.background).sum())
    if count and len(modules.background) > 1:
        # Features that were picked for separating a weak split would make it look real.
        bands = bands_of(normalised, samples, modules, labels, abundances)
    else:
        bands = [_most_informative(normalised, groups, labels, abundances)]
    features = np.concatenate([band.features for band in bands])
    title = f"{counted(n, 'sample')} in {counted(samples.clusters.max() + 1, 'cluster')}"
    if bands[0].module is None:
        subtitle = f"The {len(features)} most informative of {p:,} features"
    else:
        title += f", {counted(p, 'feature')} in {counted(count, 'module')}"
        title += " and background" if modules.background.any() else ""
        aim = "best separate the clusters" if samples.clusters.any() else "vary most"
        which = f"the {len(bands)} modules that {aim}" if len(bands) < count else "each module"
        subtitle = f"The leading features of {which}"
    title += "; the best split is weak, and may be chance" if split is not None else ""
    subtitle = subtitle * (len(features) < p)
    unit = f"z-score of {normalised.title()}".replace("standardised ", "")
    return Overview(
        order,
        groups[order],
        split is not None,
        bands,
        measured_z_scores(normalised, features)[order].T,
        title,
        subtitle,
        unit,
    )
