"""Run the speed benchmark: python -m benchmarks [SECTION ...] [--data DIR]."""

from __future__ import annotations

import argparse
import os
import platform
from functools import cache
from pathlib import Path

from . import (
    default_speed,
    kernel_speed,
    path_speed,
    plain_weights_accuracy,
    reading_speed,
    report_speed,
    scaling,
    single_cell_speed,
    solver_speed,
    timed_problems,
    two_way_speed,
    waiting_times,
)


def main() -> None:
    cases = cache(lambda: timed_problems.cases(args.data))
    sections = {
        "users": lambda: default_speed.users(args.data),
        "many": lambda: default_speed.many_cells(args.data),
        "labelled": lambda: default_speed.labelled_sets(args.data),
        "neighbors": lambda: plain_weights_accuracy.neighbors(args.data),
        "default": lambda: solver_speed.default(cases()),
        "equal": lambda: solver_speed.equal(cases(), args.cap),
        "joint": lambda: two_way_speed.joint(args.data),
        "paper": lambda: two_way_speed.paper(args.data),
        "path": lambda: solver_speed.path(cases()),
        "ccmmr": lambda: path_speed.beside_ccmmr(args.data),
        "growth": lambda: path_speed.growth(args.data),
        "table3": solver_speed.table3,
        "automatic": solver_speed.automatic,
        "threads": lambda: kernel_speed.threads(cases()),
        "bandwidth": kernel_speed.bandwidth,
        "variants": lambda: kernel_speed.variants(cases()),
        "startup": lambda: waiting_times.startup(args.data),
        "r": lambda: waiting_times.from_r(cases(), args.data),
        "reading": reading_speed.reading,
        "report": report_speed.report,
        "scale": scaling.scale,
        "cells": lambda: single_cell_speed.real(args.data),
        "atlas": single_cell_speed.simulated,
    }
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(sections)}; all by default")
    parser.add_argument(
        "--data", type=Path, default=os.environ.get("BIADMM_DATA") or None, help="holds matrices/"
    )
    parser.add_argument(
        "--cap", type=float, default=15.0, help="seconds that a peer's run may take"
    )
    args = parser.parse_args()
    if unknown := set(args.sections) - set(sections):
        parser.error(f"unknown section: {', '.join(sorted(unknown))}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in args.sections or sections:
        sections[name]()


if __name__ == "__main__":
    main()
