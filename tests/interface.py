"""List the public interface. Run it at a release, to add the new names to the record."""

import inspect
import re

from reference import RECORDED, ROOT

import pybiadmm
from pybiadmm._cli.main import _parser

RECORD = RECORDED / "interface.txt"


def _arguments(name, function):
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        where = place if one.kind == one.POSITIONAL_OR_KEYWORD else "named"
        yield f"{name}({one.name}) {where}"


def _python():
    X = pybiadmm.simulate.checkerboard(12, 10).X
    made = [pybiadmm.bicluster(X), pybiadmm.bicluster_path(X, [1]), pybiadmm.ConvexBiclustering()]
    made[2].fit(X)
    for module in (pybiadmm, pybiadmm.plot, pybiadmm.simulate):
        for name in module.__all__:
            yield f"{module.__name__}.{name}"
            thing = getattr(module, name)
            if callable(thing) and name not in ("Bicluster", "BiclusterPath", "ConvergenceWarning"):
                yield from _arguments(name, thing)
    for one in made:
        kind = type(one)
        for name in {*vars(one), *vars(kind)}:
            if not name.startswith("_") and not name.endswith("_request"):
                yield f"{kind.__name__}.{name}"
                if inspect.isfunction(member := vars(kind).get(name)):
                    yield from _arguments(f"{kind.__name__}.{name}", member)
    yield from (f"Bicluster.tuning[{name}]" for name in made[0].tuning)


def _command():
    for action in _parser()._actions:
        for flag in action.option_strings:
            yield f"biadmm {flag}"
            yield from (f"biadmm {flag} {choice}" for choice in action.choices or ())


def _r():
    code = "\n".join(path.read_text() for path in (ROOT / "r-package" / "R").iterdir())
    exports = re.findall(
        r"^(?:export|S3method)\((.*)\)", (ROOT / "r-package/NAMESPACE").read_text(), re.M
    )
    for name in (re.sub(r'"|\w+::', "", name).replace(",", ".") for name in exports):
        head = re.search(
            rf"^`?{re.escape(name)}`? <- function\((.*?)\) (?![,)])", code, re.M | re.S
        )
        listed = re.sub(r"#.*|\([^()]*\)", "", head[1]).split(",")
        yield from (f"R {name}({one.split('=')[0].strip()}) {i}" for i, one in enumerate(listed))


def current():
    return {*_python(), *_command(), *_r()}


def released():
    return set(RECORD.read_text().splitlines()) if RECORD.exists() else set()


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted(current() | released())))
