"""The one description of what a figure draws, for matplotlib, R and ComplexHeatmap alike."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base import checks
from .._base.messages import warn
from .._base.typing import Array
from .._findings.enrich import module_names
from .._prepare import naming
from .._prepare.ordered_values import codes_in, levels_of, ranks_of, text_of
from .._prepare.table import Table
from .colours import DIVERGING, RISING, Shading
from .content import Content, Fit
from .overview import LIMIT, NAMED, Band, bands_of, mean_abundances
from .strips import Strip, strips

KINDS = "modules", "panels", "biclusters", "profiles", "traits"
_MANY = 80  # features, above which a joint fit's figure leaves out the background
RAREST = 1e-4  # the proportion at which the colours of abundance begin


class Choices(NamedTuple):
    """The arguments of `plot.heatmap`."""

    row_annotations: Any = None
    column_annotations: Any = None
    cmap: Any = None
    scale: str | None = None
    dendrograms: bool = True
    kind: str | None = None
    enrichment: Any = None
    order: Any = None
    features: Any = None
    denoised: bool = False
    split: Any = None
    modules: Any = None
    colors: Any = None
    labels: Any = None
    title: Any = True
    size: Any = None
    font_size: float | None = None
    traits: Any = None  # the table of `module_traits`
    first: int = 0  # the number of the first cluster and module
    panels: tuple[str, ...] = ("data", "estimate")


class Description(NamedTuple):
    content: Content
    choices: Choices
    kind: str
    scale: str
    samples: Array  # positions, as drawn
    bands: list[Band]
    annotations: tuple[pd.DataFrame, pd.DataFrame]  # of all samples and features, in their order
    strips: list[list[Strip]]  # likewise
    split: pd.Series | None  # categories, in the table's order
    order: pd.DataFrame | None
    cluster_names: list[str]
    module_names: list[str]
    set_names: dict[int, str]  # of the modules that a gene set names
    subtitle: str

    @property
    def rearranged(self) -> bool:
        """Whether the samples are in the caller's order, and not in the dendrogram's."""
        return self.split is not None or self.order is not None

    @property
    def features(self) -> Array:
        if self.kind == "panels":
            order, clusters = self.content.axes[1].tree.order, self.content.axes[1].clusters
            if self.content.joint is not None:
                order = order[np.isin(order, self.content.joint.features)]
                in_modules = ~self.content.modules.background[clusters[order]]
                order = order[in_modules] if len(order) > _MANY and in_modules.any() else order
            if self.choices.modules is None:
                return order
            order = self.content.axes[1].tree.order
            return np.concatenate([order[clusters[order] == band.module] for band in self.bands])
        return np.concatenate([band.features for band in self.bands])

    @property
    def named(self) -> bool:
        return self.choices.features is not None or len(self.features) <= NAMED

    def band_name(self, band: Band) -> str:
        return "Most informative" if band.module is None else self.module_names[band.module]

    def cells(self, features: Array, denoised: bool) -> Array:
        """Return (features, samples) values on the figure's scale, as drawn."""
        content = self.content
        if self.scale != "abundance" or content.outline.compositional:
            values = content.cells(features, self.scale == "features", denoised)
        else:
            means, spreads = content.normalised.screen[:2]
            values = content.cells(features, True, denoised) * spreads[features] + means[features]
        return values[self.samples].T

    def shading(self, values: Array) -> Shading:
        if self.scale == "features":
            usual = Shading(DIVERGING, -LIMIT, LIMIT)
        elif self.scale == "abundance" and self.content.outline.compositional:
            usual = Shading(RISING, RAREST, 1.0, True)
        else:
            usual = Shading.suited_to(values)
        return usual.in_colours(self.choices.cmap)

    def unit(self, values: Array) -> str:
        content = self.content
        raw = "proportion" if content.outline.compositional else "value"
        normalised = raw if content.outline.compositional else content.normalised.title()
        unit = {"raw": raw, "features": content.overview.unit, "abundance": normalised}[self.scale]
        denoised = "denoised " if self.choices.denoised and self.kind == "modules" else ""
        return denoised + unit + ("; grey is not measured" if np.isnan(values).any() else "")

    def headings(self, title: str, subtitle: str) -> tuple[str, str]:
        """Return these, the caller's title alone, or none."""
        given = self.choices.title
        return (title, subtitle) if given is True else (str(given or ""), "")


