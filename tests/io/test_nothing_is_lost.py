"""Nothing in a file is lost or changed in silence, and what an error says is true."""

import gzip
import os
import re
import shutil
import subprocess

import h5py
import numpy as np
import pandas as pd
import pytest
from layouts import (
    SKYLINE,
    WRITERS,
    as_zip,
    beside,
    h5ad,
    hdf5,
    random_table,
    rows,
    stream,
    tenx_files,
    text,
    tsv,
)

from pybiadmm import read_table
from pybiadmm._cli.main import main
from pybiadmm._io.metadata import read_metadata

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
TABLE = random_table(0, (8, 30))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "t").write_bytes(content)
        return read_table(tmp_path / "t", verbose=False, **options)

    return read


def assert_same(found, table):
    assert (list(found.index), list(found)) == (list(table.index), list(table))
    np.testing.assert_array_equal(found, table)


def said(found, axis, title):
    return list(found.attrs[axis][title].values())


@pytest.mark.parametrize("sep", "\t,")
@pytest.mark.parametrize("size", [30, 4000])
@pytest.mark.parametrize(
    "cells", [['"cut'], ['"cut', 'end"'], ['5" end', '"a" b'], ['"two\nlines"']]
)
def test_no_quotation_mark_swallows_a_line(cells, size, sep, read):
    table = random_table(0, (8, size))
    for place in (1, 9):
        lines = [["gene", *table.index], *rows(table.T)]
        titles = ["title", *["x"] * size]
        titles[-8 : -8 + 3 * len(cells) : 3] = cells
        found = read(
            text(
                [[*own[:place], t, *own[place:]] for own, t in zip(lines, titles, strict=True)], sep
            )
        )
        assert_same(found, table)
    assert ("lone quotation" in found.attrs["description"]) == (cells[0] == '"cut')


@pytest.mark.parametrize("size", [30, 4000])
def test_the_advice_on_words_for_gaps_works(size, read, tmp_path):
    table = random_table(0, (8, size))
    table.iloc[:, 0] = table.iloc[3, 5:] = table.iloc[6, 9] = np.nan
    content = table.T.to_csv(na_rep="Filtered").encode()
    with pytest.raises(ValueError, match=r"'Filtered'.*na_values \(--na-values\)"):
        read(content)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pybiadmm._io.meaning.oddities.point_out", lambda *_: None)
        assert_same(read(content, na_values="Filtered"), table)
        assert_same(read(content.replace(b"Filtered", b"-999"), na_values=[-999]), table)
        flags = ["--na-values", "-999", "--drop-empty", "-o", str(tmp_path / "out")]
        assert main([str(tmp_path / "t"), *flags]) == 0


def test_a_sample_that_is_mostly_a_word_is_not_set_aside(read):
    table = TABLE.copy()
    table.iloc[3, 10:] = np.nan
    with pytest.raises(ValueError, match="'GSM3' holds 'low'"):
        read(table.T.to_csv(na_rep="low").encode())


@pytest.mark.parametrize("options", [{"drop": "GSM2"}, {"drop": TABLE.columns[5]}])
def test_the_advice_to_drop_a_word_works(options, read):
    table = TABLE.astype(object)
    table.iloc[2, 5] = "see note"
    with pytest.raises(ValueError, match=r"drop \(--drop\) its row or column"):
        read(tsv(table.T))
    left = TABLE.drop(index=options["drop"], columns=options["drop"], errors="ignore")
    assert_same(read(tsv(table.T), **options), left)


def test_a_failed_sample_does_not_turn_those_above_it_into_annotations(read):
    lines = [["sample", *TABLE], *rows(TABLE)]
    lines[3][1:] = ["failed"] * 30
    assert_same(read(text(lines)), TABLE.drop("GSM2"))
    lines[3][1] = lines[6][4] = "low"
    assert_same(read(text(lines), drop="GSM5"), TABLE.drop(["GSM2", "GSM5"]))


def test_a_first_gene_without_values_or_symbol_stays(read):
    table = TABLE.copy()
    table.iloc[:, 0] = np.nan
    assert_same(read(tsv(beside(table, symbol=["", *"x" * 29]), "")), table)
    assert_same(read(tsv(beside(table, symbol="x"), "")), table)


def test_a_sample_without_annotations_stays(read):
    table = TABLE.rename({"GSM0": "pool"})
    with pytest.warns(UserWarning, match="'pool' lacks the others' annotations"):
        assert_same(
            read(text([["gene", *table.index], ["group", "", *"aaabbbb"], *rows(table.T)])), table
        )


