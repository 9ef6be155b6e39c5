"""Put a table on a scale where its noise is about even, in a way that new samples can follow."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base.jit import kernel
from .._base.spectrum import evenly
from .._base.typing import Array
from .._base.version import CURRENT, Conventions
from . import scale

COMMON = 0.9  # a feature that is seen in this share of the samples can measure their depth
ANCHORS = 0.1  # the share of the features that must be so common; single cells have fewer
_MOST_ANCHORS = 1000
# Where zeros mean "not seen", their share among the abundant features lies between these.
_DROPOUTS = 0.02, 0.5


class Depth(NamedTuple):
    """Measures how deeply each sample was read.

    Totals follow a few dominant features. So where enough features are seen in nearly every
    sample, the median of their ratios corrects the total, as in DESeq (Anders and Huber 2010).
    """

    shares: Array  # (p,) each feature's usual share of the total
    anchors: Array  # positions of those common features
    levels: Array  # the mean logs of their shares

    @classmethod
    def of(cls, values: Array) -> Depth:
        shares, seen = scale.usual_shares(values), (values > 0).sum(axis=0, dtype=np.int32)
        return cls.of_sums(shares, seen, scale.depths(values, shares), lambda j: values[:, j])

    @classmethod
    def of_sums(
        cls, shares: Array, seen: Array, totals: Array, columns: Callable[[Array], Array]
    ) -> Depth:
        """Each feature is `seen` in so many samples."""
        anchors = np.flatnonzero(seen >= max(COMMON * np.count_nonzero(totals), 1))
        if len(anchors) < max(ANCHORS * np.count_nonzero(seen), scale.WIDE):
            return cls(shares, anchors[:0], np.zeros(0))
        baselines = np.nanmean(_log_shares(columns(anchors), totals), axis=0)
        upper = np.flatnonzero(baselines >= np.median(baselines) - 1e-9)
        kept = upper[evenly(baselines[upper], _MOST_ANCHORS)]
        return cls(shares, anchors[kept], baselines[kept])

    def corrected(self, totals: Array, anchored: Array) -> Array:
        """`anchored` holds the anchors' entries. A sample that lacks most keeps its total."""
        if not len(self.anchors):
            return totals
        ratios = np.sort(_log_shares(anchored, totals) - self.levels, axis=1)
        seen = np.count_nonzero(~np.isnan(ratios), axis=1)
        middle = ratios[np.arange(len(ratios)), seen // 2 % len(self.anchors)]
        return totals * np.exp(np.where(2 * seen > len(self.anchors), middle, 0.0))

    def measure(self, values: Array) -> Array:
        return self.corrected(scale.depths(values, self.shares), values[:, self.anchors])


def _log_shares(entries: Array, totals: Array) -> Array:
    return np.log(
        np.where(entries > 0, entries, np.nan) / np.where(totals > 0, totals, 1.0)[:, None]
    )


class Scale(NamedTuple):
    """A way to normalise a table. The steps that are set are taken in this order."""

    root: bool = False
    depth: Depth | None = None
    pseudocount: float | None = None  # added before a logarithm
    units: Array | None = None  # (p,) standard deviations to divide by
    counts: bool = False
    dropouts: bool = False  # a zero means that nothing was measured
    presence: bool = False  # take roots of the shares, which is the Hellinger transformation

    @property
    def of_abundances(self) -> bool:
        """Say whether these are logs or roots of amounts, whose noise depends on their mean."""
        return self.root or self.pseudocount is not None

    def sizes(self, values: Array) -> Array | None:
        """Return what to divide each sample by, given all its features."""
        return self.depth and self.depth.measure(np.maximum(values, 0.0))

    def applied(self, values: Array, sizes: Array | None = None) -> Array:
        """Return the values on this scale; the same array, if that changes nothing."""
        if self.root:
            return scale.evened(values)
        if self.presence:
            return np.sqrt(_at_equal_depth(_positive(values), self.depth, sizes))
        if self.pseudocount is not None:
            at_equal_depth = _at_equal_depth(_positive(values), self.depth, sizes)
            values = _logged(at_equal_depth, self.pseudocount)
        return values if self.units is None else values / self.units

    def of_features(self, kept: Array) -> Scale:
        """Return the scale for some features, whose samples' `sizes` are then given."""
        return self if self.units is None else self._replace(units=self.units[kept])

    def title(self) -> str:
        """Say what the values on this scale are."""
        if self.root:
            return "cube roots of proportions"
        if self.presence:
            return "Hellinger-transformed presences"
        if self.pseudocount is None:
            return "values" if self.units is None else "standardised values"
        return "log values at equal depth" if self.depth else "log values"


def _positive(values: Array) -> Array:
    """Return a copy without negative entries, in the precision that the table has."""
    return np.maximum(values, values.dtype.type(0))


def _at_equal_depth(positive: Array, depth: Depth | None, sizes: Array | None = None) -> Array:
    if depth:
        sizes = depth.measure(positive) if sizes is None else sizes
        positive /= np.where(sizes > 0, sizes, np.inf).astype(positive.dtype)[:, None]
    return positive


def _logged(at_equal_depth: Array, pseudocount: float) -> Array:
    at_equal_depth /= pseudocount
    return np.log1p(at_equal_depth, out=at_equal_depth)


def _low_end(values: Array) -> float:
    positive = values[values > 0]
    place = int(scale.PSEUDOCOUNT * len(positive))
    if not positive.size:
        return 1.0
    positive.partition(place)
    return float(positive[place])


@kernel
def _gather(values: Array, sizes: Array, entries: Array) -> None:
    """List the positive entries, each over its sample's size. `entries` has room for one more."""
    place = np.uint64(0)
    for i in range(len(values)):
        row, start = values[i], place
        for j in range(len(row)):
            entries[place] = row[j]
            place += np.uint64(row[j] > 0)
        for k in range(start, place):
            entries[k] /= sizes[i]


@kernel
def _scatter(values: Array, entries: Array, out: Array) -> None:
    place = np.uint64(0)
    for i in range(len(values)):
        row, target = values[i], out[i]
        for j in range(len(row)):
            target[j] = entries[place] if row[j] > 0 else row[j]
            place += np.uint64(row[j] > 0)


def _logs_of_positive(values: Array, depth: Depth | None) -> tuple[Array, float]:
    """Return the logs at equal depth, and their pseudocount. Zeros, often most, cost little."""
    sizes = depth.measure(values) if depth else np.ones(len(values))
    values, out = np.ascontiguousarray(values), np.empty(values.shape, values.dtype)
    entries = np.zeros(np.count_nonzero(values > 0) + 1, values.dtype)
    _gather(values, np.where(sizes > 0, sizes, np.inf).astype(values.dtype), entries)
    entries[-1] = 0
    _scatter(values, _logged(entries, pseudocount := _low_end(entries)), out)
    return out, pseudocount


def sparse_counts_stabilised(block: Any) -> tuple[Scale, Any]:
    """Do what `stabilised` does for counts with a depth, on compressed rows."""
    (n, p), exact = block.shape, block.astype(float)
    sums, totals = np.ones(n) @ exact, exact @ np.ones(p)
    seen = np.bincount(block.indices, minlength=p)
    depth = Depth.of_sums(sums / sums.sum(), seen, totals, lambda j: block[:, j].toarray())
    sizes = (
        depth.corrected(totals, block[:, depth.anchors].toarray()) if len(depth.anchors) else totals
    )
    entries = block.data / np.repeat(sizes.astype(block.dtype), np.diff(block.indptr))
    chosen = Scale(depth=depth, pseudocount=(pseudocount := _low_end(entries)), counts=True)
    return chosen, type(block)((_logged(entries, pseudocount), block.indices, block.indptr), (n, p))


def _has_ties(values: Array) -> bool:
    """Say whether one low value keeps recurring, as 1 does among estimated counts."""
    positive = values[values > 0]
    low = positive[positive <= _low_end(positive)]
    return bool(np.unique(low, return_counts=True)[1].max() > max(0.05 * len(low), 10))


def _has_dropouts(logs: Array) -> bool:
    """Say whether even the abundant features have zeros, as in mass spectrometry."""
    seen = np.count_nonzero(logs > 0, axis=0)
    means = logs.sum(axis=0, where=logs > 0) / np.maximum(seen, 1)
    abundant = logs[:, means >= np.quantile(means[seen > 0], 0.75)]
    return bool(_DROPOUTS[0] < (abundant == 0).mean() < _DROPOUTS[1])


def _spreads(values: Array) -> Array:
    spreads = np.nanstd(values, axis=0, dtype=float)
    return np.where(spreads > 1e-13 * np.nanmax(np.abs(values), axis=0), spreads, np.inf)


def at_sizes(counts: Array, sizes: Array) -> Scale:
    """Return the scale of logs for counts whose depths are given."""
    positive = _positive(counts)
    return Scale(
        depth=Depth.of(positive), pseudocount=_low_end(positive / sizes[:, None]), counts=True
    )


def stabilised(
    values: Array, compositional: bool, conventions: Conventions = CURRENT
) -> tuple[Scale, Array]:
    """Choose the scale for a table, and return it with the table on it. Units play no part."""
    if compositional:
        return Scale(root=True), scale.evened(values)
    kind = scale.kind_of(values)
    if kind.presence and conventions.knows_presences:
        none = np.zeros(0, np.int64)
        chosen = Scale(depth=Depth(scale.usual_shares(values), none, none * 0.0), presence=True)
        return chosen, chosen.applied(values)
    if scale.has_mixed_units(values, kind, conventions):
        chosen = Scale(units=_spreads(values))
        return chosen, chosen.applied(values)
    if not kind.raw:
        if conventions.knows_zeros_as_missing and scale.codes_missing_as_zero(values):
            return Scale(dropouts=True), values
        return Scale(), values
    if conventions.knows_all_differential and kind.depth and scale.is_all_differential(values):
        kind = kind._replace(depth=False)
    logs = _positive(values) if np.fmin.reduce(values, axis=None) < 0 else values
    chosen = Scale(depth=Depth.of(logs) if kind.depth else None)
    logs, pseudocount = _logs_of_positive(logs, chosen.depth)
    counts = kind.counts or _has_ties(values)
    dropouts = kind.depth and not counts and not (values < 0).any() and _has_dropouts(logs)
    return chosen._replace(pseudocount=pseudocount, counts=counts, dropouts=dropouts), logs
