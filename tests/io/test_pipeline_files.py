"""Files as pipelines write them are read right, or refused in one line."""

import gzip
import os
import sys
import warnings
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from layouts import LIBRARIES, WRITERS, below, beside, random_table, tsv

import pybiadmm
from pybiadmm import read_table
from pybiadmm._cli.main import main
from pybiadmm._io import source
from pybiadmm._io.metadata import read_metadata
from pybiadmm._io.text import delimited

TABLE = random_table(0, (8, 30))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "t").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "t", verbose=False, **options)

    return read


def written(layout, table):
    if layout in LIBRARIES:
        pytest.importorskip(LIBRARIES[layout])
    return WRITERS[layout](table)


def assert_same(found, table):
    assert (list(found.index), list(found)) == (list(table.index), list(table))
    np.testing.assert_array_equal(found, table)


@pytest.mark.parametrize("layout", WRITERS)
def test_random_tables_come_back(layout, read, tmp_path):
    for table in [*map(random_table, range(6)), random_table(0, (12, 2500))]:
        (tmp_path / "tbarcodes.tsv").write_text("\n".join(table.index))
        (tmp_path / "tfeatures.tsv").write_text("\n".join(table))
        content = written(layout, table)
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            assert_same(read(content), table)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("layout", WRITERS)
def test_mutated_bytes_give_a_table_or_one_line(layout, read):
    whole, rng = written(layout, random_table(1, (4, 10))), np.random.default_rng(0)
    for turn in range(int(os.environ.get("BIADMM_MUTATIONS", 40))):
        data, at = bytearray(whole), rng.integers(len(whole))
        if turn % 4 == 0:
            del data[at : at + rng.choice([1, 20, len(data)])]
        else:
            pool = range(256) if turn % 4 == 1 else list(b'\t\n,"#-.e09 ;|')
            for place in rng.integers(len(data), size=rng.integers(1, 5)):
                data[place] = rng.choice(pool)
        try:
            assert read(bytes(data)).to_numpy().dtype == float
        except ValueError as error:
            assert str(error).startswith("Cannot read") and "\n" not in str(error)


@pytest.mark.parametrize("layout", ["biom", "10x", "gctx", "h5ad"])
def test_a_damaged_text_type_does_not_reach_the_hdf5_library(layout, read):
    whole = written(layout, TABLE)
    damaged = whole.replace(b"\x19\x01\x01\x00\x10", b"\x19\x7c\x01\x00\x10")
    assert damaged != whole
    with pytest.raises(ValueError, match="damaged"):
        read(damaged)


def test_a_long_table_loses_no_line_in_silence(read):
    lines = [f"{sample},{gene},{count}" for (sample, gene), count in TABLE.stack().items()]
    found = read("\n".join(["sample,gene,count", *lines, "Total,,99"]))
    assert_same(found, TABLE)
    assert "'Total'" in found.attrs["description"]
    lines[0] = lines[0].rpartition(",")[0] + ",about 17"
    with pytest.raises(ValueError, match="'about 17', which is not a number"):
        read("\n".join(["sample,gene,count", *lines]))


def test_a_geo_table_without_its_header_is_refused(read):
    lines = written("series matrix", TABLE).splitlines(keepends=True)
    with pytest.raises(ValueError, match="names the samples"):
        read(b"".join(line for line in lines if b"ID_REF" not in line))


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: text + "Exported on Monday\n",
        lambda text: text.replace("02400\t", "02400\t\n", 1),
        lambda text: text.replace("02400\t", "02400\t7\t", 1),
        lambda text: text.replace("02400\t", "02400\tx", 1),
        lambda text: text.replace("ENSG00000002400", "\t" * 12 + "\nNA", 1),
        lambda text: text.replace("ENSG00000002400", '"a\tb"', 1).replace("\t3\t", "\tn/a\t"),
    ],
)
def test_the_quick_reader_agrees_with_the_careful_one(change, read, monkeypatch):
    def outcome():
        try:
            return read(change(tsv(random_table(0, (12, 2500)).T).decode())).to_csv()
        except ValueError as error:
            return str(error)

    quick = outcome()
    monkeypatch.setattr(delimited, "_quickly", lambda *_: None)
    assert quick == outcome()


