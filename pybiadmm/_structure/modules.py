"""Modules: groups of features that rise and fall together across the samples.

Each feature is a direction, that of its z-scores, so its level and spread play no part. The most
informative features are joined to their neighbours, and the graph's communities are the modules.
"""

from __future__ import annotations

import numpy as np

from .._base.labels import closest, group_means, identical_lines, renumber
from .._base.spectrum import leading
from .._base.tree import Tree
from .._base.typing import Array
from .._prepare.view import View
from . import graph, louvain
from .agglomerate import ward
from .axis import Structure
from .neighbors import nearest

LANDMARKS = 3000  # features in the graph; the others join the nearest module
COMPONENTS = 50
TEMPER = 0.4  # a component counts by this power of its strength, so that small modules show
NEIGHBORS = 15
COARSE = 500  # the resolution is 1 up to this many landmarks, and grows as their root beyond
ALIKE = 0.1  # modules whose scores' correlation is within this of 1 are one
FALSE_MEMBERS = 0.02  # the share of the modules' members that may be there by chance
PRIOR = 4  # degrees of freedom by which a feature's noise is drawn to what is usual
SMALLEST = 5  # members of a module, but in narrow tables
_HALVINGS = 4  # levels of the hierarchy within each module


def _unit(lines: Array) -> Array:
    return lines / np.maximum(np.sqrt(np.einsum("ij,ij->i", lines, lines)), 1e-300)[:, None]


def _landmarks(view: View, allowed: Array | None, originals: Array) -> Array:
    """Return the features of the graph, without duplicates."""
    marks = view.screen.top(len(originals))
    if allowed is not None and allowed[marks].any():
        marks = marks[allowed[marks]]
    marks = originals[marks]
    return marks[renumber(marks)[1]][:LANDMARKS]


