"""Modules: groups of features that rise and fall together across the samples.

Each feature is a direction, that of its z-scores, so its level and spread play no part. The convex
path of the most informative features gives the modules. Every feature then joins the nearest, or
the background if it follows that no more than chance would.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.labels import identical_lines, renumber
from .._base.spectrum import leading
from .._base.typing import Array
from .._prepare.screen import Moments, screened
from .._prepare.view import View
from . import graph, modularity
from .axis import Axis
from .neighbors import nearest
from .path import Level
from .replicates import FEW
from .structure import Decided, Structure

INFORMATIVE = 3000  # features that give the coordinates
PER_SAMPLE = 60  # at most; among few samples, features of pure noise fill every direction
LANDMARKS = 1000  # of them are in the problem, each at the mean of its nearest
SMOOTHING = 15  # so many nearest, or a tenth of the features
NEIGHBORS = 6  # in the weights
COMPONENTS = 48
TEMPER = 0.4  # a component counts by this power of its strength, so that small modules show
ALIKE = 0.9  # modules whose scores correlate above this repeat each other
REPEATED = 0.5  # a level with a greater share of the landmarks in such modules is passed over
FALSE_MEMBERS = 0.02  # the share of the modules' informative members that may be there by chance
PRIOR = 10  # degrees of freedom by which a feature's noise is drawn to what is usual
WILD = 8.0  # times the ninth decile of the spreads; among few samples, so far off is an error
SMALLEST = 5  # members of a module, but in narrow tables


def _unit(lines: Array) -> Array:
    return lines / np.maximum(np.sqrt(np.einsum("ij,ij->i", lines, lines)), 1e-300)[:, None]


def _without_wild_cells(view: View) -> View:
    """Put a feature's median in place of its one wild cell, which alone would set its direction."""
    spreads = view.screen.spreads
    limit = WILD * np.quantile(spreads, 0.9)
    suspects = np.flatnonzero(spreads * len(view.values) ** 0.5 > 0.8 * limit)
    if view.scale.title() != "values" or not limit or not len(suspects) or len(view.values) > FEW:
        return view
    medians = np.median(cells := view.values[:, suspects], axis=0)
    wild = np.abs(cells - medians) > limit
    if not (wild := wild & (wild.sum(axis=0) == 1)).any():
        return view
    values = view.values.copy()
    values[:, suspects] = np.where(wild, medians, cells)
    return view._replace(values=values, screen=screened(Moments.of(values)))


def _informative(view: View, allowed: Array | None, originals: Array) -> Array:
    """Return the best features, without duplicates."""
    best = view.screen.top(len(originals))
    if allowed is not None and allowed[best].any():
        best = best[allowed[best]]
    best = originals[best]
    return best[renumber(best)[1]][: min(INFORMATIVE, PER_SAMPLE * len(view.values))]


def _directions(view: View, left: Array, squares: Array) -> Array:
    """Return every feature's unit vector, in these principal components."""
    strengths = np.maximum(squares / (squares[0] or 1.0), 1e-12) ** ((TEMPER - 1) / 2)
    return _unit(view.correlations(left) * strengths)


