"""The one door through which the R package calls."""

from __future__ import annotations

import threading
import warnings
from typing import Any

import pybiadmm

from .._base import threads
from .._base.messages import is_watched
from .convert import decode, encode, in_r
from .jobs import JOBS

PROTOCOL = 2  # the R package 1.0.0 refuses an engine by this; later ones compare versions


def call(job: str, arguments: dict[str, Any], watched: bool = False) -> dict[str, Any]:
    """Run a job. Errors and warnings come back as data, for R to raise as its own.

    Long work shows its progress if R is `watched`, which Python cannot tell from its streams.
    """
    is_watched.set(watched)
    answer: dict[str, Any] = {}
    before = set(threading.enumerate())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            answer["value"] = encode(JOBS[job](**decode(arguments)))
        except (ValueError, TypeError, MemoryError, RuntimeError, OSError) as error:
            answer["error"] = in_r(str(error))
        finally:
            threads.retire()
            for thread in set(threading.enumerate()) - before:
                thread.join(1.0)
    answer["warnings"] = [
        {
            "message": in_r(str(one.message)),
            "convergence": one.category is pybiadmm.ConvergenceWarning,
        }
        for one in caught
        if issubclass(one.category, UserWarning)
    ]
    return answer
