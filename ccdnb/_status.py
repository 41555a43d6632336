"""Why a run ended."""

from enum import Enum


class Status(Enum):
    """Why a run ended. `Result.reason` puts it in words.

    The first six count as converged.

    Attributes
    ----------
    PROVEN
        The duality gap is within `tol`, or within full accuracy if none was given.
    PROVEN_LOOSELY
        No `tol` was given, and the gap is within 1e-3.
    SMALL_RESIDUALS
        No gap could be proven, but the optimality conditions hold to the tolerance.
    ZERO_OBJECTIVE
        The objective is zero to rounding, so that a relative gap has no meaning.
    STATIONARY
        `solve_nonlinear` found a model that its linearisation cannot improve.
    WITHIN_NOISE
        `solve_discrepancy` found that the simplest model already fits the data.
    BUDGET_SPENT, MAXITER_REACHED, CALLBACK_STOPPED, INTERRUPTED
        The caller ended the run.
    ITERATION_LIMIT, STALLED, DIVERGED
        The run gave up.
    ROUNDING
        Rounding in the products of A is too coarse for a proof.
    NOT_LINEAR, WRONG_ADJOINT, INEXACT_ADJOINT, PENALTY_NOT_LINEAR
        An operator is not what a proof needs it to be.
    NOISE_NOT_REACHED
        `solve_discrepancy` found no α that fits the data as closely as it was asked to.

    Examples
    --------
    >>> import numpy as np
    >>> from ccdnb import solve
    >>> solve(np.eye(2), [3.0, 0.0], 1.0).status is Status.PROVEN
    True
    """

    PROVEN = "the duality gap is within tol"
    PROVEN_LOOSELY = (
        "the duality gap is within 1e-3; more accuracy would be costly, so it takes a tol"
    )
    SMALL_RESIDUALS = "the primal and dual residuals are within {within}; no gap could be proven"
    ZERO_OBJECTIVE = "the objective is zero, to rounding"
    STATIONARY = "the linearised problem can no longer be improved"
    WITHIN_NOISE = "the simplest model already fits the data within the noise"
    BUDGET_SPENT = "the budget is spent"
    MAXITER_REACHED = "maxiter is reached"
    CALLBACK_STOPPED = "the callback stopped the run"
    INTERRUPTED = "interrupted by {error}"
    ITERATION_LIMIT = "the default limit of {iterations} iterations is reached"
    STALLED = "the iteration has stalled"
    DIVERGED = "the iteration diverged"
    ROUNDING = "the products of A are too inexact for tol"
    NOT_LINEAR = "A is not linear"
    WRONG_ADJOINT = "the adjoint of A is wrong"
    INEXACT_ADJOINT = "the adjoint of A is only approximate"
    PENALTY_NOT_LINEAR = "B is not linear"
    NOISE_NOT_REACHED = (
        "no alpha tried fits the data to noise={noise:g}; the least RMS residual is {least:g}"
    )


def status_of_stored(reason: str) -> Status | None:
    """For files whose format kept only the words."""
    reason = reason.replace("α", "alpha")  # Up to 0.2.0, one reason had the Greek letter.
    return next((s for s in Status if reason.startswith(s.value.partition("{")[0])), None)


REMEDIES = {
    Status.ROUNDING: (
        "Rounding swamps the gap, so nothing closer is proven. Pass d in double precision, with "
        "an A that computes in it; or take a large background out of d; or, if A barely sees what "
        "B leaves free, hold that with an L2 term."
    ),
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
