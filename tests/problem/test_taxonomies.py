"""Taxonomies, trees and gene sets as other programs write them: the right answer, or a refusal."""

import bz2
import gzip
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest

import pybiadmm
from pybiadmm import TreeWeights, bicluster

IDS = [f"asv{j}" for j in range(24)]
GENERA = [f"Genus{'ABCDEFGHIJKL'[j // 2]}" for j in range(24)]
PARTS = [
    ["Bacteria", "Onota", "Onia", f"Ord{'AB'[j // 12]}ales", f"Fam{'ABCD'[j // 6]}aceae", genus]
    for j, genus in enumerate(GENERA)
]
PARTS = [[*parts, f"sp{j}"] for j, parts in enumerate(PARTS)]
RANKS = "Kingdom Phylum Class Order Family Genus Species".split()


@pytest.fixture
def counts():
    values = np.random.default_rng(0).poisson(np.geomspace(20, 400, 24), (14, 24))
    return pd.DataFrame(values, columns=IDS).add_prefix("s", axis=0)


def prefixed(parts, mark="__"):
    return [letter + mark + name for letter, name in zip("kpcofgs", parts, strict=False)]


def with_confidences(parts, j):
    return [f"{name}({80 + j % 20})" for name in parts]


def lineages(write):
    return pd.DataFrame({"Taxon": [write(parts, j) for j, parts in enumerate(PARTS)]}, IDS)


def columns(titles, write=lambda parts, j: parts):
    return pd.DataFrame([write(parts, j) for j, parts in enumerate(PARTS)], IDS, titles)


def summed(counts, taxonomy, folder, rank="genus", above=""):
    counts.to_csv(folder / "counts.csv")
    (folder / "taxa.tsv").write_text(above + taxonomy.to_csv(sep="\t", index_label="Feature ID"))
    table = pybiadmm.read_table(
        folder / "counts.csv", samples="rows", feature_metadata=folder / "taxa.tsv", verbose=False
    )
    return bicluster(table, rank=rank).data


