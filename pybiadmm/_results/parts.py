"""The saved form of what a fit knows of the features and samples that it left out."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._findings.census import Everyone, Sums
from .._prepare.stabilise import Depth, Scale
from .._prepare.table import Kept, Table
from .._prepare.view import Learnt
from . import names

_FLAGS = "root", "pseudocount", "counts", "dropouts", "presence"


def _pack_frame(frame: Any, arrays: dict[str, Any]) -> list[Any]:
    """Numbers go into `arrays` as they are, and anything else as codes of its levels."""
    import pandas as pd

    columns = []
    for j, (title, own) in enumerate(frame.items()):
        levels = None
        if isinstance(own.dtype, np.dtype) and own.dtype.kind in "biuf":
            arrays[f"about_{j}"] = own.to_numpy()
        else:
            arrays[f"about_{j}"], found = pd.factorize(own)
            levels = names.pack(pd.Index(np.asarray(found), tupleize_cols=False))
        columns.append([str(title), levels, own.dtype.name == "category"])
    return columns


def _unpack_frame(columns: list[Any], arrays: Any, count: int) -> Any:
    import pandas as pd

    found = {}
    for j, (title, levels, categorical) in enumerate(columns):
        found[title] = own = arrays[f"about_{j}"]
        if levels is not None:
            own = pd.Categorical.from_codes(own, names.unpack(levels))
            found[title] = own if categorical else np.asarray(own)
    return pd.DataFrame(found, range(count))


def packed(
    table: Table, learnt: Learnt | None, everyone: Everyone | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the header's fields, and the arrays."""
    header: dict[str, Any] = {
        "kept": [own and [own.size, names.pack(own.names)] for own in table.kept]
    }
    arrays = {f"kept_{axis}": own and own.positions for axis, own in enumerate(table.kept)}
    arrays["totals"] = table.totals
    if learnt:
        header["scale"] = {name: getattr(learnt.scale, name) for name in _FLAGS}
        found = learnt._asdict() | (learnt.scale.depth._asdict() if learnt.scale.depth else {})
        found["scale"] = learnt.scale.units
        arrays |= {f"learnt_{name}": own for name, own in found.items()}
    if everyone:
        header["about"] = None if everyone.about is None else _pack_frame(everyone.about, arrays)
        arrays |= {"leaders": everyone.leaders, "scores": everyone.scores}
        arrays |= {
            f"sums_{k}": own
            for k, own in (everyone.sums._asdict() if everyone.sums else {}).items()
        }
    return header, {name: own for name, own in arrays.items() if own is not None}


def with_kept(table: Table, header: dict[str, Any], arrays: Any) -> Table:
    first, second = (
        own and Kept(arrays[f"kept_{axis}"], own[0], names.unpack(own[1]))
        for axis, own in enumerate(header.get("kept", (None, None)))
    )
    return table._replace(kept=(first, second), totals=arrays.get("totals"))


def learnt_in(header: dict[str, Any], arrays: Any) -> Learnt | None:
    if "scale" not in header:
        return None
    depth = (
        Depth(*(arrays[f"learnt_{k}"] for k in Depth._fields))
        if "learnt_shares" in arrays
        else None
    )
    scale = Scale(depth=depth, units=arrays.get("learnt_scale"), **header["scale"])
    return Learnt(scale, *(arrays.get(f"learnt_{name}") for name in Learnt._fields[1:]))


def everyone_in(header: dict[str, Any], arrays: Any) -> Everyone | None:
    if (leaders := arrays.get("leaders")) is None:
        return None
    about = (
        None if header["about"] is None else _unpack_frame(header["about"], arrays, len(leaders))
    )
    sums = Sums(*(arrays.get(f"sums_{k}") for k in Sums._fields)) if "sums_view" in arrays else None
    return Everyone(leaders, about, arrays.get("scores"), sums)
