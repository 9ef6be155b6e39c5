"""A second process, which loads the plotting library and draws while this one reads and fits."""

from __future__ import annotations

import contextlib
import os
import pickle
import signal
import warnings
from collections.abc import Callable
from multiprocessing import Pipe
from typing import Any

from .._base import jit


def _serve(line: Any, prepare: Callable[[], Any]) -> None:
    jit.stay_silent()  # the first process says that it is compiling
    prepare()
    work, args = pickle.loads(line.recv_bytes())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        result = work(*args)
    line.send(
        (result, [str(one.message) for one in caught if issubclass(one.category, UserWarning)])
    )


class Aside:
    """Does one job. Where it cannot, for whatever reason, the job is done in this process."""

    def __init__(self, prepare: Callable[[], Any] | None = None) -> None:
        """With something to `prepare`, fork. No helper thread may be alive yet."""
        self._child, self._line = 0, None
        with contextlib.suppress(OSError), warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # BLAS's idle threads count
            if prepare:
                ours, theirs = Pipe()
                if not (child := os.fork()):
                    try:
                        ours.close()
                        _serve(theirs, prepare)
                    finally:
                        os._exit(0)
                theirs.close()
                self._child, self._line = child, ours

    def begin(self, work: Callable[..., Any], *args: Any) -> Callable[[], Any]:
        """Return what waits for the job's result."""
        try:
            if self._line:
                self._line.send_bytes(pickle.dumps((work, args), pickle.HIGHEST_PROTOCOL))
        except (OSError, pickle.PicklingError):
            self.close()

        def result() -> Any:
            with contextlib.suppress(OSError, EOFError):
                if self._line:
                    answer, said = self._line.recv()
                    for message in said:
                        warnings.warn(message, stacklevel=2)
                    return answer
            return work(*args)

        return result

    def close(self) -> None:
        if self._line:
            self._line.close()
            os.kill(self._child, signal.SIGKILL)
            os.waitpid(self._child, 0)
            self._line = None
