"""Modules of features, their names, and the figure that shows them."""

import os
import zipfile
from pathlib import Path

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
from benchmarks import scores, simulated_tables
from pybiadmm import bicluster
from pybiadmm._cli.main import main
from pybiadmm._display.colours import GREYS
from pybiadmm._display.strips import strips
from pybiadmm.simulate import checkerboard

matplotlib.use("Agg")
X, TRUTH = simulated_tables.planted_modules(6, size=30, noise=600)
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
    X, truth = simulated_tables.planted_modules(count, size=size, noise=1500)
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


def test_a_finer_cut_finds_the_parts_of_modules():
    rng, parts = np.random.default_rng(0), np.arange(300) // 50
    factors = rng.normal(size=(80, 3)).repeat(2, axis=1) + rng.normal(0, 0.25, (80, 6))
    fit = bicluster(factors[:, parts] + rng.normal(0, 0.3, (80, 300)) + rng.normal(8, 2, 300))
    assert same_partition(fit.column_labels, parts // 2)
    assert same_partition(fit.cut(columns=6).column_labels, parts)


def test_faint_modules_stay_apart_beside_loud_features():
    X, truth = simulated_tables.planted_modules(3, n=24, size=14, noise=6)
    X[:, 0] *= 1e5
    fit = bicluster(X)
    assert same_partition(fit.column_labels[6:], truth[6:])
    assert not set(fit.column_labels[:6]) & set(fit.column_labels[6:])  # they share only depth
    assert fit.converged


@pytest.mark.parametrize("draw", [simulated_tables.guilds, simulated_tables.many_groups])
@pytest.mark.parametrize("seed", range(5))
def test_features_are_grouped_by_pattern_and_not_by_abundance(draw, seed):
    X, truth = draw(seed)
    found = bicluster(X, compositional=draw is simulated_tables.guilds).column_labels
    assert adjusted_rand_score(truth[truth >= 0], found[truth >= 0]) >= 0.9


@pytest.mark.parametrize("seed", range(3))
def test_few_samples_make_few_modules(seed):
    assert 2 < bicluster(simulated_tables.replicates(3, 2, seed)[0]).n_clusters[1] <= 11


@pytest.mark.parametrize("decimals", [0, 2, 9])
def test_modules_are_found_when_most_genes_change(decimals):
    X, truth = simulated_tables.time_course()
    X = X * np.random.default_rng(0).uniform(1, 1.001, X.shape)
    found = bicluster(X.round(decimals)).modules()
    assert adjusted_rand_score(truth[truth >= 0], found.module[truth >= 0]) > 0.9
    assert found.background[truth >= 0].mean() < 0.1 < 0.95 < found.background[truth < 0].mean()


def test_a_tight_programme_that_varies_little_is_a_module():
    rng = np.random.default_rng(0)
    logs = rng.normal(0, 1.0, (60, 5000))
    logs[:, :300] += 1.5 * rng.normal(size=(60, 3)).repeat(100, axis=1)
    logs[:, -40:] = 0.3 * rng.normal(size=(60, 1)) + rng.normal(0, 0.1, (60, 40))
    found = bicluster(logs + 8).modules()
    assert found.module[-40:].nunique() == 1 and not found.background[-40:].any()
    assert (found.module == found.module.iloc[-1]).sum() < 50


def test_taxa_of_one_sample_make_no_module():
    X, truth = simulated_tables.guilds()
    private = np.kron(np.eye(60)[:, :20], np.random.default_rng(0).integers(50, 500, 8))
    fit = bicluster(np.hstack([X, private]), compositional=True)
    assert fit.modules().background[150:].all() and scores.of_one_sample(fit.module_scores()) == 0
    assert adjusted_rand_score(truth[truth >= 0], fit.column_labels[:150][truth >= 0]) > 0.9


def test_a_blooming_taxon_has_its_own_module_and_is_drawn():
    X = simulated_tables.guilds()[0]
    X[:12, 0] = 8 * X[:12].sum(axis=1)
    fit = bicluster(X, compositional=True)
    assert fit.modules().membership[0] > 0.9 and 0 in fit._content().overview.features
    assert fit.denoised()[0][:12].mean() == pytest.approx(8 / 9, rel=0.1)


def test_every_member_follows_its_module_and_the_core_follows_best(fit):
    found = fit.modules()
    assert found.membership[~found.background].min() >= 0.1
    assert not found.core[found.background].any()
    for _, own in found[~found.background].groupby("module"):
        assert own.core.sum() == (len(own) + 1) // 2
        assert own.membership[own.core].min() > own.membership[~own.core].max()


def test_planted_modules_recur_and_slices_of_a_ring_do_not(fit):
    assert fit.support(4, axis="columns").jaccard.min() > 0.85
    rng = np.random.default_rng(0)
    angles, factors = rng.uniform(0, 2 * np.pi, 900), rng.normal(size=(60, 2))
    ring = factors @ [np.cos(angles), np.sin(angles)] + rng.normal(0, 0.5, (60, 900))
    assert bicluster(ring).support(4, axis="columns").jaccard.mean() < 0.75


def test_the_figure_has_a_module_for_each_of_many_clusters():
    groups, modules = np.arange(150) // 6, np.arange(250) // 10
    X = np.random.default_rng(0).normal(6 * (groups[:, None] == modules), 0.5)
    fit = bicluster(X + np.linspace(0, 30, 250), n_clusters=(25, None))
    assert set(modules[fit._content().overview.features]) == set(range(25))


@pytest.mark.parametrize("n", [6, 12, 30, 100])
def test_pure_noise_has_no_module(n):
    rng = np.random.default_rng(n)
    counts = rng.poisson(rng.lognormal(2, 2, 1500) * rng.lognormal(0, 0.3, (n, 1500)))
    for X in (counts, rng.normal(size=(n, 1500)), rng.standard_t(3, (n, 1500))):
        assert bicluster(X).modules().background.all()


def test_a_cut_from_one_cluster_gets_its_modules():
    X, truth = simulated_tables.many_groups()
    cut = bicluster(X, n_clusters=(1, 1)).cut(rows=14)
    assert adjusted_rand_score(truth[truth >= 0], cut.column_labels[truth >= 0]) > 0.9


def test_one_cluster_of_samples_keeps_its_modules():
    fit = bicluster(X, n_clusters=(1, None))
    assert adjusted_rand_score(TRUTH[TRUTH >= 0], fit.column_labels[TRUTH >= 0]) > 0.95


def test_enrichment_agrees_with_fishers_test_in_one_stratum_of_abundance(monkeypatch):
    monkeypatch.setattr("pybiadmm._findings.significance._STRATA", 1)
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
    bands = [band for band in bands if band.ndim == 2]  # the colour bar has a third axis
    assert len(heads) == len(bands) >= 2
    for k, band in zip(heads, bands, strict=True):
        leader = texts[k + 1].split(",")[0]
        assert texts[k].startswith(f"M{fit.modules().module[leader]} (")
        np.testing.assert_allclose(band[0], stats.zscore(logs.loc[samples, leader]))
    order = pd.Series(fit.row_labels, logs.index)[samples]
    assert np.count_nonzero(np.diff(order)) == fit.n_clusters[0] - 1


def test_the_panels_are_the_default_only_for_a_checkerboard(fit):
    def is_paired(figure):
        return any(text.get_text().startswith("Estimate") for text in figure.texts)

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


needs_data = pytest.mark.skipif(
    "BIADMM_DATA" not in os.environ, reason="set BIADMM_DATA to fit real tables"
)


@needs_data
def test_the_cell_cycle_and_the_ribosome_are_modules_in_tumours():
    data = np.load(Path(os.environ["BIADMM_DATA"], "modules", "human_colorectal.npz"))
    found = bicluster(pd.DataFrame(data["X"], columns=data["feature_names"])).modules()
    cycle = found.loc["MKI67 TOP2A CCNB1 CCNA2 CDK1 BUB1 PLK1 CDC20 AURKB KIF11".split()]
    for genes in (cycle, found[found.index.str.fullmatch(r"RP[LS]\d+A?")]):
        assert genes.module[~genes.background].value_counts().max() >= 0.8 * len(genes)


@needs_data
@pytest.mark.parametrize("filtered", [False, True])
def test_the_taxon_that_takes_over_under_antibiotics_is_drawn_and_denoised(filtered):
    X = pybiadmm.read_table(Path(os.environ["BIADMM_DATA"], "antibiotics", "counts.csv.gz"))
    if filtered:
        X = X[X.sum(axis=1) >= 1000]
        X = X.loc[:, (X > 0).sum() >= 10]
    fit = bicluster(X, compositional=True)
    shares, fitted = (own.ASV2.groupby(fit.row_labels).mean() for own in (fit.data, fit.denoised()))
    assert shares.max() > 0.8 and fitted[shares.idxmax()] == pytest.approx(shares.max(), rel=0.1)
    assert "ASV2" in X.columns[fit._content().overview.features]
    assert scores.of_one_sample(fit.module_scores()) <= 0.05
