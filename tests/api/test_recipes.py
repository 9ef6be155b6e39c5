"""Runs each recipe of the docs, in Python and in R, on a table that needs it."""

import re
import subprocess

import numpy as np
import pandas as pd
import pytest
from reference import ROOT
from scipy import stats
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
def test_the_mixed_model_tests_whether_the_treatment_changes_a_modules_course(tmp_path):
    """In a balanced design, its likelihood ratio is a function of the t of the subjects' slopes."""
    rng = np.random.default_rng(0)
    study = study_designs.random_slopes(rng, subjects=24)
    samples = pd.DataFrame({"subject": study.testing["subject"], "day": study.trait})
    samples["treatment"] = samples.subject % 2
    study.scores[:, 0] += 0.5 * samples.treatment * (samples.day - samples.day.mean())
    X = np.repeat(study.scores, 20, axis=1) + rng.normal(8, 2, 120)
    X += 0.5 * rng.normal(size=X.shape)
    pd.DataFrame(X).to_csv(tmp_path / "X.csv")
    samples.to_csv(tmp_path / "samples.csv")
    script = [
        "fit <- biADMM::bicluster(read.csv('X.csv', row.names = 1))",
        "samples <- read.csv('samples.csv')",
        f"adjusted <- {{ {code(INTERACTION, 'r')} }}",
        "write(adjusted, 'adjusted.txt', 1)",
    ]
    (tmp_path / "run.R").write_text("\n".join(script))
    subprocess.run(["Rscript", "run.R"], cwd=tmp_path, check=True)
    scores = stats.zscore(X).reshape(24, 8, 6, 20).mean(axis=3)
    slopes = np.array([np.polyfit(range(8), own, 1)[0] for own in scores])
    t = stats.ttest_ind(slopes[::2], slopes[1::2]).statistic
    expected = stats.false_discovery_control(stats.chi2.sf(24 * np.log1p(t**2 / 22), 1))
    adjusted = np.loadtxt(tmp_path / "adjusted.txt")
    np.testing.assert_allclose(adjusted, expected, rtol=0.01)
    assert adjusted.argmin() == 0 and adjusted[0] < 0.001
