"""Keep work within the memory, or refuse it before it starts."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterator
from pathlib import Path

_ROOT = Path("/")
_SMALL = 5e7  # bytes; not worth the look
FEWER = "Keep fewer features or samples."


def _field(path: Path, name: str = "") -> float:
    """Return the number after `name` in one of Linux's accounts; infinity if there is none."""
    try:
        match = re.search(rf"^{name}:?\s*(\d+)( kB)?", path.read_text(), re.MULTILINE)
    except OSError:
        return math.inf
    return int(match[1]) * (1024 if match[2] else 1) if match else math.inf


def _left_by_containers() -> Iterator[float]:
    """Yield what each control group above this process still allows. Cached files can go."""
    cgroups = ""
    with contextlib.suppress(OSError):
        cgroups = (_ROOT / "proc/self/cgroup").read_text()
    for top, pattern, limits, usage, cache in (
        ("", r"^0::/(.*)", ["max", "high"], "current", "{}_file"),
        ("memory", r"memory[^:]*:/(.*)", ["limit_in_bytes"], "usage_in_bytes", "total_{}_file"),
    ):
        inner = Path(match[1] if (match := re.search(pattern, cgroups, re.MULTILINE)) else "")
        for folder in (_ROOT / "sys/fs/cgroup" / top / part for part in (inner, *inner.parents)):
            cached = sum(
                _field(folder / "memory.stat", cache.format(age)) for age in ("active", "inactive")
            )
            used = _field(folder / f"memory.{usage}") - (cached if cached < math.inf else 0)
            limit = min(_field(folder / f"memory.{name}") for name in limits)
            yield limit - (used if used < math.inf else 0)


def available() -> float:
    """Return the bytes that this process can still take."""
    import psutil

    limits = [psutil.virtual_memory().available, *_left_by_containers()]
    for name, used in (("Max address space", "VmSize"), ("Max data size", "VmData")):
        if (limit := _field(_ROOT / "proc/self/limits", name)) < math.inf:
            limits.append(limit - _field(_ROOT / "proc/self/status", used))
    return float(min(limits))


def bands(shape: tuple[int, ...], entries: int = 1_000_000) -> list[slice]:
    """Cut a table's rows into stretches, so that a step's temporary copies stay small."""
    step = entries // max(shape[1], 1) + 1
    return [slice(start, min(start + step, shape[0])) for start in range(0, shape[0], step)]


def fits(size: float) -> bool:
    return size <= _SMALL or size <= available()


def require(size: float, what: str, remedy: str = FEWER) -> None:
    """Raise MemoryError if `size` more bytes cannot be had."""
    if not fits(size):
        raise MemoryError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, and "
            f"{max(available(), 0) / 1e9:,.1f} GB is free. {remedy}"
        )
