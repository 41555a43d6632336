"""`solve`: the front door."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ccdnb import _checks as check
from ccdnb._files import PathLike
from ccdnb._methods.base import Solver
from ccdnb._methods.choice import make_solver, read_options
from ccdnb._methods.subspace.basis import Subspace
from ccdnb._operators.dot_test import check_adjoint as run_dot_test
from ccdnb._operators.fields import Fields, until_unsurprised
from ccdnb._problem import Problem, pose
from ccdnb._run.certificate import Certificate
from ccdnb._run.checkpoint import Checkpoint, stored_method
from ccdnb._run.driver import Controls, Run
from ccdnb._run.result import Result, State
from ccdnb._types import OperatorLike


def solve(
    A: OperatorLike,
    d: ArrayLike,
    alpha: float,
    B: Any = None,
    *,
    method: str = "auto",
    lam: float | None = None,
    memory: float | None = None,
    tol: float | None = None,
    budget: int | None = None,
    maxiter: int | None = None,
    x0: ArrayLike | None = None,
    callback: Callable[[State], Any] | None = None,
    progress: bool = False,
    bounds: tuple[ArrayLike | None, ArrayLike | None] | None = None,
    weights: ArrayLike | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_every: int = 1,
    real: bool = False,
    subspace: Subspace | None = None,
    check_adjoint: bool = False,
    cg_steps: int | None = None,
    step: float | None = None,
    huber: float | None = None,
    costly: bool = False,
) -> Result:
    """Minimise ‖Bu‖₁ + α/2 ‖Au − d‖², and prove how close the answer is.

    Parameters
    ----------
    A : array, sparse matrix or operator
        The modelling operator: anything with `shape`, `matvec` and `rmatvec`, or SigPy's `Linop`.
        Whether it is real or complex is read from its products, not from its `dtype`.
    d : array
        The data, flat or in their own shape. Their precision sets the run's. Masked entries are
        left out.
    alpha : float
        The weight of the misfit, in units of the penalty per squared unit of d. A larger α fits
        the data more closely.
    B : operator, penalty or list, optional
        An operator, `L1`, `TV`, `L21`, `L2`, or a list of these, which are summed. By default the
        penalty is ‖u‖₁.
    tol : float, optional
        The relative duality gap to stop at. 0 runs to the budget, and does not warn. Without it,
        the run goes on to 1e-6 (1e-4 in single precision) where that is cheap, and otherwise
        stops at a proven 1e-3; `Result.reason` says which.
    bounds : (low, high), optional
        Each a scalar, an array or None, in the model's units. They make the model real.
    weights : array, optional
        One inverse standard deviation per datum. A zero masks the datum.
    huber : float, optional
        A weighted residual beyond this size costs only linearly, so that outliers pull no harder
        than it does. It is in the units of weights × d.
    real : bool
        Look for a real model, although A or d is complex.
    x0 : array, optional
        A model to start from.
    subspace : Subspace, optional
        `result.subspace` of an earlier solve with the same A and weights.
    costly : bool
        State that A takes far longer than a few hundred cosine transforms of the model. The
        default method then works harder, and keeps more, to save pairs.

    Other Parameters
    ----------------
    budget : int, optional
        At most this many applications of A, and as many of its adjoint.
    maxiter : int, optional
        At most this many iterations.
    callback : function, optional
        Called with a `State` after every iteration. A true value stops the run.
    progress : bool
        Show a progress bar.
    checkpoint : path, optional
        A file to save the run in. The same call resumes from it.
    checkpoint_every : int
        Iterations between two saves.
    check_adjoint : bool
        Spend one pair on a dot test first.
    method : str
        "auto" chooses among "subspace", "admm", and the line denoisers "direct" and "interior".
        The paper's methods are "ccd", "rcg", "admm", "fista" and "ista".
    lam : float, optional
        ADMM's penalty λ. By default it is chosen, and adjusted on the way.
    memory : int, optional
        How many earlier directions are kept (the paper's m); `math.inf` keeps all.
    cg_steps : int, optional
        Conjugate-gradient steps per iteration of "rcg" (the paper's N_c); 5 by default.
    step : float, optional
        The step γ of "fista" and "ista"; by default 1 / (α‖A‖²), estimated.

    Returns
    -------
    Result
        The model `x`, with its objective, its proven `gap`, and what the run cost.

    Warns
    -----
    ConvergenceWarning
        If the run ends short of a positive `tol`, or if A is found to be at fault.

    Notes
    -----
    If an exception or Ctrl-C ends the run, the best iterate so far is in the exception's `result`
    attribute.

    Examples
    --------
    >>> import numpy as np
    >>> solve(np.eye(3), [3.0, 0.5, -2.0], alpha=1.0, tol=1e-12).x.round(4) + 0.0
    array([ 2.,  0., -1.])
    """
    options = read_options(lam, memory, cg_steps, step, subspace, costly)

    def attempt(fields: Fields) -> Result:
        statement: dict[str, Any] = {"bounds": bounds, "weights": weights, "x0": x0, "huber": huber}
        problem = pose(A, d, alpha, B, real=real, fields=fields, **statement)
        solver = make_solver(method, problem, options, stored_method(checkpoint))
        controls = read_controls(
            solver, tol, budget, maxiter, callback, progress, checkpoint, checkpoint_every
        )
        if check_adjoint:
            _test_adjoint(problem)
        result = Run(solver, Certificate(problem), controls).solve()
        return replace(result, subspace=solver.take_subspace())

    return until_unsurprised(attempt)


def read_controls(
    solver: Solver,
    tol: float | None,
    budget: int | None,
    maxiter: int | None = None,
    callback: Callable[[State], Any] | None = None,
    progress: bool = False,
    checkpoint: PathLike | None = None,
    checkpoint_every: int = 1,
) -> Controls:
    """Check the arguments that every entry point shares, and give A its budget."""
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function, not {callback!r}")
    if budget is not None and budget != math.inf:
        solver.A.budget = check.whole("budget", budget, solver.A.cost)
        if solver.A.pairs_left < 1:
            raise ValueError(
                f"budget={budget} went on finding that A is not of its declared dtype; raise it"
            )
    every = check.whole("checkpoint_every", checkpoint_every, 1)
    return Controls(
        None if tol is None else check.positive("tol", tol, or_zero=True),
        None if maxiter is None else check.whole("maxiter", maxiter, 0),
        callback,
        bool(progress),
        None if checkpoint is None else Checkpoint(checkpoint, every, solver),
    )


def _test_adjoint(problem: Problem) -> None:
    if problem.A.pairs_left < 2:
        raise ValueError("check_adjoint takes one pair, and the budget leaves none for the solve")
    run_dot_test(problem.A)
