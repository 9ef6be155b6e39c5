"""Choose the gammas by the criterion that the caller named, and tabulate the candidates."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.parallel import Run
from .._base.progress import Progress
from .._base.typing import Array, Gamma
from .._base.warnings import warn
from .._solvers.problem import Solution
from .._weights.model import Model
from . import coarse, doubts, grid, holdout, known, stability, structure
from .repeat import Outcome
from .search import Search, Trial

Criterion = holdout.HoldOut | stability.Stability | known.KnownLabels | None  # None is "structure"
_NAMED: dict[str, Criterion] = {
    "structure": None,
    "bic": None,  # its name in versions 1.0 and 1.1
    "holdout": holdout.HoldOut(),
    "stability": stability.Stability(),
}


class Choice(NamedTuple):
    gamma: Gamma
    criterion: str
    table: dict[str, Array]


def checked_criterion(tuning: Any) -> Criterion:
    if isinstance(tuning, holdout.HoldOut | stability.Stability | known.KnownLabels):
        return tuning
    return _NAMED[checks.choice(tuning, "tuning", tuple(_NAMED))]


def checked_grid(value: Any, held: structure.Held) -> list[Gamma] | str | None:
    if value is not None and held != (None, None):
        raise ValueError("grid lists the candidates for gamma, so give only one of the two.")
    if isinstance(value, str):
        return checks.choice(value, "grid, if not a sequence,", ("shared",))
    return None if value is None else checks.gamma_list(value, "grid")


def _tabulated(name: str, trials: list[Trial], outcome: Outcome) -> Choice:
    gammas, counts = np.array([t.gamma for t in trials]), np.array([t.counts for t in trials])
    table = {
        "row_gamma": gammas[:, 0],
        "column_gamma": gammas[:, 1],
        "row_clusters": counts[:, 0],
        "column_clusters": counts[:, 1],
        **outcome.columns,
        "chosen": np.arange(len(trials)) == outcome.best,
    }
    return Choice(trials[outcome.best].gamma, name, table)


def _by_structure(trials: list[Trial], best: int) -> Choice:
    """Tabulate trials that the default criterion has scored."""
    scores = {"score": np.array([trial.score for trial in trials])}
    return _tabulated("structure", trials, Outcome(scores, best))


def _by_search(
    model: Model, held: structure.Held, progress: Progress, exact: bool = False
) -> Choice:
    """Search one gamma at a time. With `exact`, every trial is solved to the full tolerance."""
    search = structure.search_for(model, progress)
    if exact:
        search.tighten()
    gamma = structure.tune(model, search, structure.computed(model, held))
    met = {trial.gamma: trial for trial in search.trials}
    if gamma not in met:
        met[gamma] = search.at(gamma)
    return _by_structure(list(met.values()), list(met).index(gamma))


def default_gamma(model: Model, held: structure.Held, progress: Progress) -> Gamma:
    first, second = structure.computed(model, held)
    if coarse.applies(model, held):
        return coarse.estimated(model, (first, second), progress)[0]
    if first is None or second is None:
        return _by_search(model, held, progress).gamma
    return first, second


def _unscored_axis(criterion: Criterion) -> int | None:
    """Return the axis that a criterion does not look at, whose gamma the default one then sets."""
    if isinstance(criterion, stability.Stability):
        return {"columns": 0, "rows": 1}.get(criterion.axis)
    if isinstance(criterion, known.KnownLabels):
        return 0 if criterion.rows is None else 1 if criterion.columns is None else None
    return None


def _on_grid(
    model: Model,
    criterion: Criterion,
    candidates: list[Gamma] | str | None,
    held: structure.Held,
    run: Run,
) -> Choice:
    with Progress(run.progress, "Choosing gamma") as progress:
        if (axis := _unscored_axis(criterion)) is not None and not candidates:
            first, second = default_gamma(model, held, progress)
            held = (held[0], second) if axis else (first, held[1])
        size = 6
        if isinstance(criterion, known.KnownLabels):
            (model, truth), size = known.validation(criterion, model.spec), 12
        search = Search(model, progress) if criterion else structure.search_for(model, progress)
        # Refits cost far more than the grid does, so an automatic one is kept short for them.
        racing = isinstance(criterion, holdout.HoldOut | stability.Stability) and candidates is None
        (search.hasten if racing else search.tighten)()
        computed = structure.computed(model, held)
        if not isinstance(candidates, list):
            candidates = grid.automatic(model, search, held, candidates == "shared", size)
        search.tighten()
        trials = [search.at(gamma) for gamma in candidates]
        trials = _without_repeats(trials, computed) if racing else trials
    if isinstance(criterion, known.KnownLabels):
        name, outcome = "labels", known.assess(truth, trials)
    elif isinstance(criterion, holdout.HoldOut):
        name, outcome = "holdout", holdout.assess(criterion, model, trials, run, racing)
    elif isinstance(criterion, stability.Stability):
        name, outcome = "stability", stability.assess(criterion, model, trials, run, racing)
    else:
        scores = np.array([trial.score for trial in trials])
        name, outcome = "structure", Outcome({"score": scores}, int(scores.argmin()))
    best = _central(trials, outcome, computed)
    return _tabulated(name, trials, outcome._replace(best=best))


def _middle(trials: list[Trial], ties: list[int], computed: structure.Held) -> int:
    """Of candidates that tie, take the one farthest from a change of clusters.

    The gamma of a default axis's own level is known to be far from one.
    """
    for axis in (0, 1):
        ties = [i for i in ties if trials[i].gamma[axis] == computed[axis]] or ties
    logs = np.log(np.array([trials[i].gamma for i in ties]) + 1e-300)
    return ties[np.abs(logs - np.median(logs, axis=0) + 1e-6).sum(axis=1).argmin()]


def _without_repeats(trials: list[Trial], computed: structure.Held) -> list[Trial]:
    """Keep one candidate for each partition."""
    alike: dict[bytes, list[int]] = {}
    for index, trial in enumerate(trials):
        alike.setdefault(np.concatenate(trial.labels).tobytes(), []).append(index)
    return [trials[i] for i in sorted(_middle(trials, ties, computed) for ties in alike.values())]


def _central(trials: list[Trial], outcome: Outcome, computed: structure.Held) -> int:
    scores, best = outcome.columns["score"], outcome.best
    ties = [
        i
        for i, t in enumerate(trials)
        if t.counts == trials[best].counts and scores[i] == scores[best]
    ]
    return _middle(trials, ties, computed)


def misses(found: Solution, counts: tuple[int | None, int | None]) -> int:
    pairs = zip(found.blocks.shape, counts, strict=True)
    return sum(abs(got - wanted) for got, wanted in pairs if wanted is not None)


def warn_about_counts(found: Solution, counts: tuple[int | None, int | None]) -> None:
    if misses(found, counts):
        wanted = " x ".join(str(count or "any") for count in counts)
        warn(
            f"No gamma was found that gives {wanted} clusters: several fuse at once, duplicates "
            "cannot part, or the weights are disconnected. The nearest is "
            f"{found.blocks.shape[0]} x {found.blocks.shape[1]}."
        )


def _by_default(model: Model, held: structure.Held, run: Run) -> tuple[Model, Solution, Choice]:
    """Trials are solved loosely. If that misled the search, it is run again more tightly."""
    (first, second), judge = structure.computed(model, held), structure.Judge(model)
    if first is not None and second is not None:
        model, found = model.fitted((first, second))
        labels, counts = (found.rows, found.columns), (len(found.blocks), found.blocks.shape[1])
        return model, found, _by_structure([Trial(found.gamma, labels, counts, judge(labels))], 0)
    attempts = []
    with Progress(run.progress, "Choosing gamma") as progress:
        if coarse.applies(model, held):
            found, trials = coarse.tuned(model, (first, second), progress)
            return model.at(found.gamma), found, _by_structure(trials, len(trials) - 1)
        for exact in (False, True):
            choice = _by_search(model, held, progress, exact)
            stated, found = model.fitted(choice.gamma)
            score = judge((found.rows, found.columns))
            attempts.append((misses(found, model.spec.counts), score, stated, found, choice))
            promised = choice.table["score"][choice.table["chosen"]].item()
            if not attempts[-1][0] and score <= promised + 0.02:
                break
    return min(attempts, key=lambda attempt: attempt[:2])[2:]


def tuned_fit(
    model: Model,
    criterion: Criterion,
    candidates: list[Gamma] | str | None,
    held: structure.Held,
    run: Run,
) -> tuple[Model, Solution, Choice]:
    """Choose the gammas, and return the model at them with its solution."""
    if criterion or candidates:
        choice = _on_grid(model, criterion, candidates, held, run)
        model, found = model.fitted(choice.gamma)
    else:
        model, found, choice = _by_default(model, held, run)
    if model.spec.counts == (None, None):
        given = isinstance(candidates, list)
        doubts.warn_about_choice(model, found, choice.criterion, choice.table, given)
    return model, found, choice
