"""Runs each recipe of the docs, in Python and in R, on a table that needs it."""

import re
import subprocess

import numpy as np
import pandas as pd
import pytest
from reference import ROOT
from sklearn.metrics import adjusted_rand_score

import pybiadmm
from benchmarks import hard_cases, study_designs

_, *SECTIONS, INTERACTION = (ROOT / "docs/recipes.md").read_text().split("\n## ")
CASES = (
    hard_cases.ct_values,
    hard_cases.contaminated,
    lambda seed: hard_cases.contaminated(seed, counts=False),
    hard_cases.two_blocks,
)
RECIPES = list(zip(SECTIONS, CASES, strict=True))
REFERENCES = ["f0", "f1", "f2", "f3"]


def code(section, language):
    return re.search(rf"```{language}\n(.*?)```", section, re.S)[1]


def inputs(case):
    first = case.features.get("first", np.ones(case.X.shape[1], bool))
    return {"X": case.X.loc[:, first], "Y": case.X.loc[:, ~first], "meta": case.samples}


def accuracy(case, labels):
    return adjusted_rand_score(case.samples.group[case.samples.group >= 0], labels)


@pytest.mark.parametrize(("section", "draw"), RECIPES, ids=[own[:20] for own in SECTIONS])
def test_the_python_recipe_finds_the_groups(section, draw):
    scope = {"np": np, "pd": pd, "pybiadmm": pybiadmm, "references": REFERENCES}
    exec(code(section, "python"), scope := scope | inputs(case := draw(0)))
    assert accuracy(case, scope["fit"].row_labels) >= 0.9


@pytest.mark.slow
def test_the_r_recipes_find_the_groups(tmp_path):
    script = ["library(biADMM)", "references <- paste0('f', 0:3)"]
    for k, (section, draw) in enumerate(RECIPES):
        for name, frame in inputs(draw(0)).items():
            frame.to_csv(tmp_path / f"{name}{k}.csv")
            kind = "identity" if name == "meta" else "as.matrix"
            script += [f"{name} <- {kind}(read.csv('{name}{k}.csv', row.names = 1))"] * bool(
                frame.size
            )
        script += [code(section, "r"), f"write(fit$row_labels, 'labels{k}', 1)"]
    (tmp_path / "run.R").write_text("\n".join(script))
    subprocess.run(["Rscript", "run.R"], cwd=tmp_path, check=True)
    for k, draw in enumerate(CASES):
        assert accuracy(draw(0), np.loadtxt(tmp_path / f"labels{k}")) >= 0.9


@pytest.mark.slow
def test_the_mixed_model_finds_only_the_module_whose_course_the_treatment_changes(tmp_path):
    rng = np.random.default_rng(0)
    study = study_designs.random_slopes(rng, subjects=24)
    samples = pd.DataFrame({"subject": study.testing["subject"], "day": study.trait})
    samples["treatment"] = samples.subject % 2
    study.scores[:, 0] += 0.5 * samples.treatment * (samples.day - samples.day.mean())
    X = np.repeat(study.scores, 20, axis=1) + rng.normal(8, 2, 120)
    pd.DataFrame(X + 0.5 * rng.normal(size=X.shape)).to_csv(tmp_path / "X.csv")
    samples.to_csv(tmp_path / "samples.csv")
    script = [
        "fit <- biADMM::bicluster(read.csv('X.csv', row.names = 1))",
        "samples <- read.csv('samples.csv')",
        f"adjusted <- {{ {code(INTERACTION, 'r')} }}",
        "stopifnot(length(adjusted) == 6, identical(names(which(adjusted < 0.05)), 'M1'))",
    ]
    (tmp_path / "run.R").write_text("\n".join(script))
    subprocess.run(["Rscript", "run.R"], cwd=tmp_path, check=True)
