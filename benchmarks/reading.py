"""Time and peak memory of reading a table of counts, against pandas."""

from __future__ import annotations

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

import pybiadmm

from .suite import seconds


def reading() -> None:
    rng = np.random.default_rng(0)
    counts = pd.DataFrame(rng.poisson(rng.lognormal(3, 2, (20_000, 1)), (20_000, 500)))
    counts = counts.rename(index="ENSG{:011d}".format, columns="S{}".format)
    with tempfile.TemporaryDirectory() as folder:
        counts.to_csv(path := Path(folder, "counts.tsv"), sep="\t", index_label="gene_id")
        ours = seconds(pybiadmm.read_table, path, verbose=False, repeats=3)
        theirs = seconds(pd.read_csv, path, sep="\t", index_col=0, repeats=3)
        tracemalloc.start()
        pybiadmm.read_table(path, verbose=False)
        peak = tracemalloc.get_traced_memory()[1] / (8 * counts.size)
        tracemalloc.stop()
    print(
        f"\nReading 20,000 x 500 counts: {ours:.2f} s, {ours / theirs:.2f}x pandas.read_csv, "
        f"and {peak:.1f}x the matrix in memory"
    )
