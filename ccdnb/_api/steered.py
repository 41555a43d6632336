"""The paper's two further uses of the direction buffer: Algorithms 2 and 6."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccdnb._files import PathLike
from ccdnb._methods.paper.buffer import DirectionBuffer
from ccdnb._methods.paper.constrained import ConstrainedCD
from ccdnb._operators.adapter import read_vector
from ccdnb._operators.fields import Fields, WrongField, with_inferred_fields
from ccdnb._options import Options
from ccdnb._penalties.terms.equality import Equality
from ccdnb._problem import Problem
from ccdnb._run.result import Result, State
from ccdnb._types import Array, OperatorLike
from ccdnb.kernels._directions import dot

from .posing import pose
from .running import prepare, run_to_the_end
from .tensors import takes_tensors


def steered_directions(
    F: OperatorLike, right_hand_sides: Iterable[ArrayLike], *, memory: float | None = math.inf
) -> Iterator[Array]:
    """Steered conjugate directions (Algorithm 2): yield uₖ ≈ argmin ‖Fu − vₖ‖ for each vₖ.

    Each step adds one direction, and fits vₖ with all that are stored. It costs one F and one Fᵀ,
    and one more Fᵀ if vₖ differs from vₖ₋₁.

    Parameters
    ----------
    F : array, sparse matrix or operator
        The same for every right-hand side.
    right_hand_sides : iterable of arrays
        vₖ is read only when uₖ is asked for, so a generator may compute it from uₖ₋₁.
    memory : int, optional
        Keep only the last `memory` + 1 directions; all by default.

    Yields
    ------
    ndarray
        uₖ, which is the caller's to keep.

    Examples
    --------
    >>> import numpy as np
    >>> *_, u = steered_directions(np.diag([1.0, 2.0]), [[1.0, 1.0]] * 2)
    >>> u.round(12)
    array([1. , 0.5])
    """
    return _steer(F, right_hand_sides, Options(memory=memory).memory)


def _steer(F: OperatorLike, sides: Iterable[ArrayLike], memory: float | None) -> Iterator[Array]:
    def begin(fields: Fields, side: ArrayLike) -> tuple[_Steering, Array]:
        steering = _Steering(pose(F, side, 1.0, None, Options(), fields), memory)
        return steering, steering.fit(side)

    steering = None
    for side in sides:
        if steering is None:
            steering, u = with_inferred_fields(partial(begin, side=side))
        else:
            try:
                u = steering.fit(side)
            except WrongField:
                raise TypeError("F changed between real and complex; declare its dtype") from None
        yield u


class _Steering:
    """Algorithm 2, one right-hand side at a time."""

    def __init__(self, problem: Problem, memory: float | None) -> None:
        self.problem, self.F = problem, problem.A
        self.buffer = DirectionBuffer.empty(problem.space.size, memory, problem.space.dtype)
        self.v: Array | None = None

    def fit(self, side: ArrayLike) -> Array:
        v = read_vector("a right-hand side", side, self.F.inner, self.problem.space.dtype)
        if self.v is None or not np.array_equal(v, self.v):
            self.v, self.g = v, self.F.adjoint(v)
        self.buffer.aim(self.g)
        return self.problem.as_users(self.buffer.advance(self._curvature))

    def _curvature(self, p: Array) -> tuple[Array, float]:
        q = self.F.apply(p)
        return self.F.adjoint(q), dot(q, q)


@takes_tensors
def solve_constrained(
    A: OperatorLike,
    d: ArrayLike,
    B: OperatorLike,
    c: ArrayLike,
    *,
    lam: float | None = None,
    memory: float | None = None,
    tol: float | None = None,
    budget: int | None = None,
    maxiter: int | None = None,
    x0: ArrayLike | None = None,
    callback: Callable[[State], Any] | None = None,
    progress: bool = False,
    weights: ArrayLike | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_every: int = 1,
) -> Result:
    """Minimise ½ ‖Au − d‖² subject to Bu = c (Algorithm 6).

    This is the method of multipliers with steered conjugate directions, at one pair per iteration.

    Parameters
    ----------
    A, d
        As for `solve`.
    B : array, sparse matrix or operator
        The constraint's operator. It is taken to be cheap, so its applications are not counted.
    c : array
        One value for each row of B.
    tol : float, optional
        A bound on the scaled residuals of Bu = c and of stationarity; 1e-6 by default, or 1e-4 in
        single precision.

    Other Parameters
    ----------------
    lam, memory, budget, maxiter, x0, callback, progress, weights, checkpoint, checkpoint_every
        As for `solve`.

    Returns
    -------
    Result
        Its `gap` is inf, because the iterates are not feasible.

    Examples
    --------
    >>> import numpy as np
    >>> solve_constrained(np.eye(2), [1.0, 3.0], [[1.0, -1.0]], [0.0]).x.round(4)
    array([2., 2.])
    """
    options = Options.among(locals())

    def attempt(fields: Fields) -> Result:
        problem = pose(A, d, 1.0, Equality(B, c), options, fields)
        return run_to_the_end(prepare(problem, options, ConstrainedCD))

    return with_inferred_fields(attempt)
