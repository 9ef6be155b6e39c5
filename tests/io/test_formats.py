"""Small imitations of each format, and of the ways in which people save a table."""

import gzip
import json
import os
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import sparse

from pybiadmm import read_table
from pybiadmm._cli.main import main
from pybiadmm._io import source

pytestmark = pytest.mark.filterwarnings("ignore:That the samples")
CLEAN = "id,café,b,b\n001,1.5,2,\n002,-3,0.25,7\n010,1200.5,5,6\n"
TABLE = pd.DataFrame(
    [[1.5, 2, np.nan], [-3, 0.25, 7], [1200.5, 5, 6]], ["001", "002", "010"], ["café", "b", "b"]
)
COUNTS = pd.DataFrame([[1, 0, 3], [4, 5, 0]], ["7", "3"], ["x", "y", "z"], dtype=float)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "t").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "t", **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        gzip.compress(CLEAN.encode(), mtime=0),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\n,,,\n", ",\n", ",,\r\n")),
        *(CLEAN.replace(",", sep) for sep in ("\t", ";", "|", " , ")),
        CLEAN.replace("2,\n", "2,NA\n").replace(",", "  "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CLEAN.replace("1200.5", '"1,200.5"').replace("-3", "\u22123"),
        *(
            title + CLEAN
            for title in ("Results 2024\n", "Results,,,\n\n", "sep=,\n", "# a, b, c, d\n")
        ),
        CLEAN + "\nExported on Monday\n",
        CLEAN + "Total,1199,7.25,\n",
        CLEAN.replace("b\n", "b\n,-,-,-\n"),
        CLEAN.replace("b\n", "b\nunit,mg,mg,mg\n"),
        *(CLEAN.replace("2,\n", f"2,{na}\n") for na in ("NA", "n/a", "#N/A", "-", "NaN", "null")),
        CLEAN.replace("id,", ""),
        CLEAN.replace("id,", ","),
    ],
)
def test_as_people_save_it(read, content):
    pd.testing.assert_frame_equal(read(content), TABLE)


