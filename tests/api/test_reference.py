"""The docstrings of the public interface: complete, correct, and all in the reference."""

import doctest
import inspect
import re
from functools import cached_property

import matplotlib
import pytest
from matplotlib import pyplot
from reference import ROOT

import pybiadmm

matplotlib.use("Agg")


def documented():
    """Yield every public function, class, method and computed attribute, with its name."""
    for module in (pybiadmm, pybiadmm.plot, pybiadmm.simulate):
        prefix = module.__name__.removeprefix("pybiadmm").lstrip(".")
        for name in module.__all__:
            if inspect.ismodule(thing := getattr(module, name)):
                continue
            yield (full := f"{prefix}.{name}".lstrip(".")), thing
            for title, member in vars(thing).items() if inspect.isclass(thing) else ():
                public = not title.startswith("_") and not title.endswith("_request")
                if public and (inspect.isfunction(member) or isinstance(member, cached_property)):
                    yield f"{full}.{title}", member


DOCUMENTED = dict(documented())
FUNCTIONS = [name for name, thing in DOCUMENTED.items() if inspect.isfunction(thing)]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_documents_its_arguments_and_result(name):
    text, given = inspect.getdoc(DOCUMENTED[name]), inspect.signature(DOCUMENTED[name]).parameters
    assert "\nReturns\n" in text and "\nExamples\n" in text
    if name != "bicluster_path":  # which shares most of them with bicluster
        listed = text.partition("\nParameters\n")[2]
        assert [one for one in given if one != "self" and one not in listed] == []
    assert [one for one in given if given[one].annotation == "Any" and one != "options"] == []


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] if name == "precompile" else [])
        for name, thing in DOCUMENTED.items()
        if ">>>" in (thing.__doc__ or "")
    ],
)
def test_each_example_runs(name):
    if "import anndata" in DOCUMENTED[name].__doc__:
        pytest.importorskip("anndata")
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(DOCUMENTED[name]), {}, name, None, 0
    )
    failed, attempted = doctest.DocTestRunner().run(example)
    pyplot.close("all")
    assert attempted and not failed


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"^::: pybiadmm\.(\S+)", (ROOT / "docs/api.md").read_text(), re.M)
    assert set(listed) == {name for name in DOCUMENTED if not re.match(r"[A-Z]\w+\.", name)}