DIALECTS = {
    "plain": lineages(lambda parts, j: ";".join(parts)),
    "with a root": lineages(lambda parts, j: ";".join(["Root", *parts[:6]])),
    "from the phylum": lineages(lambda parts, j: ";".join(parts[1:])),
    "PR2": lineages(lambda parts, j: ";".join(["Eukaryota", "TSAR", "Alveolata", *parts[1:], ""])),
    "a root and prefixes": lineages(lambda parts, j: "; ".join(["Root", *prefixed(parts)])),
    "SINTAX": lineages(
        lambda parts, j: ",".join(f"{one}(0.{80 + j})" for one in prefixed(parts, ":"))
    ),
    "mothur": lineages(lambda parts, j: ";".join(with_confidences(parts, j)) + ";"),
    "confidences in columns": columns(RANKS, with_confidences),
    "numbered": columns([f"Rank{k}" for k in range(1, 8)], lambda parts, j: prefixed(parts)),
    "phyloseq": columns([f"ta{k}" for k in range(1, 8)]),
    "NCBI and PR2 titles": columns(["superkingdom", "Division", *RANKS[2:]]),
    "a species column too": lineages(lambda parts, j: ";".join(parts[:6])).assign(Species="sp"),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_gives_the_genera(counts, dialect, tmp_path):
    found = summed(counts, DIALECTS[dialect], tmp_path)
    expected = counts.T.groupby(GENERA).sum().T
    assert list(found) == list(expected)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("title", ["Table S2\n", "Table S2. Taxonomy" + "\t" * 7 + "\n"])
def test_a_title_row_does_not_hide_the_ranks(counts, title, tmp_path):
    assert summed(counts, columns(RANKS), tmp_path, above=title).shape[1] == 12


def test_other_titles_of_a_rank_are_known(counts, tmp_path):
    for dialect, rank, taxa in [("NCBI and PR2 titles", "phylum", 1), ("numbered", "Rank5", 4)]:
        assert summed(counts, DIALECTS[dialect], tmp_path, rank).shape[1] == taxa


@pytest.mark.parametrize(
    ("taxonomy", "rank"),
    [
        (DIALECTS["PR2"], "phylum"),
        (lineages(lambda parts, j: ";".join(["Life"] * (j // 12) + ["Clade", *parts])), "genus"),
        (lineages(lambda parts, j: ";".join(f"Level{k}x{j // 2}" for k in range(9))), "genus"),
    ],
)
def test_a_rank_that_cannot_be_told_is_refused(counts, taxonomy, rank, tmp_path):
    with pytest.raises(ValueError, match=f"which of its levels is the {rank}.*'level 2'"):
        summed(counts, taxonomy, tmp_path, rank)
    assert summed(counts, taxonomy, tmp_path, "level 2").shape[1] <= 12


def test_all_spellings_of_unassigned_are_one_taxon(counts, tmp_path):
    taxonomy = columns(RANKS, lambda parts, j: prefixed(parts))
    taxonomy.loc[IDS[:4], "Genus"] = ["g__", None, "NA", "unclassified"]
    found = summed(counts, taxonomy, tmp_path)
    np.testing.assert_array_equal(found["FamAaceae (family)"], counts[IDS[:4]].sum(axis=1))
    assert found.shape[1] == 11


def stacked(counts):
    clades = [["|".join(prefixed(parts)[: k + 1]) for parts in PARTS] for k in range(7)]
    return pd.concat([counts.T.groupby(names).sum() for names in clades]).sort_index().T


def test_stacked_ranks_count_each_read_once(counts, tmp_path):
    bicluster(table := stacked(counts), rank="genus").save(tmp_path / "fit.npz")
    fit = pybiadmm.load(tmp_path / "fit.npz")
    np.testing.assert_array_equal(fit.data, counts.T.groupby(GENERA).sum().T)
    assert all(name.split("|")[-1][:3] == "g__" for name in table.columns[fit.kept_features])
    np.testing.assert_array_equal(fit.predict(table), fit.predict(fit.data))
    with pytest.warns(UserWarning, match="counted once at each rank"):
        bicluster(table)


def test_lineages_that_merely_stop_early_are_not_stacked(counts):
    names = [";".join(prefixed(parts)[: 6 + j % 2]) for j, parts in enumerate(PARTS)]
    fit = bicluster(counts.set_axis(names, axis=1), rank="genus")
    np.testing.assert_array_equal(fit.data.sum(axis=1), counts.sum(axis=1))


def test_logs_are_not_summed_in_silence(counts):
    counts.columns = [";".join(prefixed(parts)) for parts in PARTS]
    logs = np.log(counts)
    with pytest.raises(ValueError, match="negative entries"):
        bicluster(logs.sub(logs.mean(axis=1), axis=0), rank="genus")
    for logged in (np.log10(counts + 1), np.log2(counts)):
        with pytest.warns(UserWarning, match="looks logged"):
            bicluster(logged, rank="genus")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        bicluster(100 * counts.div(counts.sum(axis=1), axis=0).iloc[:, 2:], rank="genus")


def newick(tips, inner="0.5"):
    pairs = [f"({a}:0.01,{b}:0.02):0.5" for a, b in zip(tips[::2], tips[1::2], strict=True)]
    return f"(({','.join(pairs[:2])}):{inner},({','.join(pairs[2:])}):0.3);"


def artifact(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("uuid/VERSION", "QIIME 2")
        archive.writestr("uuid/data/tree.nwk", newick(IDS[:8]))


NUMBERED = ",".join(f"{k + 1} '{name}'" for k, name in enumerate(IDS[:8]))
TREES = {
    "a length of NaN": newick(IDS[:8], "NaN").encode(),
    "double quotes": newick([f'"{name}"' for name in IDS[:8]]).encode(),
    "quotes that ape kept": newick([f"'''{name}'''" for name in IDS[:8]]).encode(),
    "lineages": newick([f"GCA_1|k__B|{name}" for name in IDS[:8]]).encode(),
    "comments": newick([f"[a,b]{name}[&rate=1,x=(2)]" for name in IDS[:8]]).encode(),
    "bz2": bz2.compress(newick(IDS[:8]).encode()),
    "NEXUS": (
        f"#NEXUS\nbegin trees;\ntranslate {NUMBERED};\ntree t = [&R] {newick(range(1, 9))}\nend;"
    ).encode(),
    "artifact": artifact,
}


def fused_by(tree, table):
    return bicluster(table, (0, 1e7), column_weights=TreeWeights(tree, m=1)).column_labels.tolist()


@pytest.mark.parametrize("kind", TREES)
def test_sister_tips_fuse_whatever_wrote_the_tree(counts, kind, tmp_path):
    path, content = tmp_path / "tree", TREES[kind]
    content(path) if callable(content) else path.write_bytes(content)
    assert fused_by(path, counts.iloc[:, :8]) == [0, 0, 1, 1, 2, 2, 3, 3]


def test_punctuation_in_a_bare_tip_and_a_damaged_file(counts, tmp_path):
    table = counts.iloc[:, :8].add_suffix("=a{1}'s")
    assert fused_by(newick(table.columns), table) == [0, 0, 1, 1, 2, 2, 3, 3]
    (tmp_path / "tree.gz").write_bytes(gzip.compress(newick(IDS[:8]).encode())[:-12])
    with pytest.raises(ValueError, match=r"tree\.gz.*gzip"):
        fused_by(tmp_path / "tree.gz", table)


@pytest.fixture(scope="module")
def modular():
    rng = np.random.default_rng(0)
    values = 3 * rng.normal(size=(30, 3))[:, np.arange(60) % 3] + rng.normal(size=(30, 60))
    return bicluster(pd.DataFrame(values).rename(columns=lambda j: f"NM_{1000 + j}.2"))


def set_sizes(fit, lines, folder):
    (folder / "sets.gmt").write_text("".join("\t".join(line) + "\n" for line in lines))
    return fit.enrich(folder / "sets.gmt").groupby("set").set_size.first().to_dict()


FIRST, SECOND = ([f"NM_{1000 + j}" for j in range(k, 36, 3)] for k in (0, 1))


def test_every_member_of_a_gene_set_counts(modular, tmp_path):
    weighted = [["a", "", *(f"{one}.1,1.0" for one in FIRST)], ["b", "", *SECOND]]
    assert set_sizes(modular, weighted, tmp_path) == {"a": 12, "b": 12}
    with pytest.warns(UserWarning, match="has no descriptions"):
        assert set_sizes(modular, [["a", *FIRST], ["b", *SECOND]], tmp_path) == {"a": 12, "b": 12}
    with pytest.warns(UserWarning, match="same name: 'a'"):
        repeated = [["a", "mouse", *FIRST], ["a", "rat", *SECOND]]
        assert set_sizes(modular, repeated, tmp_path) == {"a": 12, "a (2)": 12}
    with pytest.raises(ValueError, match="GMX"):
        set_sizes(modular, zip(["a", "na", *FIRST], ["b", "na", *SECOND], strict=True), tmp_path)


def test_a_class_of_lipids_is_not_their_name(counts, tmp_path):
    counts.to_csv(tmp_path / "lipids.csv")
    classes = pd.DataFrame({"Class": ["PC", "TG"] * 12}, IDS)
    table = pybiadmm.read_table(tmp_path / "lipids.csv", feature_metadata=classes, verbose=False)
    shown = bicluster(table).heatmap_data(features=IDS[:4])
    assert sorted(shown.feature_labels) == IDS[:4]
