"""What a reader should know of how a table was seen, and of what was found in it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.labels import group_means, members_of, renumber
from .._base.spectrum import evenly
from .._base.typing import Array
from .._prepare.adjust import Design
from .._prepare.normalise import Normalised
from .._prepare.scale import BLANK, WIDE, code_in, depths, has_baselines
from .._prepare.sparse_entries import as_entries
from .._prepare.stabilise import Scale
from .._prepare.table import Table
from .._prepare.transform import Source
from .._problem.spec import Spec
from .axis import AxisClustering
from .constants import UNLIKE
from .pipeline import Clustering

FOLLOWS, DEEPER = 0.8, 1.5  # of log depth's variance between clusters, and their ratio, for a note
UNEVEN = 0.1  # the square of Cramer's V, of clusters with batches, from which they are warned of
LOADING = 0.25  # the share of the features' variance that the samples' means explain, for a note
FAR_DEEPER = 10  # so large a ratio of the clusters' median depths gets a note in any case
ALPHA = 0.01
# These open the note that only states the scale: of the default's clusters, and of others.
ON_SCALE = "clusters, markers and figures use", "markers and figures use"
_IGNORED = "the pattern of missing entries separates the samples, and the clusters do not use it"
_SUSPECTS, _JUDGES, _NAMED = 10, 40, 5


class Notes(NamedTuple):
    table: tuple[str, ...] = ()  # true of every fit of the table
    level: tuple[str, ...] = ()  # true of the automatic sample clusters
    warnings: tuple[str, ...] = ()  # likewise


def unlike(normalised: Normalised, samples: AxisClustering) -> Array:
    """Return the samples that are far from all others, the farthest first."""
    if normalised.shape[0] < 4:
        return np.zeros(0, np.int64)
    assert samples.features is not None
    entries, labels = normalised.entries.of_features(samples.features), samples.labels()
    sizes, lengths, apart = np.bincount(labels), entries.lengths(), entries.offsets(labels)
    suspects = np.argsort(np.where(sizes[labels] > 1, -apart, -np.inf), kind="stable")[:_SUSPECTS]
    tried = np.concatenate([suspects, evenly(apart, _JUDGES)])
    squares = lengths[tried, None] + lengths - 2 * entries.row_products(entries.rows(tried)).T
    squares[np.arange(len(tried)), tried] = np.inf
    nearest, usual = np.split(np.sqrt(np.maximum(squares.min(axis=1), 0.0)), [len(suspects)])
    usual = np.sort(usual)[:-1] if len(usual) <= 8 else usual  # among few, one would set the bar
    low, high = np.quantile(usual, [0.25, 0.75])
    far = (nearest > max(UNLIKE * high, high + 4 * (high - low))) & (
        high > 1e-6 * lengths.max() ** 0.5
    )
    return suspects[far][np.argsort(-nearest[far], kind="stable")]


def _listed(table: Table, samples: Array) -> str:
    names = ", ".join(table.name(0, int(i)) for i in samples[:_NAMED])
    more = " and others" if len(samples) > _NAMED else ""
    return f"samples {names}{more} are" if len(samples) > 1 else f"sample {names} is"


def _override(scale: Scale) -> str:
    if scale.root:
        return "compositional sets this"
    if scale.depth and not scale.presence:
        return 'transform="log" keeps the table\'s own scaling'
    return 'transform="center" keeps the values as they are'


def _differ_in_loading(normalised: Normalised) -> bool:
    """Say whether a wide table that came as logs has much of its variance in the samples' means."""
    if normalised.scale.title() != "values" or normalised.shape[1] < WIDE or normalised.zeros > 0.5:
        return False
    share = normalised.values.mean(axis=1).var() / (np.mean(normalised.screen.spreads**2) or 1.0)
    return bool(share > LOADING) and has_baselines(normalised.values)


def _on_scale(spec: Spec, normalised: Normalised, samples: AxisClustering) -> list[str]:
    assert samples.features is not None
    source, stated = spec.source, not spec.joint and all(rule is not None for rule in spec.rules)
    notes, scale = [], normalised.scale
    screened = len(samples.features) < normalised.shape[1] and not stated
    if normalised.title() != "values" or screened:
        some = f"; samples are compared in the {len(samples.features):,} most informative features"
        way = f" ({_override(scale)})" if scale.title() != "values" else ""
        notes.append(f"{ON_SCALE[stated]} {normalised.title()}{way}{some * screened}")
    if scale.pseudocount is not None and source.least() < 0:
        notes.append(
            f"{np.count_nonzero(source.values < 0):,} negative entries count as zero on the log "
            'scale (transform="standardize" keeps them)'
        )
    if scale.dropouts and scale.of_abundances:
        notes.append(
            "zeros are taken as not measured, since even abundant features have them "
            '(a transform of "depth" and "log" keeps them as zeros)'
        )
    elif scale.dropouts:
        notes.append(
            "zeros are taken as not measured, as na_values would make them, since they lie far "
            'below all other values (transform="center" keeps them as zeros)'
        )
    if scale.pseudocount is not None and not scale.depth and normalised.shape[1] >= WIDE:
        notes.append(
            "nearly all features differ between the samples, as in a list of significant genes, so "
            'it is taken to be normalised (a transform of "depth" and "log" scales it again)'
        )
    if _differ_in_loading(normalised):
        notes.append(
            "the samples' means differ a great deal, as with unequal loading, and this can decide "
            "the clusters; subtract each sample's median if it should not"
        )
    if normalised.absence == "used":
        notes.append(
            "missing values count as low where the gaps follow abundance or groups of samples "
            "(fill them in X to choose otherwise)"
        )
    if normalised.absence == "ignored":
        notes.append(_IGNORED)
    if normalised.design and normalised.design.protected:
        notes.append(
            f"the adjustment knew {' and '.join(normalised.design.protected)}, so clusters that "
            "follow it are not independent evidence"
        )
    return notes


