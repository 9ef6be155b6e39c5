"""Write a samples x features table of counts as each pipeline would."""

import bz2
import gzip
import io
import lzma
import zipfile

import h5py
import numpy as np
import pandas as pd
from scipy import io as scipy_io
from scipy import sparse


def random_table(seed, shape=None):
    rng = np.random.default_rng(seed)
    n, p = shape or (rng.integers(4, 9), rng.integers(10, 30))
    counts = 1.0 + rng.poisson(rng.lognormal(3, 1.5, p), (n, p))
    return pd.DataFrame(counts).rename(index="GSM{}".format, columns="ENSG{:011d}".format)


def tsv(frame, corner="gene_id", above="", below=""):
    text = frame.to_csv(sep="\t", index_label=corner, float_format="%.10g")
    return (above + text + below).encode()


def beside(t, /, **columns):
    return pd.concat([pd.DataFrame(columns, t.columns), t.T], axis=1)


def below(t, names, value=1e5):
    return pd.concat([pd.DataFrame(value, names, t.index), t.T])


def stream(write):
    write(out := io.BytesIO())
    return out.getvalue()


def hdf5(datasets):
    def write(out):
        with h5py.File(out, "w") as file:
            for name, values in datasets.items():
                file[name] = values

    return stream(write)


def compressed(prefix, t):
    matrix = sparse.csr_matrix(t)
    return {f"{prefix}/{name}": getattr(matrix, name) for name in ("data", "indices", "indptr")}


def zipped(t):
    def write(out):
        with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(zipfile.ZipInfo("counts.tsv"), tsv(t.T))
            archive.writestr(zipfile.ZipInfo("__MACOSX/._counts.tsv"), "")

    return stream(write)


def h5ad(t):
    import anndata

    def write(out):
        with h5py.File(out, "w") as file:
            obs = pd.DataFrame(
                {"group": pd.Categorical(np.arange(len(t)) % 2)}, t.index.astype(object)
            )
            parts = {"X": sparse.csr_matrix(t), "obs": obs, "layers": {"double": 2 * t.to_numpy()}}
            for name, part in (
                parts | {"var": pd.DataFrame(index=t.columns.astype(object))}
            ).items():
                anndata.io.write_elem(file, name, part)

    return stream(write)


def rds(t):
    import rdata

    frame = t.T.rename_axis("gene").reset_index().astype({"gene": object})
    converted = rdata.conversion.convert_python_to_r_data(frame.set_axis(range(1, len(frame) + 1)))
    return rdata.unparser.unparse_data(converted, file_type="rds")


def count_table(t):
    lines = [
        f"{name}\t{own.sum():.0f}\t" + "\t".join(f"{k},{v:.0f}" for k, v in enumerate(own, 1))
        for name, own in t.items()
    ]
    head = "#Compressed Format: groupIndex,abundance.\nRepresentative_Sequence\ttotal\t"
    return (head + "\t".join(t.index) + "\n" + "\n".join(lines)).encode()


def series_matrix(t):
    groups = "\t".join(f'"group: {k % 2}"' for k in range(len(t)))
    above = (
        '!Series_title\t"two\nlines"\n!Sample_geo_accession\t' + "\t".join(t.index) + "\n"
        f"!Sample_characteristics_ch1\t{groups}\n!series_matrix_table_begin\n"
    )
    return tsv(t.T, "ID_REF", above, "!series_matrix_table_end\n")


def long(t, order):
    pairs = t.rename_axis(index="sample", columns="gene").stack().rename("count").reset_index()
    return pairs[order].to_csv().encode()


def stacked(t, strata):
    extra = t.T.rename(index=lambda name: f"{name}|{strata}")
    return tsv(pd.concat([below(t, ["UNMAPPED"]), extra]), "# Pathway")


WRITERS = {
    "plain": lambda t: t.to_csv().encode(),
    "turned": lambda t: tsv(t.T, ""),
    "xena": lambda t: tsv(t.T, "sample"),
    "row numbers": lambda t: t.T.rename_axis("gene").reset_index().to_csv().encode(),
    "names last": lambda t: (
        t.T.assign(gene=t.columns).to_csv(index=False, float_format="%.1f").encode()
    ),
    "featureCounts": lambda t: tsv(
        beside(t, Chr=1, Start="1;5", End=9, Strand="+", Length=700), "Geneid", "# Program:x\n"
    ),
    "statistics": lambda t: tsv(beside(t, baseMean=2.5, log2FoldChange=-1.0, padj=np.nan)),
    "limma": lambda t: tsv(beside(t, logFC=0.5, AveExpr=3.1, t=2.2, B=-4.0)),
    "symbols": lambda t: tsv(beside(t, gene_name=["44621", *["A1"] * (t.shape[1] - 1)])),
    "htseq": lambda t: tsv(below(t, ["__no_feature", "__ambiguous"])),
    "star": lambda t: tsv(below(t, ["N_unmapped", "N_noFeature"])),
    "totals": lambda t: tsv(beside(t, total=t.sum(), mean=t.mean())),
    "group row": lambda t: tsv(t.T).replace(b"\n", b"\ngroup" + b"\tx" * len(t) + b"\n", 1),
    "numeric group row": lambda t: tsv(below(t, ["batch"], 1)),
    "band above": lambda t: b"\tday" * len(t) + b"\n" + tsv(t.T),
    "analyst": lambda t: tsv(t.T, "#NAME").replace(b"\n", b"\n#CLASS" + b"\tx" * len(t) + b"\n", 1),
    "pcl": lambda t: tsv(
        below(t, ["EWEIGHT"], 1).assign(GWEIGHT=1).iloc[:, np.arange(-1, len(t))], "UID"
    ),
    "humann": lambda t: stacked(t, "g__A.s__A_b"),
    "count table": lambda t: tsv(beside(t, total=t.sum()), "Representative_Sequence"),
    "compressed count table": count_table,
    "series matrix": series_matrix,
    "long": lambda t: long(t, ["sample", "gene", "count"]),
    "long, features first": lambda t: long(t, ["gene", "count", "sample"]),
    "gzip": lambda t: gzip.compress(tsv(t.T), mtime=0),
    "bzip2": lambda t: bz2.compress(tsv(t.T)),
    "xz": lambda t: lzma.compress(tsv(t.T)),
    "zip": zipped,
    "xlsx": lambda t: stream(lambda out: t.T.to_excel(out, engine="openpyxl")),
    "gct": lambda t: tsv(beside(t, Description="x"), "Name", f"#1.2\n{t.shape[1]}\t{len(t)}\n"),
    "gctx": lambda t: hdf5(
        {"0/DATA/0/matrix": t.to_numpy(), "0/META/ROW/id": list(t), "0/META/COL/id": list(t.index)}
    ),
    "10x": lambda t: hdf5(
        {"matrix/barcodes": list(t.index), "matrix/features/id": list(t)} | compressed("matrix", t)
    ),
    "biom": lambda t: hdf5(
        {"sample/ids": list(t.index), "observation/ids": list(t)}
        | compressed("observation/matrix", t.T)
    ),
    "mtx": lambda t: stream(lambda out: scipy_io.mmwrite(out, sparse.coo_matrix(t.T))),
    "h5ad": h5ad,
    "parquet": lambda t: t.T.to_parquet(),
    "rds": rds,
}
LIBRARIES = {"h5ad": "anndata", "parquet": "pyarrow", "rds": "rdata"}
