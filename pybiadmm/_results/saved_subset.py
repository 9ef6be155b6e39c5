"""The saved form of what a fit knows of the features and samples that it left out."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._findings.assignment import Assignment, Sums
from .._prepare.normalise import Normalisation
from .._prepare.stabilise import Depth, Scale
from .._prepare.table import Kept, Table
from .._prepare.taxa import Summed
from . import archive

_SUMS = "sums_view", "sums_data", "sums_source"
_FLAGS = "root", "pseudocount", "counts", "dropouts", "presence"


def _pack_frame(frame: Any, arrays: dict[str, Any]) -> list[Any]:
    """Numbers go into `arrays` as they are, and anything else as codes of its levels."""
    import pandas as pd

    columns = []
    for j, (title, column) in enumerate(frame.items()):
        levels = None
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
            arrays[f"about_{j}"] = column.to_numpy()
        else:
            arrays[f"about_{j}"], categories = pd.factorize(column)
            levels = archive.pack(pd.Index(np.asarray(categories), tupleize_cols=False))
        columns.append([str(title), levels, column.dtype.name == "category"])
    return columns


def _unpack_frame(columns: list[Any], arrays: Any, count: int) -> Any:
    import pandas as pd

    named = {}
    for j, (title, levels, categorical) in enumerate(columns):
        named[title] = column = arrays[f"about_{j}"]
        if levels is not None:
            column = pd.Categorical.from_codes(column, archive.unpack(levels))
            named[title] = column if categorical else np.asarray(column)
    return pd.DataFrame(named, range(count))


def packed(
    table: Table, normalisation: Normalisation | None, assignment: Assignment | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the header's fields, and the arrays."""
    header: dict[str, Any] = {
        "kept": [kept and [kept.size, archive.pack(kept.names)] for kept in table.kept]
    }
    arrays = {f"kept_{axis}": kept and kept.positions for axis, kept in enumerate(table.kept)}
    arrays["totals"], header["history"] = table.totals, table.history
    if summed := table.summed:
        header["summed"], arrays["summed_leaders"] = (
            [archive.pack(summed.ids), summed.taxa],
            summed.leaders,
        )
    if normalisation:
        header["scale"] = {name: getattr(normalisation.scale, name) for name in _FLAGS}
        fields = normalisation._asdict() | (
            normalisation.scale.depth._asdict() if normalisation.scale.depth else {}
        )
        fields["scale"] = normalisation.scale.units
        arrays |= {f"learnt_{name}": array for name, array in fields.items()}
    if assignment:
        header["about"] = (
            None if assignment.about is None else _pack_frame(assignment.about, arrays)
        )
        arrays |= {"leaders": assignment.leaders, "scores": assignment.scores}
        arrays |= dict(zip(_SUMS, assignment.sums or (), strict=False))
    return header, {name: array for name, array in arrays.items() if array is not None}


def with_kept(table: Table, header: dict[str, Any], arrays: Any) -> Table:
    first, second = (
        kept and Kept(arrays[f"kept_{axis}"], kept[0], archive.unpack(kept[1]))
        for axis, kept in enumerate(header.get("kept", (None, None)))
    )
    if summed := header.get("summed"):
        table = table._replace(
            summed=Summed(archive.unpack(summed[0]), summed[1], arrays["summed_leaders"])
        )
    history = tuple(header.get("history", ()))
    return table._replace(kept=(first, second), totals=arrays.get("totals"), history=history)


def normalisation_in(header: dict[str, Any], arrays: Any) -> Normalisation | None:
    if "scale" not in header:
        return None
    depth = (
        Depth(*(arrays[f"learnt_{k}"] for k in Depth._fields))
        if "learnt_shares" in arrays
        else None
    )
    scale = Scale(depth=depth, units=arrays.get("learnt_scale"), **header["scale"])
    return Normalisation(
        scale, *(arrays.get(f"learnt_{name}") for name in Normalisation._fields[1:])
    )


def assignment_in(header: dict[str, Any], arrays: Any) -> Assignment | None:
    if (leaders := arrays.get("leaders")) is None:
        return None
    about = (
        None if header["about"] is None else _unpack_frame(header["about"], arrays, len(leaders))
    )
    sums = Sums(*map(arrays.get, _SUMS)) if _SUMS[0] in arrays else None
    return Assignment(leaders, about, arrays.get("scores"), sums)
