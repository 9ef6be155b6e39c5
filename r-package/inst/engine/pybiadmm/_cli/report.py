"""One self-contained HTML page about a fit."""

from __future__ import annotations

import base64
from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np

from .._results.fit import Bicluster

_MOST_CLUSTERS, _MOST_MEMBERS, _MOST_BLOCKS = 100, 300, 20
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2330; max-width: 1080px; margin: 2em auto;
       padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.6em; margin-bottom: .2em }
h2 { font-size: 1.15em; margin-top: 1.8em; border-bottom: 1px solid #d8dde6 }
img { max-width: 100% }
.wide { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .25em 1.2em .25em 0; white-space: nowrap;
         border-bottom: 1px solid #eceff4 }
.text td:last-child { white-space: normal }
.warning { background: #fff3d6; padding: .5em 1em }
.quiet { color: #5a6475 }
summary { cursor: pointer }
"""


def _table(header: Iterable[Any], lines: Iterable[Iterable[Any]], kind: str = "text") -> str:
    def row(cells: Iterable[Any], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row(line, "td") for line in lines)
    return f'<div class="wide"><table class="{kind}">{row(header, "th")}{body}</table></div>'


def _image(png: bytes, text: str, width: str = "100%") -> str:
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    return f'<img alt="{text}" style="width:{width}" src="{source}">'


def _members(fit: Bicluster, axis: int, file: str) -> str:
    names, labels = fit._names(axis), fit._solution.labels(axis)
    parts = []
    for label in range(min(fit.n_clusters[axis], _MOST_CLUSTERS)):
        members = [str(names[i]) for i in np.flatnonzero(labels == label)]
        start = escape(", ".join(members[:4])[:100]) + ("…" if len(members) > 4 else "")
        rest = f" … and {len(members) - _MOST_MEMBERS} more" * (len(members) > _MOST_MEMBERS)
        parts.append(
            f"<details><summary><strong>Cluster {label}</strong> ({len(members)}) "
            f'<span class="quiet">{start}</span></summary>'
            f"<p>{escape(', '.join(members[:_MOST_MEMBERS]))}{rest}</p></details>"
        )
    return "".join(parts) + f'<p class="quiet">The full list is in {file}.</p>'


def _means(fit: Bicluster) -> str:
    means = fit._blocks()["mean"].reshape(fit.n_clusters)[:_MOST_BLOCKS, :_MOST_BLOCKS]
    lines = ([label, *(f"{value:.3g}" for value in row)] for label, row in enumerate(means))
    table = _table(["samples \\ features", *range(means.shape[1])], lines, "numbers")
    return table + '<p class="quiet">All blocks are in block_means.csv.</p>'


def report(fit: Bicluster, record: dict[str, Any], figures: dict[str, bytes]) -> str:
    title = escape(f"Biclusters of {record['settings']['file']}")
    read, *notes = record["input"]["reading"].split("\n  - ")
    verdict = "Certified optimal" if fit.converged else "Not converged"
    facts = [
        ("gamma (rows, columns)", "{:.6g}, {:.6g}".format(*fit.gamma)),
        ("objective", f"{fit.objective:.8g}"),
        ("relative duality gap", f"{fit.gap:.2g}"),
        ("iterations", fit.n_iter),
        *([("selected features", fit.selected_features.sum())] if fit.sparsity is not None else []),
        *((k, v) for k, v in record["settings"].items() if v is not None and v is not False),
        ("biADMM", record["biadmm_version"]),
    ]
    sections = {
        "How the file was read": f"<p>{escape(read)}</p><ul>"
        + "".join(f"<li>{escape(note)}</li>" for note in notes)
        + "</ul>",
        "Sample clusters": _members(fit, 0, "row_clusters.csv"),
        "Feature clusters": _members(fit, 1, "column_clusters.csv"),
        "Block means of the data": _means(fit),
        **(
            {"Choice of gamma": _image(figures["tuning"], "Tuning scores", "760px")}
            if "tuning" in figures
            else {}
        ),
        "Certificate and settings": _table(["item", "value"], facts),
    }
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
            f"<p>Sample clusters: <strong>{fit.n_clusters[0]}</strong>.",
            f"Feature clusters: <strong>{fit.n_clusters[1]}</strong>.",
            f"{verdict}: the objective is within {fit.gap:.2g} (relative) of its minimum.</p>",
            *(f'<p class="quiet">Note: {escape(text)}.</p>' for text in fit.notes),
            *(f'<p class="warning">{escape(text)}</p>' for text in record["warnings"]),
            _image(figures["heatmap"], "The data and the estimate, ordered by cluster"),
            *(f"<h2>{heading}</h2>{body}" for heading, body in sections.items()),
            "</body></html>\n",
        ]
    )
