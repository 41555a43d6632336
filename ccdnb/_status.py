"""Why a run ended."""

from enum import Enum


class Status(Enum):
    """Why a run ended. `Result.reason` puts it in words.

    The first seven count as converged.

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
    SETTLED
        No proof was asked for or possible, and the objective has all but stopped changing.
    BUDGET_SPENT, MAXITER_REACHED, CALLBACK_STOPPED, INTERRUPTED
        The caller ended the run.
    ITERATION_LIMIT, STALLED, DIVERGED
        The run gave up.
    ROUNDING
        Rounding in the products of A is too coarse for a proof.
    NOT_LINEAR, WRONG_ADJOINT, INEXACT_ADJOINT, PENALTY_NOT_LINEAR
        An operator is not what a proof needs it to be.
    WRONG_GRADIENT
        `minimize` found that the gradient is not that of the values.
    NOISE_NOT_REACHED
        `solve_discrepancy` found no α that fits the data as closely as it was asked to.
    NO_BEST_ALPHA
        `solve_cross_validated` found no α that predicts clearly better than those on either side.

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
    SETTLED = "the objective has settled; no proof was tried"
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
    WRONG_GRADIENT = "the gradient of fun disagrees with its values"
    PENALTY_NOT_LINEAR = "B is not linear"
    NOISE_NOT_REACHED = (
        "no alpha tried fits the data to noise={noise:g}; the least RMS residual is {least:g}"
    )
    NO_BEST_ALPHA = "no alpha is clearly best: the misfit of the held-out data {flaw}"


def status_of_stored(reason: str) -> Status | None:
    """For files whose format kept only the words."""
    reason = reason.replace("α", "alpha")  # Up to 0.2.0, one reason had the Greek letter.
    return next((s for s in Status if reason.startswith(s.value.partition("{")[0])), None)
