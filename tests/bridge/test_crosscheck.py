import crosscheck
import pytest


@pytest.mark.parametrize(
    "name", ["native", "through_reticulate", "recorded_cobra", "recorded_authors", "live_cobra"]
)
def test_agrees_with(name):
    if name == "live_cobra" and not crosscheck.has_cobra():
        pytest.skip("cvxbiclustr is not installed; its recorded output is still checked")
    found = list(getattr(crosscheck, name)())
    assert len(found) >= 4
    assert [difference for difference in found if not difference.passes()] == []
