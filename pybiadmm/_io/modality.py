"""10x files may hold antibodies, hashtags or peaks beside the genes. Read one type of feature."""

from __future__ import annotations

from collections import Counter

from .source import Options, Sheet, option, some

_GENES, _ALL = "Gene Expression", "all"


def types_in(sheet: Sheet) -> list[str]:
    """Return the type of each feature of a 10x file; none for another kind."""
    return sheet.info[0].get("feature_type", []) if sheet.kind in ("10x", "MatrixMarket") else []


def of_one_type(sheet: Sheet, options: Options) -> Sheet:
    """Keep the type that `layer` names; by default the genes, or else the commonest."""
    types = types_in(sheet)
    counts = Counter(types)
    if not counts or options.layer == _ALL:
        return sheet
    wanted = options.layer or (_GENES if _GENES in counts else counts.most_common(1)[0][0])
    if wanted not in counts:
        raise ValueError(f"its feature types are {some([*counts, _ALL])}; see {option('layer')}.")
    if len(counts) == 1:
        return sheet
    others = [f"{name} ({count})" for name, count in counts.items() if name != wanted]
    options.notes.append(f"{wanted!r} is read, and {some(others)} set aside; see {option('layer')}")
    return sheet.taking(0, [i for i, name in enumerate(types) if name == wanted])
