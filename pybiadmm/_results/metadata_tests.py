"""A fit's tests of the metadata: against its sample clusters, and against its modules."""

from __future__ import annotations

from typing import Any

import pandas as pd

from .._base.blas import serial_blas
from .._findings.compare import compare
from .._findings.study_design import Study
from .._findings.subjects import warn_of_subjects
from .._findings.traits import module_traits
from .fit_state import FitState
from .showing import about_samples, subjects_in


def of_clusters(state: FitState, frame: pd.DataFrame, subject: Any, warn: bool) -> pd.DataFrame:
    labels, subjects = state.all_rows(), subjects_in(state, frame, subject)
    if warn and subjects is None:
        members = pd.get_dummies(labels).to_numpy(float)
        warn_of_subjects("clusters", members, frame, about_samples(state, None))
    with serial_blas():
        return compare(frame, labels, Study.of(subjects, state.spec.source.design, len(frame)))


def of_modules(
    state: FitState, scores: pd.DataFrame, frame: pd.DataFrame, subject: Any, quiet: bool
) -> pd.DataFrame:
    """If `quiet`, columns that cannot be tested are skipped without a word."""
    rows = state.table.positions(0) if len(scores) < len(frame) else slice(None)
    subjects, frame = subjects_in(state, frame, subject), frame.iloc[rows]
    if subjects is None:
        others = about_samples(state, None).iloc[rows]
        warn_of_subjects("modules", scores.to_numpy(), frame, others)
    subjects = None if subjects is None else subjects.iloc[rows]
    study = Study.of(subjects, state.spec.source.design, len(frame))
    with serial_blas():
        return module_traits(scores, frame, study, quiet)
