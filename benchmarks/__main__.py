"""Run the speed benchmark: python -m benchmarks [SECTION ...] [--data DIR]."""

from __future__ import annotations

import argparse
import os
import platform
from functools import cache
from pathlib import Path

from . import cells, machine, page, paths, reading, recipes, rivals, scale, shapes, suite


def main() -> None:
    cases = cache(lambda: suite.cases(args.data))
    sections = {
        "users": lambda: shapes.users(args.data),
        "labelled": lambda: shapes.labelled_sets(args.data),
        "neighbors": lambda: recipes.neighbors(args.data),
        "default": lambda: rivals.default(cases()),
        "equal": lambda: rivals.equal(cases(), args.cap),
        "path": lambda: rivals.path(cases()),
        "ccmmr": lambda: paths.beside_ccmmr(args.data),
        "growth": lambda: paths.growth(args.data),
        "table3": rivals.table3,
        "automatic": rivals.automatic,
        "threads": lambda: machine.threads(cases()),
        "bandwidth": machine.bandwidth,
        "variants": lambda: machine.variants(cases()),
        "startup": machine.startup,
        "r": lambda: machine.from_r(cases()),
        "reading": reading.reading,
        "report": page.report,
        "scale": scale.scale,
        "cells": lambda: cells.real(args.data),
        "atlas": cells.simulated,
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
