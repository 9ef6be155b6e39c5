"""Passes over a table's rows, a block at a time: on threads in memory, and through Dask on disk."""

from __future__ import annotations

import importlib.util
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._base import memory, threads
from .._base.blas import serial_blas
from .._base.messages import Progress
from .containers import familiar
from .stored import OnDisk

_ENTRIES = 4_000_000  # stored entries in a block
Work = Callable[[Any, int], Any]  # of a block in compressed rows, and the position of its first


def is_sparse(value: Any) -> bool:
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(value)


def is_dask(value: Any) -> bool:
    return "dask.array" in sys.modules and isinstance(value, sys.modules["dask.array"].Array)


def is_lazy(matrix: Any) -> bool:
    return isinstance(matrix, OnDisk) or is_dask(matrix)


def _compressed(block: Any) -> Any:
    from scipy import sparse

    block = familiar(block)
    if block.dtype.kind not in "biuf":
        raise ValueError(f"X must hold real numbers, not {block.dtype}.")
    single = block.dtype in (np.float16, np.float32)
    block = sparse.csr_matrix(block.astype(np.float32 if single else float, copy=False))
    if not block.has_canonical_format:
        (block := block.copy()).sum_duplicates()
    return block


def _run(work: Work, start: int, *blocks: Any) -> Any:
    from scipy import sparse

    parts = [_compressed(block) for block in blocks]
    with serial_blas():
        return work(parts[0] if len(parts) == 1 else sparse.hstack(parts, "csr"), start)


def _bands(matrix: Any) -> list[slice]:
    n, p = matrix.shape
    entries = matrix.nnz if is_sparse(matrix) else getattr(matrix, "entries", n * p)
    return memory.bands((n, max(entries // n, 100)), _ENTRIES)


def _rows(matrix: Any, band: slice) -> Any:
    """SciPy's own slicing of compressed rows looks at every entry, and is far slower."""
    if getattr(matrix, "format", "") != "csr":
        return matrix.rows(band) if is_lazy(matrix) else matrix[band]
    starts = matrix.indptr[band.start : band.stop + 1]
    entries, shape = slice(starts[0], starts[-1]), (len(starts) - 1, matrix.shape[1])
    return type(matrix)((matrix.data[entries], matrix.indices[entries], starts - starts[0]), shape)


def _tasks(matrix: Any, work: Work) -> Iterator[Any]:
    from dask import delayed

    shared = delayed([work], traverse=False)[0]  # so that it is in the graph once
    if is_dask(matrix):
        starts = np.cumsum((0, *matrix.chunks[0])).tolist()
        for start, height, blocks in zip(
            starts, matrix.chunks[0], matrix.to_delayed(), strict=False
        ):
            if height:
                yield delayed(_run)(shared, start, *blocks)
        return
    for band in _bands(matrix):
        yield delayed(_run)(shared, band.start, delayed(matrix.rows)(band))


def _client() -> Any:
    """Return the client, if that is the scheduler which Dask is set to use."""
    from dask.base import get_scheduler

    client = getattr(get_scheduler(), "__self__", None)
    return client if hasattr(client, "scatter") else None


def _through_dask(tasks: list[Any], bar: Progress, workers: int) -> list[Any]:
    import dask
    from dask.callbacks import Callback

    if (client := _client()) is None:
        keys = {task.key for task in tasks}
        with Callback(posttask=lambda key, *_: bar.update() if key in keys else None):
            return list(
                dask.compute(*tasks, num_workers=dask.config.get("num_workers", None) or workers)
            )
    futures = client.compute(tasks)
    try:
        for future in sys.modules["distributed"].as_completed(futures):
            if future.status == "error":
                future.result()
            bar.update()
        return client.gather(futures)
    finally:
        client.cancel(futures)


class Passes(NamedTuple):
    """Runs work on each block of a matrix: dense, of compressed rows, on disk, or a Dask array."""

    matrix: Any
    threads: int = 1
    show: bool | None = None

    @classmethod
    def over(cls, matrix: Any, threads: int = 1, show: bool | None = None) -> Passes:
        return cls(matrix.tocsr() if is_sparse(matrix) else matrix, threads, show)

    def __call__(self, work: Work, title: str) -> list[Any]:
        """Return the results in the order of the blocks. A block is not to be changed."""
        matrix, results = self.matrix, []
        if is_lazy(matrix) and importlib.util.find_spec("dask"):
            tasks = list(_tasks(matrix, work))
            with Progress(self.show, title, len(tasks)) as bar:
                return _through_dask(tasks, bar, self.threads)
        read, bands = partial(_rows, matrix), _bands(matrix)
        with Progress(self.show, title, len(bands)) as bar:
            for one in threads.each(
                lambda band: _run(work, band.start, read(band)), bands, self.threads
            ):
                results.append(one)
                bar.update()
        return results


def loaded(passes: Passes) -> Any:
    """Return the whole matrix in memory."""
    from scipy import sparse

    if not is_lazy(passes.matrix):
        return passes.matrix
    return sparse.vstack(passes(_itself, "Reading"), "csr")


def _itself(block: Any, _: int) -> Any:
    return block
