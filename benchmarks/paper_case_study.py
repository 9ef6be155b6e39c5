"""The paper's Section 5, on a stand-in for its murine data, which are not public."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from pybiadmm import PaperWeights, Stability, bicluster

TAXA = 37  # as many as the paper kept


def case(data: Path | None, seeds: range) -> pd.DataFrame:
    """Fit by the paper's recipe and by default, and draw each into the working folder."""
    with np.load(Path(str(data), "labelled", "mouse_jenior_antibiotics.npz")) as file:
        counts, treatment, lineages = file["X"], file["y"], file["taxonomy"]
    common = np.argsort(-(counts.T / counts.sum(axis=1)).mean(axis=1))[:TAXA]
    names = [f"{lineages[j].split(';')[-1]} {j + 1}" for j in common]
    table, groups = pd.DataFrame(counts[:, common], columns=names), pd.Series(treatment)
    weights, lines = PaperWeights(m=5, phi=1), []
    stable = Stability(repeats=len(seeds), axis="columns")
    recipe = {"weights": weights, "tuning": stable}
    for name, options in {"paper": recipe, "default": {}}.items():
        fit = bicluster(table, compositional=True, random_state=seeds[0], **options)
        print(pd.crosstab(groups.rename("treatment"), fit.row_labels, colnames=[name]))
        (folder := Path("studies")).mkdir(exist_ok=True)
        fit.plot(row_annotations=groups.rename("treatment")).savefig(folder / f"case-{name}.png")
        lines.append(
            {
                "recipe": name,
                "gammas": "{:.3g}, {:.3g}".format(*fit.gamma),
                "clusters": "{} x {}".format(*fit.n_clusters),
                "ARI with treatment": adjusted_rand_score(treatment, fit.row_labels),
                "support of taxon clusters": fit.support(len(seeds), axis="columns").jaccard.mean(),
            }
        )
    return pd.DataFrame(lines)