def test_only_the_wanted_columns_of_known_layouts(read):
    lfq = TABLE.rename(index="LFQ intensity {}".format)
    both = pd.concat([lfq, 2 * TABLE.rename(index="Intensity {}".format)])
    content = tsv(beside(both, Score=3.5, Reverse=""), "Protein IDs")
    assert_same(read(content), lfq)
    assert_same(read(content, keep="Intensity *"), both[8:])
    levels = TABLE.rename(columns="d__B;p__{}".format)
    found = read(levels.assign(year=2020, site="x").to_csv(index_label="index"))
    assert_same(found, levels)
    assert found.attrs["samples"]["year"]["GSM3"] == "2020"


@pytest.mark.parametrize(
    ("wanted", "others"),
    [
        ("{}_count", ["{}_fpkm", "{}_tpm"]),
        ("FPKM.{}", ["cov.{}"]),
        ("{}.AVG_Signal", ["{}.Detection Pval"]),
        ("{}", ["{} Detection Pval"]),
        ("{}", ["{}(norm)"]),
        ("{}.bam", ["{}.bam-var"]),
    ],
)
def test_samples_measured_twice_are_read_once(wanted, others, read):
    table, extra = TABLE.rename(index=wanted.format), [TABLE.rename(o.format) / 4 for o in others]
    content = tsv(pd.concat([*extra, table]).T)
    assert_same(read(content), table)
    assert_same(read(content, keep=others[0].format("*")), extra[0])


@pytest.mark.parametrize("second", ["{}_norm", "{}_var", "{}_treated", "{}_2"])
def test_paired_samples_are_not_taken_for_two_measures(second, read):
    table = pd.concat([TABLE, TABLE.rename(second.format) + 1])
    assert_same(read(tsv(table.T)), table)


@pytest.mark.parametrize(
    ("title", "columns"),
    [
        ("{}.mzML Peak area", ["row m/z", "row retention time", "best ion score"]),
        ("Abundance: F1: {}", ["Coverage [%]", "# PSMs", "MW [kDa]"]),
        ("{}.raw.PG.Quantity", ["PG.Qvalue", "PG.MolecularWeight"]),
        ("Intensity {}", ["Localization prob", "PEP", "Score", "Intensity"]),
        ("{}", ["mzmed", "rtmin", "npeaks"]),
        ("{}", ["gene_chr", "percentage_gene_gc_content"]),
    ],
)
def test_what_describes_a_feature_is_no_sample(title, columns, read):
    table = TABLE.rename(title.format)
    assert_same(read(tsv(beside(table, **dict.fromkeys(columns, 2.5)))), table)


def test_metadata_beside_the_features(read):
    found = read(TABLE.assign(batch=1, age=np.arange(8)).to_csv())
    assert_same(found, TABLE)
    assert found.attrs["samples"]["age"]["GSM3"] == "3"
    named = TABLE.rename(columns=lambda name: f"acid {name[-2:]}")
    assert_same(read(named.assign(nFeature_RNA=30).to_csv()), named)
    with pytest.warns(UserWarning, match="'Label' is named like metadata"):
        assert read(named.assign(Label=np.arange(8) % 2, age=40).to_csv()).shape == (8, 32)


def test_a_row_of_groups_says_that_the_columns_are_samples(read):
    table = TABLE.set_axis(list("abcdefgh")).rename(columns=lambda name: f"acid {name[-2:]}")
    content = tsv(table.T, "").replace(b"\n", b"\nLabel" + b"\tx\ty" * 4 + b"\n", 1)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        assert_same(read(content), table)


