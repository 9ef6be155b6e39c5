"""Let any number of threads share a kernel's work, as a series of phases of separate tasks.

A thread waits for a task by spinning, since waking one takes as long as a whole phase.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .jit import inner
from .threads import claim, give_way, increment, read
from .typing import Array

_FINISHED, _STOP, _CLAIMS, _LINE = 0, 16, 32, 16  # entries of `control`, a cache line apart


def new_control(tasks: int) -> Array:
    """Return the counters for one run, in which each phase has so many tasks."""
    return np.zeros(_CLAIMS + tasks * _LINE, np.int64)


@inner
def next_task(control: Array, tasks: int, worker: int) -> Any:
    """Wait for a task, this worker's own if it is free. Return its phase, or -1 at the end."""
    spins = 0
    while True:
        phase = read(control, _FINISHED) // tasks
        if read(control, _STOP) != 0:
            return -1, 0
        for offset in range(tasks):
            task = (worker + offset) % tasks
            if read(control, _CLAIMS + task * _LINE) == phase:
                if claim(control, _CLAIMS + task * _LINE, phase):
                    return phase, task
        spins += 1
        if spins > 5000:
            give_way()


@inner
def finish(control: Array, last: bool) -> None:
    """Report a task as done. After the `last` one, no thread gets another."""
    if last:
        increment(control, _STOP)
    increment(control, _FINISHED)