def features_in(table: Table, names: Any, kind: str | None) -> Array:
    """Return the positions of the features with these ids or, in any case, these symbols."""
    if kind not in (None, "modules"):
        raise ValueError(f'features can be named only for kind="modules", not for {kind!r}.')
    names = [names] if isinstance(names, str) or not np.iterable(names) else list(names)
    known: dict[str, list[int]] = {}
    ids = list(map(str, table.names(1)))
    for j, pair in enumerate(zip(ids, table.labels(1), strict=True)):
        for key in {*pair, *map(str.casefold, pair)}:
            known.setdefault(key, []).append(j)
    matches = {name: known.get(name) or known.get(name.casefold()) for name in map(str, names)}
    absent = ", ".join([repr(name) for name, positions in matches.items() if not positions][:10])
    if not any(matches.values()):
        raise ValueError(f"The fit has none of the features to draw: {absent or 'none is named'}.")
    if absent:
        warn(f"These features are not in the fit, and are not drawn: {absent}.")
    return np.array(
        list(dict.fromkeys(j for positions in matches.values() for j in positions or ()))
    )


def _names(content: Content, choices: Choices) -> tuple[list[str], list[str]]:
    """Return what to call each cluster and each module."""
    (k, r), first = content.outline.partition.counts, choices.first
    names = {f"C{i + first}": f"C{i + first}" for i in range(k)}
    for j, background in enumerate(content.modules.background):
        alone = background and content.modules.background.sum() == 1
        names[f"M{j + first}"] = "Background" if alone else f"M{j + first}"
    if choices.labels is not None and not isinstance(choices.labels, Mapping):
        raise ValueError(f"labels must be a dict of new names, by old ones such as 'C{first}'.")
    for old, new in (choices.labels or {}).items():
        if old not in names:
            raise ValueError(
                f"labels names {old!r}, but the clusters are C{first} to C{k - 1 + first}, and "
                f"the modules M{first} to M{r - 1 + first}."
            )
        names[old] = str(new)
    sides = list(names.values())[:k], list(names.values())[k:]
    for side in sides:
        if (repeated := pd.Index(side)[pd.Index(side).duplicated()]).size:
            raise ValueError(f"labels gives two groups the name {repeated[0]!r}. Make them differ.")
    return sides


def _picked_modules(given: Any, names: list[str], first: int) -> list[int]:
    """Take numbers, tags such as "M2", or the names that `labels` gave."""
    known = {name: j for j, name in enumerate(names)}
    known |= {f"{tag}{j + first}": j for j in range(len(names)) for tag in ("", "M")}
    wanted = list(map(text_of, [given] if np.ndim(given) == 0 else given))
    if unknown := [one for one in wanted if one not in known] or (["none"] if not wanted else []):
        raise ValueError(
            f"modules names {unknown[0]!r}, but the fit has M{first} to M{len(names) - 1 + first}."
        )
    return list(dict.fromkeys(known[one] for one in wanted))


def _bands(content: Content, choices: Choices, names: list[str]) -> tuple[list[Band], str]:
    labels, _, _, background = content.modules
    picked = None
    if choices.modules is not None:
        picked = _picked_modules(choices.modules, names, choices.first)
    if choices.features is not None:
        features = features_in(content.table, choices.features, choices.kind)
        held = list(dict.fromkeys(labels[features].tolist()))
        if not (held := [k for k in picked or held if k in held]):
            raise ValueError("None of the features that are named is in the chosen modules.")
        return [
            Band(
                k,
                int((labels == k).sum()),
                bool(background[k]),
                features[labels[features] == k],
                [],
            )
            for k in held
        ], "Chosen features, by module"
    if picked is None:
        return content.overview.bands, content.overview.subtitle
    arguments = content.normalised, content.axes[0], content.modules, content.axes[1].labels
    abundances = mean_abundances(content.table, content.outline.compositional)
    bands = bands_of(*arguments, abundances, np.array(picked))
    return bands, "The leading features of the chosen modules"


def _by_peak(content: Content, bands: list[Band], ranks: Array) -> list[Band]:
    """Order the modules by the step of `ranks` at which they are highest."""
    peaks = [
        (np.bincount(ranks, scores) / np.bincount(ranks)).argmax()
        for band in bands
        for scores in [content.normalised.scaled(band.features).mean(axis=1)]
    ]
    return [bands[k] for k in np.argsort(peaks, kind="stable")]


