"""The parts of Numba and llvmlite that are not promised to last, checked in one place."""

from __future__ import annotations

import numba

try:
    from llvmlite import ir
    from numba.core import cgutils, types
    from numba.core.cgutils import get_item_pointer, get_or_insert_function  # noqa: F401
    from numba.extending import intrinsic, models, overload, register_model
except ImportError as error:
    raise RuntimeError(
        f"biADMM's kernels need parts of Numba that version {numba.__version__} lacks ({error}). "
        "Upgrade biADMM, or install an earlier Numba: pip install 'numba<=0.68.1'."
    ) from error

__all__ = [
    "cgutils",
    "intrinsic",
    "ir",
    "known_options",
    "models",
    "overload",
    "register_model",
    "types",
]


def known_options(**options: object) -> dict[str, object]:
    """Leave out the options that this Numba does not have. They only make the code faster."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}
