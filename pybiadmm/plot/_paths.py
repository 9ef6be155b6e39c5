"""Figures over a range of gammas: snapshots, dendrograms and tuning scores."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib import ticker
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from .._base.typing import AxisName, Metadata
from .._display.content import Fit, Path
from .._display.description import Choices
from .._display.names import shortened
from .._figures.painting import painted
from .._figures.snapshots import scene_of, snapshots_of
from .._figures.style import LITERAL, MOST_NAMES, new_figure, plain_style, with_fonts

_SCORES = {
    **dict.fromkeys(("structure", "bic"), "rank of the score (1 is best)"),
    "holdout": "hold-out mean squared error",
    "stability": "stability",
    "labels": "adjusted Rand index",
}


def snapshots(
    path: Path,
    *,
    cmap: str | Colormap | None = None,
    row_annotations: Metadata | None = None,
    scale: Literal["raw", "features", "abundance"] | None = None,
    features: Sequence[Any] | None = None,
    size: tuple[float | None, float | None] | None = None,
) -> Figure:
    """Draw the estimate at several points of a path, in one order and on one colour scale.

    Features run down each panel, and samples across. A path over a grid of pairs is laid out as
    that grid, up to 6 x 6, with the row gamma rising downwards. Of any other path, up to twelve
    fits are shown. Unless `size` is given, the figure grows to name up to 120 features.

    Parameters
    ----------
    path : BiclusterPath
    cmap : str or Colormap, optional
    row_annotations : DataFrame, Series or names, optional
        About the samples, drawn as strips above each panel.
    scale : {"raw", "features", "abundance"}, optional
        As in `heatmap`. By default z-scores for the modules of a joint path, and otherwise "raw".
    features : sequence of names, optional
        Draw only these. By default all or, of a joint path, those in its problem.
    size : (float, float), optional
        The width and height in inches.

    Returns
    -------
    matplotlib Figure

    Examples
    --------
    >>> import pybiadmm
    >>> path = pybiadmm.bicluster_path(pybiadmm.simulate.checkerboard().X, n_gammas=10)
    >>> figure = pybiadmm.plot.snapshots(path)
    """
    choices = Choices(row_annotations, cmap=cmap, scale=scale, features=features, size=size)
    return painted(scene_of(snapshots_of(path, choices)))


@plain_style()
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
    names, n = path._table().names(int(axis == "columns")), len(merges) + 1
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


@plain_style()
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
