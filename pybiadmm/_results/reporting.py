"""Gather what the report shows at each level of the sample clusters that a fit offers."""

from __future__ import annotations

from typing import Any

from .._display.content import Content, Findings, ReportLevel
from . import joint
from .analysis import Analysis
from .cut import at_level


def report_levels(
    analysis: Analysis,
    metadata: Any,
    subject: Any,
    sets: Any,
    top: int = 10,
    known: tuple[Content, Findings] | None = None,
) -> list[ReportLevel]:
    """`known` are the content and findings of the fit's own level, if they have been made."""
    state, question = analysis.state, (metadata, subject, sets, top)
    content, findings = known or (analysis.content(), analysis.findings(*question))
    shown = [ReportLevel(content, findings, analysis.by_cluster)]
    for offered in analysis.levels[1:]:
        count = offered.n_clusters
        cut = joint.dendrogram_cut(state, count) if state.joint else at_level(state, (count, None))
        other = analysis.at_other_level(cut, offered)
        shared = (findings.enrichment, findings.traits) if other.modules is analysis.modules else ()
        shown.append(
            ReportLevel(other.content(), other.findings(*question, *shared), other.by_cluster)
        )
    return shown