def _totals(table: Table, source: Source, normalised: Normalised) -> Array | None:
    """Return the samples' totals, if they are bulk libraries whose depth was divided out."""
    if table.reads is not None:
        return table.reads if table.totals is None else table.totals
    if not (depth := normalised.scale.depth) or not len(depth.anchors):
        return None
    return depths(source.values, depth.shares) if table.totals is None else table.totals


def _on_cells(
    table: Table, source: Source, normalised: Normalised, samples: AxisClustering
) -> list[str]:
    if (
        code := code_in(as_entries(source.entries).stored, normalised.scale.units is not None)
    ) is not None:
        return [
            f"the value {code:g} is unlike the others; if it is a code for no answer, make it "
            "missing, as na_values does when a file is read"
        ]
    odd = unlike(normalised, samples)
    return (
        [f"{_listed(table, odd)} unlike all others; check before trusting the label"]
        if odd.size
        else []
    )


def _on_failures(table: Table, totals: Array) -> list[str]:
    shallow = np.flatnonzero(totals < BLANK * np.median(totals))
    return (
        (
            [
                f"{_listed(table, shallow)} below {BLANK:.0%} of the median depth, as a failed "
                "library "
                "or a blank would be"
            ]
        )
        if (shallow.size)
        else []
    )


def _on_depth(totals: Array, labels: Array, compositional: bool) -> list[str]:
    from scipy.special import fdtrc

    logs, labels = np.log(totals[totals > 0]), renumber(labels[totals > 0])[0]
    medians = [np.median(logs[members]) for members in members_of(labels) if len(members) > 2]
    if medians and np.ptp(medians) > np.log(FAR_DEEPER):
        least, most = (f"{np.exp(end(medians)):,.0f}" for end in (min, max))
        return [
            f"depth follows the clusters, whose median totals run from {least} to {most}; a "
            "shallow cluster may be one of failed or low-biomass samples"
        ]
    means, free = np.bincount(labels, logs) / np.bincount(labels), len(logs) - labels.max() - 1
    between, within = means[labels].var(), max((logs - means[labels]).var(), 1e-300)
    if (
        compositional
        or not free
        or np.ptp(means) < np.log(DEEPER)
        or between < FOLLOWS * (between + within)
    ):
        return []
    p_value = fdtrc(len(means) - 1, free, between / within * free / (len(means) - 1))
    return (
        (
            [
                f"depth follows the clusters, by up to {np.exp(np.ptp(means)):.1f} times, and was "
                "divided "
                'out; if the table is scaled already, as by a spike-in, pass transform="log"'
            ]
        )
        if (p_value < ALPHA)
        else []
    )


def _is_uneven(design: Design, labels: Array) -> bool:
    """Test the clusters against the design. For one batch factor this is Pearson's test."""
    from scipy.special import chdtrc

    sizes, count = np.bincount(labels), design.basis.shape[1]
    trace = float(sizes @ (group_means(design.basis, labels) ** 2).sum(axis=1))
    strong = trace > UNEVEN * min(len(sizes) - 1, count)
    return bool(strong and chdtrc((len(sizes) - 1) * count, len(labels) * trace) < ALPHA)


def _sizes(samples: AxisClustering) -> str:
    sizes = [f"{size:,}" for size in np.bincount(samples.labels(samples.others[0]))]
    return (
        f"{', '.join(sizes[:-1])} and {sizes[-1]} samples"
        if len(sizes) <= 6
        else f"{len(sizes)} groups"
    )


def _on_level(samples: AxisClustering) -> list[str]:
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


def notes_on(spec: Spec, clustering: Clustering) -> Notes:
    table, source, normalised = spec.table, spec.source, clustering.normalised
    samples, warnings = clustering.axes[0], []
    batches = " and ".join(normalised.design.names) if normalised.design else ""
    if samples.n_clusters == 1 and normalised.absence == "ignored":
        warnings.append(f"The values show no sample clusters, but {_IGNORED}.")
    if samples.n_clusters == 1 and normalised.design:
        warnings.append(
            f"No sample clusters are left after adjusting for {batches}. "
            "Groups that coincide with it are taken out too, which leaves nothing to compare."
        )
    elif (
        normalised.design
        and not normalised.design.protected
        and _is_uneven(normalised.design, samples.labels())
    ):
        warnings.append(
            f"The clusters are spread unevenly over {batches}: the batches "
            "hold different mixtures, so adjusting has moved real differences too, and can split "
            "a group. If the condition is known, pass it as protect."
        )
    notes, on_clusters = _on_scale(spec, normalised, samples), _on_level(samples)
    if (totals := _totals(table, source, normalised)) is not None:
        notes += _on_failures(table, totals) * (not spec.compositional)
        on_clusters += _on_depth(totals, samples.labels(), spec.compositional)
    if spec.mirror is not None:
        notes.append("the table is symmetric, so its rows and columns share one hierarchy")
    notes += _on_cells(table, source, normalised, samples)
    return Notes(tuple(notes), tuple(on_clusters), tuple(warnings))