def test_a_gene_without_values_is_no_title_below_a_header_of_classes(read):
    table = TABLE.set_axis(list("aaaabbbb"))
    table.iloc[:, 1] = np.nan
    assert_same(read(tsv(table.T)), table)


def test_gaps_in_a_first_row_are_not_filled_as_a_merged_header_is(read):
    table = TABLE.iloc[:4].rename(columns={TABLE.columns[0]: "TP53"}).astype(float)
    table.iloc[:, 0] = [np.nan, 7, np.nan, np.nan]
    assert_same(read(tsv(beside(table, note="x"))), table)


def test_a_blank_line_among_the_samples_loses_none(read):
    lines = [["sample", "site", *TABLE], *([name, "gut", *own] for name, *own in rows(TABLE))]
    assert_same(read(text([*lines[:7], [], *lines[7:]])), TABLE)


def test_a_second_section_is_announced(read):
    with pytest.warns(UserWarning, match="ends at line 31. The 3 lines after it, from 'Standards'"):
        assert_same(read(tsv(TABLE.T, below="Standards\nname\tmass\nx\t7\n")), TABLE)


@pytest.mark.parametrize(
    ("layout", "axis", "title", "first"),
    [
        ("somascan", "features", "Dilution", "20"),
        ("somascan", "samples", "NormScale", "0.98"),
        ("metabolon", "samples", "Group", "a"),
        ("metabolon", "features", "MASS", "99.5"),
        ("olink", "features", "LOD", "0.5"),
        ("olink", "samples", "QC Deviation", "0.02"),
        ("mwtab", "samples", "Sex", "f"),
        ("family", "samples", "group", "0"),
        ("family", "features", "Symbol", "A00"),
        ("heat map", "samples", "bmi", "0"),
        ("numbers above words", "samples", "visit", "1"),
        ("biom from R", "features", "taxonomy", "k__B; g__C"),
        ("biom 2.0", "features", "taxonomy", "k__B"),
        ("two genomes", "features", "genome", "hg19"),
    ],
)
def test_what_surrounds_the_block_is_kept(layout, axis, title, first, read):
    assert said(read(WRITERS[layout](TABLE)), axis, title)[0] == first


@pytest.mark.parametrize("form", ["xlsx", "csv", "blanks", "words"])
@pytest.mark.parametrize("names", [(None, None), ("group", "mouse")])
def test_a_merged_header_labels_every_sample(form, names, read):
    second = list("abcabcde") if form == "words" else [1, 2, 3, 1, 2, 3, 4, 5]
    levels = pd.MultiIndex.from_arrays([["ctrl"] * 3 + ["drug"] * 5, second], names=names)
    frame = TABLE.set_axis(levels).T.rename_axis(names[0] and "gene")
    content = (
        stream(lambda out: frame.to_excel(out, engine="openpyxl"))
        if form == "xlsx"
        else frame.to_csv().encode()
    )
    if form in ("blanks", "words"):
        content = content.replace(b"ctrl,ctrl,ctrl", b"ctrl,,").replace(
            b"drug," * 4 + b"drug", b"drug,,,,"
        )
    found = read(content)
    assert_same(found, TABLE.set_axis([f"{group} {k}" for group, k in levels]))
    assert said(found, "samples", names[0] or "row 2") == list(levels.get_level_values(0))


def test_characteristics_do_not_overwrite_each_other(read):
    more = text(
        [f"!Sample_characteristics_ch{channel}", *[f"group: {word}"] * 8]
        for channel, word in ((2, "pool"), (1, "old"))
    )
    found = read(
        WRITERS["series matrix"](TABLE).replace(
            b"!series_matrix_table_b", more + b"!series_matrix_table_b"
        )
    )
    firsts = {title: own["GSM1"] for title, own in found.attrs["samples"].items()}
    assert firsts == {"group": "1", "group (2)": "old", "group (ch2)": "pool"}


def test_false_finds_are_set_aside_unless_their_flag_is_dropped(read):
    content = tsv(beside(TABLE, Reverse=["+", *[""] * 29], Contaminant=[*[""] * 29, "+"]))
    assert_same(read(content), TABLE.iloc[:, 1:-1])
    assert_same(read(content, drop="Contaminant"), TABLE.iloc[:, 1:])
    named = TABLE.rename("Intensity {}".format).rename(columns={TABLE.columns[0]: "REV__P1"})
    assert_same(read(tsv(named.T, "Protein IDs")), named.iloc[:, 1:])
    assert "'REV__P1' may be decoys" in read(tsv(named.T)).attrs["description"]


def test_a_sample_and_its_lfq_are_one(read):
    lfq = TABLE.rename("{}_LFQ".format)
    assert_same(read(tsv(pd.concat([TABLE + 1, lfq]).T)), lfq)