@pytest.mark.parametrize(
    ("content", "options", "rows", "columns"),
    [
        ("a,2.5,1\nb,0.5,3\n", {}, ["a", "b"], [0, 1]),
        ("x,y\n2.5,1\n0.5,3\n", {}, [0, 1], ["x", "y"]),
        ("2.5,1\n0.5,3\n", {}, [0, 1], [0, 1]),
        (",10,20\na,2.5,1\nb,0.5,3\n", {}, ["a", "b"], ["10", "20"]),
        ("10\t20\na\t2.5\t1\nb\t0.5\t3\n", {}, ["a", "b"], ["10", "20"]),
        ("7,8\n2.5,1\n0.5,3\n", {"header": True}, [0, 1], ["7", "8"]),
        ("k,x,y\n7,2.5,1\n8,0.5,3\n", {"row_names": True}, ["7", "8"], ["x", "y"]),
        ("k,x,kind,y\nNA,2.5,u,1\n1_2,0.5,v,3\n", {}, ["NA", "1_2"], ["x", "y"]),
        ("gene,a,b\nx,2.5,0.5\ny,1,3\n", {}, ["a", "b"], ["x", "y"]),
        ("k,a,b\nx,2.5,0.5\ny,1,3\n", {"transpose": True}, ["a", "b"], ["x", "y"]),
        ('k,x,y\na,"2,500",1\nb,"0,500",3\n', {"decimal": ","}, ["a", "b"], ["x", "y"]),
    ],
)
def test_names_are_found_or_left_out(read, content, options, rows, columns):
    table = read(content, **options)
    assert (list(table.index), list(table.columns)) == (rows, columns)
    np.testing.assert_array_equal(table, [[2.5, 1], [0.5, 3]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no table of numbers"),
        (b"\x00\x01\x02\x03" * 9, "binary"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short"),
        (CLEAN.replace("002", "0\x0002"), "line 3 holds a NUL"),
        (b"PK\x03\x04 nothing", "damaged"),
        (CLEAN.replace("0.25", "<LOD"), "line 3, column 'b' holds '<LOD'"),
        (CLEAN.replace("0.25,", ""), "line 3 has 3 cells"),
        (CLEAN.replace("0.25", "0,25"), "line 3 has 5 cells"),
        (CLEAN.replace("002", '"0,02'), "quotation mark"),
        ("k\tx\ty\na\t1,234\t5\nb\t2\t3\n", "--decimal"),
        ("k\tx\ty\na\t1.234\t5\nb\t2\t3\n", "--decimal"),
        (CLEAN.replace("caf\xe9", "\u0433\u0435\u043d\u044b").encode("cp1251"), "--encoding"),
        ("k;x;y\na;1.234;5\nb;2;3\n", "--decimal"),
        ("k;x;y\na;1.5;5\nb;2,5;3\n", "mixes"),
        ("k,x,y\n1,2.5,1\n2,0.5,3\n3,1,1\n", "--row-names"),
        ("0,1,2\n2.5,1,7\n0.5,3,2\n", "--header"),
        ("#1.2\n3\t1\nName\tDescription\ta\nx\t\t1\n", "declares 3 rows"),
    ],
)
def test_doubt_is_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def hdf5(path):
    matrix = sparse.csr_matrix(COUNTS.T)
    with h5py.File(path, "w") as file:
        file["observation/ids"], file["sample/ids"] = list(COUNTS), list(COUNTS.index)
        for name in ("data", "indices", "indptr"):
            file[f"observation/matrix/{name}"] = getattr(matrix, name)
    return path.read_bytes()


def biom(kind, data):
    ids = {"rows": [{"id": name} for name in COUNTS], "columns": [{"id": "7"}, {"id": "3"}]}
    return json.dumps({**ids, "matrix_type": kind, "data": data})


@pytest.mark.parametrize(
    "content",
    [
        "# Constructed from biom file\n#OTU ID\t7\t3\ttaxonomy\nx\t1\t4\tk__A; p__B\n"
        "y\t0\t5\tk__A\nz\t3\t0\t\n",
        "#1.2\n3\t2\nName\tDescription\t7\t3\nx\t9\t1\t4\ny\t\t0\t5\nz\tna\t3\t0\n",
        "#1.3\n3\t2\t1\t1\nid\tgene\t7\t3\ndose\t\t8\t9\nx\t2\t1\t4\ny\t2\t0\t5\nz\t2\t3\t0\n",
        "label\tGroup\tnumOtus\tx\ty\tz\tw\t\nunique\t7\t4\t1\t1\t1\t1\t\n0.03\t7\t3\t1\t0\t3\t\n0.03\t3\t3\t4\t5\t0\t\n",
        biom("dense", [[1, 4], [0, 5], [3, 0]]),
        biom("sparse", [[0, 0, 1], [0, 1, 4], [1, 1, 5], [2, 0, 3]]),
    ],
)
def test_text_formats(read, content):
    pd.testing.assert_frame_equal(read(content), COUNTS)
    pd.testing.assert_frame_equal(read(content, transpose=True), COUNTS.T)


def test_hdf5_and_qza(read, tmp_path):
    pd.testing.assert_frame_equal(read(hdf5(tmp_path / "h")), COUNTS)
    with zipfile.ZipFile(tmp_path / "q", "w") as archive:
        archive.write(tmp_path / "h", "uuid/data/feature-table.biom")
    pd.testing.assert_frame_equal(read_table(tmp_path / "q"), COUNTS)


def test_metaphlan_ranks(read, capsys):
    text = (
        "#mpa_v30\nclade_name\tNCBI_tax_id\ta\tb\nUNKNOWN\t-1\t0\t0\nk__B\t2\t100\t100\n"
        "k__B|g__C\t2|5\t100\t100\nk__B|g__C|s__D\t2|5|6\t40\t0\nk__B|g__C|s__E\t2|5|7\t60\t100\n"
    )
    assert read(text).to_dict("list") == {"s__D": [40, 0], "s__E": [60, 100]}
    said = capsys.readouterr().err
    assert all(
        part in said for part in ("2 samples x 2 features", "columns", "NCBI_tax_id", "UNKNOWN")
    )
    assert list(read(text, rank="genus")) == ["g__C"]
    with pytest.raises(ValueError, match="only kingdom, genus, species"):
        read(text, rank="order")


def test_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
    book.active.append(["Read me"])
    sheet = book.create_sheet("data")
    for row in (
        ["Title"],
        [],
        ["id", *TABLE],
        [1, 1.5, 2],
        ["002", -3, 0.25, 7],
        ["010", 1200.5, 5, 6],
    ):
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(path)
    pd.testing.assert_frame_equal(read_table(path), TABLE)
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(ValueError, match="--sheet"):
        read_table(path)
    sheet["B4"] = "=1+1"
    book.save(path)
    with pytest.raises(ValueError, match="B4 holds a formula"):
        read_table(path, sheet="data")


def test_size_limits(read, monkeypatch):
    names = [{"id": i} for i in range(11_000)]
    with pytest.raises(ValueError, match="121,000,000 cells"):
        read(json.dumps({"rows": names, "columns": names, "matrix_type": "sparse", "data": []}))
    monkeypatch.setattr(source, "MAX_BYTES", 10_000)
    with pytest.raises(ValueError, match="limit"):
        read(gzip.compress(b"1,2\n" * 5000))


@pytest.mark.skipif("BIADMM_DATA" not in os.environ, reason="set BIADMM_DATA to read real tables")
@pytest.mark.parametrize(
    ("name", "shape", "total"),
    [
        ("qiime_classic_otu_table.txt", (200, 299), 464206),
        ("biom1_json.biom", (6, 5), 27),
        ("biom2_hdf5.biom", (6, 5), 27),
        ("qiime2_table.qza", (34, 770), 153884),
        ("metaphlan3_merged.txt", (6, 16), 600),
        ("mothur_esophagus.shared", (3, 87), 677),
        ("r_write_table_asv.tsv", (36, 1053), 257404),
        ("p100_v1.3.gct", (96, 96), -16065.167),
    ],
)
def test_real_tables(name, shape, total, tmp_path):
    path = Path(os.environ["BIADMM_DATA"], "tables", name)
    table = read_table(path)
    assert table.shape == shape and np.nansum(table) == pytest.approx(total, abs=1e-3)
    assert main([str(path), "-o", str(tmp_path)]) == 0
