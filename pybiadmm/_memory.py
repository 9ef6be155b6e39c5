"""Refuse work that cannot fit in memory before starting it."""

from __future__ import annotations

import os
from pathlib import Path

_BYTES_PER_CELL = 240  # thirty copies of the matrix


def _available() -> float:
    limits = []
    if hasattr(os, "sysconf"):
        limits.append(float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            limits.append(float(Path("/sys/fs/cgroup", name).read_text()))
        except (OSError, ValueError):
            continue
    return min(limits, default=float("inf"))


def require(size: float, what: str, remedy: str) -> None:
    """Raise MemoryError if `size` bytes exceed this machine's memory."""
    if size > 1e8 and size > (available := _available()):
        raise MemoryError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, and this machine has "
            f"{available / 1e9:,.1f} GB. {remedy}"
        )


def require_fit(n: int, p: int) -> None:
    """Check that an n x p table can be fitted."""
    what = f"Fitting {n:,} x {p:,} cells"
    require(float(n) * p * _BYTES_PER_CELL, what, "Keep fewer features or samples.")
