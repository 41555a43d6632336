"""`solve_nonlinear`: the front door for a model that is not linear."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccdnb._methods.subspace.gauss_newton import GaussNewton
from ccdnb._operators.fields import Fields, with_inferred_fields
from ccdnb._operators.functions import is_function_pair
from ccdnb._operators.jacobian import Jacobian
from ccdnb._options import Options
from ccdnb._run.result import Result
from ccdnb._types import Array, OperatorLike

from .posing import first_model, pose
from .running import prepare, run_to_the_end
from .tensors import takes_tensors

_TAKEN = {"tol", "budget", "maxiter", "bounds", "weights", "real", "misfit", "huber", "lam"}
_TAKEN |= {"memory", "costly", "callback", "progress", "check_adjoint"}
_TAKEN |= {"checkpoint", "checkpoint_every", "certify", "illumination"}


@takes_tensors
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
        It is called, and its operator applied, only while the last call of `forward` was at that
        model. So it may use the fields that `forward` stored.
    d, alpha, B
        As for `solve`.
    x0 : array
        The model to start from. It decides which local minimum is found.
    **options
        `solve`'s tol, budget, maxiter, bounds, weights, real, misfit, huber, lam, memory, costly,
        callback, progress, checkpoint, checkpoint_every, certify, illumination and check_adjoint.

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
    if unknown := sorted(options.keys() - _TAKEN):
        raise TypeError(f"{unknown[0]} is not an option of solve_nonlinear")
    settings = Options(x0=x0, **options)
    start = first_model(d, B, settings)

    def attempt(fields: Fields) -> Result:
        with np.errstate(all="ignore"):
            first_data = [np.array(forward(start.copy()))]
        first = jacobian(start.copy())
        if is_function_pair(first):
            fields.columns = start.size
        problem = pose(first, d, alpha, B, replace(settings, x0=start), fields)
        if not all(block.given.is_finite for block in problem.penalty.proxes):
            raise ValueError(
                "solve_nonlinear judges each step by the objective, so a Proximal needs a value "
                "that is finite everywhere; state a constraint as bounds"
            )

        def predict(u: Array) -> Any:
            model = problem.as_users(u)
            is_known = first_data and np.array_equal(model, start)
            data = first_data[0] if is_known else forward(model)
            first_data.clear()
            return data

        problem.A = Jacobian(problem.A, predict, lambda u: jacobian(problem.as_users(u)))
        return run_to_the_end(prepare(problem, settings, GaussNewton))

    return with_inferred_fields(attempt)
