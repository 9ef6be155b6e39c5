"""Rerun the accuracy studies: python -m benchmarks.studies STUDY [--repeats N].

Each repetition is saved as it ends, so a stopped run goes on from where it was.
"""

from __future__ import annotations

import argparse
import json
import os
import warnings
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

from pybiadmm._base.files import atomic

from . import (
    bicluster_recovery,
    error_rates,
    installed_accuracy,
    joint_accuracy,
    labelled_accuracy,
    matrix_accuracy,
    module_accuracy,
    paper_case_study,
    simulation_accuracy,
    whole_table_accuracy,
)

ON_REAL_DATA = {
    "installed": installed_accuracy.installed,
    "labelled": labelled_accuracy.accuracy,
    "plain": labelled_accuracy.plain,
    "whole-neighbors": whole_table_accuracy.neighbors,
    "raw": labelled_accuracy.raw,
    "whole": whole_table_accuracy.whole,
    "joint": joint_accuracy.joint,
    "joint-tol": joint_accuracy.tolerances,
    "large": whole_table_accuracy.large,
    "biclusters": bicluster_recovery.recovered,
    "classes": whole_table_accuracy.classes,
    "modules": whole_table_accuracy.modules,
    "programmes": module_accuracy.programmes,
    "support": module_accuracy.support,
    "denoised": module_accuracy.denoised,
    "errors": error_rates.false_findings,
    "markers": error_rates.markers,
    "real-distinct": error_rates.distinct_in_real_tables,
    "real": matrix_accuracy.real,
    "case": paper_case_study.case,
    "transforms": matrix_accuracy.transforms,
}
FIRST_SEED = 700_000  # the defaults were developed on seeds below 1,000


def _once(study: str, setting: str, seed: int, file: Path) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # from k-means, about duplicate points
        scores = simulation_accuracy.STUDIES[study][setting](seed)
    with atomic(file) as stream:
        stream.write(json.dumps({"setting": setting, **scores}).encode())


def run(study: str, seeds: range, folder: Path) -> pd.DataFrame:
    folder.mkdir(parents=True, exist_ok=True)
    jobs = [
        (study, setting, seed + 1000 * index, folder / f"{study}-{index}-{seed}.json")
        for index, setting in enumerate(simulation_accuracy.STUDIES[study])
        for seed in seeds
    ]
    todo = [job for job in jobs if not job[-1].exists()]
    list(
        tqdm(
            Parallel(-1, return_as="generator")(delayed(_once)(*job) for job in todo),
            total=len(todo),
            disable=None,
        )
    )
    return pd.DataFrame(json.loads(job[-1].read_text()) for job in jobs)


def markdown(table: pd.DataFrame) -> str:
    cells = table.map(lambda value: f"{value:.2f}" if isinstance(value, float) else str(value))
    lines = [list(cells), ["---"] * cells.shape[1], *cells.to_numpy()]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.studies")
    parser.add_argument("study", choices=[*simulation_accuracy.STUDIES, *ON_REAL_DATA])
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument(
        "--folder", type=Path, default=Path("studies"), help="delete it to start anew"
    )
    parser.add_argument("--data", type=Path, default=os.environ.get("BIADMM_DATA") or None)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.repeats)
    if args.study in ON_REAL_DATA:
        print(markdown(ON_REAL_DATA[args.study](args.data, seeds)))
        return
    means = run(args.study, seeds, args.folder).groupby("setting", sort=False).mean()
    if args.study == "table1":
        means = simulation_accuracy.beside_the_paper(means)
    if args.study.startswith("table1"):
        print(f"Overall: {means.mean().round(3).to_dict()}")
    print(f"Means of {args.repeats} repetitions\n{markdown(means.reset_index())}")


if __name__ == "__main__":
    main()
