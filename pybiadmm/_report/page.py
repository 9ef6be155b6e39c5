"""One self-contained HTML page about a fit."""

from __future__ import annotations

import json
from collections.abc import Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

from .._base.files import atomic
from .._base.version import __version__
from .._display.content import ReportLevel
from .._display.strips import worth_drawing
from . import sections
from .payload import bicluster_sets, payload
from .sections import items
from .sentences import sentences, without_code

_SCRIPTS = "table state colours pens parts heatmap overview stage panel sections controls".split()
_FREE_CUT = (
    "This is a free cut of the dendrograms, and not a level that was fitted. The summary, the "
    "markers, the key features and the methods do not apply to it, so they are hidden. Choose a "
    "level, or press Reset, to see them again."
)


class Opening(NamedTuple):
    """What the page shows first. None leaves the choice to the fit."""

    annotations: list[Any] | None = None
    kind: str | None = None
    scale: str | None = None
    denoised: bool = False


class Origin(NamedTuple):
    """Where a fit came from, and so how to speak of it."""

    title: str = "Biclusters"
    first: int = 0  # the number of the first cluster
    reading: str = ""
    warnings: Sequence[str] = ()
    settings: Sequence[tuple[str, Any]] = ()
    opening: Opening = Opening()


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def page(levels: list[ReportLevel], origin: Origin) -> str:
    """The fit's own level is the first."""
    (content, findings), (drawn, kind, scale, denoised) = levels[0][:2], origin.opening
    data = payload(
        levels, worth_drawing(findings.metadata) if drawn is None else drawn, origin.first
    )
    paired = kind == "panels" if kind else content.paired or scale == "raw"
    data["opening"] = {
        "view": "all" if paired else "modules",
        "scale": "features" if scale == "features" or not (scale or paired) else "raw",
        "show": "denoised" if denoised else "data",
    }
    thinned = [
        f"To stay small, this page holds {len(axis['names']):,} of the {len(arranged.names):,} "
        f"{word}, evenly spread. Its selections, searches and downloads cover only those."
        for axis, arranged, word in zip(
            data["axes"], content.axes, ("samples", "features"), strict=True
        )
        if len(axis["names"]) < len(arranged.names)
    ]
    warnings = items([*filter(None, map(without_code, origin.warnings)), *thinned], "warning")
    reading = sections.of_reading("\n  - ".join(map(without_code, origin.reading.split("\n  - "))))
    settings, offered = [*origin.settings, ("biADMM", __version__)], content.outline.levels
    texts = {
        str(k): (
            warnings
            + items(sentences(level.content.outline, level.findings, origin.first, offered)),
            "".join(
                one.html()
                for one in [*sections.of_level(level, origin.first, number, settings), reading]
            ),
        )
        for k, (level, number) in enumerate(zip(levels, bicluster_sets(levels), strict=True))
    }
    texts["free"] = items([_FREE_CUT], "warning") + warnings, reading.html()
    summary, below = texts.pop("0")
    return Template(_asset("page.html")).substitute(
        title=escape(origin.title),
        style=_asset("page.css"),
        findings=summary,
        sections=below,
        levels="".join(
            f'<template id="level-{name}"><ul>{parts[0]}</ul><div>{parts[1]}</div></template>'
            for name, parts in texts.items()
        ),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        scripts="".join(f"<script>{_asset(name + '.js')}</script>" for name in _SCRIPTS),
    )


def write(path: Any, levels: list[ReportLevel], origin: Origin) -> None:
    text = page(levels, origin)
    with atomic(path) as stream:
        stream.write(text.encode(errors="replace"))