def _communities(points: Array) -> Array:
    n = len(points)
    if n < 3:
        return np.arange(n)
    joined = graph.joining(nearest(points, min(NEIGHBORS, max(n // 5, 2))))
    return louvain.communities(joined.ends, joined.weights, n, max(n / COARSE, 1.0) ** 0.5)


def _sums(scaled: Array, labels: Array) -> Array:
    """Return the (k, n) sums of each label's z-scores."""
    members = labels == np.arange(labels.max() + 1)[:, None]
    return (members.astype(scaled.dtype) @ scaled.T).astype(float)


def _merged(scaled: Array, labels: Array) -> Array:
    """Join modules with one pattern. A resolution that finds small modules cuts up large ones.

    Features labelled -1 are left out, of the result too.
    """
    sums = _sums(scaled, labels)
    products, names = sums @ sums.T, np.arange(len(sums))
    while True:
        lengths = np.sqrt(np.maximum(products.diagonal(), 1e-300))
        alike = np.triu(products / np.outer(lengths, lengths), 1)
        a, b = np.unravel_index(alike.argmax(), alike.shape)
        if alike[a, b] < 1 - ALIKE:
            return renumber(names[labels[labels >= 0]])[0]
        products[a] += products[b]
        products[:, a] += products[:, b]
        products[b], products[:, b], names[names == b] = 0.0, 0.0, a


def _following(view: View, marks: Array, scaled: Array, labels: Array, core: Array) -> Array:
    """Mark the features that follow their module's other `core` landmarks by more than chance.

    A t test on the slope, allowing for the choice among modules, at a false discovery rate that
    is fixed among the landmarks.
    A rare feature is held to the noise of commoner ones, so a few reads will not do.
    """
    from scipy.special import stdtrit

    (n, p), screen = view.values.shape, view.screen
    sums = _sums(scaled, np.where(core, labels[marks], -1)) / n**0.5
    lengths = np.linalg.norm(sums, axis=1)[labels]
    products, own = view.correlations(sums.T)[np.arange(p), labels], np.zeros(p)
    own[marks] = core
    r = (products - own) / np.sqrt(np.maximum(lengths**2 - own * (2 * products - 1), 1e-6))
    r, varying = np.clip(r, -1.0, 1.0), screen.spreads > 0
    counted = view.scale.counts or view.scale.root
    usual = (
        view.noise_floor(screen.usual) if counted else np.minimum(screen.usual, screen.spreads**2)
    )
    free, squares = max(n - view.lost - 1, 0), screen.spreads**2 * n
    noise = (squares * (1 - r**2) + PRIOR * usual) / (free + PRIOR)
    t = r * np.sqrt(squares / np.maximum(noise, 1e-300))
    ordered = np.sort(t[marks])[::-1]
    ranks = np.unique(np.geomspace(1, len(marks), 30).round().astype(int))
    needed = -stdtrit(free + PRIOR, FALSE_MEMBERS * ranks / len(marks) / len(sums))
    return varying & (t >= needed[ordered[ranks - 1] >= needed].min(initial=np.inf))


def _assigned(
    view: View, points: Array, marks: Array, scaled: Array, allowed: Array | None
) -> tuple[Array, Array]:
    """Return each feature's nearest module, and whether it belongs there.

    A community also gathers features of no pattern, which blur it. So its true members define it
    anew, and the rest get a second chance.
    """
    own = _merged(scaled, _communities(points[marks]))
    labels = closest(points, _unit(group_means(points[marks], own)))
    labels[marks] = own
    if allowed is not None:
        return labels, allowed
    core = _following(view, marks, scaled, labels, np.ones(len(marks), bool))[marks]
    core &= np.bincount(own, core)[own] > 1
    if not core.any():
        return labels, np.zeros(len(labels), bool)
    own[core], own[~core] = renumber(own[core])[0], -1
    own = _merged(scaled, own)
    labels = closest(points, _unit(group_means(points[marks[core]], own)))
    labels[marks[core]] = own
    return labels, _following(view, marks, scaled, labels, core)


def _halved(points: Array, labels: Array) -> tuple[Array, Array]:
    """Part each group across its widest direction. Return the sides, and the scatter removed."""
    offsets = points - group_means(points, labels)[labels]
    along = np.einsum("ij,ij->i", offsets, offsets)
    for _ in range(3):
        directions = _unit(group_means(offsets * along[:, None], labels))
        along = np.einsum("ij,ij->i", offsets, directions[labels])
    return along > 1e-9, np.bincount(labels, np.abs(along)) ** 2 / np.bincount(labels)


def _hierarchy(points: Array, labels: Array, background: Array) -> Tree:
    """Join the modules by Ward's rule, the background last, and halve each again and again."""
    count = labels.max() + 1
    ordinary = np.flatnonzero(np.bincount(labels, ~background))
    tree = Tree(np.arange(count), np.zeros(count - 1))
    if len(ordinary) > 1:
        tree = ward(_unit(group_means(points, labels)[ordinary]), np.ones(len(ordinary)))
        order = np.append(ordinary[tree.order], np.setdiff1d(np.arange(count), ordinary))
        tree = Tree(order, np.append(tree.heights, count)[: count - 1])
    ranks, gaps = np.argsort(tree.order)[labels], tree.heights + 1e3 * len(points)
    ceilings, inner = np.full(count, np.inf), points * np.where(background, 0.1, 1.0)[:, None]
    for _ in range(_HALVINGS):
        sides, gains = _halved(inner, ranks)
        gains = np.minimum(gains, 0.99 * ceilings)
        halves, ranks = np.unique(2 * ranks + sides, return_inverse=True)
        parents = halves // 2
        gaps = np.where(np.diff(parents), np.append(gaps, 0.0)[parents[:-1]], gains[parents[:-1]])
        ceilings = gains[parents]
    offsets = points - group_means(points, ranks)[ranks]
    distances = np.einsum("ij,ij->i", offsets, offsets)
    return Tree(np.arange(len(gaps) + 1), gaps).with_followers(ranks, distances).measured(points)


def find(view: View, patterned: bool, allowed: Array | None = None) -> tuple[Structure, Array]:
    """Return the features' structure, and their coordinates.

    All are background unless the table is `patterned`. If given, the `allowed` are the members.
    """
    twins = identical_lines(view.values)[1]
    originals = twins[1][twins[0]] if twins else np.arange(view.values.shape[1])
    marks = _landmarks(view, allowed, originals)
    scaled = view.scaled(marks, np.float32 if len(marks) * len(view.values) > 1e6 else float)
    left, squares = leading(scaled, min(COMPONENTS, max(len(marks) // 4, 2)))
    strengths = np.maximum(squares / (squares[0] or 1.0), 1e-12) ** ((TEMPER - 1) / 2)
    points = _unit(view.correlations(left) * strengths)[originals]
    labels, members = np.zeros(len(points), np.int64), np.zeros(len(points), bool)
    if patterned:
        labels, members = _assigned(view, points, marks, scaled, allowed)
        labels, members = labels[originals], members[originals]
        if view.holes is not None:  # one measurement is no pattern
            members &= (~view.holes).sum(axis=0) > 1
        members &= np.bincount(labels, members)[labels] >= np.clip(len(marks) // 50, 2, SMALLEST)
        if len(np.unique(np.where(members, labels, -1))) == 1:  # one cluster would show nothing
            members = view.screen.spreads > 0
    labels = renumber(np.where(members, labels, -1))[0]
    tree = _hierarchy(points, labels, ~members)
    return Structure(tree, int(labels.max()) + 1, "modules", background=~members), points
