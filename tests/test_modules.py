"""Modules of features, their names, and the figure that shows them."""

import zipfile

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from reference import same_partition
from scipy import stats
from scipy.cluster import hierarchy
from sklearn.metrics import adjusted_rand_score

import pybiadmm
from benchmarks import tables
from pybiadmm import bicluster
from pybiadmm._cli.main import main
from pybiadmm._display.strips import GREYS, strips
from pybiadmm.simulate import checkerboard

matplotlib.use("Agg")
X, TRUTH = tables.planted_modules(6, size=30, noise=600)
COUNTS = pd.DataFrame(X).add_prefix("id").add_prefix("sample", axis=0)
SYMBOLS = {name: f"Gene{j}x" for j, name in enumerate(COUNTS)}


@pytest.fixture(scope="module")
def fit():
    return bicluster(COUNTS)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize(("count", "size"), [(3, 100), (20, 30)])
def test_as_many_modules_as_the_data_hold(count, size):
    X, truth = tables.planted_modules(count, size=size, noise=1500)
    found = bicluster(X).modules()
    assert adjusted_rand_score(truth[truth >= 0], found.module[truth >= 0]) > 0.95
    assert found.background[truth < 0].mean() > 0.9 and found.background[truth >= 0].mean() < 0.05
    assert found.module[found.background].nunique() == 1


def test_modules_ignore_order_units_and_constant_features(fit):
    rows, columns = map(np.random.default_rng(0).permutation, X.shape)
    other = bicluster(np.hstack([1e3 * X[rows][:, columns], np.zeros((len(X), 5))]))
    assert same_partition(other.column_labels[:-5], fit.column_labels[columns])
    assert other.modules().background[-5:].all()


def test_scores_and_memberships_match_their_definitions():
    logs = np.log1p(COUNTS)
    fit = bicluster(logs)
    found, scores = fit.modules(), fit.module_scores()
    assert list(found.index) == list(logs) and list(found.module) == list(fit.column_labels)
    assert list(scores) == sorted(set(found.module[~found.background]))
    for k in scores:
        own = logs.loc[:, found.module == k]
        np.testing.assert_allclose(scores[k], stats.zscore(own).mean(axis=1), atol=1e-12)
        np.testing.assert_allclose(found.membership[own.columns], own.corrwith(scores[k]))


def test_the_hierarchy_of_features_is_balanced(fit):
    tree, members = fit.linkage("columns"), ~fit.modules().background.to_numpy()
    assert hierarchy.is_valid_linkage(tree) and hierarchy.is_monotonic(tree)
    assert same_partition(fit.cut(columns=2).column_labels, members)
    finest = fit._context.structures()[1].finest
    assert finest > 1.5 * fit.n_clusters[1]
    assert np.bincount(fit.cut(columns=finest).column_labels).min() >= 5


def test_faint_modules_stay_apart_beside_loud_features():
    X, truth = tables.planted_modules(3, n=24, size=14, noise=6)
    X[:, 0] *= 1e5
    fit = bicluster(X)
    assert fit.n_clusters[1] == 4 and adjusted_rand_score(fit.column_labels, truth) > 0.9
    assert fit.converged


@pytest.mark.parametrize("draw", [tables.guilds, tables.many_groups])
@pytest.mark.parametrize("seed", range(5))
def test_features_are_grouped_by_pattern_and_not_by_abundance(draw, seed):
    X, truth = draw(seed)
    found = bicluster(X, compositional=draw is tables.guilds).column_labels
    assert adjusted_rand_score(truth[truth >= 0], found[truth >= 0]) >= 0.9


@pytest.mark.parametrize("seed", range(3))
def test_few_samples_make_few_modules(seed):
    assert 2 < bicluster(tables.replicates(3, 2, seed)[0]).n_clusters[1] <= 11


def test_a_cut_from_one_cluster_gets_its_modules():
    X, truth = tables.many_groups()
    cut = bicluster(X, n_clusters=(1, 1)).cut(rows=14)
    assert adjusted_rand_score(truth[truth >= 0], cut.column_labels[truth >= 0]) > 0.9


def test_one_cluster_of_samples_keeps_its_modules():
    fit = bicluster(X, n_clusters=(1, None))
    assert adjusted_rand_score(TRUTH[TRUTH >= 0], fit.column_labels[TRUTH >= 0]) > 0.95


def test_enrichment_agrees_with_fishers_test():
    table = COUNTS.assign(unseen=0.0)
    fit = bicluster(table)
    sets = {
        f"m{k}": [*COUNTS.columns[TRUTH == k][5:], "id3", "unseen", "foreign"] for k in range(6)
    }
    found, labels = fit.enrich(sets), fit.column_labels[:-1]
    assert set(found.head(6)["set"]) == set(sets) and found.p_adjusted[5] < 1e-20
    for line in found.itertuples():
        counts = pd.crosstab(labels == line.module, COUNTS.columns.isin(sets[line.set]))
        assert line.p_value == pytest.approx(stats.fisher_exact(counts, "greater").pvalue, abs=0)
    np.testing.assert_allclose(found.p_adjusted, stats.false_discovery_control(found.p_value))


def test_shuffled_sets_reject_at_the_nominal_rate(fit):
    rng = np.random.default_rng(0)
    found = fit.enrich({k: rng.permutation(COUNTS.columns)[:200] for k in range(400)})
    assert 0.02 < (found.p_value < 0.05).mean() < 0.06 and found.p_adjusted.min() > 0.05


@pytest.mark.parametrize(
    ("sets", "message"),
    [
        ({"a": ["x", "y"]}, "feature_metadata"),
        ("Phylum", "neither"),
        ({"a": "id1"}, "a list"),
        (3, "GMT"),
    ],
)
def test_bad_sets_are_named(sets, message, fit):
    with pytest.raises(ValueError, match=message):
        fit.enrich(sets)


