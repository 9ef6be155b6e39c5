"""The methods of the analyses that follow a fit: markers, tests, enrichment and support."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from .._display.content import Findings
from .._findings.distinct import ALPHA
from .fit_state import FitState

# Each is listed if the text cites it.
REFERENCES = {
    "Benjamini and Hochberg": "Benjamini Y, Hochberg Y (1995). Controlling the false discovery "
    "rate. Journal of the Royal Statistical Society B 57(1):289-300.",
    "Hartigan and Hartigan": "Hartigan JA, Hartigan PM (1985). The dip test of unimodality. Annals "
    "of Statistics 13(1):70-84.",
    "Hennig": "Hennig C (2007). Cluster-wise assessment of cluster stability. Computational "
    "Statistics and Data Analysis 52(1):258-271.",
}


def of_clusters(state: FitState) -> Iterator[str]:
    """Describe what every printed fit and every table of markers rests on."""
    units = state.units()
    if state.partition.counts[0] > 1:
        yield (
            f"A sample cluster was called well separated if the dip test (Hartigan and Hartigan "
            f"1985) gave p < {ALPHA} against each of its three nearest of comparable size."
        )
        yield "Markers were ranked by a moderated t statistic."
    if units.base:
        yield f"The values {units.described()}, which gives the fold changes their scale."
    elif state.partition.counts[0] > 1 and units.amounts:
        yield "Fold changes are ratios of means, with no pseudocount."


def _has(table: Any, words: str = "") -> bool:
    return table is not None and len(table) > 0 and (not words or words in " ".join(table.assumed))


def _of_clusters_and_metadata(table: Any) -> Iterator[str]:
    yield (
        "The sample clusters were compared with categories in the metadata by Pearson's "
        "chi-squared statistic, and with numbers by the Kruskal-Wallis statistic."
    )
    if _has(table, "allowed for"):
        yield "The terms that were adjusted for were allowed for in these tests."
    if _has(table, "tested between"):
        yield "Traits of a subject were permuted among the subjects."
    if _has(table, "tested within"):
        yield "For other traits, the signs of the subjects' own effects were changed at random."


def _of_modules_and_metadata(table: Any) -> Iterator[str]:
    yield (
        "Each module's score, the mean z-score of its features, was related to the metadata by "
        "Pearson's correlation or the correlation ratio."
    )
    if _has(table, "allowed for"):
        yield "P-values are from F tests that allow for the terms that were adjusted for."
    elif _has(table, "are independent") or _has(table, "tested between"):
        yield "P-values are from permutations, or from the chi-squared limit beyond their reach."
    if _has(table, "tested between"):
        yield "Traits of a subject were tested on the subjects' mean scores."
    if _has(table, "tested within"):
        yield (
            "Traits that change within subjects were tested on the subjects' own effects, by a t "
            "test or, for more groups, an F test with Greenhouse and Geisser's correction."
        )


def of_findings(findings: Findings) -> Iterator[str]:
    """Describe the further tables that a report or the command's results hold."""
    if _has(findings.comparison):
        yield from _of_clusters_and_metadata(findings.comparison)
    if _has(findings.traits):
        yield from _of_modules_and_metadata(findings.traits)
    if _has(findings.comparison) and not _has(findings.comparison, "subjects"):
        yield "Samples were taken to be independent."
    if _has(findings.enrichment):
        yield (
            "The enrichment of feature sets in modules was tested by the hypergeometric test, with "
            "the overlap that is expected of features of like abundance."
        )
    if any(map(_has, (findings.comparison, findings.traits, findings.enrichment))):
        yield "P-values were adjusted within each table (Benjamini and Hochberg 1995)."
    if _has(findings.biclusters):
        yield (
            "Local biclusters were found by splitting the samples on module scores and principal "
            "components. One was called distinct if its split was clearer than those in randomly "
            "rotated tables and in even gradients."
        )
    if findings.support is not None:
        repeats, by_subject = findings.resampling
        whole = ", each of whole subjects" if by_subject else ""
        yield (
            f"A cluster's support is its mean Jaccard index (Hennig 2007) in {repeats} random "
            f"subsamples of the table{whole}."
        )