def test_a_plate_is_read_by_sample_and_target(read):
    lines = TABLE.rename_axis(index="Sample Name", columns="Target Name").stack().rename("CT")
    assert_same(read(lines.reset_index().to_csv(index_label="Well")), TABLE)


def test_intervals_are_named_by_their_place(read):
    frame = beside(TABLE, start=100 * np.arange(30), end=100 * np.arange(30) + 99)
    found = read(tsv(frame.set_axis(["chr2"] * 30), "chrom"))
    assert_same(found, TABLE.set_axis([f"chr2:{s}-{s + 99}" for s in range(0, 3000, 100)], axis=1))


def test_many_unknown_columns_are_all_named(read):
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.lognormal(4, 1.5, 200), (4, 200))
    table = pd.DataFrame(counts, TABLE.index[:4]).add_prefix("gene")
    with pytest.warns(UserWarning) as caught:
        read(tsv(beside(table, **{name: rng.integers(-90, 90, 200) for name in "uvw"})))
    assert "'u', 'v', 'w'" in " ".join(str(one.message) for one in caught)


def test_stacked_ranks(read):
    species = TABLE.rename(columns="s__{}".format)
    lineages = species.rename(columns="k__B|{}".format)
    strain = pd.DataFrame({"k__B": TABLE.sum(axis=1), lineages.columns[0] + "|t__1": 1.0})
    assert_same(read(tsv(pd.concat([strain, lineages], axis=1).T, "ID")), species)
    assert_same(read(pd.concat([strain, lineages], axis=1).to_csv()), species)
    leaves = TABLE.rename(columns="Bacteria|{}".format)
    assert_same(read(tsv(below(leaves, ["Bacteria"]), "taxon")), leaves)


def test_keep_and_drop_have_the_last_word(read):
    content = tsv(below(TABLE, ["__no_feature"]).assign(Length=5))
    assert list(read(content, keep="Length").index) == [*TABLE.index, "Length"]
    assert list(read(content, keep=["GSM1", "GSM2"]).index) == ["GSM1", "GSM2"]
    assert read(content, drop=["GSM[0-3]", "ENSG*1"]).shape == (4, 27)
    assert read(content, keep="__no_feature").shape == (8, 31)
    with pytest.raises(ValueError, match=r"--drop.*'GSM9'"):
        read(content, drop="GSM9")


@pytest.mark.parametrize(
    "odd",
    [
        np.linspace(0, 1, 30),
        TABLE.sum(),
        np.arange(30) * 10**6 + 1,
        300 - TABLE.mean().rank() // 1 * 9,
    ],
)
def test_an_unknown_column_unlike_the_others_is_named(odd, read):
    with pytest.warns(UserWarning, match="column 'x7'"):
        read(tsv(beside(TABLE, x7=odd)))


def test_a_length_is_data_where_samples_are_rows(read):
    table = TABLE.iloc[:, :3].set_axis(["length", "width", "score"], axis=1)
    assert_same(read(table.to_csv()), table)


def test_orientation_is_guessed_aloud_and_transpose_keeps_its_meaning(read):
    plain = TABLE.set_axis(list("abcdefgh")).rename(columns=lambda name: f"v{name[-2:]}")
    with pytest.warns(UserWarning, match="is a guess.*--samples"):
        assert_same(read((plain - 100).to_csv()), plain - 100)  # with no levels to go by
    assert_same(read(plain.T.to_csv(), samples="columns"), plain)
    content = tsv(plain.T, "Symbol")  # version 1.0 left this the wrong way round
    assert_same(read(content), plain)
    assert_same(read(content, transpose=True), plain)
    assert_same(read(tsv(plain.T, "gene"), transpose=True), plain.T)
    with pytest.raises(ValueError, match="not both"):
        read(content, transpose=True, samples="rows")


def test_three_decimals_with_a_whole_number(read):
    table = (TABLE / 1000 + 4).round(3)
    table.iloc[0, 0] = 4
    assert_same(read(tsv(table.T)), table)


