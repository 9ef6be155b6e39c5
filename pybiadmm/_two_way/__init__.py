"""The paper's route: weights, gammas and the two-way solver. Start at `route.py`.

The solvers themselves, with bi-ADMM and biC-ADMM in `admm/bi_admm.py`, are in `_solvers`.
"""