def test_a_report_by_its_fragments_conditions_or_another_column(read):
    pairs = TABLE.stack().items()
    lines = [
        [s, g, ion, 2, v + k, 7.5] for (s, g), v in pairs for k, ion in enumerate(["y3", "y4"])
    ]
    found = read(text([SKYLINE, *lines[:-1]]))
    assert_same(found.filter(like=" y3"), TABLE.add_suffix(" y3"))
    assert np.isnan(found.iloc[-1, -1]) and found.shape == (8, 60)
    assert (read(text([SKYLINE, *lines]), keep="Background") == 7.5).all(axis=None)
    lines = [
        ["ab"[int(s[3]) // 4], int(s[3]) % 4, g, v, 0.5] for (s, g), v in TABLE.stack().items()
    ]
    found = read(
        text([["R.Condition", "R.Replicate", "PG.Genes", "PG.Quantity", "PG.Qvalue"], *lines])
    )
    np.testing.assert_array_equal(found, TABLE)


def test_a_report_with_unknown_titles_is_pointed_out(read):
    lines = [
        ["who", "what", "Area", "noise"],
        *([s, g, v, v / 2] for (s, g), v in TABLE.stack().items()),
    ]
    with pytest.warns(UserWarning, match="keep.*only its column of values, such as 'Area'"):
        read(text(lines), samples="rows")
    assert_same(read(text(lines), keep="Area"), TABLE)


def test_true_and_false_are_data_only_where_they_are_most_of_it(read):
    flags = TABLE > 20
    for content in (
        tsv(flags.T),
        tsv(flags.T).upper(),
        stream(lambda out: flags.T.to_excel(out, engine="openpyxl")),
    ):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("pybiadmm._io.meaning.oddities.point_out", lambda *_: None)
            assert_same(read(content), flags)
    assert_same(read(tsv(beside(TABLE, significant=True))), TABLE)


def test_the_advice_to_choose_a_table_works(read):
    files = {"a.tsv": tsv(TABLE.T), "b.tsv": tsv(2 * TABLE.T), "README": b"Two tables"}
    with pytest.raises(ValueError, match=r"'a.tsv', 'b.tsv'. Choose one with sheet"):
        read(as_zip(files))
    assert_same(read(as_zip(files), sheet="b.tsv"), 2 * TABLE)
    both = as_zip(tenx_files(TABLE, "raw/") | tenx_files(TABLE[:5], "filtered/"))
    with pytest.raises(ValueError, match="several matrices"):
        read(both)
    assert_same(read(both, sheet="filtered"), TABLE[:5])
    mixed = WRITERS["family"](TABLE).replace(b"id = GPL1", b"id = GPL2", 3)
    with pytest.raises(ValueError, match="several platforms: 'GPL2', 'GPL1'"):
        read(mixed)
    assert_same(read(mixed, sheet="GPL2"), TABLE[:3])


def test_one_modality_is_read_and_the_others_are_listed(read, tmp_path):
    anndata = pytest.importorskip("anndata")
    (path := tmp_path / "m").write_bytes(h5ad(TABLE, "mod/rna"))
    with h5py.File(path, "a") as file:
        anndata.io.write_elem(file["mod"], "adt", anndata.AnnData(TABLE.iloc[:, :3]))
    assert_same(found := read(path.read_bytes()), TABLE)
    assert "'adt' set aside" in found.attrs["description"]
    assert_same(read(path.read_bytes(), layer="adt"), TABLE.iloc[:, :3])
    assert_same(read(path.read_bytes(), layer="rna/double"), 2 * TABLE)
    cells = anndata.AnnData(TABLE.astype("f4"))
    cells.var["feature_types"] = ["Gene Expression"] * 28 + ["Antibody Capture"] * 2
    cells.write_h5ad(path)
    assert_same(read(path.read_bytes()), TABLE.iloc[:, :28])
    assert_same(read(path.read_bytes(), layer="all"), TABLE)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"%PDF-1.4\n\xe2\xe3\xcf\xd3\x81", "binary file"),
        (stream(lambda out: np.save(out, np.ones(3))), "binary file"),
        (hdf5({"weights": [1.0]}), "HDF5 with 'weights'"),
        (hdf5({"observation/names": [1.0]}), "not understood"),
        (b'{"cells": []}', "no BIOM table"),
        (as_zip({"word/document.xml": b"", "docProps/app.xml": b""}), "a document"),
        (tsv(TABLE.T).replace(b"\nENSG00000000009", b"\nKinases\nENSG00000000009"), "delete it if"),
    ],
    ids=range(7),
)
def test_a_sound_file_is_not_called_damaged(content, message, read):
    with pytest.raises(ValueError, match=message) as refusal:
        read(content)
    assert not re.search("damaged|lost|encoding", str(refusal.value).partition(": ")[2])