def test_annotations_reach_the_fit_and_its_file(read, tmp_path):
    assert read(WRITERS["series matrix"](TABLE)).attrs["samples"]["group"]["GSM1"] == "1"
    table = read(tsv(beside(TABLE, gene_name=[f"SYM{j}" for j in range(30)])))
    pybiadmm.bicluster(table.iloc[:, 2:], transform="auto").save(tmp_path / "fit")
    assert pybiadmm.load(tmp_path / "fit").labels_frame().shape == (36, 3)
    assert main([str(tmp_path / "t"), "-o", str(tmp_path / "out"), "--transform", "auto"]) == 0
    assert pd.read_csv(tmp_path / "out/column_clusters.csv").gene_name[3] == "SYM3"


def test_anndata_layers_objects_and_top(read, monkeypatch):
    content = written("h5ad", TABLE)
    assert_same(read(content, layer="double"), 2 * TABLE)
    monkeypatch.setattr(source, "MAX_CELLS", 100)
    with pytest.raises(ValueError, match="--top"):
        read(content)
    logs = np.log1p(TABLE / np.quantile(TABLE.to_numpy()[TABLE > 0], 0.1))
    kept = read(content, top=5)
    assert_same(kept, TABLE[kept.columns])
    assert kept.shape[1] == 5 and logs.var()[kept.columns].mean() > logs.var().mean()
    assert_same(pybiadmm.bicluster(sys.modules["anndata"].AnnData(TABLE), 0).data, TABLE)
    monkeypatch.setitem(sys.modules, "anndata", None)
    with pytest.raises(ValueError, match=r"\[h5ad\]"):
        read(content)


def test_antibodies_are_not_mixed_with_the_genes(tmp_path):
    (tmp_path / "matrix.mtx").write_text(
        "%%MatrixMarket matrix coordinate integer general\n3 2 3\n1 1 4\n2 2 900\n3 2 5\n"
    )
    types = "Gene Expression", "Antibody Capture", "Gene Expression"
    (tmp_path / "features.tsv").write_text(
        "".join(f"id{i}\tn{i}\t{t}\n" for i, t in enumerate(types))
    )
    (tmp_path / "barcodes.tsv").write_text("AAA-1\nCCC-1\n")
    genes = pybiadmm.read_table(tmp_path)
    assert genes.to_dict("list") == {"id0": [4, 0], "id2": [0, 5]}
    assert "Antibody Capture (1)" in genes.attrs["description"]
    assert list(pybiadmm.read_table(tmp_path, layer="Antibody Capture")) == ["id1"]
    assert pybiadmm.read_table(tmp_path, layer="all").shape == (2, 3)
    with pytest.raises(ValueError, match="may be 'Gene Expression'"):
        pybiadmm.read_table(tmp_path, layer="Peaks")


def test_a_10x_folder(tmp_path):
    (tmp_path / "matrix.mtx.gz").write_bytes(gzip.compress(WRITERS["mtx"](TABLE)))
    (tmp_path / "barcodes.tsv").write_text("\n".join(TABLE.index))
    (tmp_path / "genes.tsv").write_text("".join(f"{name}\tA{name[-2:]}\n" for name in TABLE))
    assert_same(found := read_table(tmp_path), TABLE)
    assert found.attrs["features"]["name"][TABLE.columns[4]] == "A04"


