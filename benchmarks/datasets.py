"""Real data that comes with R's phyloseq."""

from __future__ import annotations

import io
import shutil
import subprocess
from functools import cache

import numpy as np
import pandas as pd

_EXPORT = """
data(GlobalPatterns, package = "phyloseq")
x <- t(methods::as(phyloseq::otu_table(GlobalPatterns), "matrix"))
write.table(cbind(as.integer(phyloseq::sample_data(GlobalPatterns)$SampleType), x),
            row.names = FALSE, col.names = FALSE)
"""


@cache
def global_patterns() -> tuple[np.ndarray, np.ndarray] | None:
    """Return the counts of Caporaso et al. 2011, and their sample types."""
    done = shutil.which("Rscript") and subprocess.run(
        ["Rscript", "-e", _EXPORT], capture_output=True
    )
    if not done or done.returncode:
        print("GlobalPatterns is left out: R cannot load phyloseq.")
        return None
    table = pd.read_csv(io.BytesIO(done.stdout), sep=" ", header=None).to_numpy(float)
    return table[:, 1:], table[:, 0].astype(int)
