"""Hold-out validation on masked entries."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._base import checks
from ..._base.labels import block_means
from ..._base.parallel import Run
from ..._base.typing import Array
from ..._base.version import public
from ..._problem.spec import Spec
from ..model import Model
from .criterion import Criterion, Outcome
from .repeat import Race, of_finalists, repeat, standard_error, trials_on
from .search import Trial

_ROUNDS = (1, 12), (2, 6)  # after so many masks, at most so many candidates go on


@public
@dataclass(frozen=True)
class HoldOut(Criterion):
    """Choose the gammas whose clusters best predict entries that the fit did not see.

    A masked entry is predicted by the mean of its block's other entries. Weights from a rule are
    built again without the masked entries. Of the candidates within a standard error of the best,
    the one with the fewest blocks wins. Under the default weights, the entries are those of the
    normalised view, as z-scores if the features form modules.

    Parameters
    ----------
    fraction : float
        Share of the observed entries masked in each repetition.
    repeats : int
        Number of masks.

    Examples
    --------
    >>> import pybiadmm
    >>> X, rows, columns, validation = pybiadmm.simulate.checkerboard()
    >>> pybiadmm.bicluster(X, tuning=pybiadmm.HoldOut(repeats=3)).criterion
    'holdout'
    """

    fraction: float = 0.1
    repeats: int = 5

    _name, _refits = "holdout", True

    def __post_init__(self) -> None:
        if checks.number(self.fraction, "fraction", positive=True) > 0.5:
            raise ValueError(f"fraction must be at most 0.5, not {self.fraction}.")
        object.__setattr__(self, "repeats", checks.whole(self.repeats, "repeats"))

    def _assess(self, model: Model, trials: list[Trial], run: Run, racing: bool) -> Outcome:
        race = Race(_ROUNDS, np.asarray) if racing else None
        counts = np.array([t.counts for t in trials])
        shared = self.fraction, _target(model)
        errors = repeat(_errors, model, trials, self.repeats, race, run, "Hold-out", *shared)
        mean = np.nanmean(errors, axis=0)
        error = standard_error(errors)
        runs = (~np.isnan(errors)).sum(axis=0)
        final = np.where(runs == self.repeats, mean, np.inf)
        # Masks can differ far more than candidates do, so those are also compared mask by mask.
        doubt = np.minimum(
            standard_error(errors - errors[:, [final.argmin()]]), error[final.argmin()]
        )
        best = np.lexsort((final, counts.prod(axis=1), final > final.min() + doubt))[0]
        scores = {"score": of_finalists(mean, runs), "error": of_finalists(error, runs)}
        return Outcome(scores | {"repeats": runs}, int(best))


def _mask(
    rng: np.random.Generator, seen: Array, orders: tuple[Array, Array], fraction: float
) -> Array:
    """Pick observed entries to hide, but never the last of a row or column."""
    draws = np.empty(seen.shape)
    draws[np.ix_(*orders)] = rng.random(seen.shape)
    draws[~seen] = -1.0
    spare = (draws < draws.max(axis=0)) & (draws < draws.max(axis=1, keepdims=True))
    if not (spare := spare & seen).any():
        raise ValueError("X is too small for hold-out validation. Set tuning to 'structure'.")
    return spare & (draws <= max(fraction, draws[spare].min()))


def _errors(
    rng: np.random.Generator,
    spec: Spec,
    orders: tuple[Array, Array],
    trials: list[Trial],
    fraction: float,
    target: Array,
) -> Array:
    seen = ~np.isnan(spec.data)
    hidden = _mask(rng, seen, orders, fraction)
    known, (i, j) = np.where(hidden | ~seen, np.nan, target), np.nonzero(hidden)
    fallback, errors = np.nanmean(known, axis=0)[j], []
    for trial in trials_on(spec.on(np.where(hidden, np.nan, spec.data)), trials):
        rows, columns = trial.labels
        means = block_means(known, rows, columns)[rows[i], columns[j]]
        errors.append(np.mean((np.where(np.isnan(means), fallback, means) - target[i, j]) ** 2))
    return np.array(errors)


def _target(model: Model) -> Array:
    """Return the table to predict: that in which the clusters were sought."""
    if not model.refitted or model.clusterings is None:
        return model.spec.data
    normalised = model.spec.normalised()
    modules = 1 in model.refitted and model.clusterings[1].by_pattern
    return normalised.scaled(np.arange(normalised.shape[1])) if modules else normalised.values