def _denoised(points: Array) -> tuple[Array, Array]:
    """Pick the landmarks evenly by rank. Return them, each moved to its neighbourhood's mean."""
    n = len(points)
    picked = np.arange(min(n, LANDMARKS)) * n // min(n, LANDMARKS)
    near = nearest(points, min(SMOOTHING, n // 10), among=picked)
    return picked, _unit(graph.smoothed(points, np.column_stack([picked, near])))


def _sums(scaled: Array, labels: Array, count: int) -> Array:
    """Return the (k, n) sums of each label's z-scores."""
    members = labels == np.arange(count)[:, None]
    return (members.astype(scaled.dtype) @ scaled.T).astype(float)


def _following(view: View, best: Array, scaled: Array, labels: Array, core: Array) -> Array:
    """Mark the features that follow their module's other `core` landmarks by more than chance.

    A t test on the slope, allowing for the choice among modules, at a false discovery rate that
    is fixed among the landmarks.
    A rare feature is held to the noise of commoner ones, so a few reads will not do.
    """
    from scipy.special import stdtrit

    (n, p), screen = view.values.shape, view.screen
    sums = _sums(scaled, np.where(core, labels[best], -1), labels.max() + 1) / n**0.5
    lengths = np.linalg.norm(sums, axis=1)[labels]
    products, own = view.correlations(sums.T)[np.arange(p), labels], np.zeros(p)
    own[best] = core
    r = (products - own) / np.sqrt(np.maximum(lengths**2 - own * (2 * products - 1), 1e-6))
    r, varying = np.clip(r, -1.0, 1.0), view.testable()
    counted = view.scale.counts or view.scale.root
    usual = view.noise_floor(screen.usual)
    if not counted:  # among ratios, those of one level may all be one pattern, and not noise
        middle = np.median(screen.spreads[varying]) if varying.any() else 0.0
        usual = np.minimum(usual, np.minimum(screen.spreads, middle) ** 2)
    free, squares = max(n - view.lost - 1, 0), screen.spreads**2 * n
    noise = (squares * (1 - r**2) + PRIOR * usual) / (free + PRIOR)
    t = r * np.sqrt(squares / np.maximum(noise, 1e-300))
    ordered = np.sort(t[best])[::-1]
    ranks = np.unique(np.geomspace(1, len(best), 30).round().astype(int))
    needed = -stdtrit(free + PRIOR, FALSE_MEMBERS * ranks / len(best) / len(sums))
    return varying & (t >= needed[ordered[ranks - 1] >= needed].min(initial=np.inf))


def _repeated(scaled: Array, labels: Array) -> float:
    """Return the share of these features whose module has nearly the pattern of another."""
    scores = _unit(_sums(scaled, labels, labels.max() + 1))
    return float(((scores @ scores.T > ALIKE).sum(axis=1) > 1)[labels].mean())


def _members(view: View, best: Array, scaled: Array, labels: Array) -> Array:
    """Mark the features that belong to their nearest module.

    Features of no pattern blur a module's score, so those that pass define it for a second test.
    """
    core = _following(view, best, scaled, labels, np.ones(len(best), bool))[best]
    members = (
        _following(view, best, scaled, labels, core) if core.any() else np.zeros(len(labels), bool)
    )
    if view.holes is not None:  # one measurement is no pattern
        members &= (~view.holes).sum(axis=0) > 1
    return members


def _level(axis: Axis, patterns: Array, least: float, samples: int) -> Level:
    """Choose by modularity with the silhouette, among levels whose modules differ in pattern."""
    levels = list(axis.path.levels(least))
    few = (
        one for one in levels if one.n_clusters <= 2 * (samples - 1)
    )  # each direction has 2 signs
    levels = [one for one in few if _repeated(patterns, one.labels) <= REPEATED] or levels[-1:]
    score = modularity.Score(axis.path.points, axis.near[:, :SMOOTHING], 1.0)
    return score.best(levels)[0] if levels else axis.path.whole(least)


class Cores(NamedTuple):
    """The certified level of the features' path, and who follows its modules."""

    axis: Axis
    level: Level
    decided: Decided
    labels: Array  # each feature's nearest module
    following: Array  # marks those that follow it
    smallest: int

    def settled(self, markers: Array | None) -> Structure:
        """Return the modules and the background, which holds none of the clusters' `markers`."""
        axis, labels, members = self.axis, self.labels, self.following.copy()
        kept = np.bincount(labels, members) >= self.smallest
        if markers is not None:
            markers = np.bincount(axis.copies, markers)[axis.copies] > 0
            members, kept[labels[markers]] = members | markers, True
        members &= kept[labels]
        firsts = axis.firsts
        labels, background = np.where(members, labels, -1)[firsts], ~members[firsts]
        strays = float((self.level.strays | background[axis.traced]).mean())
        decided = self.decided._replace(strays=strays)
        return axis.structure(self.level, decided, "modularity", labels, background)


def cores(view: View, patterned: bool, allowed: Array | None = None, threads: int = 1) -> Cores:
    """All are background unless the table is `patterned`. If given, `allowed` are the members."""
    view, p = _without_wild_cells(view), view.values.shape[1]
    copies, firsts = identical_lines(view.values)[1] or (np.arange(p),) * 2
    best = _informative(view, allowed, firsts[copies])
    scaled = view.scaled(best, np.float32 if len(best) * len(view.values) > 1e6 else float)
    left, squares = leading(scaled, min(COMPONENTS, max(len(best) // 4, 2)))
    points = _directions(view, left, squares)[firsts]
    picked, coordinates = _denoised(points[copies[best]])
    axis = Axis(points, copies, copies[best[picked]], coordinates, NEIGHBORS, threads)

    smallest = int(np.clip(len(best) // 50, 2, SMALLEST))
    least = max(smallest * len(picked) / len(best), min(smallest, 3))
    patterns = left.T.astype(scaled.dtype) @ scaled[:, picked]
    level, decided = axis.certified(
        _level(axis, patterns, least, len(scaled)) if patterned else axis.path.whole(least)
    )

    labels = axis.spread(level)[copies]
    members = _members(view, best, scaled, labels) if allowed is None else allowed.copy()
    sized = members & (np.bincount(labels, members)[labels] >= smallest)
    if not np.ptp(np.where(sized, labels, -1)):  # one cluster would show nothing
        members, smallest = view.screen.spreads > 0, 1
    return Cores(axis, level, decided, labels, members & patterned, smallest)
