"""The sections below the figure, as HTML, for one level of the sample clusters."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._display.bicluster_pictures import DERIVED, title_of
from .._display.content import Content, Findings, ReportLevel
from .._display.names import short
from .._findings.enrich import module_names
from .._findings.significance import SIGNIFICANT
from .payload import LISTED, without_rounding
from .sentences import certificates

_LINES, _CATEGORIES, _SETS = 300, 30, 5
_LEAST_P = 1e-300  # a smaller p-value has underflowed
_NUMBERED = {"cluster": "C", "nearest": "C", "feature_cluster": "M", "module": "M"}
_HEADINGS = {
    "auc": "AUC",
    "feature_cluster": "module",
    "p_adjusted": "adjusted p",
    "p_value": "p",
    "distinct": "well separated",
    "same_count": "same number of clusters",
    "effect_nearest": "effect against the nearest",
}


class Section(NamedTuple):
    link: str
    heading: str
    body: str

    def html(self) -> str:
        opening = f'<details id="{self.link.lower()}" data-link="{self.link}">'
        return (
            f"{opening}<summary>{self.heading}</summary>{self.body}</details>" if self.body else ""
        )


def _paragraphs(*texts: str) -> str:
    return "".join(f"<p>{escape(text)}</p>" for text in texts if text)


def items(lines: Iterable[str], kind: str = "") -> str:
    return "".join(f'<li class="{kind}">{escape(line)}</li>' for line in lines)


def _text(cell: Any) -> str:
    if isinstance(cell, bool | np.bool_):
        return ("no", "yes")[bool(cell)]
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{float(f'{cell:.4g}'):.10g}"
    return str(cell)


def _table(header: Iterable[Any], lines: Iterable[Iterable[Any]]) -> str:
    def row(cells: Iterable[Any], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(_text(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row(line, "td") for line in lines)
    return f'<div class="wide"><table>{row(header, "th")}{body}</table></div>'


def _frame(frame: pd.DataFrame, first: int) -> str:
    shown = frame.head(_LINES).copy()
    for name in shown.select_dtypes(float):
        values = shown[name].to_numpy()
        if name in ("p_value", "p_adjusted"):
            shown[name] = [f"< {_LEAST_P}" if one < _LEAST_P else one for one in values.tolist()]
        else:  # a column of effects can be all rounding errors, so they are compared with 1
            shown[name] = without_rounding(np.append(values, float("effect" in name)))[:-1]
    for name in set(_NUMBERED) & set(shown):
        shown[name] = [f"{_NUMBERED[name]}{k + first}" for k in shown[name]]
    header = [_HEADINGS.get(name, name.replace("_", " ")) for name in shown]
    return _table(header, shown.itertuples(index=False, name=None)) + _cut_note(len(frame))


def _cut_note(count: int) -> str:
    return _paragraphs(f"These are the first {_LINES} of {count:,} rows." if count > _LINES else "")


def _crossed(counts: pd.DataFrame, first: int) -> str:
    if counts.shape[1] > _CATEGORIES:
        return _paragraphs(f"Its {counts.shape[1]:,} categories are too many to list.")
    lines = ((f"C{k + first}", *rest) for k, *rest in counts.head(_LINES).itertuples(name=None))
    return _table(["cluster", *counts], lines) + _cut_note(len(counts))


def _markers(markers: pd.DataFrame, first: int) -> str:
    return _paragraphs(
        "These are each cluster's leading markers. The effect is Cohen's d against "
        "all other samples, in standard deviations. AUC is the "
        "chance that a member is the higher. There are no p-values, since the clusters were made "
        "from these features."
    ) + _frame(markers, first)


def _comparison(comparison: pd.DataFrame, first: int) -> str:
    tables = (
        f"<h3>{escape(str(one.variable))}</h3>{_crossed(one.table, first)}"
        for one in comparison.itertuples()
        if not np.isnan(one.effect)
    )
    scale = _paragraphs(
        "The effect runs from 0, for no relation, to 1. It is Cram\xe9r's V for categories, and "
        "for numbers the correlation ratio of their ranks."
    )
    return scale + _frame(comparison.drop(columns="table"), first) + "".join(tables)


def _modules(content: Content, findings: Findings, first: int) -> str:
    """List each module with its size, its most central features, and any set that names it."""
    labels, _, membership, background = content.modules
    sizes, names = np.bincount(labels), module_names(findings.enrichment)
    members = np.split(np.lexsort((-membership, labels)), np.cumsum(sizes)[:-1])
    leaders = {band.module: band.features for band in content.overview.bands}
    lines = [
        (f"M{k + first}", sizes[k], "background" if background[k] else names.get(k, ""), called)
        for k in range(min(len(sizes), _LINES))
        for called in [
            ", ".join(short(content.axes[1].labels[j]) for j in leaders.get(k, members[k])[:6])
        ]
    ]
    return _table(["module", "features", "name", "leading features"], lines) + _cut_note(len(sizes))


def _enrichment(enrichment: pd.DataFrame, first: int) -> str:
    if not len(every := enrichment[enrichment.p_adjusted < SIGNIFICANT]):
        return _paragraphs("No module holds more of a set than chance would give it.")
    sure = every.groupby("module").head(_SETS).sort_values("module", kind="stable")
    cut = f"Of {len(every):,} significant pairs, these are the best {_SETS} for each module."
    shown = sure.assign(features=[short(names, 80) for names in sure.features])
    return _frame(shown, first) + _paragraphs(cut if len(sure) < len(every) else "")


def _traits(traits: pd.DataFrame, first: int) -> str:
    untested = ", ".join(map(str, traits.trait[traits.p_value.isna()].unique()))
    remark = _paragraphs(untested and f"There are too few subjects or samples to test {untested}.")
    return _tested_traits(traits, first) + remark


def _tested_traits(traits: pd.DataFrame, first: int) -> str:
    if not len(sure := traits[traits.p_adjusted < SIGNIFICANT]):
        return _paragraphs("No module's score follows a column of the metadata beyond chance.")
    return _paragraphs(
        "The effect is the correlation with the module's score, from -1 to 1. For three or more "
        "groups it is the correlation ratio. A positive effect is higher on the first side of the "
        "contrast. Only those with an adjusted p under 0.05 are listed."
    ) + _frame(sure.drop(columns="higher_for"), first)


def _biclusters(content: Content, described: pd.DataFrame, first: int, number: int) -> str:
    """The page's script fills in each one when it is opened, from the list of this `number`."""
    listed = []
    for k, (one, row) in enumerate(
        zip(content.local()[:LISTED], described.itertuples(), strict=False)
    ):
        facts = [
            f"effect {row.effect:.1f} standard deviations",
            ("across the sample clusters" if row.across_clusters else ""),
            row.metadata and f"goes with {row.metadata}",
            row.sets and f"holds {row.sets}",
        ]
        listed.append(
            f'<details class="bicluster" data-set="{number}" data-index="{k}"><summary>'
            f"{escape(title_of(one, k + first))} "
            f"<span>{escape(', '.join(filter(None, facts)))}</span>"
            "</summary></details>"
        )
    some = (
        f" These are the strongest {LISTED} of {len(described)}." if len(described) > LISTED else ""
    )
    return _paragraphs(
        f"{DERIVED} They may overlap. Click one to see it, with its members boxed. Metadata are "
        f"tested as if samples were independent.{some}"
    ) + "".join(listed)


