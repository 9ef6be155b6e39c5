"""Threads, forks, interrupts and compilation."""

import multiprocessing
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from reference import PAPER, with_holes
from threadpoolctl import threadpool_info, threadpool_limits

from pybiadmm import bicluster
from pybiadmm._base import blas, jit, simd
from pybiadmm._solvers.dual import sweeps
from pybiadmm._solvers.primal_dual import schedule
from pybiadmm._solvers.problem import Problem
from pybiadmm.simulate import checkerboard

X = checkerboard(330, 250, 5, 6).X


def estimate(n_jobs=None):
    return bicluster(X, n_jobs=n_jobs).estimate


@pytest.mark.parametrize("data", [X, with_holes(X)])
def test_any_number_of_threads_gives_the_same_bits(data):
    one, two = (bicluster(data, 30_000, n_jobs=n, **PAPER) for n in (1, 2))
    assert schedule.task_count(Problem(data, *one._state.solved.graphs)) > 1
    np.testing.assert_array_equal(one.estimate, two.estimate)


@pytest.mark.parametrize("tasks", [2, 4])
def test_tasks_of_a_round_share_no_row(tasks):
    graph = bicluster(X, 0)._state.solved.graphs[0]
    order, starts = schedule.schedule(graph, tasks)
    assert sorted(order) == list(range(starts[-1]))
    nodes = [set(graph.ends[edges].ravel()) for edges in np.split(order, starts[1:-1])]
    for first in range(0, len(nodes), tasks):
        together = nodes[first : first + tasks]
        assert sum(map(len, together)) == len(set.union(*together))


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
def test_concurrent_and_forked_fits():
    expected, before = estimate(), threadpool_info()
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(estimate, [None, 1, 2]))
    with multiprocessing.get_context("spawn" if sys.platform == "win32" else "fork").Pool(
        1
    ) as children:
        found.append(children.apply_async(estimate).get(120))
    for one in found:
        np.testing.assert_array_equal(one, expected)
    assert threadpool_info() == before


def blas_threads():
    return {one["num_threads"] for one in blas._controller().info()}


def test_overlapping_fits_restore_blas_and_leave_it_to_others():
    def limited():
        with threadpool_limits(1):
            return blas_threads()

    def late():
        with blas.serial_blas():
            entered.set()
            left.wait(60)
            return blas_threads()

    before, entered, left = blas_threads(), threading.Event(), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        with blas.serial_blas():
            during = pool.submit(late)
            entered.wait(60)
        left.set()
        assert during.result() == {1} and blas_threads() == before
        estimate()
        assert pool.submit(limited).result() == {1} and blas_threads() == before


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to one process")
def test_ctrl_c_stops_an_endless_fit():
    code = (
        "import signal, pybiadmm as p; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "X = p.simulate.checkerboard(400, 300).X;"
        "p.bicluster(X, 9e3, weights='paper'); print(flush=True);"
        "p.bicluster(X, 9e3, weights='paper', tol=0, max_iter=10**9)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=-1, stderr=-1) as child:
        try:
            child.stdout.readline()
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()


def test_a_second_process_compiles_nothing_and_imports_little():
    code = (
        "import sys, pybiadmm as p; p.bicluster(p.simulate.checkerboard(50, 40).X);"
        "print({'pandas', 'sklearn', 'matplotlib', 'joblib'} & set(sys.modules))"
    )
    for _ in range(2):
        done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout.strip(), done.stderr) == ("set()", "")


def test_the_sweep_is_vectorised_and_allocates_nothing():
    sweep = jit.part(sweeps._sweep.py_func)
    array = numba.types.Array
    vector, cube = array(numba.float64, 1, "C"), array(numba.float32, 3, "C")
    axis = numba.types.Tuple(
        [array(numba.int64, 2, "C"), vector, array(numba.int64, 1, "C"), cube, vector, vector]
    )
    sweep.compile(
        (
            array(numba.float32, 2, "C"),
            axis,
            numba.int64,
            numba.int64,
            vector,
            array(numba.float32, 1, "C"),
        )
    )
    (code,) = sweep.inspect_llvm().values()
    assert f"fmul contract <{simd.LANES} x float>" in code
    assert "NRT_" not in code and "malloc" not in code
