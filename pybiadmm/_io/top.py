"""Keep the most informative or most abundant features of a sheet."""

from __future__ import annotations

from typing import Any

from .._base.blas import serial_blas
from .._prepare import top
from .._prepare.chunks import Passes
from .source import Options, Sheet


def top_features(sheet: Sheet, count: int, options: Options, by_abundance: bool = False) -> Sheet:
    """`sheet` has its samples in rows."""
    if count >= (p := sheet.values.shape[1]):
        return sheet
    with serial_blas():
        kept = (top.abundant if by_abundance else top.informative)(
            passes := Passes.over(sheet.values), count
        ).features
    kind = "abundant, and proportions are of their total" if by_abundance else "informative"
    options.notes.append(f"{count} features are kept: the most {kind}")
    names: list[Any] = sheet.columns or list(range(p))  # unnamed ones keep their numbers
    return sheet._replace(columns=names).taking(1, kept, top.gathered(passes, kept))
