"""The figures of a fit."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal

import pandas as pd
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from .._base.typing import Metadata
from .._display.content import Fit
from .._display.description import description_of
from .._figures.figure import scene_of
from .._figures.painting import painted


def heatmap(
    fit: Fit,
    *,
    row_annotations: Metadata | None = None,
    column_annotations: Metadata | None = None,
    cmap: str | Colormap | Sequence[str] | Mapping[float, str] | None = None,
    scale: Literal["raw", "features", "abundance"] | None = None,
    dendrograms: bool = True,
    kind: Literal["modules", "panels", "biclusters", "profiles", "traits"] | None = None,
    enrichment: pd.DataFrame | None = None,
    order: Metadata | None = None,
    features: Sequence[Hashable] | None = None,
    denoised: bool = False,
    split: Metadata | None = None,
    modules: Sequence[int | str] | None = None,
    colors: Mapping[Any, Any] | None = None,
    labels: Mapping[str, str] | None = None,
    title: str | bool | None = True,
    size: tuple[float | None, float | None] | None = None,
    font_size: float | None = None,
    metadata: Metadata | None = None,
    subject: Metadata | None = None,
) -> Figure:
    """Draw a fit as a heat map. Missing values are grey, and PDF and SVG files keep real text.

    Sample clusters are marked C0, C1, ... and modules M0, M1, ....

    Parameters
    ----------
    fit : Bicluster
    row_annotations, column_annotations : DataFrame, Series, dict, sequence or names, optional
        Of the samples and of the features, drawn as coloured bars. Matched by name if they and X
        have names, else by position. Names pick from the table's own annotations.
    cmap : name, Colormap, list of colours, or dict from values to colours, optional
    scale : {"raw", "features", "abundance"}, optional
        `fit.data` as it is; each feature's z-scores; or proportions on a log scale, and for other
        tables the normalised values. With the last two, block means stand in for the estimate.
    dendrograms : bool
    kind : {"modules", "panels", "biclusters", "profiles", "traits"}, optional
        "modules" has the samples across and, down the page, the leading features of the modules
        that best separate their clusters, as z-scores. "panels" is the whole data beside the
        estimate. It is the default for a true checkerboard, and with scale="raw". "biclusters"
        draws the strongest of `fit.biclusters()`. "profiles" draws each module's score along
        `order`, with a line for each group of `split`. "traits" draws `fit.module_traits()`.
    enrichment : DataFrame, optional
        From `fit.enrich`, to name the modules by.
    order : given as `row_annotations` is, optional
        Draw the samples in the order of these values, such as times. Text is ordered by its dates,
        by its times or doses in one unit, by the numbers in it, or else by first appearance.
        Categories keep an order that was set for them. Of several columns, the first counts most.
    features : sequence of names or symbols, optional
        Draw and label these features, by module.
    denoised : bool
        Draw `fit.denoised()` in place of the data or, with kind="panels", of the estimate.
    split : given as `row_annotations` is, optional
        Draw a panel for each group, such as a treatment. With this or `order`, the sample clusters
        are a strip, named "cluster".
    modules : sequence of numbers or names, optional
        Draw these modules, in this order.
    colors : dict, optional
        For each annotation that it names: a dict from levels to colours, or what `cmap` takes.
    labels : dict, optional
        New names for clusters and modules, such as {"C0": "Tumour", "M3": "Cell cycle"}.
    title : str, bool or None
        A heading in place of the automatic ones. False, None or "" removes them all.
    size : (width, height), optional
        In inches; 89 mm is 3.5. A side that is None suits the content. Names that have no room are
        left out, and are not drawn smaller. If they are of chosen features or of modules, a
        warning gives a size that would do.
    font_size : float, optional
        Of all text but the title, in points: by default 7, or 6 in a figure under 5 inches wide.
    metadata, subject : optional
        For kind="traits", as in `fit.module_traits`. `row_annotations` serves as `metadata` too.

    Returns
    -------
    matplotlib Figure

    Examples
    --------
    >>> import pybiadmm
    >>> X, rows, columns, validation = pybiadmm.simulate.checkerboard()
    >>> figure = pybiadmm.plot.heatmap(pybiadmm.bicluster(X), row_annotations={"group": rows})
    """
    choices = dict(locals())
    return painted(scene_of(description_of(choices.pop("fit"), **choices)))
