"""Write docs/api.md from the docstrings of the public interface."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import pybiadmm

PAGE = Path(__file__).parent.parent / "docs" / "api.md"
_LISTS = "Parameters", "Attributes", "Returns"


def documented() -> Iterator[tuple[str, Any]]:
    """Yield every public function, class, method and computed attribute, with its name."""
    for module in (pybiadmm, pybiadmm.plot, pybiadmm.simulate):
        prefix = module.__name__.removeprefix("pybiadmm").lstrip(".")
        for name in sorted(module.__all__, key=lambda name: name[0].isupper()):
            thing = getattr(module, name)
            if inspect.ismodule(thing):
                continue
            yield (full := f"{prefix}.{name}".lstrip(".")), thing
            for title, member in vars(thing).items() if inspect.isclass(thing) else ():
                public = not title.startswith("_") and not title.endswith("_request")
                if public and (inspect.isfunction(member) or isinstance(member, cached_property)):
                    yield f"{full}.{title}", member


def _items(text: str) -> str:
    entries = re.findall(r"^(\S.*)\n?((?:    .*\n?)*)", text, re.MULTILINE)
    lines = []
    for head, body in entries:
        name, _, kind = head.partition(" : ")
        label = f"`{name}` ({kind})" if kind else head
        lines.append(f"- {label}: {' '.join(body.split())}".removesuffix(": "))
    return "\n".join(lines)


def _entry(name: str, thing: Any) -> str:
    summary, *sections = re.split(r"\n\n(\w+)\n-+\n", inspect.getdoc(thing) or "")
    heading = "###" if re.match(r"[A-Z]\w+\.", name) else "##"
    parts = [f"{heading} `{name}`", summary.replace("::", ":")]
    if inspect.isfunction(thing):
        given = [one for one in inspect.signature(thing).parameters.values() if one.name != "self"]
        signature = inspect.Signature([one.replace(annotation=one.empty) for one in given])
        parts.insert(1, f"`{name}{signature}`")
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        if title in _LISTS:
            text = _items(text)
        parts += [f"**{title}**", f"```pycon\n{text}\n```" if title == "Examples" else text]
    return "\n\n".join(parts)


def page() -> str:
    heading = "# Python reference\n\n`make reference` writes this page from the docstrings."
    return "\n\n".join([heading, *(_entry(*pair) for pair in documented())]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
