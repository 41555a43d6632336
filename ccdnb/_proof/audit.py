"""Checking a method's bookkeeping against one fresh product with A.

Methods add up products instead of applying A to each model, and the certificate takes rmatvec for
the adjoint. Both hold only for a linear operator that keeps no state.
"""

from typing import NamedTuple

import numpy as np

from ccdnb._dual_points import FirstPoint
from ccdnb._iterate import Iterate
from ccdnb._problem import Problem
from ccdnb._status import Status
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length

# Relative disagreement that no rounding explains, even in an operator of single precision.
_BEYOND_ROUNDING = 1e-4
_RECURRENCE_ERRORS = 4  # The comparisons below hold a misfit's own error this many times.
_SUMMED_PRODUCTS = 100  # A kept residual may carry the rounding of this many products.


class Finding(NamedTuple):
    """What an audit makes of an iterate."""

    misfit: float  # From the fresh product.
    discrepancy: float  # How far the disagreement could move the objective or its bound.
    fault: Status | None = None


def audit(problem: Problem, iterate: Iterate, Au: Array) -> Finding:
    """Compare the iterate with a fresh product of A and its model, which is overwritten."""
    u, alpha = iterate.u, problem.alpha
    # Where A nearly annihilates a large u, its rounding is far larger than the data suggest.
    error = _BEYOND_ROUNDING * (length(Au) + length(problem.d))
    error += _SUMMED_PRODUCTS * problem.A.known_rounding * length(u)
    r = np.subtract(Au, problem.d, out=Au)
    misfit, size, deviation = problem.misfit(r), length(r), 0.0
    if iterate.span:
        r -= iterate.span.residual
        p, deviation = iterate.span.first_point(problem, r), length(r)
    else:
        p = FirstPoint(size, dot(r, r) + dot(r, problem.d), 0.0, 0.0)

    drift = abs(misfit - iterate.misfit) + alpha * p.against_deviation
    asymmetry = abs(alpha * p.against_prediction - dot(iterate.gradient, u))
    accounted_for = _RECURRENCE_ERRORS * iterate.misfit_error
    explicable = alpha * error * (max(p.length, size) + error) + accounted_for
    if deviation > error or drift > explicable:
        return Finding(misfit, drift, Status.NOT_LINEAR)
    if asymmetry > explicable:
        return Finding(misfit, asymmetry, Status.WRONG_ADJOINT)

    skew, fault = audit_penalty(problem, iterate)
    if fault:
        return Finding(misfit, skew, fault)
    return Finding(misfit, max(drift + asymmetry + skew - accounted_for, 0.0))


def audit_penalty(problem: Problem, iterate: Iterate) -> tuple[float, Status | None]:
    """By how much B and the L2 terms fail a dot test, and the fault if that is no rounding."""
    B, u, y = problem.penalty, iterate.u, iterate.multiplier()
    y = y if B.keeps_digits else y.astype(float, copy=False)
    skew = abs(dot(y, iterate.Bu) - dot(B.adjoint(y), u))
    if skew > _BEYOND_ROUNDING * B.norm * length(y) * length(u):
        return skew, Status.PENALTY_NOT_LINEAR
    return skew + problem.quadratic.asymmetry(u), None
