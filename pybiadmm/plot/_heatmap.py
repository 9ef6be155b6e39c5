"""The heat map of a fit, of either kind."""

from __future__ import annotations

from typing import Any

from matplotlib.figure import Figure

from .._base import checks
from .._display.content import Content, Fit
from .._display.strips import strips
from .._findings.enrich import module_names
from .._prepare import naming
from ._figure import with_fonts
from ._modules import by_modules
from ._panels import panels


def heatmap(
    fit: Fit,
    *,
    row_annotations: Any = None,
    column_annotations: Any = None,
    cmap: Any = None,
    scale: str | None = None,
    dendrograms: bool = True,
    kind: str | None = None,
    enrichment: Any = None,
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
    kind : {"modules", "panels"}, optional
        "modules" has the samples across and, down the page, the leading features of the modules
        that best separate their clusters, as z-scores. "panels" is the whole data beside the
        estimate. It is the default for a true checkerboard, and with scale="raw".
    enrichment : DataFrame, optional
        From `fit.enrich`, to name the modules by.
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
) -> Figure:
    scale = scale if scale is None else checks.choice(scale, "scale", ("raw", "features"))
    if kind is None:
        kind = "panels" if content.paired or scale == "raw" else "modules"
    given = ("row_annotations", row_annotations), ("column_annotations", column_annotations)
    annotated = strips(
        [naming.chosen(own, content.table, axis, what) for axis, (what, own) in enumerate(given)]
    )
    if checks.choice(kind, "kind", ("modules", "panels")) == "panels":
        return with_fonts(panels(content, annotated, cmap, scale or "raw", dendrograms))
    names = module_names(enrichment)
    return with_fonts(by_modules(content, annotated, names, cmap, scale == "raw", dendrograms))
