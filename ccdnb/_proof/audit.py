"""Checking a method's bookkeeping against one fresh product with A.

Methods add up products instead of applying A to each model, and the certificate takes rmatvec for
the adjoint. Both hold only for a linear operator that keeps no state.
"""

from typing import NamedTuple

from ccdnb._iterate import Iterate
from ccdnb._problem import Problem
from ccdnb._status import Status
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length

from .duals import WithinSpan

# Relative disagreement that no rounding explains, even in an operator of single precision.
_BEYOND_ROUNDING = 1e-4
_RECURRENCE_ERRORS = 4  # The comparisons below hold a misfit's own error this many times.
_SUMMED_PRODUCTS = 100  # A kept residual may carry the rounding of this many products.


class Finding(NamedTuple):
    misfit: float  # From the fresh product.
    discrepancy: float  # How far the disagreement could move the objective or its bound.
    fault: Status | None = None


def audit(problem: Problem, iterate: Iterate, Au: Array) -> Finding:
    """Compare the iterate with a fresh product of A and its model."""
    u, alpha = iterate.u, problem.alpha
    fresh = kept = p = Au - problem.d
    if iterate.span:
        kept = iterate.span.residual
        p = WithinSpan(problem, iterate.span, iterate.gradient).vector()
    misfit = problem.misfit(fresh)

    drift = abs(misfit - iterate.misfit) + alpha * abs(dot(p, fresh - kept))
    asymmetry = abs(alpha * dot(p, Au) - dot(iterate.gradient, u))
    accounted_for = _RECURRENCE_ERRORS * iterate.misfit_error
    # Where A nearly annihilates a large u, its rounding is far larger than the data suggest.
    error = _BEYOND_ROUNDING * (length(Au) + length(problem.d))
    error += _SUMMED_PRODUCTS * problem.A.known_rounding * length(u)
    explicable = alpha * error * (max(length(p), length(kept)) + error) + accounted_for
    if length(fresh - kept) > error or drift > explicable:
        return Finding(misfit, drift, Status.NOT_LINEAR)
    if asymmetry > explicable:
        return Finding(misfit, asymmetry, Status.WRONG_ADJOINT)

    B, y = problem.penalty, iterate.multiplier().astype(float, copy=False)
    skew = abs(dot(y, iterate.Bu) - dot(B.adjoint(y), u))
    if skew > _BEYOND_ROUNDING * B.norm * length(y) * length(u):
        return Finding(misfit, skew, Status.PENALTY_NOT_LINEAR)
    skew += problem.quadratic.asymmetry(u)
    return Finding(misfit, max(drift + asymmetry + skew - accounted_for, 0.0))
