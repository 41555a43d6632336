"""Checking a method's bookkeeping against one fresh product with A.

Methods add up products instead of applying A to each model, and the certificate takes rmatvec for
the adjoint. Both hold only for a linear operator that keeps no state.
"""

from typing import NamedTuple

from ccdnb._methods.base import Iterate
from ccdnb._problem import Problem
from ccdnb.kernels._directions import dot, length

from .duals import WithinSpan

# Relative disagreement that no rounding explains, even in an operator of single precision.
_BEYOND_ROUNDING = 1e-4
_RECURRENCE_ERRORS = 4  # The comparisons below hold a misfit's own error this many times.

NOT_LINEAR = "A is not linear"
WRONG_ADJOINT = "the adjoint of A is wrong"
INEXACT_ADJOINT = "the adjoint of A is only approximate"
WRONG_PENALTY = "B is not linear"
ADVICE = {
    NOT_LINEAR: (
        "A fresh product disagrees with the sum of the earlier ones. Suspect an A that clips, adds "
        "an offset, or keeps state between calls."
    ),
    WRONG_ADJOINT: (
        "A.rmatvec does not act as the adjoint of A.matvec. Suspect a missing transpose, conjugate "
        "or scale factor, or an A that is not linear, because it clips, adds an offset or keeps "
        "state; ccdnb.dot_test(A) checks it."
    ),
    INEXACT_ADJOINT: (
        "The model is the best that was found, but nothing is proven of it. That is normal for an "
        "unmatched back-projection; otherwise suspect an A that clips, adds an offset or keeps "
        "state. ccdnb.dot_test(A) measures the mismatch."
    ),
    WRONG_PENALTY: "Suspect a B that clips, adds an offset, keeps state or has a wrong adjoint.",
}


class Finding(NamedTuple):
    misfit: float  # From the fresh product.
    doubt: float  # How far the disagreement could move the objective or its bound.
    fault: str = ""


def audit(problem: Problem, iterate: Iterate) -> Finding:
    """Compare the iterate with A applied to its model, for one product."""
    Au = problem.A.apply(iterate.u)
    fresh = kept = p = Au - problem.d
    if iterate.span:
        kept, p = iterate.span.residual, WithinSpan(problem, iterate.span).vector()
    misfit, alpha = problem.misfit(fresh), problem.alpha
    data_size = length(Au) + length(problem.d)

    drift = abs(misfit - iterate.misfit) + alpha * abs(dot(p, fresh - kept))
    asymmetry = abs(alpha * dot(p, Au) - dot(iterate.gradient, iterate.u))
    accounted_for = _RECURRENCE_ERRORS * iterate.misfit_error
    # A residual that has all but vanished still carries the rounding of the data.
    residual_size = max(length(p), length(kept)) + _BEYOND_ROUNDING * data_size
    explicable = _BEYOND_ROUNDING * alpha * data_size * residual_size + accounted_for
    if length(fresh - kept) > _BEYOND_ROUNDING * data_size or drift > explicable:
        return Finding(misfit, drift, NOT_LINEAR)
    if asymmetry > explicable:
        return Finding(misfit, asymmetry, WRONG_ADJOINT)

    B, y = problem.penalty, iterate.multiplier().astype(float, copy=False)
    skew = abs(dot(y, iterate.Bu) - dot(B.adjoint(y), iterate.u))
    if skew > _BEYOND_ROUNDING * B.norm * length(y) * length(iterate.u):
        return Finding(misfit, skew, WRONG_PENALTY)
    if L := problem.quadratic:
        v, u = L.residual(iterate.u), iterate.u
        skew += abs(dot(v, v + L.target) - dot(L.adjoint(v), u))
    return Finding(misfit, max(drift + asymmetry + skew - accounted_for, 0.0))
