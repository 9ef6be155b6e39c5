"""A second process, which loads the plotting library while this one loads the rest and fits."""

from __future__ import annotations

import contextlib
import os
import pickle
import signal
import warnings
from collections.abc import Callable
from multiprocessing import Pipe
from typing import Any


def _serve(line: Any) -> None:
    from .pictures import warm_up

    warm_up()
    while True:
        work, args = pickle.loads(line.recv_bytes())
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            result = work(*args)
        said = [str(one.message) for one in caught if issubclass(one.category, UserWarning)]
        line.send((result, said))


class Aside:
    """Does one job at a time. Where it cannot, for whatever reason, this process does the job."""

    def __init__(self, forks: bool) -> None:
        """No helper thread may be alive yet, if it `forks`."""
        self._child, self._line = 0, None
        with contextlib.suppress(OSError):
            if forks:
                ours, theirs = Pipe()
                if not (child := os.fork()):
                    try:
                        ours.close()
                        _serve(theirs)
                    finally:
                        os._exit(0)
                theirs.close()
                self._child, self._line = child, ours

    def begin(self, work: Callable[..., Any], *args: Any) -> Callable[[], Any]:
        """Return what waits for the job's result, which must be called before the next begins."""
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
