"""From the view of a table to the structures of its two axes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.labels import identical_lines
from .._base.progress import stage
from .._base.threads import submit
from .._base.typing import Array
from .._prepare.view import View
from . import cells, modules, samples
from .embedding import Embedding, embed
from .replicates import FEW
from .structure import Structure

INFORMATIVE = 1000  # features from which the sample clusters are found
STRICTER = 5  # if those vary independently, this many times fewer are tried, down to a few dozen
FEATURES = 1500  # of a checkerboard's features, so many are in the problem
_FEWEST = 25
_BESIDE = 3e8  # cells, up to which memory allows the two axes to be worked on at once


class Found(NamedTuple):
    structures: tuple[Structure, Structure]
    embeddings: tuple[Embedding, Embedding]

    @property
    def features(self) -> Array:
        assert self.structures[0].features is not None
        return self.structures[0].features


class _Embedded(NamedTuple):
    """Both axes' coordinates, from some of the features."""

    features: Array
    rows: Embedding
    columns: Embedding


def _embedded(view: View, features: Array, threads: int) -> _Embedded:
    whole, features = len(features) == view.values.shape[1], np.sort(features)
    values = view.values if whole else view.values.take(features, 1)
    seen = view.seen(0), view.seen(1)[features]
    return _Embedded(features, *embed(values, seen, identical_lines(values), view.lost, threads))


def _in_informative_features(view: View, threads: int) -> _Embedded:
    """Groups that few features mark can be hidden by the noise of many others."""
    p = view.values.shape[1]
    top = np.arange(p) if p <= INFORMATIVE else view.screen.top(INFORMATIVE)
    first = found = _embedded(view, top, threads)
    while not found.rows.patterned and (count := len(found.features) // STRICTER) >= _FEWEST:
        found = _embedded(view, view.screen.top(count), threads)
    return found if found.rows.patterned else first


def _of_cells(view: View, embedded: _Embedded, threads: int) -> _Embedded:
    """Depth alone gives these coordinates a direction, so the test for a pattern is kept."""
    projection = cells.Projection.of(view.values, view.screen, threads)
    points = projection.points(view.values, threads)
    rows = Embedding.of(points, identical_lines(points)[0])
    rows = rows._replace(patterned=embedded.rows.patterned, signal=None)
    return embedded._replace(features=projection.features, rows=rows)


def _may_have_blocks(view: View) -> bool:
    """Among genes, proteins or taxa, a feature's level is its abundance, and marks no cluster."""
    return not (view.scale.depth or view.scale.root)


def _as_blocks(columns: Embedding, threads: int) -> Structure | None:
    """Return the features' clusters by level and pattern, if the table is a true checkerboard."""
    if columns.exact:
        points = columns.points
    elif columns.signal is None or not columns.even:
        return None
    else:
        points = columns.points if columns.is_noise else columns.signal
    axis = samples.traced(columns, points, FEATURES, threads)
    noise = columns.is_noise and not columns.exact
    level = axis.path.whole(2) if noise else samples.by_bic(axis, columns)
    if level is None or (level.n_clusters == 1 and columns.patterned):
        return None
    return samples.settled(axis, level, "exact" if columns.exact else "bic")


def _by_pattern(
    view: View, patterned: bool, allowed: Array | None, threads: int
) -> tuple[Structure, Embedding]:
    found, points = modules.find(view, patterned, allowed, threads)
    return found, Embedding.of(points, None)


def find_samples(view: View, threads: int) -> tuple[Structure, _Embedded]:
    embedded = _in_informative_features(view, threads)
    if len(view.values) > FEW and cells.is_shallow(view):
        embedded = _of_cells(view, embedded, threads)
    found = samples.clusters(embedded.rows, view.lost, _may_have_blocks(view), threads)
    return found._replace(features=embedded.features), embedded


def find(view: View, threads: int) -> Found:
    stage("finding clusters")
    p, blocks = view.values.shape[1], _may_have_blocks(view)
    beside = threads > 1 and not blocks and view.values.size < _BESIDE
    pending = submit(_by_pattern, view, True, None, 1) if beside else None
    rows, embedded = find_samples(view, threads - beside)
    stage("finding modules")
    if blocks and (rows.criterion in ("bic", "exact", "none") or embedded.columns.exact):
        whole = embedded if len(embedded.features) == p else _embedded(view, np.arange(p), threads)
        if columns := _as_blocks(whole.columns, threads):
            return Found((rows, columns), (embedded.rows, whole.columns))
    patterned = embedded.rows.patterned or rows.n_clusters > 1
    ready = pending.result() if pending and not pending.cancel() else None
    columns, points = ready if ready and patterned else _by_pattern(view, patterned, None, threads)
    return Found((rows, columns), (embedded.rows, points))


def find_selected(
    view: View, selected: Array, informative: Array, points: Array, threads: int
) -> Found:
    """Return the structures under the group lasso, whose screening gave the features `points`.

    The samples are compared in the `selected` features, and the others are background.
    """
    stage("finding clusters")
    kept = np.flatnonzero(selected) if selected.any() else np.arange(len(selected))
    embedding, blocks = _embedded(view, kept, threads).rows, True
    # The features were kept for varying together, even if only in their level.
    embedding = embedding._replace(patterned=embedding.patterned or informative.sum() > 1)
    rows = samples.clusters(embedding, view.lost, blocks, threads)._replace(features=kept)
    screened = Embedding.of(points, identical_lines(view.values)[1])
    if rows.criterion in ("bic", "exact", "none") and (columns := _as_blocks(screened, threads)):
        return Found((rows, columns), (embedding, screened))
    columns, screened = _by_pattern(view, embedding.patterned, informative, threads)
    return Found((rows, columns), (embedding, screened))
