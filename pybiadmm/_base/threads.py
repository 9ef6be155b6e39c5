"""Helper threads and the atomic counters through which they share a kernel's tasks.

These are ordinary Python threads running kernels that release the GIL. Numba's own thread pool
is not used: it is global, and with OpenMP it aborts a process that forks.
"""

from __future__ import annotations

import contextlib
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from .numba_internals import cgutils, intrinsic, ir, types

Result = TypeVar("Result")
_ROOT = Path("/")
_pools: dict[int, ThreadPoolExecutor] = {}


@cache
def _quota(root: Path) -> int:
    """Return the cores' worth of time that the control groups above this process allow."""
    shares, cgroups = [sys.maxsize], ""
    with contextlib.suppress(OSError):
        cgroups = (root / "proc/self/cgroup").read_text()
    for top, pattern, names in (
        ("", r"^0::/(.*)", ["cpu.max"]),
        ("cpu", r"\bcpu\b[^:]*:/(.*)", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]),
    ):
        inner = Path(match[1] if (match := re.search(pattern, cgroups, re.MULTILINE)) else "")
        for folder in (root / "sys/fs/cgroup" / top / part for part in (inner, *inner.parents)):
            with contextlib.suppress(OSError, ValueError):  # "max" is no limit
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                shares += [-(-quota // period)] if quota > 0 else []
    return min(shares)


def cores() -> int:
    """Return the number of cores that this process may use."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(count or 1, _quota(_ROOT))


def thread_count(n_jobs: int | None) -> int:
    """Resolve `n_jobs`. None means every core, or the share that a joblib worker was given."""
    if n_jobs is None:
        share = os.environ.get("NUMBA_NUM_THREADS") or os.environ.get("OMP_NUM_THREADS", "")
        return max(1, min(int(share), cores())) if share.isdigit() else cores()
    return max(1, min(n_jobs, cores()) if n_jobs > 0 else cores() + 1 + n_jobs)


def submit(function: Callable[..., Any], *args: Any) -> Future[Any]:
    """Run a function on a helper thread. A forked child gets helpers of its own."""
    pid = os.getpid()
    if pid not in _pools:
        _pools[pid] = ThreadPoolExecutor(cores(), "pybiadmm")
    return _pools[pid].submit(function, *args)


def deferred(job: Callable[[], Result], start: bool) -> Callable[[], Result]:
    """Return a function that gives the job's result. With `start`, a helper begins on it now."""
    pending = submit(job) if start else None
    return lambda: pending.result() if pending and not pending.cancel() else job()


def each(function: Callable[[Any], Any], items: Sequence[Any], threads: int) -> Iterator[Any]:
    """Map a function that releases the GIL over items, in order, on up to `threads` threads."""
    for start in range(0, len(items), threads):
        pending = [submit(function, item) for item in items[start + 1 : start + threads]]
        yield function(items[start])
        yield from (future.result() for future in pending)


def retire() -> None:
    """End the helpers. R forks without telling Python, which is safe only with none alive."""
    if pool := _pools.pop(os.getpid(), None):
        pool.shutdown()


def _entry(context: Any, builder: Any, kind: Any, args: Any) -> Any:
    view = context.make_array(kind)(context, builder, args[0])
    return cgutils.get_item_pointer(context, builder, kind, view, [args[1]])


@intrinsic
def increment(_: Any, counters: Any, index: Any) -> Any:
    """Add one to an int64 counter atomically, and return its former value."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        entry = _entry(context, builder, counters, args)
        return builder.atomic_rmw("add", entry, ir.IntType(64)(1), "acq_rel")

    return types.int64(counters, types.intp), emit


@intrinsic
def claim(_: Any, counters: Any, index: Any, expected: Any) -> Any:
    """Add one to a counter if it still holds `expected`, and say whether it did."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        entry = _entry(context, builder, counters, args)
        raised = builder.add(args[2], args[2].type(1))
        return builder.extract_value(builder.cmpxchg(entry, args[2], raised, "seq_cst"), 1)

    return types.boolean(counters, types.intp, types.int64), emit


@intrinsic
def read(_: Any, counters: Any, index: Any) -> Any:
    """Read a counter, and with it all that was written before its last increment."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load_atomic(_entry(context, builder, counters, args), "acquire", 8)

    return types.int64(counters, types.intp), emit


@intrinsic
def give_way(_: Any) -> Any:
    """Offer this core to another thread."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        name = "SwitchToThread" if sys.platform == "win32" else "sched_yield"
        kind = ir.FunctionType(ir.IntType(32), [])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [])

    return types.void(), emit
