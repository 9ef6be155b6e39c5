"""10x files may hold several genomes, and antibodies, hashtags or peaks beside the genes."""

from __future__ import annotations

from collections import Counter

from scipy import sparse

from .source import Info, Options, Sheet, chosen_part, option, some

_GENES, _ALL = "Gene Expression", "all"
TITLES = "feature_type", "feature_types"
NO_LAYERS = "it has no layers or feature types"


def of_genomes(sheets: dict[str, Sheet], options: Options) -> Sheet:
    """Join the tables of the same cells and different genes. Of any others, `sheet` takes one."""
    first, parts = next(iter(sheets.values())), list(sheets.values())
    rows = [name for part in parts for name in part.rows or ()]
    alike = all(
        part.rows and part.features_in_rows and part.columns == first.columns for part in parts
    )
    distinct = len(set(rows)) == sum(len(set(part.rows or ())) for part in parts)
    if len(parts) == 1 or options.sheet or not (first.columns and alike and distinct):
        return sheets[chosen_part(list(sheets), "matrices", options)]
    titles = [title for title in first.info[0] if all(title in part.info[0] for part in parts)]
    info = {title: [cell for part in parts for cell in part.info[0][title]] for title in titles}
    info.setdefault("genome", [name for name, part in sheets.items() for _ in part.rows or ()])
    options.notes.append(f"{some(list(sheets))} are read together; see {option('sheet')}")
    values = sparse.vstack([sparse.csr_matrix(part.values) for part in parts], "csr")
    return first._replace(values=values, rows=rows, info=(info, first.info[1]))


def types_in(kind: str, info: Info) -> list[str]:
    """Return each feature's type, as 10x names it, or none."""
    if kind not in ("10x", "MatrixMarket", "AnnData", "loom"):
        return []
    types = next(filter(None, map(info.get, TITLES)), [])
    # Elsewhere the title may stand over biotypes, which belong together.
    return types if kind in ("10x", "MatrixMarket") or _GENES in types else []


def wanted(types: list[str], options: Options) -> list[int] | None:
    """Return the features of the type that `layer` names, or None for all.

    By default that is the genes, or else the commonest type.
    """
    counts = Counter(types)
    known = [*options.layers, *counts, *([_ALL] if counts else [])]
    if options.layer not in (None, *known):
        may = f"{option('layer')} may be {some(known)}" if known else NO_LAYERS
        raise ValueError(f"it has no layer {options.layer!r}; {may}.")
    if len(counts) < 2 or options.layer == _ALL:
        return None
    kind = options.layer or (_GENES if _GENES in counts else counts.most_common(1)[0][0])
    others = [f"{name} ({count})" for name, count in counts.items() if name != kind]
    options.notes.append(f"{kind!r} is read, and {some(others)} set aside; see {option('layer')}")
    return [i for i, name in enumerate(types) if name == kind]


def of_one_type(sheet: Sheet, options: Options) -> Sheet:
    axis = int(not sheet.features_in_rows)
    kept = wanted(types_in(sheet.kind, sheet.info[axis]), options)
    return sheet if kept is None else sheet.taking(axis, kept)
