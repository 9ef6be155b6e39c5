"""The saved form of a joint fit's problem and solution. Its axes' clusterings hold the rest."""

from __future__ import annotations

from typing import Any

from .._automatic.axis import Clusterings
from .._solvers.problem import Constraints, Solution
from .._two_way.joint.fit import JointSolution


def packed(joint: JointSolution | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the header's fields, and the arrays."""
    if joint is None:
        return {}, {}
    solution, arrays = joint.solution, {"joint_data": joint.data}
    arrays["joint_blocks"] = solution.blocks
    if joint.constraints:
        arrays["joint_basis"], arrays["joint_targets"] = joint.constraints
    numbers = {"objective": float(solution.objective), "n_iter": int(solution.n_iter)}
    return {"joint": {"scale": joint.scale, **numbers}}, arrays


def unpacked(header: dict[str, Any], arrays: Any, axes: Clusterings | None) -> JointSolution | None:
    if axes is None or not (fields := header.get("joint")):
        return None
    rows, columns = (axis.solution for axis in axes if axis.solution)
    board, gamma = (
        (arrays["joint_blocks"], rows.labels, columns.labels),
        (rows.gamma, columns.gamma),
    )
    solution = Solution(*board, fields["objective"], rows.gap, fields["n_iter"], gamma)
    constraints = None
    if "joint_basis" in arrays:
        constraints = Constraints(arrays["joint_basis"], arrays["joint_targets"])
    return JointSolution(arrays["joint_data"], fields["scale"], constraints, solution)