def _methods(text: str) -> str:
    button = '<p><button id="copy" type="button">Copy</button></p>'
    return f'<div id="methods-text">{_paragraphs(*text.splitlines())}</div>{button}'


def _details(content: Content, settings: Iterable[tuple[str, Any]]) -> str:
    outline, fit = content.outline, content.solution
    whose = "the refit's " if len(outline.problems) == 2 else ""
    facts = [
        ("gamma (rows, columns)", "{:.6g}, {:.6g}".format(*fit.gamma)),
        (f"{whose}objective", f"{fit.objective:.8g}"),
        (f"{whose}relative duality gap", f"{fit.gap:.2g}"),
        *([("selected features", outline.selected)] if outline.selected is not None else []),
        *settings,
    ]
    notes = (f"Note: {note}." for note in outline.notes)
    return f"<ul>{items([*certificates(outline), *notes])}</ul>{_table(['item', 'value'], facts)}"


def of_reading(reading: str) -> Section:
    lines = items(reading.split("\n  - "))
    return Section("File", "How the file was read", reading and f"<ul>{lines}</ul>")


def of_level(
    level: ReportLevel, first: int, number: int, settings: Iterable[tuple[str, Any]]
) -> list[Section]:
    content, found = level[:2]

    def written(frame: Any, write: Any) -> str:
        return "" if frame is None or not len(frame) else write(frame, first)

    local = _biclusters(content, found.biclusters, first, number) if len(found.biclusters) else ""
    return [
        Section("Markers", "Markers", written(found.markers, _markers)),
        Section("Modules", "Modules", _modules(content, found, first)),
        Section("Biclusters", "Local biclusters", local),
        Section("Sets", "Sets that the modules hold", written(found.enrichment, _enrichment)),
        Section("Metadata", "Clusters against metadata", written(found.comparison, _comparison)),
        Section("Traits", "Modules against metadata", written(found.traits, _traits)),
        Section("Support", "Support in resampled data", written(found.support, _frame)),
        Section("Methods", "Methods, for a paper", _methods(found.methods)),
        Section("Certificate", "Certificate and settings", _details(content, settings)),
    ]
