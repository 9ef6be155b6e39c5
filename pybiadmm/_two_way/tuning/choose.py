"""Choose the gammas by the criterion that the caller named, and tabulate the candidates."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

import numpy as np

from ..._base import checks
from ..._base.messages import Progress, warn
from ..._base.parallel import Run
from ..._base.typing import Array, FixedGammas, Gamma
from ..._problem.spec import Counts
from ..._solvers.problem import Partition
from ..model import Model, Solved
from . import collapsed_search, default_criterion, grid
from .criterion import Criterion, Outcome
from .holdout import HoldOut
from .known_labels import KnownLabels
from .search import LARGE, Search, Trial, moved
from .stability import Stability

TuningRule = (
    Literal["structure", "bic", "holdout", "stability"] | HoldOut | Stability | KnownLabels | None
)
_NAMED: dict[str, Criterion | None] = {
    "structure": None,
    "bic": None,  # its name in versions 1.0 and 1.1
    "holdout": HoldOut(),
    "stability": Stability(),
}


class Tuning(NamedTuple):
    """How the caller wants the gammas to be set."""

    fixed: FixedGammas
    criterion: Criterion | None  # None is "structure"
    candidates: list[Gamma] | str | None
    run: Run

    @property
    def is_default(self) -> bool:
        return self.criterion is None and self.candidates is None

    @property
    def needs_default(self) -> bool:
        """Whether some gamma is to be chosen by its likeness to the default clusters."""
        if self.criterion is None or self.criterion._needs_default:
            return True
        return self.criterion._unscored_axis() is not None and not self.candidates


class Choice(NamedTuple):
    gamma: Gamma
    criterion: str
    table: dict[str, Array]


def checked_criterion(tuning: Any) -> Criterion | None:
    if isinstance(tuning, Criterion):
        return tuning
    return _NAMED[checks.choice(tuning, "tuning", tuple(_NAMED))]


def checked_grid(value: Any, fixed: FixedGammas) -> list[Gamma] | str | None:
    if value is not None and fixed != (None, None):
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


def _by_search(model: Model, fixed: FixedGammas, progress: Progress, exact: bool = False) -> Choice:
    """Search one gamma at a time. With `exact`, every trial is solved to the full tolerance."""
    search = default_criterion.search_for(model, progress)
    if exact:
        search.tighten()
    gamma = default_criterion.tune(model, search, default_criterion.computed(model, fixed))
    met = {trial.gamma: trial for trial in search.trials}
    if gamma not in met:
        met[gamma] = search.at(gamma)
    return _by_structure(list(met.values()), list(met).index(gamma))


def default_gamma(model: Model, fixed: FixedGammas, progress: Progress) -> Gamma:
    first, second = default_criterion.computed(model, fixed)
    if collapsed_search.applies(model, fixed):
        return collapsed_search.estimated(model, (first, second), progress)[0]
    if first is None or second is None:
        return _by_search(model, fixed, progress).gamma
    return first, second


def as_fitted(choice: Choice, model: Model, fit: Partition) -> Choice:
    """Give the chosen row the fit's own numbers. Its trial began from another's solution."""
    table, chosen = (
        {name: column.copy() for name, column in choice.table.items()},
        choice.table["chosen"],
    )
    table["row_clusters"][chosen], table["column_clusters"][chosen] = fit.counts
    if choice.criterion == "structure" and len(chosen) > 1:
        table["score"][chosen] = default_criterion.Judge(model)((fit.rows, fit.columns))
    return choice._replace(table=table)


def _transferred(trial: Trial, model: Model, fixed: FixedGammas) -> Trial:
    """Carry a trial on a validation matrix over to the data's `model`.

    A default path's gammas mean nothing on another table, so its number of clusters is carried.
    """
    gamma = trial.gamma
    for axis in model.refitted:
        if fixed[axis] is None:
            count = min(trial.counts[axis], model.spec.table.shape[axis])
            gamma = moved(gamma, axis, model.gamma_for(axis, count))
    return trial._replace(gamma=gamma)


def on_grid(model: Model, tuning: Tuning) -> Choice:
    fixed, named, candidates, run = tuning
    criterion, fitted = named or Criterion(), model
    with Progress(run.progress, "Choosing gamma") as progress:
        if (axis := criterion._unscored_axis()) is not None and not candidates:
            first, second = default_gamma(model, fixed, progress)
            fixed = (fixed[0], second) if axis else (first, fixed[1])
        model, assess = criterion._scoring(model)
        search = Search(model, progress) if named else default_criterion.search_for(model, progress)
        # Refits cost far more than the grid does, so an automatic one is kept short for them.
        racing = criterion._refits and candidates is None
        (search.hasten if racing else search.tighten)()
        computed = default_criterion.computed(model, fixed)
        automatic = candidates is None
        if automatic and model.joint:
            candidates = model.joint.candidates(fixed)
        elif not isinstance(candidates, list):
            candidates = grid.automatic(
                model, search, fixed, candidates == "shared", criterion._grid_size
            )
        search.tighten()
        trials = [search.at(gamma) for gamma in candidates]
        trials = _without_repeats(trials, computed) if racing else trials
        if criterion._scores_the_fit and len(model.refitted) < 2:
            trials = [Trial.of(model.solve(trial.gamma).solution.partition) for trial in trials]
    outcome = assess(trials, run, racing)
    best = _central(trials, outcome, computed)
    if automatic and model is not fitted:
        trials = [_transferred(trial, fitted, fixed) for trial in trials]
    return _tabulated(criterion._name, trials, outcome._replace(best=best))


def _middle(trials: list[Trial], ties: list[int], computed: FixedGammas) -> int:
    """Of candidates that tie, take the one farthest from a change of clusters.

    The gamma of a default axis's own level is known to be far from one.
    """
    for axis in (0, 1):
        ties = [i for i in ties if trials[i].gamma[axis] == computed[axis]] or ties
    logs = np.log(np.array([trials[i].gamma for i in ties]) + 1e-300)
    return ties[np.abs(logs - np.median(logs, axis=0) + 1e-6).sum(axis=1).argmin()]


def _without_repeats(trials: list[Trial], computed: FixedGammas) -> list[Trial]:
    """Keep one candidate for each partition."""
    alike: dict[bytes, list[int]] = {}
    for index, trial in enumerate(trials):
        alike.setdefault(np.concatenate(trial.labels).tobytes(), []).append(index)
    return [trials[i] for i in sorted(_middle(trials, ties, computed) for ties in alike.values())]


def _central(trials: list[Trial], outcome: Outcome, computed: FixedGammas) -> int:
    scores, best = outcome.columns["score"], outcome.best
    ties = [
        i
        for i, t in enumerate(trials)
        if t.counts == trials[best].counts and scores[i] == scores[best]
    ]
    return _middle(trials, ties, computed)


def misses(reached: tuple[int, ...], counts: Counts) -> int:
    pairs = zip(reached, counts, strict=True)
    return sum(abs(got - wanted) for got, wanted in pairs if wanted is not None)


def warn_about_counts(reached: tuple[int, int], counts: Counts) -> None:
    if misses(reached, counts):
        wanted = " x ".join(str(count or "any") for count in counts)
        warn(
            f"No gamma was found that gives {wanted} clusters: several fuse at once, duplicates "
            "cannot part, or the weights are disconnected. The nearest is "
            f"{reached[0]} x {reached[1]}."
        )


def only_candidate(partition: Partition) -> Choice:
    """Return the table of gammas that needed no search, since the convex paths gave them."""
    return _by_structure([Trial.of(partition)], 0)


def by_default(model: Model, fixed: FixedGammas, run: Run) -> tuple[Solved, Choice]:
    """Trials are solved loosely. If that misled the search, it is run again more tightly.

    On a large table that would take many times longer, so it is done only for a missed count.
    """
    first, second = default_criterion.computed(model, fixed)
    if first is not None and second is not None:
        solved = model.solve((first, second))
        return solved, only_candidate(solved.solution.partition)
    attempts, judge = [], default_criterion.Judge(model)
    with Progress(run.progress, "Choosing gamma") as progress:
        if collapsed_search.applies(model, fixed):
            solution, trials = collapsed_search.tuned(model, (first, second), progress)
            return model.at(solution.gamma).with_solution(solution), _by_structure(
                trials, len(trials) - 1
            )
        for exact in (False, True):
            choice = _by_search(model, fixed, progress, exact)
            solved = model.solve(choice.gamma)
            score = judge((solved.solution.rows, solved.solution.columns))
            missed = misses(solved.solution.blocks.shape, model.spec.counts)
            attempts.append((missed, score, solved, choice))
            foreseen = score <= choice.table["score"][choice.table["chosen"]].item() + 0.02
            if not missed and (foreseen or model.problem.data.size >= LARGE):
                break
    return min(attempts, key=lambda attempt: attempt[:2])[2:]