def test_a_formula_that_xlsxwriter_never_calculated(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        for i, row in enumerate([["id", "x", "y"], ["a", 1, 2], ["b", 3, "=B3+1"]]):
            sheet.write_row(i, 0, row)
    with pytest.raises(ValueError, match="C3 holds a formula"):
        read_table(tmp_path / "t.xlsx")


def test_files_that_would_fill_the_memory(read, tmp_path):
    with pytest.raises(ValueError, match="a line of over 32 MB"):
        read(gzip.compress(b"1," * 20_000_000))
    with h5py.File(tmp_path / "b", "w") as file:
        file.create_dataset("observation/ids", (5000,), "S1000000")
    with pytest.raises(ValueError, match="declares 5,000 MB"):
        read_table(tmp_path / "b")


@pytest.mark.parametrize(
    ("text", "samples"),
    [
        ('"","sample","group"\n"1",2,"-"\n"2",1,"+"\n', ["1", "2"]),
        ('"","mouse","group"\n"1",2,"-"\n"2",1,"+"\n"3",9,"+"\n', ["1", "2"]),
        ("run,who,group\nR0,a,+\nR1,b,-\n", ["a", "b"]),
        ('"group"\n"a" "+"\n"b" "-"\n', ["a", "b"]),
        ('id,group,note\na,+,"x\ty"\nb,-,z\n', ["a", "b"]),
        ("Design,,Values\nid,group,dose\nz,+,0\na,+,0\nb,-,1\n", ["a", "b"]),
        ("# a study, exported\nid,group\na,+\nb,-\n", ["a", "b"]),
        ("#SampleID\tgroup\n#q2:types\tcategorical\na\t+\nb\t-\n", ["a", "b"]),
        ("id,group\n1-a,+\n2-a,-\n", ["X1.a", "X2.a"]),
        ("id,group\na,+\nb,-\n", ["/runs/a.bam", "/runs/b.bam"]),
    ],
)
def test_metadata_go_to_the_right_samples(text, samples, tmp_path):
    (tmp_path / "m").write_text(text)
    assert list(read_metadata(tmp_path / "m", samples).group) == ["+", "-"]


def test_the_command_uses_metadata_and_drops_what_is_empty(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = TABLE.set_axis(list("abcdefgh")).rename(columns=lambda name: f"v{name[-2:]}")
    table.loc["c"] = table["v07"] = 0
    table.T.to_csv("t.csv")
    Path("m.csv").write_text(
        "id,g\n" + "".join(f"{n},\u0433\u0435\u043d\u044b\n" for n in table.index), "cp1251"
    )
    flags = ["t.csv", "--compositional", "--metadata", "m.csv", "--encoding", "cp1251"]
    assert main(flags) == 1 and "'c' are empty. Pass --drop-empty" in capsys.readouterr().err
    assert main([*flags, "--drop-empty"]) == 0 and "dropped: 'v07'" in capsys.readouterr().out
    assert pybiadmm.load("t_biadmm/fit.npz").data.shape == (7, 29)
    table.replace(0, -np.inf).to_csv("inf.csv")
    assert main(["inf.csv", "--top", "3"]) == 1 and "infinite" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:That the samples")
@pytest.mark.skipif("BIADMM_DATA" not in os.environ, reason="set BIADMM_DATA to read real tables")
@pytest.mark.parametrize(
    "listing",
    [
        "pipelines/index.csv",
        "unread/index.csv",
        "../cases/expected.csv",
        "../cases/expected-open.csv",
    ],
)
def test_real_files_have_their_expected_shapes_and_sums(listing):
    for library in LIBRARIES.values():
        pytest.importorskip(library)
    path = Path(os.environ["BIADMM_DATA"], listing)
    flags = ["Reverse", "Potential contaminant", "Only identified by site"]
    options = {
        "maxquant2.txt": {"drop": flags},  # its listed sum counts the flagged rows
        "rds-sparse-top-a.rds": {"top": 50},
        "spectronaut-filtered-a.csv": {"na_values": "Filtered"},
        "spectronaut_apms.csv": {"na_values": "Filtered"},
    }
    for one in pd.read_csv(path).itertuples():
        if np.isnan(one.expected_sum):
            with pytest.raises(ValueError, match="damaged"):
                read_table(path.parent / one.file)
        elif not one.file.startswith("meta-"):
            table = read_table(path.parent / one.file, verbose=False, **options.get(one.file, {}))
            assert table.shape == (one.expected_samples, one.expected_features), one.file
            close = pytest.approx(one.expected_sum, rel=1e-6, abs=1e-3)
            assert np.nansum(table) == close, one.file