R_CODE = """
library(Matrix)
m <- matrix(c(4, 0, 2, 0, 5, 1, 7, 0, 3), 3)
dimnames(m) <- list(paste0("gene", 1:3), paste0("sample", 1:3))
s <- m + t(m)
dimnames(s) <- dimnames(m)[c(2, 2)]
sparse <- as(m, "CsparseMatrix")
unit <- as(triu(sparse, 1), "triangularMatrix")
unit@diag <- "U"
all <- list(
  sparse, as(sparse, "TsparseMatrix"), as(sparse, "RsparseMatrix"), Matrix(m, sparse = FALSE),
  sparse > 2, as(sparse, "nMatrix"), triu(sparse), unit, pack(tril(Matrix(m, sparse = FALSE))),
  Matrix(s, sparse = TRUE), forceSymmetric(as(s, "TsparseMatrix"), "L"), Matrix(s, sparse = FALSE),
  pack(Matrix(s, sparse = FALSE)), m > 2, as.table(m), replace(m, 2, NA) > 2,
  `storage.mode<-`(replace(m, 2, NA), "integer")
)
for (k in seq_along(all)) {
  saveRDS(all[[k]], paste0("matrix", k, ".rds"))
  write.csv(t(unclass(as.matrix(all[[k]]))) + 0, paste0("matrix", k, ".csv"))
}
bits <- function(...) structure(readBin(writeBin(c(...), raw()), "double", 3), class = "integer64")
frame <- as.data.frame(m)
frame$sample2 <- bits(7L, 0L, 0L, NA, 0L, 2L)
saveRDS(frame, "integer64.rds")
design <- data.frame(id = colnames(m), group = c("a", "b", "a"))
twice <- compiler::cmpfun(function(x) 2 * x)
save(m, design, twice, file = "one.RData")
saveRDS(data.frame(m, seen = as.Date("2020-01-01") + 0:2), "dates.rds")
saveRDS(list(counts = m, samples = data.frame(size = colSums(m))), "list.rds")
save(m, s, file = "two.RData")
saveRDS(design, "design.rds")
setClass("Seurat", representation(assays = "list"))
saveRDS(new("Seurat", assays = list(m)), "cells.rds")
"""


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    pytest.importorskip("rdata")
    if not shutil.which("Rscript") and "BIADMM_REQUIRE_ENGINE" not in os.environ:
        pytest.skip("R is not installed")
    (folder := tmp_path_factory.mktemp("r")).joinpath("write.R").write_text(R_CODE)
    subprocess.run(["Rscript", "write.R"], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize("k", range(1, 18))
def test_every_matrix_class_is_as_r_shows_it(k, from_r):
    assert_same(
        read_table(from_r / f"matrix{k}.rds"), pd.read_csv(from_r / f"matrix{k}.csv", index_col=0)
    )


def test_other_objects_of_r(from_r):
    np.testing.assert_array_equal(
        read_table(from_r / "integer64.rds").loc["sample2"], [7, np.nan, 2**33]
    )
    table = pd.read_csv(from_r / "matrix1.csv", index_col=0)
    for name in ("one.RData", "list.rds", "dates.rds"):
        assert_same(found := read_table(from_r / name), table)
    assert found.attrs["features"]["seen"]["gene2"] == "2020-01-02"
    with pytest.raises(ValueError, match="several R objects: 'm', 's'"):
        read_table(from_r / "two.RData")
    assert_same(read_table(from_r / "two.RData", sheet="m"), table)
    assert list(read_metadata(from_r / "design.rds", list(table.index)).group) == list("aba")
    with pytest.raises(ValueError, match=r"class Seurat.*readRDS\(path\); biADMM::bicluster\(x\)"):
        read_table(from_r / "cells.rds")


def test_mutated_r_objects_give_a_table_or_one_line(from_r, read):
    rng = np.random.default_rng(0)
    for k in range(1, 14):
        whole = gzip.decompress((from_r / f"matrix{k}.rds").read_bytes())
        for _ in range(int(os.environ.get("BIADMM_MUTATIONS", 20))):
            data = bytearray(whole)
            data[rng.integers(len(data))] = rng.integers(256)
            try:
                assert read(bytes(data), samples="columns").to_numpy().dtype == float
            except ValueError as error:
                assert str(error).startswith("Cannot read") and "\n" not in str(error)
