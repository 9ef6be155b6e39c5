"""Hold BLAS to one thread while any fit is running, then restore it.

Idle BLAS threads spin, which would starve the helpers, and their number changes rounding.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@cache
def _of_scipy() -> Any:
    """SciPy has a BLAS of its own, and loads it only when it is needed."""
    import scipy.linalg  # noqa: F401

    known = {one["filepath"] for one in _controller().info()}
    every = _controller.__wrapped__()
    return every.select(
        filepath=[path for one in every.info() if (path := one["filepath"]) not in known]
    )


class _Keeper:
    """One limit for all the fits that overlap.

    A limit must end in the thread that began it, and restores what it found. If each fit took its
    own, the last to end would restore another's. So a thread of its own holds it for them all.
    """

    def __init__(self, controller: Callable[[], Any]) -> None:
        self.controller = controller
        self.forget()

    def forget(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    def _hold(self, held: threading.Event, released: threading.Event) -> None:
        try:
            with self.controller().limit(limits=1):
                held.set()
                released.wait()
        finally:
            held.set()

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                events = held, self._released = threading.Event(), threading.Event()
                self._thread = threading.Thread(target=self._hold, args=events, daemon=True)
                self._thread.start()
                held.wait()
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users = max(self._users - 1, 0)
            if self._users == 0:
                self._released.set()
                self._thread.join()


_keepers = _Keeper(_controller), _Keeper(_of_scipy)
for _keeper in _keepers if hasattr(os, "register_at_fork") else ():
    os.register_at_fork(after_in_child=_keeper.forget)


@contextmanager
def serial_blas(needed: bool = True, scipy: bool = False) -> Iterator[None]:
    if not needed:
        yield
        return
    controller = (keeper := _keepers[scipy]).controller()
    with keeper, controller.limit(limits=1):  # some libraries count threads for each caller
        yield
