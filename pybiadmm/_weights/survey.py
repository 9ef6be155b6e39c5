"""Look at the data of a call: make the view, and find the structure in it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.progress import stage
from .._base.typing import Array
from .._prepare.missing import completed
from .._prepare.view import View
from .._structure.find import Found, find, find_selected
from .._structure.structure import Structure
from .features import Screening, screen
from .spec import Spec

Structures = tuple[Structure, Structure]


class Survey(NamedTuple):
    view: View
    found: Found
    screening: Screening | None = None  # for the group lasso


def surveyed(spec: Spec, selected: Array | None = None) -> Survey:
    """With sparsity on, rows are seen through the `selected` features, or the screened ones."""
    stage("preparing")
    view, threads = spec.view(), spec.settings.threads
    if not spec.selects:
        return Survey(view, find(view, threads, spec.mirror))
    stage("screening features")
    screening = screen(np.asarray(view.values, float), completed(spec.data))
    mask = screening.informative if selected is None else selected
    found = find_selected(view, mask, screening.informative, screening.points, threads)
    return Survey(view, found, screening)