def _about_samples(given: Any, table: Table, what: str) -> pd.DataFrame | None:
    if given is None:
        return None
    frame = naming.chosen(given, table, 0, what).reset_index(drop=True)
    if not frame.shape[1]:
        raise ValueError(f"{what} has no column of values.")
    return frame.set_axis([name if isinstance(name, str) else what for name in frame], axis=1)


def _panels(frame: pd.DataFrame) -> pd.Series:
    """Return a category for each combination of the columns that occurs, in their own order."""
    codes, texts = [], []
    for _, values in frame.items():
        codes.append(codes_in(values, levels := levels_of(values)) % (len(levels) + 1))
        texts.append([*map(text_of, levels), "not given"])
    combinations, places = np.unique(np.column_stack(codes), axis=0, return_inverse=True)
    if len(combinations) > 40:
        raise ValueError(f"split has {len(combinations)} groups, too many to draw. Use order.")
    names = [", ".join(map(list.__getitem__, texts, row)) for row in combinations.tolist()]
    return pd.Series(pd.Categorical.from_codes(places.ravel(), names), name=", ".join(frame))


def steps_of(frame: pd.DataFrame) -> Array:
    """Number the combinations of the columns' values, in order."""
    ranks = np.column_stack([ranks_of(values) for _, values in frame.items()])
    return np.unique(ranks, axis=0, return_inverse=True)[1].ravel()


def _kind(content: Content, choices: Choices) -> str:
    if choices.kind is not None:
        return checks.choice(choices.kind, "kind", KINDS)
    plain = choices.features is None and choices.split is None and choices.modules is None
    paired = choices.scale == "raw" or (content.paired and choices.scale != "abundance")
    return "panels" if plain and paired else "modules"


def described(content: Content, choices: Choices) -> Description:
    kind, table, (cluster_names, names) = (
        _kind(content, choices),
        content.table,
        _names(content, choices),
    )
    by_pattern = content.joint is not None and content.joint.by_pattern
    scale = choices.scale or ("raw" if kind == "panels" and not by_pattern else "features")
    checks.choice(scale, "scale", ("raw", "features", "abundance"))
    if checks.flag(choices.denoised, "denoised") and kind not in ("modules", "panels"):
        raise ValueError(
            f'The denoised table is drawn by kind="modules" or "panels", not {kind!r}.'
        )
    bands, subtitle = _bands(content, choices, names)
    split, order = (_about_samples(getattr(choices, one), table, one) for one in ("split", "order"))
    panels, samples = None if split is None else _panels(split), content.overview.samples
    keys = [steps_of(order)] if order is not None else []
    keys += [panels.cat.codes.to_numpy(np.int64)] if panels is not None else []
    if keys:  # samples that tie keep the dendrogram's order
        samples = samples[np.lexsort([key[samples] for key in keys])]
        if choices.modules is None:
            combined = np.unique(np.column_stack(keys[::-1]), axis=0, return_inverse=True)[1]
            bands = _by_peak(content, bands, combined.ravel())
    given = None if kind == "traits" else choices.row_annotations
    above = naming.chosen(given, table, 0, "row_annotations").reset_index(drop=True)
    leading = pd.concat([pd.DataFrame(index=above.index), split, order], axis=1)
    leading = leading.loc[:, ~leading.columns.duplicated()]
    above = pd.concat([leading, above.loc[:, ~above.columns.isin(leading.columns)]], axis=1)
    if keys and kind in ("modules", "panels"):
        title = "sample cluster" if "cluster" in above else "cluster"
        above[title] = pd.Categorical.from_codes(content.axes[0].clusters, cluster_names, True)
    beside = naming.chosen(choices.column_annotations, table, 1, "column_annotations")
    return Description(
        content,
        choices,
        kind,
        scale,
        samples,
        bands,
        (above, beside),
        strips([above, beside], choices.colors),
        panels,
        order,
        cluster_names,
        names,
        module_names(choices.enrichment),
        subtitle,
    )


def description_of(
    fit: Fit, metadata: Any = None, subject: Any = None, **given: Any
) -> Description:
    if unknown := [name for name in given if name not in Choices._fields]:
        raise TypeError(f"{unknown[0]!r} is no argument of the figure.")
    if (choices := Choices(**given)).kind == "traits":
        about = choices.row_annotations if metadata is None else metadata
        choices = choices._replace(traits=fit.module_traits(about, subject))
    elif metadata is not None or subject is not None:
        raise ValueError('metadata and subject are only for kind="traits".')
    return described(fit._content(), choices)
