"""One self-contained HTML page about a fit."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base.files import atomic
from .._base.version import __version__
from .._display.content import Content, Findings
from .._display.strips import worth_drawing
from .._findings.enrich import module_names
from .._findings.significance import SIGNIFICANT
from . import bicluster_list
from .payload import payload
from .sentences import sentences

_SCRIPTS = "table colours pens stage heatmap overview selection controls".split()
_LINES = 300
_NUMBERED = {"cluster": "C", "nearest": "C", "feature_cluster": "M", "module": "M"}


class Opening(NamedTuple):
    """What the page shows first. None leaves the choice to the fit."""

    annotations: list[Any] | None = None
    kind: str | None = None
    scale: str | None = None
    denoised: bool = False


class Origin(NamedTuple):
    """Where a fit came from, and so how to speak of it."""

    title: str = "Biclusters"
    command: str = "fit.cut(rows={rows}, columns={columns})"
    first: int = 0  # the number of the first cluster
    reading: str = ""
    warnings: Sequence[str] = ()
    settings: Sequence[tuple[str, Any]] = ()
    opening: Opening = Opening()


def _table(header: Iterable[Any], lines: Iterable[Iterable[Any]]) -> str:
    def row(cells: Iterable[Any], tag: str) -> str:
        texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    body = "".join(row(line, "td") for line in lines)
    return f'<div class="wide"><table>{row(header, "th")}{body}</table></div>'


def _frame(frame: pd.DataFrame, first: int) -> str:
    frame = frame.head(_LINES).iloc[:, :30].copy()
    for name in set(_NUMBERED) & set(frame):
        frame[name] = [f"{_NUMBERED[name]}{k + first}" for k in frame[name]]
    return _table(frame, frame.itertuples(index=False))


def _items(lines: Iterable[str], kind: str = "") -> str:
    return "".join(f'<li class="{kind}">{escape(line)}</li>' for line in lines)


def _comparison(comparison: pd.DataFrame, first: int) -> str:
    tables = (
        f"<h3>{escape(str(one.variable))}</h3>"
        + _table(
            ["cluster", *one.table],
            ((f"C{k + first}", *r) for k, *r in one.table.head(60).itertuples()),
        )
        for one in comparison.itertuples()
        if one.p_value == one.p_value and one.table.shape[1] <= 30
    )
    return _frame(comparison.drop(columns="table"), first) + "".join(tables)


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
            ", ".join(content.axes[1].labels[j][:30] for j in leaders.get(k, members[k])[:6])
        ]
    ]
    return _table(["module", "features", "name", "leading features"], lines)


def _enrichment(enrichment: pd.DataFrame, first: int) -> str:
    sure = (
        enrichment[enrichment.p_adjusted < SIGNIFICANT]
        .groupby("module")
        .head(5)
        .sort_values("module", kind="stable")
    )
    if not len(sure):
        return "<p>No module holds more of a set than chance would give it.</p>"
    return _frame(sure.assign(features=sure.features.str.slice(0, 80)), first)


def page(content: Content, findings: Findings, origin: Origin) -> str:
    _, markers, comparison, _, enrichment, support = findings[:6]
    outline, fit = content.outline, content.solution
    whose = "the refit's " * (len(outline.problems) == 2)
    facts = [
        *outline.problems,
        ("gamma (rows, columns)", "{:.6g}, {:.6g}".format(*fit.gamma)),
        (f"{whose}objective", f"{fit.objective:.8g}"),
        (f"{whose}relative duality gap", f"{fit.gap:.2g}"),
        *([("selected features", outline.selected)] if outline.selected is not None else []),
        *origin.settings,
        ("biADMM", __version__),
    ]
    caution = "<p>There are no p-values, since the clusters were made from these features.</p>"
    sections = {
        "Markers": len(markers) and caution + _frame(markers, origin.first),
        "Modules": _modules(content, findings, origin.first),
        "Local biclusters": len(findings.biclusters)
        and bicluster_list.section(content, findings.biclusters, origin.first),
        "Sets that the modules hold": enrichment is not None
        and _enrichment(enrichment, origin.first),
        "Clusters against metadata": len(comparison) and _comparison(comparison, origin.first),
        "Support in resampled data": support is not None and _frame(support, origin.first),
        "How the file was read": origin.reading
        and "<ul>{}</ul>".format(_items(origin.reading.split("\n  - "))),
        "Methods, for a paper": "".join(
            f"<p>{escape(line)}</p>" for line in findings.methods.splitlines() if line
        ),
        "Certificate and settings": _table(["item", "value"], facts),
    }
    drawn, kind, scale, denoised = origin.opening
    paired = kind == "panels" if kind else content.paired or scale == "raw"
    data = payload(content, findings, worth_drawing(findings.metadata) if drawn is None else drawn)
    data |= {"command": origin.command, "first": origin.first}
    data["opening"] = ["all" if paired else "modules", scale or ("raw" if paired else "features")]
    data["opening"].append("denoised" if denoised else "data")
    thinned = [
        f"To stay small, this page holds {len(axis['names']):,} of the {len(arranged.names):,} "
        f"{word}, evenly spread. Its selections, searches and downloads cover only those."
        for axis, arranged, word in zip(
            data["axes"], content.axes, ("samples", "features"), strict=True
        )
        if len(axis["names"]) < len(arranged.names)
    ]

    def asset(name: str) -> str:
        return Path(__file__).with_name(name).read_text(encoding="utf-8")

    return Template(asset("page.html")).substitute(
        title=escape(origin.title),
        style=asset("page.css"),
        findings=_items(
            sentences(
                outline,
                findings,
                origin.first,
                findings.across(origin.first),
            )
        )
        + _items([*origin.warnings, *thinned], "warning"),
        sections="".join(
            f"<details><summary>{heading}</summary>{body}</details>"
            for heading, body in sections.items()
            if body
        ),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        scripts="".join(f"<script>{asset(name + '.js')}</script>" for name in _SCRIPTS),
    )


def write(path: Any, content: Content, findings: Findings, origin: Origin) -> None:
    text = page(content, findings, origin)
    with atomic(path) as stream:
        stream.write(text.encode(errors="replace"))
