"""A progress bar that appears only once the work proves long."""

from __future__ import annotations

import sys
import time
from typing import Any

_PATIENCE = 2.0


class Progress:
    """`show` is True, False, or None for long work in a terminal or notebook."""

    def __init__(self, show: bool | None, title: str = "", total: int | None = None) -> None:
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._due = time.monotonic() + (0.0 if show else _PATIENCE)
        self._show = watched if show is None else show
        self._title, self._total, self._done = title, total, 0
        self._bar: Any = None

    def update(self) -> None:
        self._done += 1
        if self._bar is not None:
            self._bar.update()
        elif self._show and time.monotonic() >= self._due:
            from tqdm import tqdm

            bar = type("bar", (tqdm,), {"monitor_interval": 0})  # leaves no thread behind
            self._bar = bar(desc=self._title, total=self._total, initial=self._done, leave=False)

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
