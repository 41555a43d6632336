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
    """One result per α, in the order given. Each counts its own share of the applications of A."""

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
        return np.array([result.alpha for result in self])

    @property
    def penalties(self) -> Array:
        return np.array([result.penalty for result in self])

    @property
    def residual_norms(self) -> Array:
        return np.array([result.residual_norm for result in self])

    @property
    def forward(self) -> int:
        return sum(result.forward for result in self)

    @property
    def adjoint(self) -> int:
        return sum(result.adjoint for result in self)

    def plot(self, ax: Any = None) -> Any:
        """Draw the L-curve, penalty against residual norm, and return Matplotlib's axes."""
        from ccdnb._api.lcurve import plot_l_curve

        return plot_l_curve(self.alphas, self.residual_norms, self.penalties, ax)


def solve_path(
    A: OperatorLike, d: ArrayLike, alphas: ArrayLike, B: Any = None, **options: Any
) -> AlphaPath:
    """Solve for every α, from the smallest up, on one shared subspace.

    The options are `solve`'s tol, budget, maxiter, memory, lam, x0, bounds, weights, real,
    subspace, callback and progress. The budget covers the whole path, and maxiter each α.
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

    `noise` is the standard deviation of a datum, after weighting: 1 if `weights` are inverse
    standard deviations. The options are those of `solve_path`. The result holds the α found,
    and counts the whole search.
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
            excess(root := brentq(excess, near, far, xtol=1e-3))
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
    **statement: Any,
) -> Continuation:
    if unknown := sorted(statement.keys() - {"bounds", "weights", "x0", "real"}):
        raise TypeError(f"{unknown[0]} is not an option when several values of alpha are solved")
    problem = pose(A, d, 1.0, B, fields=fields, **statement)
    solver = make_solver("auto", problem, read_options(lam, memory, subspace=subspace))
    return Continuation(solver, read_controls(solver, tol, budget, maxiter, callback, progress))
