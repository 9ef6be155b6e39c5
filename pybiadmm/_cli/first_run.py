"""Share the first run's compiling between the command's two processes."""

from __future__ import annotations

import numpy as np

from .._base import jit
from .._base.graph import Graph
from .._base.tree import Tree
from .._solvers.direct.spanning_tree import carry
from .._solvers.one_axis.ascent import Edges, Nodes, ascend
from .._solvers.problem import Problem, Settings
from .._solvers.solver import Solver
from .._two_way.refit import refit_weights

_SIZE = 40  # of the made-up table


def compile_later_stages() -> None:
    """Compile the slowest kernels into the cache, before the fitting process reaches them."""
    if jit.is_cached(carry):
        return
    X = np.random.default_rng(0).normal(size=(_SIZE, _SIZE))
    chain = Graph(_SIZE, np.arange(_SIZE - 1)[:, None] + np.arange(2), np.arange(1.0, _SIZE))
    ascend(Nodes.of(X, np.ones(_SIZE)), Edges.of(chain, _SIZE), 1.0, 2)
    one_axis = Solver(Problem(X, chain, Graph.empty(_SIZE)), Settings())
    one_axis.solve((1.0, 0.0), hint=np.arange(_SIZE) // 10)
    tree = Tree.of(chain.ends, chain.weights)
    rows, columns = refit_weights(X, (tree, tree), (3, 3), 2)
    problem = Problem(X, rows.graph, columns.graph, clusters=(rows.labels, columns.labels))
    Solver(problem, Settings()).solve((1.0, 1.0))
