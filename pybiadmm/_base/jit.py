"""How kernels are compiled and cached."""

from __future__ import annotations

import contextlib
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from .numba_internals import known_options
from .version import __version__

_OPTIONS = {"nogil": True, "error_model": "numpy"} | known_options(
    _nrt=False, no_cfunc_wrapper=True
)
_PACKAGE = Path(__file__).parents[1]
# Numba notices a change in a kernel's own file only, so the name of its cache holds all the others.
_FILES = (path for name in ("_base", "_solvers") for path in (_PACKAGE / name).rglob("*.py"))
_SOURCES = b"".join(path.read_bytes() for path in sorted(_FILES))
_KEY = hashlib.sha256(__version__.encode() + _SOURCES).hexdigest()[:10]


_NOTICE = (
    "biADMM: compiling for this machine, which takes up to half a minute; later runs reuse it. "
    "precompile(), or biadmm --precompile, compiles everything at once."
)
_announcing = True
_folder: str | None = None


def stay_silent() -> None:
    """Give no notice of compiling in this process."""
    global _announcing
    _announcing = False


def keep_kernels_in(folder: str) -> None:
    """Cache the kernels that are yet to be imported there, unless Numba has been given a folder."""
    global _folder
    _folder = folder


def _announce_compiling() -> None:
    """Explain the wait the first time that a process compiles, and clear other sources' kernels."""
    from numba.core import event

    class Notice(event.Listener):
        said = False

        def on_start(self, started: Any) -> None:
            module = started.data["dispatcher"].py_func.__module__ or ""
            if not self.said and module.startswith("pybiadmm."):
                self.said = True
                if _announcing:
                    print(_NOTICE, file=sys.stderr)
                with contextlib.suppress(OSError):
                    for path in Path(_folder or _PACKAGE).rglob("*.nb[ci]"):
                        if _KEY not in path.name:
                            path.unlink()

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Notice())


def _quick_cache() -> Any:
    """Return a cache that loads machine code without first importing the whole compiler.

    That halves start-up. These are Numba's internals, so every use falls back on its own way.
    """
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class QuickCache(FunctionCache):
        def load_overload(self, *args: Any, **options: Any) -> Any:
            try:
                rtsys.initialize(args[1])
                return self._load_overload(*args, **options)
            except Exception:
                with contextlib.suppress(Exception):
                    return super().load_overload(*args, **options)
            with contextlib.suppress(OSError):  # the cache is damaged, so it is begun again
                self.flush()

        def save_overload(self, *args: Any, **options: Any) -> None:
            with contextlib.suppress(Exception):  # on a full disk, the kernel stays in memory
                super().save_overload(*args, **options)

    return QuickCache


_QUICK = None
with contextlib.suppress(Exception):
    _announce_compiling()
with contextlib.suppress(Exception):
    _QUICK = _quick_cache()


def _private_folder() -> str | None:
    """Return a temporary folder that only this user can write, since its contents get run."""
    if not hasattr(os, "getuid"):
        return None
    folder = os.path.join(tempfile.gettempdir(), f"pybiadmm-{os.getuid()}")
    os.makedirs(folder, mode=0o700, exist_ok=True)
    status = os.lstat(folder)
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    compiled = numba.njit(cache=True, **options)(function)
    with contextlib.suppress(Exception):
        if _QUICK is not None and type(compiled._cache) in _QUICK.__bases__:
            compiled._cache.__class__ = _QUICK
    return compiled


def _refuse(*_: Any) -> None:
    raise RuntimeError(
        "biADMM's kernels are machine code with no Python form, so they cannot run with "
        "NUMBA_DISABLE_JIT set. Unset it."
    )


def kernel(function: Callable[..., Any]) -> Any:
    """Compile an entry point on first use, and cache it on disk.

    Numba's runtime is off, so a kernel cannot allocate, and array views cost no reference counts.
    """
    if numba.config.DISABLE_JIT:
        return _refuse
    function.__qualname__ += f"_{_KEY}"
    options = {"fastmath": {"reassoc", "contract", "nsz"}, **_OPTIONS}
    setting = numba.config.CACHE_DIR
    try:
        numba.config.CACHE_DIR = setting or _folder or ""
        with contextlib.suppress(RuntimeError):  # if neither the package nor the home is writable
            return _cached(function, **options)
        numba.config.CACHE_DIR = _private_folder() or setting
        return _cached(function, **options)
    except (RuntimeError, OSError):  # each process then compiles for itself
        return numba.njit(**options)(function)
    finally:
        numba.config.CACHE_DIR = setting


def part(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(**known_options(no_cpython_wrapper=True), **_OPTIONS)(function)


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that kernels call once per edge, and inline it there."""
    return numba.njit(**known_options(no_cpython_wrapper=True, forceinline=True), **_OPTIONS)(
        function
    )


def is_cached(compiled: Any) -> bool:
    """Say whether an earlier process left some machine code for this kernel."""
    folder = getattr(getattr(compiled, "stats", None), "cache_path", None)
    return folder is None or any(Path(folder).glob(f"*.{compiled.py_func.__qualname__}-*.nbi"))
