"""Summing taxa, leaving out rare ones, and weights from a tree."""

import numpy as np
import pandas as pd
import pytest
import reference
from scipy import sparse
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

import pybiadmm
from pybiadmm import TreeWeights, bicluster
from pybiadmm._cli.main import main

LINEAGES = [
    "k__Bacteria; f__Alpha; g__One",
    "k__Bacteria; f__Alpha; g__",
    "k__Bacteria; f__Beta; g__One",
    "k__Bacteria; f__Alpha",
    "k__Bacteria; f__Beta; g__Two",
    "k__Bacteria; f__Alpha; g__One",
]
NAMES = ["One, Alpha", "Alpha (family)", "One, Beta", "Two"]


@pytest.fixture
def counts():
    values = np.random.default_rng(0).poisson([90, 40, 30, 9, 0.2, 5], (20, 6))
    frame = pd.DataFrame(values).add_prefix("asv").add_prefix("s", axis=0)
    frame.attrs["features"] = {"taxonomy": dict(zip(frame, LINEAGES, strict=True))}
    return frame


def test_a_rank_sums_by_lineage_and_says_so(counts, tmp_path):
    bicluster(counts, rank="genus", min_prevalence=0.5).save(tmp_path / "fit.npz")
    fit, sums = pybiadmm.load(tmp_path / "fit.npz"), counts.T.groupby([0, 1, 2, 1, 3, 0]).sum().T
    np.testing.assert_array_equal(fit.data, sums.iloc[:, :3])
    assert list(fit.data) == NAMES[:3] and list(fit.kept_features) == [0, 1, 2]
    for text in (repr(fit), fit.methods()):
        assert "summed to 4 taxa at the rank of genus" in text and "3 of 4 features" in text
    expected = fit.predict(fit.data, details=True)
    pd.testing.assert_frame_equal(fit.predict(counts.iloc[:, ::-1], details=True), expected)


@pytest.mark.filterwarnings("ignore:.*unlike every cluster")
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
@pytest.mark.parametrize("top", [None, 60])
def test_prevalence_keeps_the_positions_in_x(form, top):
    X = np.random.default_rng(0).poisson(np.tile([0.05, 30], 100), (30, 200))
    X[:15, 1:60:2] *= 5
    fit = bicluster(form(X), min_prevalence=0.5, top=top)
    assert set(fit.kept_features) <= set(range(1, 200, 2)) and len(fit.kept_features) == (
        top or 100
    )
    np.testing.assert_array_equal(fit.data, X[:, fit.kept_features])
    np.testing.assert_array_equal(fit.predict(X), fit.row_labels)


def test_the_command_sums_and_takes_a_tree(counts, tmp_path):
    counts.T.assign(taxonomy=LINEAGES).to_csv(tmp_path / "t.csv")
    flags = "--samples columns --compositional --rank genus --tree taxonomy --m 1 -o".split()
    assert main([str(tmp_path / "t.csv"), *flags, str(tmp_path / "out")]) == 0
    fit = pybiadmm.load(tmp_path / "out/fit.npz")
    assert list(fit.data) == NAMES and "1 nearest in the taxonomy" in fit.methods()
    assert sorted(zip(*sparse.triu(fit.column_weights).nonzero(), strict=True)) == [(0, 1), (2, 3)]


def random_tree(p):
    merges = hierarchy.linkage(np.random.default_rng(p).normal(size=(p, 3)), "average")
    tips = np.random.default_rng(0).uniform(0, 1, p)

    def newick(node, above):
        if node.is_leaf():
            return f"t_{node.id}:{above + tips[node.id]:.17g}"
        return (
            f"({newick(node.left, node.dist)},{newick(node.right, node.dist)})9:{above - node.dist}"
        )

    root = hierarchy.to_tree(merges)
    return newick(root, root.dist) + ";", 2 * squareform(hierarchy.cophenet(merges)) + tips + tips[
        :, None
    ]


def test_the_tree_joins_cophenetic_neighbours_and_the_fit_is_optimal():
    text, distances = random_tree(16)
    kept = np.random.default_rng(1).permutation(16)[:12]
    X = pd.DataFrame(
        np.random.default_rng(2).dirichlet(np.ones(12), 9), columns=[f"t_{j}" for j in kept]
    )
    options = {
        "compositional": True,
        "row_weights": "paper",
        "column_weights": TreeWeights(text, 2),
    }
    distances = distances[np.ix_(kept, kept)] + np.diag([np.inf] * 12)
    near = distances <= np.sort(distances, axis=1)[:, [1]]
    for solver in ("dual", "admm"):
        fit = bicluster(X, (1, 5), solver=solver, tol=1e-9, **options)
        np.testing.assert_array_equal(fit.column_weights.toarray() > 0, near | near.T)
        assert 1 < fit.n_clusters[1] < 12
        np.testing.assert_allclose(fit.estimate, reference.optimum(fit, X.to_numpy()), atol=1e-5)


def test_a_deep_tree_is_read():
    text = "(" * 2999 + "0" + "".join(f",{k})" for k in range(1, 3000))
    fit = bicluster(np.eye(3, 3000), 0, row_weights="paper", column_weights=TreeWeights(text, 1))
    assert fit.column_weights[0, 1] > 0 and fit.column_weights[0, 2999] == 0


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"rank": "tribe"}, "'kingdom', 'family', 'genus'"),
        ({"min_prevalence": 10}, "from 0 to 1"),
        ({"column_weights": TreeWeights("(asv0,asv1,other);")}, "no tip for 4 of the 6.*'asv2'"),
        ({"column_weights": TreeWeights("((a,b);")}, "not in Newick"),
        ({"column_weights": TreeWeights("absent.nwk")}, "no file"),
        ({"column_weights": "(a,b);"}, "TreeWeights"),
        ({"weights": TreeWeights("taxonomy")}, "column_weights"),
    ],
)
def test_a_fault_is_named(counts, options, said):
    with pytest.raises(ValueError, match=said):
        bicluster(counts, **options)