@pytest.mark.parametrize("form", ["header", "no header", "dict", "qza"])
def test_feature_metadata_give_the_labels(form, tmp_path):
    COUNTS.iloc[:, :60].to_csv(tmp_path / "t.csv")
    given, lines = tmp_path / "names", [f"{k}\t{v}" for k, v in reversed(SYMBOLS.items())]
    if form == "qza":
        lines = [f"{k}\tk__Bacteria; g__{v}; s__\t0.9" for k, v in SYMBOLS.items()]
        with zipfile.ZipFile(given, "w") as archive:
            archive.writestr("u/metadata.yaml", "type: FeatureData[Taxonomy]")
            archive.writestr(
                "u/data/taxonomy.tsv", "\n".join(["Feature ID\tTaxon\tConfidence", *lines])
            )
    else:
        given.write_text("\n".join(["probe\twhat"] * (form == "header") + lines))
    table = pybiadmm.read_table(
        tmp_path / "t.csv", feature_metadata=SYMBOLS if form == "dict" else given
    )
    assert list(bicluster(table).modules().label) == list(SYMBOLS.values())[:60]
    with pytest.raises(ValueError, match="holds the table's feature ids"):
        pybiadmm.read_table(tmp_path / "t.csv", feature_metadata={"other": "x"})


def test_the_command_writes_modules_and_names_them_by_gene_sets(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    COUNTS.T.to_csv("t.csv")
    pd.Series(SYMBOLS, name="symbol").to_csv("names.csv")
    pd.DataFrame({"lane": np.arange(60) % 2, "cage": np.arange(60) // 3}, COUNTS.index).to_csv(
        "m.csv"
    )
    members = [[SYMBOLS[name].upper() for name in COUNTS.columns[TRUTH == k]] for k in range(6)]
    lines = ["\t".join([f"=PATHWAY_{k}", "", *own]) for k, own in enumerate(members)]
    (tmp_path / "sets.gmt").write_text("\r\n".join(lines))
    flags = "--feature-metadata names.csv --gene-sets sets.gmt --metadata m.csv --adjust lane"
    assert (
        main(["t.csv", "-o", "out", *flags.split(), "--subject", "cage", "--figures", "svg"]) == 0
    )
    fit, written = pybiadmm.load("out/fit.npz"), pd.read_csv("out/modules.csv", index_col=0)
    np.testing.assert_allclose(written.membership, fit.modules().membership)
    np.testing.assert_allclose(
        pd.read_csv("out/module_scores.csv", index_col=0), fit.module_scores()
    )
    assert pd.read_csv("out/enrichment.csv")["set"][0].startswith("'=PATHWAY")
    assert "within 20 subjects" in pd.read_csv("out/comparison.csv").assumed[0]
    assert "adjusted for lane" in repr(fit) and list(fit.compare().variable) == ["lane", "cage"]
    for name in ("report.html", "heatmap.svg"):
        assert "=PATHWAY_" in (tmp_path / "out" / name).read_text()


def test_the_figure_shows_z_scores_under_each_modules_leading_names():
    logs = np.log1p(COUNTS)
    fit = bicluster(logs)
    figure = fit.plot()
    texts = [text.get_text() for text in figure.texts]
    samples = next(own for axes in figure.axes if len(own := axes.get_xticklabels()) == 60)
    samples = [text.get_text() for text in samples]
    heads = [k for k, text in enumerate(texts) if text[:1] == "M"]
    bands = [axes.images[0].get_array() for axes in figure.axes if axes.images]
    assert len(heads) == len(bands) >= 2
    for k, band in zip(heads, bands, strict=True):
        leader = texts[k + 1].split(",")[0]
        assert texts[k].startswith(f"M{fit.modules().module[leader]} (")
        np.testing.assert_allclose(band[0], stats.zscore(logs.loc[samples, leader]))
    order = pd.Series(fit.row_labels, logs.index)[samples]
    assert np.count_nonzero(np.diff(order)) == fit.n_clusters[0] - 1


def test_the_panels_are_the_default_only_for_a_checkerboard(fit):
    def is_paired(figure):
        return any(axes.get_title().startswith("Estimate") for axes in figure.axes)

    board = bicluster(checkerboard().X)
    assert is_paired(board.plot()) and not is_paired(board.plot(kind="modules"))
    assert is_paired(fit.plot(kind="panels")) and is_paired(fit.plot(scale="raw"))
    assert not is_paired(fit.plot()) and not is_paired(fit.plot(kind="modules", scale="raw"))


@pytest.mark.parametrize("kind", ["modules", "panels"])
@pytest.mark.parametrize("X", [np.ones((5, 4)), np.eye(3), X[:1, :60], X[:9, :1], X[:2, :200]])
@pytest.mark.parametrize("gamma", [None, 0])
def test_any_table_has_findings_and_figures(X, gamma, kind, tmp_path):
    fit = bicluster(X, gamma)
    fit.plot(kind=kind, column_annotations=np.arange(X.shape[1]) % 2).canvas.draw()
    fit.report(tmp_path / "report.html")
    assert len(fit.modules()) == X.shape[1] and len(fit.predict(X)) == len(fit.module_scores())


def test_annotations_share_no_colour_with_each_other_or_the_clusters():
    frame = pd.DataFrame({"a": list("abcdef"), "b": list("uvwxyz"), "c": [1, 2] * 3})
    colours = [colour for one in strips([frame])[0] for _, colour in one.key]
    assert len({*colours, *GREYS}) == 16
