"""The exact minimiser of ‖u‖₁ + α/2 ‖Au − d‖² for a small matrix, by none of ccdnb's solvers."""

import numpy as np
from scipy.optimize import nnls

from ccdnb._types import Array


def exact_lasso(A: Array, d: Array, alpha: float) -> Array:
    """The fit y = Au is the shortest vector with |Aᵀ(d − y)| ≤ 1/α, and u holds its multipliers.

    Lawson and Hanson turn such a least-distance problem, Gy ≥ h, into non-negative least squares,
    which their method solves in finitely many steps.
    """
    size = np.linalg.norm(d) or 1.0  # With ‖y‖ ≤ 1, the last division is by a half or more.
    G = np.vstack([A.T, -A.T])
    h = (G @ d - 1 / alpha) / size
    last = np.zeros(d.size + 1)
    last[-1] = 1
    weights, _ = nnls(np.vstack([G.T, h]), last, maxiter=100 * h.size)
    positive, negative = np.split(size * weights / (1 - h @ weights), 2)
    return positive - negative


def lasso_gap(A: Array, d: Array, alpha: float, u: Array) -> float:
    """The duality gap at u, as a share of the objective."""
    r = d - A @ u
    objective = abs(u).sum() + alpha / 2 * r @ r
    y = alpha * r / max(1, alpha * abs(A.T @ r).max())
    return float(max(objective - (y @ d - y @ y / (2 * alpha)), 0) / (objective or 1))
