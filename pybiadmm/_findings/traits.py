"""How each module's score relates to each column of the metadata."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._base.messages import warn
from .._base.typing import Array
from .significance import adjusted
from .study_design import Study, basis_of, compared, unit_columns
from .trait_kinds import Trait, trait_of

RISING, UNSIGNED = "high vs low", "no direction"  # the contrasts of numbers, and of many groups
_COLUMNS = "module trait effect p_value p_adjusted contrast highest_in n assumed higher_for".split()


def _contrast(trait: Trait) -> str:
    """Name the two sides of a positive effect, the higher first."""
    if len(levels := trait.levels) == 2:
        return f"{levels[1]} vs {levels[0]}"
    if trait.numbers is None:
        return UNSIGNED
    return "later vs earlier" if trait.dated else RISING


def _columns_for(scores: Array, trait: Trait, study: Study) -> dict[str, Any]:
    result, levels = compared(scores, trait.design(), trait.known, study), trait.levels
    responses, design = unit_columns(result.responses), result.design - result.design.mean(axis=0)
    effects = np.linalg.norm(basis_of(design).T @ responses, axis=0)
    if len(levels) in (0, 2):
        effects = np.copysign(effects, design[:, -1] @ responses)
    elif trait.numbers is not None:
        effects = np.copysign(effects, design @ np.array(levels, float) @ responses)
    highest = np.linalg.lstsq(design, responses, rcond=1e-9)[0].argmax(axis=0)
    return {
        "effect": np.clip(effects, -1, 1),
        "p_value": result.p_values,
        "contrast": _contrast(trait),
        "highest_in": np.array(levels)[highest] if levels else "",
        "n": len(scores),
        "assumed": "; ".join([result.assumed, *trait.remarks]),
        "higher_for": levels[1] if len(levels) == 2 and trait.numbers is None else "",
    }


def module_traits(
    scores: pd.DataFrame, metadata: pd.DataFrame, study: Study, quiet: bool = False
) -> pd.DataFrame:
    """All three are in the order of the samples."""
    parts, skipped = [], []
    for name, column in metadata.items():
        own, column = study.for_column(column)
        if (trait := trait_of(column)).fault:
            skipped.append(f"{name!r} ({trait.fault})")
        elif scores.shape[1]:
            columns = _columns_for(scores.to_numpy(float)[trait.known], trait, own)
            parts.append(pd.DataFrame({"module": scores.columns, "trait": name, **columns}))
    if skipped and not quiet:
        warn(f"These columns cannot be tested, and are skipped: {', '.join(skipped)}.")
    if not parts:
        return pd.DataFrame(columns=_COLUMNS)
    table = pd.concat(parts).sort_values("module", kind="stable", ignore_index=True)
    return table.assign(p_adjusted=adjusted(table.p_value.to_numpy()))[_COLUMNS]
