"""The docstrings of the public interface: complete, correct, and the same as the reference."""

import doctest
import inspect

import api_reference
import matplotlib
import pytest
from matplotlib import pyplot

matplotlib.use("Agg")
DOCUMENTED = dict(api_reference.documented())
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


def test_the_reference_is_current():
    assert api_reference.PAGE.read_text(encoding="utf-8") == api_reference.page(), "make reference"
