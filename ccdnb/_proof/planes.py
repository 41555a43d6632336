"""A lower bound for a convex loss that is never negative, from its tangent planes.

Any weights w ≥ 0 with Σw ≤ 1 combine the planes into one more that lies below the loss.
"""

import math
from typing import NamedTuple

import numpy as np

from ccdnb._dual_points import Planes, Worth
from ccdnb._problem import Problem
from ccdnb._rows import Rows
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length
from ccdnb.kernels._threaded import project, project_out

from .balance import Balance

_FIRM = 1e4  # The weight of a constraint, where it stands in a least-squares problem.


class Combination(NamedTuple):
    """One such plane. A move shifts weight among the planes in it, in proportion to theirs."""

    gradient: Array
    rows: Rows
    weights: Array
    heights: Array  # At the iterate's model.
    unit: float  # The relative change in a weight, for a move of 1.

    def suggested_move(self, problem: Problem) -> Array:
        return np.zeros(len(self.rows))

    def worth(self, problem: Problem, move: Array) -> Worth:
        shifts = self.unit / problem.alpha * move * self.weights
        weights = self.weights * (1 - shifts.sum()) + shifts
        gauge = float(weights.sum()) if weights.min() >= 0 else math.inf
        return Worth(problem.alpha * dot(weights, self.heights), lambda theta: 0.0, gauge)

    def rounding(self, move: Array | None = None) -> float:
        return 0.0


def combine(
    problem: Problem, planes: Planes, u: Array, pull: Array, balance: Balance
) -> Combination:
    """The plane that best balances `pull`, the other terms' force on the model u."""
    alpha, heights = problem.alpha, planes.heights_at(u)
    coupling, along_null = _coupling(planes.gradients, pull / alpha, balance)
    # A correction costs about its largest entry times the objective, and a low plane its depth.
    objective = alpha * max(heights.max(), 0.0) + abs(dot(pull, u))
    costs = (heights.max() - heights) / (objective / alpha or 1.0)
    coupling *= (alpha / (problem.penalty.usual_radius or 1.0)) ** 2
    weights = _least_on_simplex(coupling + np.outer(costs, costs), along_null)

    used = np.flatnonzero(weights)
    gradient = Rows(planes.gradients).combined(weights, u.size)
    differences = weights[used, None] * (planes.gradients[used] - gradient)
    unit = problem.A.norm / (max(map(length, differences)) or 1.0)
    return Combination(
        alpha * gradient, Rows(unit * differences), weights[used], heights[used], unit
    )


def _coupling(gradients: Array, pull: Array, balance: Balance) -> tuple[Array, Array]:
    """For the planes' imbalances v: all vᵀ(BᵀB)⁺v, and their parts along B's null space."""
    null = np.empty((0, pull.size)) if balance.null is None else balance.null
    coupling, along_null = np.empty((len(gradients),) * 2), np.empty((len(null), len(gradients)))
    for k, gradient in enumerate(gradients):
        imbalance = gradient + pull
        along_null[:, k] = project_out(null, imbalance)
        potential = balance.potential(imbalance)
        coupling[k] = project(gradients, potential) + dot(pull, potential)
    return (coupling + coupling.T) / 2, along_null


def _least_on_simplex(matrix: Array, constraints: Array) -> Array:
    """The weights that minimise a quadratic form, and nearly satisfy homogeneous constraints."""
    from scipy.optimize import nnls

    sizes = np.sqrt(np.maximum(matrix.diagonal(), np.finfo(float).tiny))
    values, vectors = np.linalg.eigh(matrix / np.outer(sizes, sizes))
    root = np.sqrt(np.maximum(values, 0))[:, None] * vectors.T
    # In the variables w × sizes / least, the best single plane has a value of 1.
    shares, best = sizes.min() / sizes, int(sizes.argmin())
    scaled = constraints * shares
    scaled /= np.maximum(np.linalg.norm(scaled, axis=1, keepdims=True), np.finfo(float).tiny)
    system = np.vstack([root, _FIRM * scaled, shares])
    try:
        weights = shares * nnls(system, np.eye(len(system))[-1])[0]
    except (RuntimeError, np.linalg.LinAlgError):
        weights = np.zeros_like(shares)
    return weights / weights.sum() if weights.any() else np.eye(len(shares))[best]
