"""What makes large fits cheap must not change their answers."""

import numpy as np
import pytest
from reference import PAPER, assert_optimal, same_partition, weights_of, with_holes
from sklearn.neighbors import NearestNeighbors

from benchmarks.simulated_tables import cell_types, replicates
from pybiadmm import bicluster, bicluster_path
from pybiadmm._base import memory, neighbors, spectrum
from pybiadmm._solvers import solver
from pybiadmm._solvers.admm.bi_admm import AdmmSolver
from pybiadmm._solvers.iterative import loop as iterative
from pybiadmm._solvers.iterative import polishing, stepper
from pybiadmm.simulate import checkerboard

DRAWN = checkerboard(30, 20, 3, 2)


@pytest.fixture
def collapsing(monkeypatch):
    """Let tables that cvxpy can solve take the way of large ones."""
    monkeypatch.setattr(solver, "LARGE", 0)


@pytest.mark.parametrize("norm", [1, 2, "inf"])
@pytest.mark.parametrize("holes", [0, 0.1])
@pytest.mark.parametrize("gamma", [None, (None, 0), (0, None)])
def test_a_collapsed_fit_is_optimal(norm, holes, gamma, collapsing):
    X = with_holes(DRAWN.X, holes)
    assert_optimal(bicluster(X, gamma, norm=norm), X)


@pytest.mark.parametrize(
    "options",
    [{"sparsity": 3}, {"nonnegative": True}, {"constraints": (np.arange(20.0), 5)}],
)
def test_further_terms_are_mended_after_collapsing(options, collapsing):
    rules = {name: value for name, value in options.items() if name != "sparsity"}
    assert_optimal(bicluster(DRAWN.X, **options), DRAWN.X, **rules)


@pytest.mark.parametrize("options", [{}, PAPER, {"norm": "inf", **PAPER}])
def test_every_step_of_a_collapsing_path_is_optimal(options, collapsing):
    for fit in bicluster_path(DRAWN.X, n_gammas=8, **options):
        assert_optimal(fit, DRAWN.X)


def _chain(size):
    return np.eye(size, k=1) + np.eye(size, k=-1)


