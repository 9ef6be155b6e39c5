"""Figures over a range of gammas: snapshots, dendrograms and tuning scores."""

from __future__ import annotations

import numpy as np
from matplotlib import ticker
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from .._base.typing import (
    AxisName,
)
from .._display.colours import Shading
from .._display.content import Fit, Path
from .._display.names import shortened
from ._style import (
    LITERAL,
    MOST_NAMES,
    cluster_order,
    colouring,
    draw_matrix,
    new_figure,
    with_fonts,
)

_NAMED = 40
_SCORES = {
    **dict.fromkeys(("structure", "bic"), "rank of the score (1 is best)"),
    "holdout": "hold-out mean squared error",
    "stability": "stability",
    "labels": "adjusted Rand index",
}


def _spread(count: int, most: int) -> list[int]:
    return np.unique(np.linspace(0, count - 1, most).round().astype(int)).tolist()


def snapshots(path: Path, *, cmap: str | Colormap | None = None) -> Figure:
    """Draw the estimate at several points of a path, in one order and on one colour scale.

    A path over a grid of pairs is laid out as that grid, up to 6 x 6, with the row gamma rising
    downwards. Of any other path, up to twelve fits are shown. Up to 40 features, and as many
    samples, are named along the edges.

    Parameters
    ----------
    path : BiclusterPath
    cmap : str or Colormap, optional

    Returns
    -------
    matplotlib Figure

    Examples
    --------
    >>> import pybiadmm
    >>> path = pybiadmm.bicluster_path(pybiadmm.simulate.checkerboard().X, n_gammas=10)
    >>> figure = pybiadmm.plot.snapshots(path)
    """
    table, steps = path._steps()
    firsts, seconds = (np.unique(column) for column in path.gammas.T)
    where = {tuple(gamma): index for index, gamma in enumerate(path.gammas)}
    if len(where) == len(firsts) * len(seconds) and min(len(firsts), len(seconds)) > 1:
        firsts, seconds = (values[_spread(len(values), 6)] for values in (firsts, seconds))
        shown, across = [where[a, b] for a in firsts for b in seconds], len(seconds)
    else:
        shown = _spread(len(steps), 12)
        across = min(len(shown), 4)
    solutions = [steps[index] for index in shown]
    orders = []
    for axis in (0, 1):  # by the coarsest clusters, then within them by finer ones
        finest_first = sorted(solutions, key=lambda one: -one.blocks.shape[axis])
        keys = []
        for one in finest_first:
            places = np.argsort(cluster_order(one, axis))
            keys.append(
                (np.bincount(one.labels(axis), places) / np.bincount(one.labels(axis)))[
                    one.labels(axis)
                ]
            )
        orders.append(np.lexsort(keys))
    down, scale = (
        -(-len(shown) // across),
        colouring(Shading.suited_to(table.values).in_colours(cmap)),
    )
    names = [
        shortened([called[i] for i in order], 24)
        if len(order) <= _NAMED and given is not None
        else []
        for order, given, called in zip(orders, table[1:3], map(table.labels, (0, 1)), strict=True)
    ]
    high, wide = (max(2.2, 0.085 * len(side)) for side in names)
    left, below = (0.05 * max(map(len, side), default=0) for side in names)
    figure = new_figure(wide * across + 0.8 + left, high * down + below)
    for index, one in enumerate(solutions, 1):
        axes = figure.add_subplot(down, across, index)
        image = draw_matrix(
            axes, one.blocks[np.ix_(one.rows[orders[0]], one.columns[orders[1]])], *scale
        )
        axes.set_title(
            "$\\gamma$ = {:.3g}, {:.3g}\n{} \xd7 {} clusters".format(*one.gamma, *one.blocks.shape),
            size=8,
        )
        if index % across == 1 % across:
            axes.set_yticks(range(len(names[0])), names[0], size=5.5, **LITERAL)
        if index > len(solutions) - across:
            axes.set_xticks(range(len(names[1])), names[1], size=5.5, rotation=90, **LITERAL)
        axes.tick_params(length=0)
    figure.colorbar(image, ax=figure.axes, shrink=0.6, aspect=25, pad=0.02).ax.tick_params(
        labelsize=7
    )
    return with_fonts(figure)


def dendrogram(path: Path, axis: AxisName = "rows") -> Figure:
    """Draw the dendrogram of the "rows" or "columns", with gamma on a logarithmic axis.

    Parameters
    ----------
    path : BiclusterPath
    axis : {"rows", "columns"}
        The samples or the features.

    Returns
    -------
    matplotlib Figure

    Examples
    --------
    >>> import pybiadmm
    >>> path = pybiadmm.bicluster_path(pybiadmm.simulate.checkerboard().X, n_gammas=10)
    >>> figure = pybiadmm.plot.dendrogram(path, "columns")
    """
    from scipy.cluster.hierarchy import leaves_list

    merges = path.linkage(axis)
    names, n = path._steps()[0].names(int(axis == "columns")), len(merges) + 1
    if n == 1:
        raise ValueError(f"A dendrogram needs at least two {axis}.")
    leaves, positive = leaves_list(merges), merges[merges[:, 2] > 0, 2]
    base = (positive.min() if positive.size else 1.0) / 2
    x, y = np.maximum(np.append(np.zeros(n), merges[:, 2]), base), np.zeros(2 * n - 1)
    y[leaves], forks = np.arange(n), []
    for node, (a, b) in enumerate(merges[:, :2].astype(int), n):
        y[node] = (y[a] + y[b]) / 2
        forks.append([(x[a], y[a]), (x[node], y[a]), (x[node], y[b]), (x[b], y[b])])
    height = max(3.0, 0.11 * n + 0.8) if n <= MOST_NAMES else 6.0
    axes = (figure := new_figure(6.5, height)).subplots()
    axes.add_collection(LineCollection(forks, colors="0.15", linewidths=0.8 if n <= 300 else 0.3))
    axes.set(
        xscale="log",
        xlim=(base, 1.5 * x.max()),
        ylim=(n - 0.5, -0.5),
        xlabel="$\\gamma$ at fusion",
        yticks=[],
    )
    if n <= MOST_NAMES:
        axes.set_yticks(range(n), shortened(names[leaf] for leaf in leaves), size=6.5, **LITERAL)
    else:
        axes.set_ylabel(f"{n:,} {axis}")
    axes.spines[["top", "right", "left"]].set_visible(False)
    return with_fonts(figure)


def tuning(fit: Fit) -> Figure:
    """Draw the score of each candidate against its numbers of clusters, and mark the chosen one.

    Parameters
    ----------
    fit : Bicluster
        One whose gamma was chosen.

    Returns
    -------
    matplotlib Figure

    Examples
    --------
    >>> import pybiadmm
    >>> X, rows, columns, validation = pybiadmm.simulate.checkerboard()
    >>> figure = pybiadmm.plot.tuning(pybiadmm.bicluster(X, weights="paper"))
    """
    if fit.tuning is None or fit.criterion is None:
        raise ValueError("This fit has no tuning scores, since its gamma was given.")
    table = fit.tuning
    scores = (
        table.score.round(9).rank(method="dense")
        if fit.criterion in ("structure", "bic")
        else table.score
    )
    panels = (figure := new_figure(8.5, 3.4)).subplots(1, 2, sharey=True)
    for axes, word in zip(panels, ("row", "column"), strict=True):
        counts = table[f"{word}_clusters"]
        axes.errorbar(
            counts,
            scores,
            table.get("error"),
            fmt="o",
            markersize=4,
            color="0.35",
            alpha=0.6,
            linewidth=0.7,
        )
        label = f"chosen: $\\gamma$ = {table[f'{word}_gamma'][table.chosen].iloc[0]:.3g}"
        axes.plot(
            counts[table.chosen],
            scores[table.chosen],
            "*",
            markersize=13,
            color="C3",
            label=label,
            zorder=3,
        )
        axes.set(
            xscale="log", xlabel=f"{word} clusters", xlim=(counts.min() / 1.3, counts.max() * 1.3)
        )
        axes.xaxis.set_major_locator(
            ticker.LogLocator(subs=(1, 2, 5) if counts.max() < 500 else (1,))
        )
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
        axes.legend(frameon=False, fontsize=8, loc="lower right", bbox_to_anchor=(1, 1))
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel(_SCORES[fit.criterion])
    return figure
