"""Look at the data of a call: the view, the features that matter, and their coordinates."""

from __future__ import annotations

from typing import Any, NamedTuple

from .._base.labels import Twins, identical_rows
from .._base.progress import stage
from .._base.typing import Array
from .._prepare.missing import completed
from .._prepare.view import View, view_of
from .._structure.axis import Structure
from .._structure.embedding import Embedding, embed
from .._structure.find import find
from .features import Screening, screen
from .spec import Spec

Structures = tuple[Structure, Structure]
BothTwins = tuple[Twins | None, Twins | None]


class Survey(NamedTuple):
    view: View
    embeddings: tuple[Embedding, Embedding]
    screening: Screening | None = None  # for the group lasso
    shaping: Any = slice(None)  # an index of the features from which the row weights are made


def twins_of(data: Array) -> BothTwins:
    return identical_rows(data), identical_rows(data.T)


def surveyed(spec: Spec, twins: BothTwins, selected: Array | None = None) -> Survey:
    """With sparsity on, rows are seen through the `selected` features, or the screened ones."""
    stage("preparing")
    view, threads = view_of(spec.data, spec.compositional), spec.settings.threads
    if not spec.selects:
        return Survey(view, embed(*view, twins, threads))
    stage("screening features")
    screening = screen(view.values, completed(spec.data))
    mask = screening.informative if selected is None else selected
    kept = view.of_features(shaping := mask if mask.any() else slice(None))
    rows = embed(*kept, (twins[0], identical_rows(kept.values.T)), threads)[0]
    # The features were kept for varying together, even if only in their level.
    rows = rows._replace(patterned=rows.patterned or screening.informative.sum() > 1)
    return Survey(view, (rows, Embedding.of(screening.points, twins[1])), screening, shaping)


def structures_of(spec: Spec) -> Structures:
    """Find the clusters and hierarchies alone, with no problem to solve."""
    survey = surveyed(spec, twins_of(spec.data))
    return find(survey.view.values, survey.embeddings)
