"""Simulated studies that each hold one known difficulty. A case maps a seed to its table."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pybiadmm.simulate import checkerboard

Random = np.random.Generator


class Case(NamedTuple):
    X: pd.DataFrame
    samples: pd.DataFrame  # the truth, with a column "group"
    features: pd.DataFrame


def _case(X: np.ndarray, samples: dict[str, object], **features: object) -> Case:
    rows, columns = (
        [f"{word}{k}" for k in range(n)] for word, n in zip("sf", X.shape, strict=True)
    )
    return Case(
        pd.DataFrame(X.astype(float), rows, columns),
        pd.DataFrame(samples, rows),
        pd.DataFrame(features, columns),
    )


def _marked(rng: Random, n: int, p: int, groups: int = 3, plain: int = 1) -> tuple[np.ndarray, ...]:
    """Return groups, modules with -1 for `plain` parts of the features, and where the two meet."""
    group = rng.permutation(np.arange(n) % groups)
    module = np.maximum(rng.permutation(np.arange(p) % (groups + plain)) - plain, -1)
    return group, module, group[:, None] == module


def _shifts(rng: Random, codes: np.ndarray, p: int, share: float, size: float) -> np.ndarray:
    shape = codes.max() + 1, p
    return (rng.normal(0, size, shape) * (rng.random(shape) < share))[codes]


def _counts(rng: Random, logs: np.ndarray, noise: float = 0.25) -> np.ndarray:
    levels = rng.normal(4.5, 1.3, logs.shape[1]) + rng.normal(0, 0.25, (len(logs), 1))
    return rng.poisson(np.exp(rng.normal(logs + levels, noise)))


def mixed_units(seed: int, p: int = 60, signed: float = 0.25) -> Case:
    """A `signed` share of the measurements lie about zero."""
    rng = np.random.default_rng(seed)
    group, module, raised = _marked(rng, 120, p)
    origins = rng.uniform(4, 20, p) * (rng.random(p) >= signed)
    X = (rng.normal(1.6 * raised) + origins) * 10 ** rng.uniform(-1.5, 2.5, p)
    return _case(X, {"group": group}, module=module)


def ratings(seed: int, blank: float = 0.74) -> Case:
    rng = np.random.default_rng(seed)
    group, module, raised = _marked(rng, 200, 120)
    X = rng.normal(1.8 * raised + rng.normal(2.8, 0.4, 120), 0.75).round().clip(1, 5)
    return _case(np.where(rng.random(X.shape) < blank, np.nan, X), {"group": group}, module=module)


def presence(seed: int, p: int = 120) -> Case:
    """Species in plots of uneven richness."""
    rng = np.random.default_rng(seed)
    group, module, raised = _marked(rng, 90, p)
    chances = np.where(module < 0, 0.27, np.where(raised, 0.42, 0.035))
    X = rng.random(chances.shape) < chances * rng.lognormal(0, 0.45, (90, 1)).clip(0.4, 2.2)
    return _case(X, {"group": group}, module=module)


def distances(seed: int) -> Case:
    """Numbers of differing sites, among isolates of four lineages."""
    rng = np.random.default_rng(seed)
    group = rng.permutation(np.arange(60) % 4)
    sites = (rng.random((4, 4000)) < 0.04)[group] ^ (rng.random((60, 4000)) < 0.002)
    case = _case((sites[:, None] != sites).sum(axis=2), {"group": group})
    return case._replace(X=case.X.set_axis(case.X.index, axis=1))


def coded_survey(seed: int, code: float = 99) -> Case:
    rng = np.random.default_rng(seed)
    group, module, raised = _marked(rng, 200, 24, plain=0)
    X = rng.normal(2.5 + 1.8 * raised, 0.7).round().clip(1, 5)
    return _case(np.where(rng.random(X.shape) < 0.02, code, X), {"group": group}, module=module)


def spike_in(seed: int) -> Case:
    """Peaks that are scaled already. Most fall fourfold in the second group."""
    rng = np.random.default_rng(seed)
    group, changed = np.repeat([0, 1], 4), rng.random(2500) < 0.85
    logs = rng.normal(4.5, 1, 2500) - group[:, None] * changed * rng.normal(1.4, 0.3, 2500)
    return _case(np.exp(rng.normal(logs, 0.15)), {"group": group}, changed=changed)


def batches(seed: int, layout: str = "unbalanced", size: float = 1.0) -> Case:
    """Two conditions at 13:4 and 4:13, or three batches that share only the control."""
    rng = np.random.default_rng(seed)
    if layout == "unbalanced":
        group, batch = np.repeat([0, 1, 0, 1], [13, 4, 4, 13]), np.repeat([0, 1], 17)
    else:
        group, batch = np.repeat([0, 1, 0, 2, 0, 3], 5), np.repeat([0, 1, 2], 10)
    logs = _shifts(rng, group, 1400, 0.1, size) + _shifts(rng, batch, 1400, 0.6, 0.7)
    return _case(_counts(rng, logs), {"group": group, "batch": [f"run{k}" for k in batch]})


def ages(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    group, age = rng.permutation(np.arange(48) % 2), rng.integers(21, 86, 48)
    slopes = rng.normal(0, 0.03, 1000) * (rng.random(1000) < 0.4)
    logs = _shifts(rng, group, 1000, 0.05, 0.8) + (age - 53)[:, None] * slopes
    return _case(_counts(rng, logs), {"group": group, "age": age})


def time_course(seed: int) -> Case:
    """Four waves of genes, which return to where they began. The samples are shuffled."""
    rng = np.random.default_rng(seed)
    step, pattern = rng.permutation(np.repeat(np.arange(8), 3)), np.arange(1500) % 8
    waves = 1.5 * np.exp(-((step[:, None] - 1.4 * pattern) ** 2)) * ((pattern > 0) & (pattern < 5))
    hours = np.array([0, 1, 2, 4, 8, 12, 24, 48])[step]
    return _case(_counts(rng, waves), {"group": step, "time": hours}, pattern=pattern)


def ct_values(seed: int) -> Case:
    """The first four genes are references, and 40 stands for not detected."""
    rng = np.random.default_rng(seed)
    group, _, raised = _marked(rng, 30, 96, plain=3)
    levels, reference = rng.uniform(22, 37, 96), np.arange(96) < 4
    cycles = np.where(
        reference, rng.normal(18, 0.2, (30, 96)), rng.normal(levels - 3 * raised, 0.5)
    )
    cycles += rng.normal(0, 1.5, (30, 1))
    return _case(np.where(cycles > 38, 40, cycles), {"group": group}, reference=reference)


def contaminated(seed: int, counts: bool = True) -> Case:
    """Forty samples and six blanks. The reagents' features differ between two lots."""
    rng = np.random.default_rng(seed)
    group, lot = np.append(np.arange(40) // 20, [0] * 6), np.arange(46) % 2
    blank, reagent = np.arange(46) >= 40, np.arange(400) < 45
    own = np.exp(rng.normal(4, 1.2, 400) + _shifts(rng, group, 400, 0.2, 1.2))
    added = np.exp(rng.normal(5.5, 1, 400) + _shifts(rng, lot, 400, 1, 1.2))
    X = np.where(reagent, added, own * np.where(blank, 0.002, 1)[:, None])
    X = X * rng.lognormal(0, 0.3, X.shape)
    kind = np.where(blank, "blank", "sample")
    samples = {"group": np.where(blank, -1, group), "type": kind}
    return _case(rng.poisson(X) if counts else 1000 * X, samples, contaminant=reagent)


def two_blocks(seed: int) -> Case:
    """Each block has a scale, a loading and one of the two factors of its own."""
    rng = np.random.default_rng(seed)
    group, blocks = rng.permutation(np.arange(32) % 4), []
    for factor, p, level in ((group // 2, 600, 12), (group % 2, 300, 7)):
        logs = rng.normal(level, 1.3, p) + _shifts(rng, factor, p, 0.12, 0.9)
        blocks.append(np.exp(rng.normal(logs + rng.normal(0, 0.5, (32, 1)), 0.25)))
    return _case(np.hstack(blocks), {"group": group}, first=np.arange(900) < 600)


def wild_fold_changes(seed: int) -> Case:
    """Six contrasts with four patterns, and 75 cells near 20 or -20."""
    rng = np.random.default_rng(seed)
    shapes = np.array([[0] * 6, [4, 3, 1, 0, 0, 0], [0, 0, 0, 1, 4, 4], [0, -2, -4, 0, -1, -4]]) / 2
    shapes = np.vstack([shapes, [-1, 0.5, 2, -2, -1, 0]])
    pattern = rng.permutation(np.repeat(np.arange(5), [1060, 110, 110, 110, 110]))
    X = rng.normal(shapes[pattern].T * rng.uniform(0.6, 1.4, 1500), 0.3)
    X.flat[rng.choice(X.size, 75, False)] = rng.choice([-1, 1], 75) * rng.normal(20, 2, 75)
    return _case(X, {"group": np.arange(6) // 3}, pattern=pattern)


def pangenome(seed: int) -> Case:
    """Genes in three clades, and a plasmid that some strains of each carry."""
    rng = np.random.default_rng(seed)
    group, plasmid = np.arange(48) % 3, rng.permutation(48) < 19
    part = np.repeat(np.arange(6), [70, 70, 70, 110, 500, 400])  # clades, plasmid, core, cloud
    held = np.where(part == 3, plasmid[:, None], group[:, None] == part)
    chances = np.where(part == 4, 0.995, np.where(held, 0.97, 0.01))
    chances = np.where(part == 5, rng.uniform(0.02, 0.15, len(part)), chances)
    X = rng.random(chances.shape) < chances
    return _case(X, {"group": group, "plasmid": plasmid}, plasmid=part == 3)


def shared_genes(seed: int) -> Case:
    """Three programmes of 100 genes, each on in 40% of the samples. 75 genes are in two."""
    rng = np.random.default_rng(seed)
    on = np.column_stack([rng.permutation(60) < 24 for _ in range(3)])
    genes = ((np.arange(800) - 75 * np.arange(3)[:, None]) % 225 < 100) & (np.arange(800) < 225)
    X = _counts(rng, on @ (genes * rng.uniform(0.8, 1.4, (3, 800))), 0.3)
    names = "p1", "p2", "p3"
    samples = {"group": on @ [1, 2, 4], **dict(zip(names, on.T, strict=True))}
    return _case(X, samples, **dict(zip(names, genes, strict=True)))


def logs_with_zeros(seed: int) -> Case:
    """Log2 intensities of three groups, in which 6% of the cells are 0 for "not measured"."""
    rng, group = np.random.default_rng(seed), np.arange(24) % 3
    X = rng.normal(rng.normal(25, 2, 800) + _shifts(rng, group, 800, 0.1, 1.2), 0.3)
    return _case(np.where(rng.random(X.shape) < 0.06, 0.0, X.round(2)), {"group": group})


def significant_genes(seed: int) -> Case:
    """Normalised counts of only the genes that differ between two groups of four. 70% rise."""
    rng, group = np.random.default_rng(seed), np.arange(8) // 4
    changes = np.where(rng.random(300) < 0.7, 1, -1) * (0.6 + rng.exponential(0.5, 300))
    logs = rng.normal(rng.normal(6, 1.5, 300) + np.outer(group, changes), 0.15)
    return _case(np.exp(logs).round(1), {"group": group}, rises=changes > 0)


def lone_sample(seed: int) -> Case:
    """Counts of three controls, and of one sample in which 200 genes are about eightfold apart."""
    rng, group = np.random.default_rng(seed), np.arange(4) // 3
    changes = rng.choice([-1, 1], 2000) * rng.normal(2.1, 0.3, 2000) * (np.arange(2000) < 200)
    return _case(_counts(rng, np.outer(group, changes), 0.2), {"group": group})


def blank_run(seed: int) -> Case:
    """Intensities of six different tissues, and of a blank that holds only background."""
    rng, group = np.random.default_rng(seed), np.arange(7) // 6
    logs = rng.normal(14, 2, 600) + rng.normal(0, 0.7, (7, 600))
    logs[-1] = rng.normal(8, 0.7, 600)
    return _case(np.exp(logs), {"group": group})


def gross_cells(seed: int, size: float = 100.0) -> Case:
    """The paper's checkerboard, with 1% of its cells off by about `size`."""
    rng, (X, rows, columns, _) = np.random.default_rng(seed), checkerboard(random_state=seed)
    X += (
        (rng.random(X.shape) < 0.01)
        * rng.choice([-1, 1], X.shape)
        * rng.uniform(0.7, 1.3, X.shape)
        * size
    )
    return _case(X, {"group": rows}, block=columns)