def test_long_clusters_are_levelled_in_one_step(collapsing, monkeypatch):
    """Along a chain, iterations carry a member's surplus only one link at a time."""
    rng, halves = np.random.default_rng(0), np.arange(120) // 60
    X = 3.0 * np.outer(halves, np.arange(8) // 4) + rng.normal(size=(120, 8))
    rows = _chain(120) * np.where(halves[:, None] == halves, 1.0, 1e-3)
    columns = _chain(8) * np.where(np.arange(8)[:, None] // 4 == np.arange(8) // 4, 1.0, 1e-3)
    fit = bicluster(X, 60, row_weights=rows, column_weights=columns, tol=1e-9)
    assert_optimal(fit, X)
    monkeypatch.setattr(polishing, "_LOOSE", 0)
    monkeypatch.setattr(stepper, "_SLOW", np.inf)
    slow = bicluster(X, 60, row_weights=rows, column_weights=columns, tol=1e-9)
    assert fit.n_clusters == slow.n_clusters == (2, 2) and 2 * fit.n_iter < slow.n_iter


@pytest.mark.parametrize(("max_iter", "hands_over"), [(10_000, True), (200, False)])
def test_admm_finishes_a_slow_solve_if_enough_iterations_are_left(
    max_iter, hands_over, collapsing, monkeypatch, recwarn
):
    X, begun, restart = np.random.default_rng(0).normal(size=(300, 3)), [], AdmmSolver.restart
    monkeypatch.setattr(AdmmSolver, "restart", lambda *args: begun.append(restart(*args)))
    monkeypatch.setattr(polishing, "_LOOSE", 0)  # which would solve this chain first
    weights = {"row_weights": _chain(300), "column_weights": _chain(3)}
    fit = bicluster(X, (12, 0.1), tol=1e-9, max_iter=max_iter, **weights)
    assert bool(begun) == hands_over
    if hands_over:
        assert_optimal(fit, X)


@pytest.mark.parametrize(
    "X",
    [
        cell_types(5, n=600, p=300)[0],
        with_holes(cell_types(5, n=600, p=300)[0]),
        np.log1p(replicates(3, 3, p=9000)[0]),
    ],
)
def test_a_large_automatic_fit_never_iterates_on_the_whole_table(X, monkeypatch):
    iterate = iterative.Iterative._iterate

    def only_on_coordinates(self, *args):
        assert min(self._problem.data.shape) <= 50 and self._problem.data.shape != X.shape
        return iterate(self, *args)

    monkeypatch.setattr(iterative.Iterative, "_iterate", only_on_coordinates)
    fit = bicluster(X)
    again = bicluster(X, fit.gamma, **weights_of(fit), n_jobs=1)
    assert fit.converged and np.array_equal(fit.estimate, again.estimate)


@pytest.mark.parametrize("weights", [{}, PAPER])
@pytest.mark.parametrize("gamma", [1e-3, 1])
@pytest.mark.parametrize("norm", [1, 2])
def test_mostly_missing_with_a_tiny_gamma(weights, gamma, norm):
    X = with_holes(DRAWN.X, 0.7)
    fit = bicluster(X, gamma, norm=norm, **weights)
    assert fit.n_iter < 6000
    assert_optimal(fit, X)


def test_a_long_axis_gets_nearly_its_nearest_neighbours():
    rng = np.random.default_rng(0)
    points = (
        rng.normal(size=(9000, 10)) + 4 * rng.normal(size=(12, 10))[rng.integers(12, size=9000)]
    )
    exact = NearestNeighbors(n_neighbors=5).fit(points).kneighbors()[1]
    found = neighbors.nearly_nearest(points, 5)
    assert (found[:, :, None] == exact[:, None]).any(axis=2).mean() > 0.9


def test_a_table_long_on_both_sides_is_decomposed_from_a_sample(monkeypatch):
    drawn = checkerboard(300, 250, (6, 5), 4)
    centred = drawn.X - drawn.X.mean(axis=0)
    rank = spectrum.decompose(centred).rank
    monkeypatch.setattr(spectrum, "_GRAM", 100)
    found = spectrum.decompose(centred)
    assert found.rank == rank > 3 and found.noise == pytest.approx(16, rel=0.1)
    np.testing.assert_allclose(
        found.squares[:rank], np.linalg.svd(centred)[1][:rank] ** 2, rtol=1e-3
    )
    assert same_partition(bicluster(drawn.X).row_labels, drawn.row_labels)


def test_the_memory_check_knows_the_mode(monkeypatch):
    X = checkerboard(2000, 500).X
    monkeypatch.setattr(memory, "available", lambda: 12 * X.nbytes)
    assert bicluster(X).converged
    for data, options in ((with_holes(X), {}), (X, {"tol": 1e-9}), (X, {"gamma": 1, **PAPER})):
        with pytest.raises(MemoryError, match="2,000 x 500 entries in this mode"):
            bicluster(data, **options)


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/job/step\n",
            "sys/fs/cgroup/job/step/memory.max": "max\n",
            "sys/fs/cgroup/job/memory.max": "1000\n",
            "sys/fs/cgroup/job/memory.current": "700\n",
            "sys/fs/cgroup/job/memory.stat": "anon 1\ninactive_file 60\nactive_file 40\n",
        },
        {
            "proc/self/cgroup": "4:memory:/not/mounted\n",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": "500\n",
            "sys/fs/cgroup/memory/memory.usage_in_bytes": "100\n",
        },
        {
            "proc/self/limits": "Max address space   1424   1424   bytes\n",
            "proc/self/status": "VmSize:\t 1 kB\n",
        },
        {
            "proc/self/limits": "Max data size   1424   1424   bytes\n",
            "proc/self/status": "VmSize:\t 9 kB\nVmData:\t 1 kB\n",
        },
        {"sys/fs/cgroup/memory.max": "900\n", "sys/fs/cgroup/memory.high": "400\n"},
    ],
)
def test_limits_of_containers_and_processes_count(files, tmp_path, monkeypatch):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_ROOT", tmp_path)
    assert memory.available() == 400


def test_progress_names_the_stages(capsys):
    bicluster(DRAWN.X, progress=True)
    shown = capsys.readouterr().err
    assert all(stage in shown for stage in ("denoising", "finding clusters", "solving"))


def test_what_could_never_end_is_refused_at_once():
    with pytest.raises(MemoryError, match="broadcast array"):
        bicluster(np.broadcast_to(1.0, (10**6, 10**6)), weights="paper")
    with pytest.raises(ValueError, match="n_gammas must be at most"):
        bicluster_path(DRAWN.X, n_gammas=10**9)
