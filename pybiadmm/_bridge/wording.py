"""The engine's messages, in R's words."""

from __future__ import annotations

import re

_QUOTED = re.compile(r"((?<!\w)'[^']*'(?!\w))")  # users' names, which stay as they are
_IN_R = (
    (r" \(--[a-z-]+\)", ""),
    (r"Pass --drop-empty[^.]*\.", "Drop them."),
    (r"\b(a )?(DataFrame|Series)\b", "a data frame"),
    (r"\ba dict\b", "a named list"),
    (r"\b(True|true)\b(?! label| cluster| class| checker)", "TRUE"),
    (r"\b(False|false)\b(?! discover)", "FALSE"),
    (r"\bNone\b", "NULL"),
    (r"\b(NaN|nan)\b", "NA"),
    (r"\b(\d+)\.0\b(?!\.?\d| GB| or 1\.1)(?<!ersion 1\.0)", r"\1"),
    (r"\bThe index of\b", "The row names of"),
    (r"\bset (\S+) to yes or no\b", r"set \1 to TRUE or FALSE"),
    (r"(?<=[a-z])=(?=[\"\w])", " = "),
)


def in_r(message: str) -> str:
    parts = _QUOTED.split(message)
    for pattern, replacement in _IN_R:
        parts[::2] = [re.sub(pattern, replacement, part) for part in parts[::2]]
    return re.sub(r"not [\[(]([^\[\]()]*)[\])]", r"not c(\1)", "".join(parts))
