"""Choosing α: a path over many values, and the discrepancy principle."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccdnb import _checks as check
from ccdnb._api.solve import read_controls
from ccdnb._methods.choice import make_solver, read_options
from ccdnb._methods.subspace.basis import Subspace
from ccdnb._operators.fields import Fields, until_unsurprised
from ccdnb._problem import pose
from ccdnb._run.continuation import Continuation
from ccdnb._run.driver import warn
from ccdnb._run.result import Result, State
from ccdnb._types import Array, OperatorLike

# The search for α widens by this factor, at most this often.
_STRIDE, _MOST_STRIDES = 4.0, 20


@dataclass(frozen=True, eq=False, repr=False)
class AlphaPath:
    """What `solve_path` returns: a sequence with one `Result` per α, in the order given.

    Attributes
    ----------
    results : tuple of Result
        Each counts its own share of the applications of A.
    subspace : Subspace or None
        What the whole path learned about A.

    Examples
    --------
    >>> import numpy as np
    >>> path = solve_path(np.eye(2), [3.0, 0.0], [1.0, 2.0], tol=1e-12)
    >>> path.residual_norms.round(4)
    array([1. , 0.5])
    """

    results: tuple[Result, ...]
    subspace: Subspace | None = None

    def __len__(self) -> int:
        return len(self.results)

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __getitem__(self, index: int) -> Result:
        return self.results[index]

    def __repr__(self) -> str:
        return (
            f"<AlphaPath of {len(self)} results, {sum(r.converged for r in self)} converged, "
            f"forward={self.forward}, adjoint={self.adjoint}>"
        )

    @property
    def alphas(self) -> Array:
        """The α of each result."""
        return np.array([result.alpha for result in self])

    @property
    def penalties(self) -> Array:
        """The penalty of each result."""
        return np.array([result.penalty for result in self])

    @property
    def residual_norms(self) -> Array:
        """The weighted residual norm of each result."""
        return np.array([result.residual_norm for result in self])

    @property
    def forward(self) -> int:
        """How often the whole path applied A."""
        return sum(result.forward for result in self)

    @property
    def adjoint(self) -> int:
        """How often the whole path applied the adjoint of A."""
        return sum(result.adjoint for result in self)

    def plot(self, ax: Any = None) -> Any:
        """Draw the L-curve: penalty against residual norm.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from ccdnb._api.lcurve import plot_l_curve

        return plot_l_curve(self.alphas, self.residual_norms, self.penalties, ax)


def solve_path(
    A: OperatorLike, d: ArrayLike, alphas: ArrayLike, B: Any = None, **options: Any
) -> AlphaPath:
    """Solve for every α, from the smallest up, on one shared subspace.

    Parameters
    ----------
    A, d, B
        As for `solve`.
    alphas : sequence of float
        The weights of the misfit, in any order.
    **options
        `solve`'s tol, budget, maxiter, memory, lam, x0, bounds, weights, huber, real, subspace,
        costly, callback and progress. The budget covers the whole path, and maxiter each α.

    Returns
    -------
    AlphaPath
        One result per α, in the order given.

    Examples
    --------
    >>> import numpy as np
    >>> path = solve_path(np.eye(2), [3.0, 0.0], [2.0, 1.0], tol=1e-12)
    >>> [round(float(result.x[0]), 4) for result in path]
    [2.5, 2.0]
    """
    values = [check.positive("each of alphas", alpha) for alpha in np.ravel(alphas)]
    if not values:
        raise ValueError("alphas is empty")

    def attempt(fields: Fields) -> AlphaPath:
        sequence = begin_continuation(A, d, B, fields, **options)
        solved = {index: sequence.solve(values[index]) for index in np.argsort(values)}
        results = tuple(solved[index] for index in range(len(values)))
        return AlphaPath(results, sequence.solver.take_subspace())

    return until_unsurprised(attempt)


def solve_discrepancy(
    A: OperatorLike, d: ArrayLike, noise: float, B: Any = None, **options: Any
) -> Result:
    """Choose α so that the RMS residual equals the noise level (the discrepancy principle).

    Parameters
    ----------
    A, d, B
        As for `solve`.
    noise : float
        The standard deviation of a datum, after weighting: in the units of d, or 1 if `weights`
        are inverse standard deviations.
    **options
        Those of `solve_path`.

    Returns
    -------
    Result
        The solution at the α found, which is its `alpha`. It counts the whole search.

    Warns
    -----
    ConvergenceWarning
        If no α fits the data as closely as `noise` asks.

    Examples
    --------
    >>> import numpy as np
    >>> result = solve_discrepancy(np.eye(2), [3.0, -3.0], noise=0.5)
    >>> round(result.alpha, 2), result.x.round(2)
    (2.0, array([ 2.5, -2.5]))
    """
    noise = check.positive("noise", noise)
    return until_unsurprised(
        lambda fields: _fit_noise(begin_continuation(A, d, B, fields, **options), noise)
    )


def _fit_noise(sequence: Continuation, noise: float) -> Result:
    from scipy.optimize import brentq

    target = noise * math.sqrt(sequence.solver.A.data_count)
    tried: dict[float, Result] = {}

    def excess(log_alpha: float) -> float:
        if log_alpha not in tried:
            tried[log_alpha] = sequence.solve(math.exp(log_alpha))
        ratio = tried[log_alpha].residual_norm / target
        return 0.0 if abs(ratio - 1) < 1e-5 else math.log(max(ratio, 1e-10))

    near = math.log(sequence.natural_alpha)
    stride = math.copysign(math.log(_STRIDE), excess(near))
    for _ in range(_MOST_STRIDES):
        far = near + stride
        if excess(near) * excess(far) <= 0:
            root = brentq(excess, near, far, xtol=1e-3)
            excess(root)  # Solves at the root, unless Brent's method already has.
            return sequence.conclude(tried[root])
        if not tried[far].converged or _has_levelled_off(tried[near], tried[far]):
            break
        near = far
    last = sequence.conclude(tried[far])
    if stride < 0:
        return replace(last, reason="the simplest model already fits the data within the noise")
    rms = last.residual_norm / target * noise
    reason = f"no α tried fits the data to noise={noise:g}; the least RMS residual is {rms:g}"
    warn(reason)
    return replace(last, converged=False, reason=reason)


def _has_levelled_off(near: Result, far: Result) -> bool:
    """The residual is flat in α at both ends: where the penalty is zero, and at least squares."""
    is_flat = math.isclose(near.residual_norm, far.residual_norm, rel_tol=1e-7)
    has_penalty = far.penalty > 1e-6 * far.objective
    return is_flat and (far.alpha < near.alpha or has_penalty)


def begin_continuation(
    A: OperatorLike,
    d: ArrayLike,
    B: Any,
    fields: Fields | None = None,
    /,
    *,
    tol: float | None = None,
    budget: int | None = None,
    maxiter: int | None = None,
    memory: float | None = None,
    lam: float | None = None,
    subspace: Subspace | None = None,
    callback: Callable[[State], Any] | None = None,
    progress: bool = False,
    costly: bool = False,
    **statement: Any,
) -> Continuation:
    if unknown := sorted(statement.keys() - {"bounds", "weights", "x0", "real", "huber"}):
        raise TypeError(f"{unknown[0]} is not an option when several values of alpha are solved")
    problem = pose(A, d, 1.0, B, fields=fields, **statement)
    solver = make_solver(
        "auto", problem, read_options(lam, memory, subspace=subspace, costly=costly)
    )
    return Continuation(solver, read_controls(solver, tol, budget, maxiter, callback, progress))
