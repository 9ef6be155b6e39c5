"""Time and peak memory of reading a table of counts, against pandas."""

from __future__ import annotations

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

import pybiadmm

from .timed_problems import seconds, show


def _counts(genes: int, samples: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    counts = pd.DataFrame(rng.poisson(rng.lognormal(3, 2, (genes, 1)), (genes, samples)))
    return counts.rename(index="ENSG{:011d}".format, columns="S{}".format)


def reading() -> None:
    logs = np.log2(_counts(50_000, 10).T.replace(0, np.nan)).round(4)
    tables = {
        "20,000 x 500 counts": _counts(20_000, 500),
        "10 x 5,000 counts": _counts(5000, 10).T,
        "10 x 50,000 counts": _counts(50_000, 10).T,
        "10 x 500,000 counts": _counts(500_000, 10).T,
        "10 x 50,000 logs with gaps": logs,
        "100 x 50,000 counts": _counts(50_000, 100).T,
    }
    lines = []
    for name, table in tables.items():
        with tempfile.TemporaryDirectory() as folder:
            table.to_csv(path := Path(folder, "table.tsv"), sep="\t")
            ours = seconds(pybiadmm.read_table, path, verbose=False, repeats=3)
            theirs = seconds(pd.read_csv, path, sep="\t", index_col=0, repeats=3)
            tracemalloc.start()
            pybiadmm.read_table(path, verbose=False)
            peak = tracemalloc.get_traced_memory()[1] / (8 * table.size)
            tracemalloc.stop()
        lines.append(
            {"file": name, "seconds": ours, "/ pandas": ours / theirs, "peak / matrix": peak}
        )
    show("Reading", lines)
