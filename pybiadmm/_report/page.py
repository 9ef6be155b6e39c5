"""One self-contained HTML page about a fit."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

import pandas as pd

from .._base.files import atomic
from .._base.version import __version__
from .._display.content import Content
from .._findings.compare import compare
from .._findings.markers import markers as markers_of
from .payload import payload
from .summary import sentences

_SCRIPTS = ("table.js", "heatmap.js", "selection.js", "controls.js")
_LINES = 300


class Origin(NamedTuple):
    """Where a fit came from, and so how to speak of it."""

    title: str = "Biclusters"
    command: str = "fit.cut(rows={rows}, columns={columns})"
    first: int = 0  # the number of the first cluster
    reading: str = ""
    warnings: Sequence[str] = ()
    settings: Sequence[tuple[str, Any]] = ()


def _table(header: Iterable[Any], lines: Iterable[Iterable[Any]]) -> str:
    def row(cells: Iterable[Any], tag: str) -> str:
        texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    body = "".join(row(line, "td") for line in lines)
    return f'<div class="wide"><table>{row(header, "th")}{body}</table></div>'


def _frame(frame: pd.DataFrame, first: int) -> str:
    frame = frame.head(_LINES).iloc[:, :30].copy()
    for name in {"cluster", "feature_cluster"} & set(frame):
        frame[name] += first
    return _table(frame, frame.itertuples(index=False))


def _items(lines: Iterable[str], kind: str = "") -> str:
    return "".join(f'<li class="{kind}">{escape(line)}</li>' for line in lines)


def _comparison(found: pd.DataFrame, first: int) -> str:
    tables = (
        f"<h3>{escape(str(one.variable))}</h3>"
        + _table(
            ["cluster", *one.table], ((k + first, *r) for k, *r in one.table.head(60).itertuples())
        )
        for one in found.itertuples()
        if one.p_value == one.p_value and one.table.shape[1] <= 30
    )
    return _frame(found.drop(columns="table"), first) + "".join(tables)


def page(
    content: Content,
    metadata: pd.DataFrame,
    origin: Origin,
    markers: pd.DataFrame,
    comparison: pd.DataFrame,
    support: pd.DataFrame | None = None,
) -> str:
    outline, fit = content.outline, content.outline.solution
    facts = [
        ("gamma (rows, columns)", "{:.6g}, {:.6g}".format(*fit.gamma)),
        ("objective", f"{fit.objective:.8g}"),
        ("relative duality gap", f"{fit.gap:.2g}"),
        *([("selected features", outline.selected)] if outline.selected is not None else []),
        *origin.settings,
        ("biADMM", __version__),
    ]
    caution = "<p>There are no p-values, since the clusters were made from these features.</p>"
    sections = {
        "Markers": len(markers) and caution + _frame(markers, origin.first),
        "Clusters against metadata": len(comparison) and _comparison(comparison, origin.first),
        "Support in resampled data": support is not None and _frame(support, origin.first),
        "How the file was read": origin.reading
        and "<ul>{}</ul>".format(_items(origin.reading.split("\n  - "))),
        "Certificate and settings": _table(["item", "value"], facts),
    }
    data = payload(content, metadata, markers) | {"command": origin.command, "first": origin.first}

    def asset(name: str) -> str:
        return Path(__file__).with_name(name).read_text(encoding="utf-8")

    return Template(asset("page.html")).substitute(
        title=escape(origin.title),
        style=asset("page.css"),
        findings=_items(sentences(outline, markers, comparison, support, origin.first))
        + _items(origin.warnings, "warning"),
        sections="".join(
            f"<details><summary>{heading}</summary>{body}</details>"
            for heading, body in sections.items()
            if body
        ),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        scripts="".join(f"<script>{asset(name)}</script>" for name in _SCRIPTS),
    )


def write(path: Any, content: Content, metadata: pd.DataFrame, origin: Origin) -> None:
    fit = content.outline.solution
    markers = markers_of(content.table, fit.rows, fit.columns, 10)
    text = page(content, metadata, origin, markers, compare(metadata, fit.rows))
    with atomic(path) as stream:
        stream.write(text.encode(errors="replace"))
