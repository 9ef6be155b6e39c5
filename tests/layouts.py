"""Write a samples x features table of counts as each pipeline would."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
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


def h5ad(t, place=""):
    import anndata

    def write(out):
        with h5py.File(out, "w", userblock_size=512 if place else 0) as file:
            obs = pd.DataFrame(
                {"group": pd.Categorical(np.arange(len(t)) % 2)}, t.index.astype(object)
            )
            parts = {"X": sparse.csr_matrix(t), "obs": obs, "layers": {"double": 2 * t.to_numpy()}}
            for name, part in (
                parts | {"var": pd.DataFrame(index=t.columns.astype(object))}
            ).items():
                anndata.io.write_elem(file.require_group(place or "/"), name, part)

    return stream(write)


def rds(t, kind="rds"):
    import rdata

    frame = t.T.rename_axis("gene").reset_index().astype({"gene": object})
    frame = frame.set_axis(range(1, len(frame) + 1))
    held = frame if kind == "rds" else {"counts": frame, "title": "a study"}
    converted = rdata.conversion.convert_python_to_r_data(held, file_type=kind)
    return rdata.unparser.unparse_data(converted, file_type=kind)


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


def text(lines, sep="\t"):
    cells = ([f"{c:.10g}" if isinstance(c, float) else str(c) for c in line] for line in lines)
    return "".join(sep.join(line) + "\n" for line in cells).encode()


def rows(t):
    return [[name, *own] for name, own in zip(t.index, t.to_numpy().tolist(), strict=True)]


def groups(t):
    return ["ab"[k % 2] for k in range(len(t))]


def somascan(t):
    p = t.shape[1]
    head = [["^HEADER"], ["!Version", "1.2"], ["^TABLE_BEGIN"]]
    above = {"SeqId": list(t), "Target": ["x"] * p, "Dilution": [20] * p, "ColCheck": ["PASS"] * p}
    head += [["", "", "", title, *cells] for title, cells in above.items()]
    head += [["PlateId", "SampleId", "NormScale", *[""] * (p + 1)]]
    return text(head + [["p1", name, 0.98, "", *own] for name, *own in rows(t)])


def metabolon(t):
    above = {"SAMPLE_NAME": t.index, "DAY": range(len(t)), "BOX": [1] * len(t)}
    head = [["", "", "", title, *cells] for title, cells in above.items()]
    head += [["ORDER", "BIOCHEMICAL", "MASS", "Group   HMDB", *groups(t)]]
    return text(head + [[k, name, 99.5, "", *own] for k, (name, *own) in enumerate(rows(t.T))], ",")


def olink(t):
    p = t.shape[1]
    head = [["NPX data"], ["Panel", *["CVD"] * (p + 2)], ["Assay", *t, "Plate ID", "QC Deviation"]]
    head += [["OlinkID", *map("OID{}".format, range(p)), "", ""], []]
    footer = [[], ["LOD", *[0.5] * p, "", ""], ["Missing Data freq.", *["4%"] * p, "", ""]]
    return text(head + [[*own, "plate1", 0.02] for own in rows(t)] + footer, ";")


def mwtab(t):
    head = [["#METABOLOMICS WORKBENCH"], ["MS_METABOLITE_DATA_START"], ["Samples", *t.index]]
    head += [["Factors", *(f"Diet:{own} | Sex:f" for own in groups(t))]]
    return text([*head, *rows(t.T), ["MS_METABOLITE_DATA_END"], ["name", "ri"], ["x", 1]])


def mwtab_json(t):
    samples = [{"Sample ID": name, "Factors": {"Diet": "a"}} for name in t.index]
    data = [{"Metabolite": name, **own.astype(str)} for name, own in t.items()]
    return json.dumps(
        {"SUBJECT_SAMPLE_FACTORS": samples, "MS_METABOLITE_DATA": {"Data": data}}
    ).encode()


def family(t):
    lines = [["^SERIES = GSE1"], ["^PLATFORM = GPL1"], ["!platform_table_begin"], ["ID", "Symbol"]]
    lines += [*([name, f"A{name[-2:]}"] for name in t), ["!platform_table_end"]]
    for k, (name, own) in enumerate(t.iterrows()):
        lines += [[f"^SAMPLE = {name}"], ["!Sample_platform_id = GPL1"]]
        lines += [[f"!Sample_characteristics_ch1 = group: {k % 2}"], ["!sample_table_begin"]]
        pairs = list(own.items())[:: -1 if k else 1]
        lines += [
            ["ID_REF", "CALL", "VALUE"],
            *([g, "P", v] for g, v in pairs),
            ["!sample_table_end"],
        ]
    return text(lines)


def report(t, titles, repeats=1):
    lines = [
        [sample, gene, f"PEP{k}", 2, value, value / (k + 3)]
        for (sample, gene), value in t.stack().items()
        for k in range(repeats)
    ]
    return text([titles, *lines])


def market(t):
    return stream(lambda out: scipy_io.mmwrite(out, sparse.coo_matrix(t), symmetry="general"))


def tenx_files(t, folder="hg19/"):
    lists = {"genes.tsv": text([name, "A"] for name in t), "barcodes.tsv": text(zip(t.index))}
    lists["matrix.mtx.gz"] = gzip.compress(market(t.T), mtime=0)
    return {folder + name: data for name, data in lists.items()}


def as_zip(files):
    def write(out):
        with zipfile.ZipFile(out, "w") as archive:
            for name, data in files.items():
                archive.writestr(zipfile.ZipInfo(name), data)

    return stream(write)


def as_tar(files):
    def write(out):
        with tarfile.open(fileobj=out, mode="w") as archive:
            for name, data in files.items():
                (member := tarfile.TarInfo(name)).size = len(data)
                archive.addfile(member, io.BytesIO(data))

    return stream(write)


def genome(name, t):
    lists = {"barcodes": t.index, "genes": t.columns, "gene_names": t.columns}
    return {f"{name}/{key}": list(own) for key, own in lists.items()} | compressed(name, t)


def early_h5ad(t):
    obs = np.array(
        [(name, k % 2) for k, name in enumerate(t.index)], [("index", "S9"), ("kind", "i1")]
    )
    var = np.array([(name,) for name in t], [("index", "S20")])
    return hdf5(
        {
            "X": t.to_numpy("f4"),
            "obs": obs,
            "var": var,
            "uns/kind_categories": np.array([b"a", b"b"]),
        }
    )


def biom_from_r(t):
    found = {
        "rows": [{"id": [name], "metadata": ["k__B", "g__C"]} for name in t],
        "columns": [{"id": name, "metadata": None} for name in t.index],
        "data": [own.to_dict() for _, own in t.items()],
    }
    return json.dumps({"id": {}, "matrix_type": ["dense"], **found}).encode()


SKYLINE = ["Replicate Name", "Molecule", "Fragment Ion", "Charge", "Area", "Background"]
SPECTRONAUT = [
    "R.FileName",
    "PG.ProteinGroups",
    "EG.PrecursorId",
    "FG.Charge",
    "PG.Quantity",
    "FG.Quantity",
]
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
    "RData": lambda t: rds(t, "rda"),
    "feather": lambda t: stream(t.T.rename_axis("gene").reset_index().to_feather),
    "parquet with two keys": lambda t: (
        t.set_index(np.arange(len(t)) % 2, append=True).swaplevel().to_parquet()
    ),
    "somascan": somascan,
    "metabolon": metabolon,
    "olink": olink,
    "mwtab": mwtab,
    "mwtab json": mwtab_json,
    "family": family,
    "skyline": lambda t: report(t, SKYLINE),
    "skyline by peptide": lambda t: report(
        t,
        [
            "File Name",
            "Peptide Modified Sequence",
            "Note",
            "Charge",
            "Total Area Fragment",
            "Total Background",
        ],
    ),
    "block in column B": lambda t: text(
        [
            ["", "", "Sample", *t.index],
            ["", "", "Group", *groups(t)],
            ["", "Compound", "RT", *[""] * len(t)],
            *(["", name, 1.5, *own] for name, *own in rows(t.T)),
        ]
    ),
    "spectronaut": lambda t: report(t, SPECTRONAUT, 2),
    "cdt": lambda t: text(
        [
            ["GID", "ORF", "GWEIGHT", *t.index],
            ["AID", "", "", *map("ARRY{}X".format, range(len(t)))],
            ["EWEIGHT", "", "", *[1] * len(t)],
            *(["GENE1X", g, 1, *own] for g, *own in rows(t.T)),
        ]
    ),
    "numbers above words": lambda t: text(
        [["gene", *t.index], ["visit", *range(1, len(t)), "2b"], ["site", *groups(t)], *rows(t.T)]
    ),
    "heat map": lambda t: text(
        [
            ["id", "weight", "name", *t.index],
            ["", "", "sex", *groups(t)],
            ["", "", "bmi", *range(len(t))],
            *([name, 0.5, "x", *own] for name, *own in rows(t.T)),
        ]
    ),
    "stray quotes": lambda t: tsv(
        beside(t, title=[['"cut', "a"][j % 7 > 0] for j in range(t.shape[1])])
    ).replace(b'"""cut"', b'"cut'),
    "10x zip": lambda t: as_zip(tenx_files(t)),
    "10x tar": lambda t: as_tar(tenx_files(t.iloc[:, :4]) | tenx_files(t.iloc[:, 4:], "mm10/")),
    "cells in rows": lambda t: as_zip(
        {"a.mtx": market(t), "a.genes.txt": text(zip(t)), "a.barcodes.txt": text(zip(t.index))}
    ),
    "two genomes": lambda t: hdf5(genome("hg19", t.iloc[:, :4]) | genome("mm10", t.iloc[:, 4:])),
    "loom": lambda t: hdf5(
        {"matrix": t.T.to_numpy(), "row_attrs/Gene": list(t), "col_attrs/CellID": list(t.index)}
    ),
    "early h5ad": early_h5ad,
    "h5mu": lambda t: h5ad(t, "mod/rna"),
    "biom from R": biom_from_r,
    "biom 2.0": lambda t: hdf5(
        {"sample/ids": list(t.index), "observation/ids": list(t)}
        | {"observation/metadata": [json.dumps([{"taxonomy": ["k__B"]}] * t.shape[1])]}
        | compressed("observation/matrix", t.T)
    ),
}
LIBRARIES = (
    dict.fromkeys(("h5ad", "early h5ad", "h5mu"), "anndata")
    | dict.fromkeys(("parquet", "parquet with two keys", "feather"), "pyarrow")
    | dict.fromkeys(("rds", "RData"), "rdata")
)
