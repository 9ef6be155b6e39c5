"""The heat map of a fit, of either kind."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Literal

import pandas as pd
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from .._base import checks
from .._base.typing import (
    Metadata,
)
from .._display.asked import as_asked
from .._display.content import Content, Fit
from .._display.strips import strips
from .._findings.enrich import module_names
from .._prepare import naming
from ._biclusters import strongest
from ._modules import by_modules
from ._panels import panels
from ._style import with_fonts


def heatmap(
    fit: Fit,
    *,
    row_annotations: Metadata | None = None,
    column_annotations: Metadata | None = None,
    cmap: str | Colormap | None = None,
    scale: Literal["raw", "features"] | None = None,
    dendrograms: bool = True,
    kind: Literal["modules", "panels", "biclusters"] | None = None,
    enrichment: pd.DataFrame | None = None,
    order: Metadata | None = None,
    features: Sequence[Hashable] | None = None,
    denoised: bool = False,
) -> Figure:
    """Draw a fit as a heat map. Missing cells are grey, and PDF and SVG files keep real text.

    Sample clusters are marked C0, C1, ... and modules M0, M1, ...; only annotations have colours.

    Parameters
    ----------
    fit : Bicluster
    row_annotations, column_annotations : DataFrame, Series, dict, sequence or names, optional
        Of the samples and of the features, drawn as coloured bars. Matched by name if they and X
        have names, else by position. Names pick from the table's own annotations.
    cmap : str or Colormap, optional
    scale : {"raw", "features"}, optional
        `fit.data` as it is, or each feature's z-scores, with block means in place of the estimate.
    dendrograms : bool
    kind : {"modules", "panels", "biclusters"}, optional
        "modules" has the samples across and, down the page, the leading features of the modules
        that best separate their clusters, as z-scores. "panels" is the whole data beside the
        estimate. It is the default for a true checkerboard, and with scale="raw". "biclusters"
        draws the strongest of `fit.biclusters()`.
    enrichment : DataFrame, optional
        From `fit.enrich`, to name the modules by.
    order : given as `row_annotations` is, optional
        Draw the samples in the order of these values, such as times. Text is ordered by the numbers
        in it, or else by first appearance; categories keep an order that was set for them.
    features : sequence of names or symbols, optional
        Draw and label these features, by module.
    denoised : bool
        Draw `fit.denoised()` in place of the data or, with kind="panels", of the estimate.

    Returns
    -------
    matplotlib Figure

    Examples
    --------
    >>> import pybiadmm
    >>> X, rows, columns, validation = pybiadmm.simulate.checkerboard()
    >>> figure = pybiadmm.plot.heatmap(pybiadmm.bicluster(X), row_annotations={"group": rows})
    """
    return drawn(
        fit._content(),
        row_annotations,
        column_annotations,
        cmap,
        scale,
        dendrograms,
        kind,
        enrichment,
        order,
        features,
        denoised,
    )


def drawn(
    content: Content,
    row_annotations: Any = None,
    column_annotations: Any = None,
    cmap: Any = None,
    scale: str | None = None,
    dendrograms: bool = True,
    kind: str | None = None,
    enrichment: Any = None,
    order: Any = None,
    features: Any = None,
    denoised: bool = False,
) -> Figure:
    scale = scale if scale is None else checks.choice(scale, "scale", ("raw", "features"))
    if kind is None:
        kind = "panels" if features is None and (content.paired or scale == "raw") else "modules"
    above = naming.chosen(row_annotations, content.table, 0, "row_annotations")
    beside = naming.chosen(column_annotations, content.table, 1, "column_annotations")
    denoised = checks.flag(denoised, "denoised")
    content, above = as_asked(content, above, order, features, kind, denoised)
    annotated, dendrograms = strips([above, beside]), dendrograms and order is None
    if checks.choice(kind, "kind", ("modules", "panels", "biclusters")) == "biclusters":
        return with_fonts(strongest(content, annotated[0], cmap))
    if kind == "panels":
        return with_fonts(panels(content, annotated, cmap, scale or "raw", dendrograms, denoised))
    names = module_names(enrichment)
    return with_fonts(
        by_modules(content, annotated, names, cmap, scale == "raw", dendrograms, denoised)
    )
