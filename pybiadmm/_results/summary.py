"""The text that a fit prints as."""

from __future__ import annotations

import textwrap

from .._display.content import CAUTION, Outline

_WIDTH = 100


def entries(fit: Outline, criterion: str | None, across: str) -> list[tuple[str, str]]:
    """Return the headings and texts on what decided the clusters, and on the estimate."""
    solution, state = fit.solution, "certified optimal" if fit.converged else "NOT converged"
    found = [("clusters", fit.decided), *fit.problems]
    if fit.levels:
        found.append(("levels", f"sample clusters: {fit.listed_levels()}"))
    if fit.indistinct:
        found.append(("caution", CAUTION[0].lower() + CAUTION[1:]))
    if across:
        found.append(("biclusters", f"{across}; see biclusters()"))
    gammas = "{:.4g} (rows), {:.4g} (columns)".format(*solution.gamma)
    found.append(("gamma", gammas + f", chosen by {criterion}" * bool(criterion)))
    if len(fit.problems) == 2:
        missed = "" if fit.converged else f"; NOT converged: gap {solution.gap:.1e}"
        text = f"a refit of the table to these clusters, which decides nothing{missed}"
        return [*found, ("estimate", text)]
    found += [("estimate", f"a refit for the {word}") for word, _ in fit.problems]
    gap = f"gap {solution.gap:.1e} after {solution.n_iter} iterations"
    found.append(("objective", f"{solution.objective:.7g}, {state}: {gap}"))
    return [*found, ("", "(the gap holds for these weights and gammas, not for their choice)")]


def lines(found: list[tuple[str, str]]) -> list[str]:
    return [
        f"  {heading * (not index):<11}{line}"
        for heading, text in found
        for index, line in enumerate(textwrap.wrap(text, _WIDTH - 13, break_on_hyphens=False))
    ]
