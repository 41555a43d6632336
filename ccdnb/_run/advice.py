"""The warning of a run that has not converged, with a remedy that fits its case."""

import inspect
import os
import traceback
import warnings
from pathlib import Path

import numpy as np

from ccdnb._operators.loss import CountedLoss
from ccdnb._problem import Problem
from ccdnb._status import Status

from .assessment import Assessment
from .result import ConvergenceWarning, Result

_UNEVEN_WEIGHTS = 1e8  # A ratio of penalty weights that leaves the small ones few digits.

_FOR_A_FAULT = {
    Status.NOT_LINEAR: (
        "A fresh product disagrees with the sum of the earlier ones. Suspect an A that clips, adds "
        "an offset, or keeps state between calls."
    ),
    Status.WRONG_ADJOINT: (
        "A.rmatvec does not act as the adjoint of A.matvec. Suspect a missing transpose, conjugate "
        "or scale factor, or an A that is not linear, because it clips, adds an offset or keeps "
        "state; ccdnb.dot_test(A) checks it."
    ),
    Status.INEXACT_ADJOINT: (
        "The model is the best that was found, but nothing is proven of it. That is normal for an "
        "unmatched back-projection; otherwise suspect an A that clips, adds an offset or keeps "
        "state. ccdnb.dot_test(A) measures the mismatch."
    ),
    Status.PENALTY_NOT_LINEAR: (
        "Suspect a B that clips, adds an offset, keeps state or has a wrong adjoint."
    ),
}
_FOR_A_LIMIT = {
    Status.BUDGET_SPENT: "Raise budget, or loosen tol.",
    Status.MAXITER_REACHED: "Raise maxiter, or loosen tol.",
    Status.ITERATION_LIMIT: "Pass a larger maxiter, or loosen tol.",
}


def warn_if_short(result: Result, assessment: Assessment) -> None:
    """A fault is always reported; any other early end only if the run had a tolerance."""
    opening, status = f"{result.method} has not converged: {result.reason}", result.status
    A = assessment.problem.A
    if isinstance(A, CountedLoss) and A.gradient_ratio is not None:
        warn(f"{opening}. {_for_a_gradient(A.gradient_ratio, A.inner.complex_in)}")
        return
    if isinstance(A, CountedLoss) and A.contradiction:
        warn(
            f"convex=True says that the loss is convex and never negative, but {A.contradiction}. "
            "Either that is untrue or the gradient is inexact, so no gap is proven."
        )
    if status in _FOR_A_FAULT:
        warn(f"{opening}. {_FOR_A_FAULT[status]}")
    elif status is Status.DIVERGED:
        warn(f"{opening}. {assessment.stages.advice()}".strip())
    elif status and not result.converged and assessment.tol > 0:
        warn(f"{opening}, with {assessment.shortfall()}. {_remedy(status, assessment)}".strip())


def _for_a_gradient(ratio: float, is_complex: bool) -> str:
    cause = "a missing factor or term"
    if ratio < 0:
        cause = (
            "a lost conjugate (JAX's grad needs one), a wrong sign"
            if is_complex
            else "a wrong sign"
        )
    return (
        f"Along a short step, its slope is {ratio:.3g} times that of the values. Suspect {cause}, "
        "or a loss that is noisy or not smooth."
    )


def _remedy(status: Status, assessment: Assessment) -> str:
    if assessment.is_swamped():  # More iterations would not help.
        return _for_rounding(assessment.problem)
    if status is Status.CALLBACK_STOPPED:
        return ""
    return f"{_FOR_A_LIMIT.get(status, '')} {assessment.stages.advice()}".strip()


def _for_rounding(problem: Problem) -> str:
    A, remedies = problem.A, []
    if isinstance(A, CountedLoss):
        return (
            "Here fun stands for A. Remedies: use double precision in x0 and fun; loosen tol; hold "
            "what B leaves free with an L2 term or bounds; or leave out convex=True."
        )
    if problem.d.dtype == np.float32:
        remedies.append("pass d in double precision, with an A that computes in it")
    elif A.is_single:
        remedies.append("let A compute in double precision, as d is")
    elif A.rounding > A.known_rounding:
        remedies.append("make A's products more exact, since dot tests show more than rounding")
    weights = np.concatenate(
        [[], *(norm.weights[norm.weights > 0] for norm in problem.penalty.norms)]
    )
    if weights.size and weights.max() > _UNEVEN_WEIGHTS * weights.min():
        remedies.append("bring the penalty's weights closer, with zero for the negligible ones")
    remedies.append("loosen tol")
    if problem.loss.is_quadratic:
        remedies.append("take any large background out of d")
    if not problem.penalty.is_separable:
        remedies.append("if A barely sees what B leaves free, hold that with an L2 term")
    return f"Rounding swamps the gap, so nothing closer is proven. Remedies: {'; '.join(remedies)}."


def warn(message: str) -> None:
    """Issue a ConvergenceWarning that points at the user's own call."""
    package = f"{Path(__file__).parents[1]}{os.sep}"
    frames = enumerate(traceback.walk_stack(inspect.currentframe()), 1)
    ours = [level for level, (frame, _) in frames if frame.f_code.co_filename.startswith(package)]
    warnings.warn(message, ConvergenceWarning, stacklevel=max(ours, default=0) + 1)
