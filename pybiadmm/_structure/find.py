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
from .contrasts import strong_markers
from .embedding import Embedding, embed
from .mirror import mirrored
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
    values = view.design.whitened(values) if view.design else values
    guessed = view.guessed if whole or view.guessed is None else view.guessed.take(features, 1)
    return _Embedded(features, *embed(values, guessed, identical_lines(values), view.lost, threads))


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


def _feature_blocks(columns: Embedding, threads: int) -> Structure | None:
    found = samples.as_blocks(columns, FEATURES, threads)
    return None if found and found.n_clusters == 1 and columns.patterned else found


def _fills_its_directions(found: Structure, embedding: Embedding) -> bool:
    """Only a checkerboard explains more clusters than directions. Else they slice a gradient."""
    signal = embedding.signal
    return found.criterion == "exact" or signal is None or found.n_clusters <= signal.shape[1] + 1


def _modules(
    view: View, found: modules.Candidates, markers: Array | None = None
) -> tuple[Structure, Embedding]:
    return found.settled(view, markers), Embedding.of(found.axis.points[found.axis.copies], None)


def _samples(view: View, threads: int) -> _Embedded:
    embedded = _in_informative_features(view, threads)
    shallow = len(view.values) > FEW and cells.is_shallow(view)
    return _of_cells(view, embedded, threads) if shallow else embedded


def _find_symmetric(view: View, places: Array, threads: int) -> Found:
    embedded = _in_informative_features(view, threads)
    points = embedded.rows
    rows = samples.as_blocks(points, samples.LANDMARKS, threads)
    rows = rows or samples.clusters(points, view.lost, threads)
    columns, others = mirrored(rows, points, places)
    return Found((rows._replace(features=embedded.features), columns), (points, others))


def find(view: View, threads: int, mirror: Array | None = None) -> Found:
    """Take each axis's level by the BIC if it leaves only noise, and else by the other criteria.

    In a symmetric table, `mirror` has the column of each row.
    """
    stage("finding clusters")
    if mirror is not None:
        return _find_symmetric(view, mirror, threads)
    p, blocks = view.values.shape[1], _may_have_blocks(view)
    beside = threads > 1 and not blocks and view.values.size < _BESIDE
    pending = submit(modules.candidates, view, True, None, 1) if beside else None
    embedded = _samples(view, threads - beside)
    points, rows, columns = embedded.rows, None, None
    if blocks or points.exact:
        rows = samples.as_blocks(points, samples.LANDMARKS, threads - beside)
    if blocks and (rows or embedded.columns.exact):
        whole = embedded if len(embedded.features) == p else _embedded(view, np.arange(p), threads)
        columns, others = _feature_blocks(whole.columns, threads), whole.columns
    if rows is None or not (columns or _fills_its_directions(rows, points)):
        rows = samples.clusters(points, view.lost, threads - beside)
    if columns is None:
        stage("finding modules")
        patterned = points.patterned or rows.n_clusters > 1
        markers = strong_markers(view, rows.labels())
        ready = pending.result() if pending and not pending.cancel() else None
        cores = ready if ready and patterned else modules.candidates(view, patterned, None, threads)
        columns, others = _modules(view, cores, markers)
    return Found((rows._replace(features=embedded.features), columns), (points, others))


def find_selected(
    view: View, selected: Array, informative: Array, points: Array, threads: int
) -> Found:
    """Return the structures under the group lasso, whose screening gave the features `points`.

    The samples are compared in the `selected` features, and the others are background.
    """
    stage("finding clusters")
    kept = np.flatnonzero(selected) if selected.any() else np.arange(len(selected))
    embedding = _embedded(view, kept, threads).rows
    # The features were kept for varying together, even if only in their level.
    embedding = embedding._replace(patterned=embedding.patterned or informative.sum() > 1)
    screened = Embedding.of(points, identical_lines(view.values)[1])
    rows = samples.as_blocks(embedding, samples.LANDMARKS, threads)
    columns = _feature_blocks(screened, threads) if rows else None
    if rows is None or not (columns or _fills_its_directions(rows, embedding)):
        rows = samples.clusters(embedding, view.lost, threads)
    if columns is None:
        columns, screened = _modules(
            view, modules.candidates(view, embedding.patterned, informative, threads)
        )
    return Found((rows._replace(features=kept), columns), (embedding, screened))
