"""Convex biclustering: row and column clusters, certified optimal, from one call."""

from importlib import import_module as _import
from typing import TYPE_CHECKING as _CHECKING

from ._base.version import __version__ as __version__

# Each name is imported on first use, so that `biadmm --help` loads nothing heavy.
_HOMES = {
    "bicluster": "_calls.functions",
    "bicluster_path": "_calls.functions",
    "Bicluster": "_results.fit",
    "BiclusterPath": "_results.path",
    "ConvexBiclustering": "_calls.estimator",
    "ConvergenceWarning": "_base.warnings",
    "HoldOut": "_tuning.holdout",
    "KnownLabels": "_tuning.known",
    "PaperWeights": "_weights.rules",
    "Stability": "_tuning.stability",
    "load": "_results.fit",
    "precompile": "_calls.precompile",
    "read_table": "_io.read",
}
__all__ = [
    "Bicluster",
    "BiclusterPath",
    "ConvergenceWarning",
    "ConvexBiclustering",
    "HoldOut",
    "KnownLabels",
    "PaperWeights",
    "Stability",
    "bicluster",
    "bicluster_path",
    "load",
    "plot",
    "precompile",
    "read_table",
    "simulate",
]

if _CHECKING:
    from . import plot, simulate
    from ._base.warnings import ConvergenceWarning
    from ._calls.estimator import ConvexBiclustering
    from ._calls.functions import bicluster, bicluster_path
    from ._calls.precompile import precompile
    from ._io.read import read_table
    from ._results.fit import Bicluster, load
    from ._results.path import BiclusterPath
    from ._tuning.holdout import HoldOut
    from ._tuning.known import KnownLabels
    from ._tuning.stability import Stability
    from ._weights.rules import PaperWeights
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'pybiadmm' has no attribute {name!r}")
        module = _import(f".{_HOMES.get(name, name)}", __name__)
        globals()[name] = getattr(module, name) if name in _HOMES else module
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
