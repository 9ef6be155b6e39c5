"""How kernels are compiled and cached."""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Callable
from typing import Any

import numba
from numba.core import caching, event
from numba.core.runtime import rtsys

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Notice(event.Listener):
    """Explains the wait the first time that a process compiles one of our kernels."""

    said = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.said and module.startswith("pybiadmm."):
            self.said = True
            print("biADMM: compiling for this machine; later runs reuse it.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())


def _private_folder() -> str | None:
    """Return a temporary folder that only this user can write, since its contents get run."""
    if not hasattr(os, "getuid"):
        return None
    folder = os.path.join(tempfile.gettempdir(), f"pybiadmm-{os.getuid()}")
    os.makedirs(folder, mode=0o700, exist_ok=True)
    status = os.lstat(folder)
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None


class _QuickCache(caching.FunctionCache):
    """Loads machine code without first importing the whole compiler, which doubles start-up."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # these are Numba's internals, so fall back on its own way
            return super().load_overload(sig, target_context)


def _cache(compiled: Any) -> None:
    try:
        compiled._cache = _QuickCache(compiled.py_func)
    except RuntimeError:  # neither the install folder nor the home folder can be written
        setting = numba.config.CACHE_DIR
        try:
            numba.config.CACHE_DIR = _private_folder() or setting
            compiled._cache = _QuickCache(compiled.py_func)
        except (RuntimeError, OSError):
            pass  # each process then compiles for itself
        finally:
            numba.config.CACHE_DIR = setting


def kernel(function: Callable[..., Any]) -> Any:
    """Compile an entry point on first use, and cache it on disk.

    Numba's runtime is off, so a kernel cannot allocate, and array views cost no reference counts.
    """
    compiled = numba.njit(_nrt=False, fastmath={"reassoc", "contract", "nsz"}, **_OPTIONS)(function)
    _cache(compiled)
    return compiled


def part(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(_nrt=False, no_cpython_wrapper=True, **_OPTIONS)(function)


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that kernels call once per edge, and inline it there."""
    return numba.njit(_nrt=False, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
