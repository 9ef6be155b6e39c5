"""Convex biclustering: row and column clusters, certified optimal, from one call."""

from importlib import import_module as _import
from typing import TYPE_CHECKING as _CHECKING

from ._base.version import __version__ as __version__

# Each name is imported on first use, so that `biadmm --help` loads nothing heavy.
_HOMES = {
    "bicluster": "_api.bicluster",
    "bicluster_path": "_api.bicluster",
    "Bicluster": "_results.fit",
    "BiclusterPath": "_results.path",
    "ConvexBiclustering": "_api.estimator",
    "ConvergenceWarning": "_base.messages",
    "HoldOut": "_two_way.tuning.holdout",
    "KnownLabels": "_two_way.tuning.known_labels",
    "PaperWeights": "_problem.weights",
    "Stability": "_two_way.tuning.stability",
    "TreeWeights": "_problem.tree_weights",
    "load": "_results.fit",
    "precompile": "_api.precompile",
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
    "TreeWeights",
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
    from ._api.bicluster import bicluster, bicluster_path
    from ._api.estimator import ConvexBiclustering
    from ._api.precompile import precompile
    from ._base.messages import ConvergenceWarning
    from ._io.read import read_table
    from ._problem.tree_weights import TreeWeights
    from ._problem.weights import PaperWeights
    from ._results.fit import Bicluster, load
    from ._results.path import BiclusterPath
    from ._two_way.tuning.holdout import HoldOut
    from ._two_way.tuning.known_labels import KnownLabels
    from ._two_way.tuning.stability import Stability
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'pybiadmm' has no attribute {name!r}")
        module = _import(f".{_HOMES.get(name, name)}", __name__)
        globals()[name] = getattr(module, name) if name in _HOMES else module
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
