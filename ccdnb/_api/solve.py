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
from ccdnb._run.checkpoint import Checkpoint
from ccdnb._run.driver import Controls, Run
from ccdnb._run.result import Result, State
from ccdnb._types import OperatorLike

_DOUBLE_TOL, _SINGLE_TOL = 1e-6, 1e-4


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
) -> Result:
    """Minimise ‖Bu‖₁ + α/2 ‖Au − d‖².

    Args:
        A: an array, a sparse matrix, or anything with `shape`, `matvec` and `rmatvec`.
        d: the data, flat or in their own shape. Their precision sets the run's.
        alpha: the weight of the misfit. A larger α fits the data more closely.
        B: None (the identity), an operator, `L1`, `TV`, or a list of these, which are summed.
        method: "auto", "subspace", "ccd", "rcg", "admm", "fista" or "ista".
        lam: ADMM's penalty λ. None chooses it, and adjusts it on the way.
        memory: how many earlier directions are kept (the paper's m); `math.inf` keeps all.
        tol: the relative duality gap to stop at: by default 1e-6, or 1e-4 in single precision.
            0 runs to the budget, and does not warn.
        budget: at most this many applications of A, and as many of its adjoint.
        maxiter: at most this many iterations.
        x0: a model to start from.
        callback: called with a `State` after every iteration. A true value stops the run.
        progress: show a progress bar.
        bounds: (low, high), each a scalar, an array or None. They make the model real.
        weights: one inverse standard deviation per datum. A zero masks the datum.
        checkpoint: a file to save the run in. The same call resumes from it.
        checkpoint_every: iterations between two saves.
        real: look for a real model, although A or d is complex.
        subspace: `result.subspace` of an earlier solve with the same A and weights.
        check_adjoint: spend one pair on a dot test first.
        cg_steps: conjugate-gradient steps per iteration of "rcg" (the paper's N_c); 5 by default.
        step: the step γ of "fista" and "ista"; by default 1 / (α‖A‖²), estimated.

    Warns:
        ConvergenceWarning: if the run ends short of a positive `tol`.

    If an exception or Ctrl-C ends the run, the best iterate so far is in the exception's
    `result` attribute.

    >>> import numpy as np
    >>> solve(np.eye(3), [3.0, 0.5, -2.0], alpha=1.0, tol=1e-12).x.round(4) + 0.0
    array([ 2.,  0., -1.])
    """
    options = read_options(lam, memory, cg_steps, step, subspace)

    def attempt(fields: Fields) -> Result:
        statement = {"bounds": bounds, "weights": weights, "x0": x0}
        problem = pose(A, d, alpha, B, real=real, fields=fields, **statement)
        solver = make_solver(method, problem, options)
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
    if tol is None:
        tol = _SINGLE_TOL if solver.problem.eps > 1e-10 else _DOUBLE_TOL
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
        check.positive("tol", tol, or_zero=True),
        None if maxiter is None else check.whole("maxiter", maxiter, 0),
        callback,
        bool(progress),
        None if checkpoint is None else Checkpoint(checkpoint, every, solver),
    )


def _test_adjoint(problem: Problem) -> None:
    if problem.A.pairs_left < 2:
        raise ValueError("check_adjoint takes one pair, and the budget leaves none for the solve")
    run_dot_test(problem.A)
