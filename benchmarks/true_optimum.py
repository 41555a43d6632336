"""The objective of a random problem, and Clarabel's answer to it. Neither uses ccdnb."""

from typing import Any

import cvxpy as cp
import numpy as np

from ccdnb._types import Array

from .random_problems import Case

_AS_A_CONSTRAINT = 1e7  # Clarabel cannot weigh a row more heavily, so it holds that row at zero.
_ROUNDING_UNITS = 100  # Of the largest mean, by which a mean of zero may come out negative.


def _misfit(case: Case, u: Array) -> float:
    if case.background is None:
        sizes = abs(case.A @ u - case.d)
        inside = np.minimum(sizes, case.threshold)
        return np.sum(inside * (sizes - inside / 2))
    means, counts = case.A @ u + case.background, case.d[case.d > 0]
    of_counts = means[case.d > 0]
    slack = _ROUNDING_UNITS * np.finfo(case.d.dtype).eps * max(means.max(), case.d.max(), 1)
    if (of_counts <= 0).any() or means.min() < -slack:
        return np.inf
    deviance = np.sum(of_counts - counts + counts * np.log(counts / of_counts))
    return deviance + abs(means[case.d == 0]).sum()


def objective(case: Case, x: Array, heaviest: float = np.inf) -> float:
    """Rows whose weight is above `heaviest` are left out."""
    u = np.ravel(x).astype(np.longdouble)
    penalty = np.where(case.weights > heaviest, 0, case.weights) @ abs(case.B @ u)
    return float(penalty + case.alpha * _misfit(case, u) + np.sum((case.L @ u - case.t) ** 2) / 2)


def _posed_misfit(case: Case, near: Array, step: Any) -> tuple[Any, list[Any]]:
    """The misfit at near + size × step, over size, and its domain."""
    A, d = case.A.astype(float), case.d.astype(float)
    if case.background is None:
        root = (case.alpha / case.size) ** 0.5
        r = root * (A @ near - d) + root * case.size * A @ step
        if case.threshold == np.inf:
            return cp.sum_squares(r) / 2, []
        return cp.sum(cp.huber(r, root * case.threshold)) / 2, []
    unit = np.maximum(d, 1)
    means = (A @ near + case.background) / unit + (case.size * A / unit[:, None]) @ step
    logs = d[d > 0] @ cp.log(means[d > 0]) if d.any() else 0
    return case.alpha / case.size * (unit @ means - d.sum() - logs), [means >= 0]


def best_known(case: Case, near: Array) -> float:
    """The objective of Clarabel's model, which is never below the optimum; inf if it fails.

    It looks for a step from `near`, in coordinates that make the matrices well scaled.
    """
    near, size, (low, high) = np.ravel(near).astype(float), case.size, case.limits
    curvatures = 1 if case.background is None else 1 / np.maximum(case.d, 1.0)[:, None]
    A, L = (case.alpha * size * curvatures) ** 0.5 * case.A.astype(float), size**0.5 * case.L
    # A direction that no term sees, beyond rounding, is left out, as it is in our proofs.
    _, gains, axes = np.linalg.svd(np.vstack([A, case.B[case.weights > 0], L]), full_matrices=False)
    is_seen = gains > 1e-10 * gains[0]
    basis = axes[is_seen].T / gains[is_seen]
    v = cp.Variable(basis.shape[1])
    step, is_held = basis @ v, case.weights > _AS_A_CONSTRAINT
    rows = case.B @ near / size + case.B @ step
    cost, limits = _posed_misfit(case, near, step)
    cost += np.where(is_held, 0, case.weights) @ cp.abs(rows)
    cost += cp.sum_squares(L @ step + (case.L @ near - case.t) / size**0.5) / 2
    limits += [rows[is_held] == 0] if is_held.any() else []
    limits += [step >= (low - near) / size] if np.isfinite(low).all() else []
    limits += [step <= (high - near) / size] if np.isfinite(high).all() else []
    try:
        cp.Problem(cp.Minimize(cost), limits).solve(
            "CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11
        )
    except cp.SolverError:
        return np.inf
    if v.value is None:
        return np.inf
    u = np.clip(near + size * step.value, low, high)
    is_kept = (abs(case.B[is_held] @ u) <= 1e-9 * size).all()
    return objective(case, u, _AS_A_CONSTRAINT) if is_kept else np.inf
