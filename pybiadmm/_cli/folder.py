"""The results folder, whose files are replaced all together or not at all."""

from __future__ import annotations

import json
import os
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

Files = dict[str, bytes | Iterable[bytes]]
FILES = (
    "row_clusters.csv",
    "column_clusters.csv",
    "estimate.csv",  # unless it is too large, or not wanted
    "denoised.csv",  # likewise
    "block_means.csv",
    "markers.csv",
    "modules.csv",
    "module_scores.csv",
    "biclusters.csv",
    "bicluster_members.csv",
    "heatmap.png",
    "methods.txt",
    "summary.txt",
    "report.html",
    "fit.npz",
    "record.json",  # last, so that it marks a complete set
)
EXTRAS = (
    "comparison.csv",
    "module_traits.csv",
    "support.csv",
    "enrichment.csv",
    "predictions.csv",
    "heatmap.pdf",
    "heatmap.svg",
    "tuning.png",
)


def check_folder(folder: Path, overwrite: bool, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse, before any work, a folder that cannot or must not be written."""
    nearest = next(
        path for path in (folder.absolute(), *folder.absolute().parents) if path.exists()
    )
    if not nearest.is_dir():
        raise ValueError(f"{nearest} is a file, so it cannot hold the results. Choose another -o.")
    if not os.access(nearest, os.W_OK):
        raise ValueError(f"{nearest} cannot be written. Choose another -o.")
    present = [folder / name for name in (*FILES, *EXTRAS) if (folder / name).exists()]
    for path in inputs:
        if path and path.exists() and any(path.samefile(other) for other in present):
            raise ValueError(f"The results would replace the input {path}. Choose another -o.")
    if present and not overwrite:
        raise ValueError(
            f"{folder} already holds {present[0].name}. Choose another -o, or pass --overwrite."
        )


def _earlier_files(folder: Path) -> set[str]:
    """Return the files that an earlier run says it wrote. No others are ever removed."""
    try:
        record = json.loads((folder / FILES[-1]).read_bytes())
        listed = record.get("files", ["estimate.csv"])  # version 1.0 listed none
        return set(listed) & {*EXTRAS, *FILES}
    except (OSError, ValueError, AttributeError, TypeError):
        return set()


def _remove_leftovers(folder: Path) -> None:
    """Remove the partial folders of runs that were killed. Each name ends in its process id."""
    import psutil

    for path in folder.glob(".partial-*"):
        _, _, *process = path.name.split("-")
        if not (process and process[0].isdigit() and psutil.pid_exists(int(process[0]))):
            shutil.rmtree(path, ignore_errors=True)


def _move_all(moves: list[tuple[Path, Path]], folder: Path) -> None:
    """Make these moves, or undo those that were made."""
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException as error:
        for origin, place in reversed(done):
            place.replace(origin)
        if not isinstance(error, OSError):
            raise
        raise ValueError(
            f"{folder / source.name} cannot be replaced ({error.strerror or error}), so the folder "
            "is left as it was. If another program has the file open, close it and run again."
        ) from None


def write(folder: Path, files: Files, record: dict[str, Any], overwrite: bool) -> None:
    """Write every file aside first. The old record is the first to go, and the new one the last."""
    names = [*files, FILES[-1]]
    files = files | {FILES[-1]: (json.dumps(record | {"files": names}, indent=2) + "\n").encode()}
    check_folder(folder, overwrite)
    folder.mkdir(parents=True, exist_ok=True)
    _remove_leftovers(folder)
    # Not a temporary folder, whose private permissions the files would keep on some systems.
    staging = folder / f".partial-{uuid.uuid4().hex[:12]}-{os.getpid()}"
    (former := staging / "former").mkdir(parents=True)
    try:
        for name, data in files.items():
            with (staging / name).open("wb") as stream:
                stream.writelines([data] if isinstance(data, bytes) else data)
        old = [
            name
            for name in dict.fromkeys([*names[::-1], *_earlier_files(folder)])
            if (folder / name).is_file()
        ]
        moves = [(folder / name, former / name) for name in old]
        _move_all(moves + [(staging / name, folder / name) for name in names], folder)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
