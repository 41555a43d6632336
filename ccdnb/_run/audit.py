"""Checking a method's bookkeeping against one fresh product with A.

Methods add up products instead of applying A to each model, and the certificate takes rmatvec for
the adjoint. Both hold only for a linear operator that keeps no state.
"""

from typing import NamedTuple

from ccdnb._methods.base import Iterate
from ccdnb._problem import Problem
from ccdnb.kernels._directions import dot, length

# Relative disagreement that no rounding explains, even in an operator of single precision.
_BEYOND_ROUNDING = 1e-4

NOT_LINEAR = "A is not linear"
WRONG_ADJOINT = "the adjoint of A is wrong"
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
    WRONG_PENALTY: "Suspect a B that clips, adds an offset, keeps state or has a wrong adjoint.",
}


class Finding(NamedTuple):
    misfit: float  # From the fresh product.
    doubt: float  # How far the disagreement could move the objective or its bound.
    fault: str = ""


def audit(problem: Problem, iterate: Iterate) -> Finding:
    """Compare the iterate with A applied to its model, for one product."""
    Au = problem.A.apply(iterate.u)
    fresh = Au - problem.d
    kept = fresh if iterate.residual is None else iterate.residual()
    misfit, alpha = problem.misfit(fresh), problem.alpha
    data_size = length(Au) + length(problem.d)

    drift = abs(misfit - iterate.misfit) + alpha * abs(dot(kept, fresh - kept))
    asymmetry = abs(alpha * dot(kept, Au) - dot(iterate.gradient, iterate.u))
    # A residual that has all but vanished still carries the rounding of the data.
    explained = _BEYOND_ROUNDING * alpha * data_size * (length(kept) + _BEYOND_ROUNDING * data_size)
    explained += 4 * iterate.misfit_error
    if length(fresh - kept) > _BEYOND_ROUNDING * data_size or drift > explained:
        return Finding(misfit, drift, NOT_LINEAR)
    if asymmetry > explained:
        return Finding(misfit, asymmetry, WRONG_ADJOINT)

    B, y = problem.penalty, iterate.multiplier()
    skew = abs(dot(y, iterate.Bu) - dot(B.adjoint(y), iterate.u))
    if skew > _BEYOND_ROUNDING * B.norm * length(y) * length(iterate.u):
        return Finding(misfit, skew, WRONG_PENALTY)
    return Finding(misfit, max(drift + asymmetry + skew - 4 * iterate.misfit_error, 0.0))
