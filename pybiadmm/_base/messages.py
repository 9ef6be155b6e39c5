"""What the package tells the user while it works: warnings and progress bars."""

from __future__ import annotations

import sys
import time
import warnings
from contextvars import ContextVar
from typing import Any


class ConvergenceWarning(UserWarning):
    """A fit stopped at `max_iter` before its duality gap reached `tol`."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the first frame outside the package."""
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("pybiadmm"):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, category, stacklevel=depth)


_PATIENCE = 2.0
is_watched = ContextVar("is_watched", default=False)  # set where R has a console
_current: ContextVar[Progress | None] = ContextVar("progress", default=None)


class Progress:
    """`show` is True, False, or None for long work in a terminal or notebook."""

    def __init__(self, show: bool | None, title: str = "", total: int | None = None) -> None:
        terminal = sys.stderr is not None and sys.stderr.isatty()
        watched = terminal or "ipykernel" in sys.modules or is_watched.get()
        self._due = time.monotonic() + (0.0 if show else _PATIENCE)
        self._show = watched if show is None else show
        self._title, self._total, self._done = title, total, 0
        self._bar: Any = None

    def _shown(self) -> bool:
        if self._bar is None and self._show and time.monotonic() >= self._due:
            from tqdm import tqdm

            bar = type("bar", (tqdm,), {"monitor_interval": 0})  # leaves no thread behind
            form = None if self._total else "{desc} [{elapsed}{postfix}]"
            options = {"total": self._total, "initial": self._done, "bar_format": form}
            self._bar = bar(desc=self._title, leave=False, **options)
        return self._bar is not None

    def update(self) -> None:
        if self._shown():
            self._bar.update()
        self._done += 1

    def __enter__(self) -> Progress:
        self._token = _current.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _current.reset(self._token)
        if self._bar is not None:
            self._bar.close()


def stage(name: str) -> None:
    """Say what is being done, on the innermost bar of this thread."""
    if (progress := _current.get()) is not None and progress._shown():
        progress._bar.set_postfix_str(name)
