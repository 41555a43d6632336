"""`solve_nonlinear`: the front door for a model that is not linear."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccdnb import _checks as check
from ccdnb._methods.adapter import Adapter
from ccdnb._methods.subspace.gauss_newton import GaussNewton, Nonlinear
from ccdnb._operators.adapter import to_planes
from ccdnb._operators.fields import Fields, until_unsurprised
from ccdnb._options import Options
from ccdnb._problem import Problem, pose
from ccdnb._run.result import Result
from ccdnb._types import Array, OperatorLike

from .running import prepare, run_to_the_end

_TAKEN = {"tol", "budget", "maxiter", "bounds", "weights", "real", "misfit", "huber", "lam"}
_TAKEN |= {"memory", "costly", "callback", "progress", "check_adjoint"}


def solve_nonlinear(
    forward: Callable[[Array], ArrayLike],
    jacobian: Callable[[Array], OperatorLike],
    d: ArrayLike,
    alpha: float,
    B: Any = None,
    *,
    x0: ArrayLike,
    **options: Any,
) -> Result:
    """Minimise ‖Bu‖₁ + α/2 ‖forward(u) − d‖² locally, by Gauss–Newton with a safeguard.

    Parameters
    ----------
    forward : function
        Gives the data for a model in the shape of `x0`. Where a model is not allowed it may return
        NaN, and the step is shortened.
    jacobian : function
        Gives the derivative of `forward` at a model, as anything that `solve` takes as A.
    d, alpha, B
        As for `solve`.
    x0 : array
        The model to start from. It decides which local minimum is found.
    **options
        `solve`'s tol, budget, maxiter, bounds, weights, real, misfit, huber, lam, memory, costly,
        callback, progress and check_adjoint.

    Returns
    -------
    Result
        With the true objective, and a `gap` of inf. `converged` means that the problem, linearised
        at the model, cannot be improved by more than the tolerance. `forward` counts the products
        with Jacobians and the calls of `forward` together.

    Warns
    -----
    ConvergenceWarning
        If the run ends short of a positive `tol`.

    Examples
    --------
    >>> import numpy as np
    >>> result = solve_nonlinear(np.exp, lambda u: np.diag(np.exp(u)), [3.0], 0.5, x0=[0.5])
    >>> round(float(np.exp(result.x[0])), 2)
    2.0
    """
    for name, function in ("forward", forward), ("jacobian", jacobian):
        if not callable(function):
            raise TypeError(
                f"{name} must be a function of the model, not {type(function).__name__}"
            )
    if options.get("checkpoint") is not None:
        raise ValueError(
            "solve_nonlinear cannot be checkpointed, since no file could tell whether forward is "
            "still the same; save state.x from a callback, and pass it as x0"
        )
    if unknown := sorted(options.keys() - _TAKEN - {"checkpoint"}):
        raise TypeError(f"{unknown[0]} is not an option of solve_nonlinear")
    start = check.finite("x0", check.numeric("x0", x0))
    start = start.astype(np.result_type(start, np.float32))
    settings = Options(x0=start, **options)

    def attempt(fields: Fields) -> Result:
        first = jacobian(start.copy())
        problem = pose(first, d, alpha, B, settings, fields)
        problem.A.become(first)
        functions = Nonlinear(
            partial(_residual, problem, forward),
            lambda u: problem.A.become(jacobian(problem.as_users(u))),
        )
        kind = partial(Adapter, partial(GaussNewton, nonlinear=functions))
        return run_to_the_end(prepare(problem, settings, kind))

    return until_unsurprised(attempt)


def _residual(problem: Problem, forward: Callable[[Array], ArrayLike], u: Array) -> Array:
    A = problem.A
    A.charge_forward()
    with np.errstate(all="ignore"):  # A step that overflows is shortened.
        data = check.numeric(
            "forward(u)", forward(problem.as_users(u)), real=not A.inner.complex_out
        )
        if data.size != A.inner.operand.rows:
            raise ValueError(
                f"forward(u) has shape {data.shape}, but d has {A.inner.operand.rows} entries"
            )
        predicted = to_planes(data, A.inner.complex_out, problem.d.dtype)
        if A.weights is not None:
            predicted = np.where(A.weights > 0, A.weights * predicted, 0)
        return predicted - problem.d
