"""The paper's two further uses of the direction buffer: Algorithms 2 and 6."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccdnb import _checks as check
from ccdnb._api.solve import read_controls
from ccdnb._files import PathLike
from ccdnb._methods.choice import read_options
from ccdnb._methods.paper.buffer import DirectionBuffer
from ccdnb._methods.paper.ccd import CompressiveCD
from ccdnb._operators.adapter import RealMap, probed_map, to_planes
from ccdnb._operators.fields import Fields, Surprise, until_unsurprised
from ccdnb._penalties.blocks import Box
from ccdnb._penalties.build import penalty_operand, takes_only_real_models
from ccdnb._penalties.general_map import GeneralMap
from ccdnb._penalties.penalty import Penalty
from ccdnb._penalties.space import ModelSpace
from ccdnb._penalties.terms import L1
from ccdnb._problem import Problem, pose
from ccdnb._run.certificate import Certificate
from ccdnb._run.driver import Run
from ccdnb._run.result import Result, State
from ccdnb._types import Array, OperatorLike
from ccdnb.kernels._directions import dot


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
    return _steer(F, right_hand_sides, read_options(memory=memory).memory)


def _steer(F: OperatorLike, sides: Iterable[ArrayLike], memory: float | None) -> Iterator[Array]:
    def begin(fields: Fields, side: ArrayLike) -> tuple[_Steering, Array]:
        steering = _Steering(pose(F, side, 1.0, fields=fields), memory)
        return steering, steering.fit(side)

    steering = None
    for side in sides:
        if steering is None:
            steering, u = until_unsurprised(partial(begin, side=side))
        else:
            try:
                u = steering.fit(side)
            except Surprise:
                raise TypeError("F changed between real and complex; declare its dtype") from None
        yield u


class _Steering:
    """Algorithm 2, one right-hand side at a time."""

    def __init__(self, problem: Problem, memory: float | None) -> None:
        self.problem, self.F = problem, problem.A
        self.buffer = DirectionBuffer(problem.space.size, memory, problem.space.dtype)
        self.v: Array | None = None

    def fit(self, side: ArrayLike) -> Array:
        v = _read_vector("a right-hand side", side, self.F.inner, self.problem.space.dtype)
        if self.v is None or not np.array_equal(v, self.v):
            self.v, self.g = v, self.F.adjoint(v)
        self.buffer.aim(self.g)
        return self.problem.as_users(self.buffer.advance(self._curvature))

    def _curvature(self, p: Array) -> tuple[Array, float]:
        q = self.F.apply(p)
        return self.F.adjoint(q), dot(q, q)


def _read_vector(name: str, value: ArrayLike, operator: RealMap, dtype: Any) -> Array:
    """A vector in the operator's range."""
    vector = check.finite(name, check.numeric(name, value, real=not operator.complex_out))
    if vector.size != operator.operand.rows:
        raise ValueError(
            f"{name} has shape {vector.shape}, but its operator has {operator.operand.rows} rows"
        )
    return to_planes(vector, operator.complex_out, dtype)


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
    options = read_options(lam, memory)

    def attempt(fields: Fields) -> Result:
        problem = pose(A, d, 1.0, weights=weights, x0=x0, fields=fields)
        if problem.space.is_complex and takes_only_real_models([L1(B)], problem.space):
            problem = pose(A, d, 1.0, weights=weights, x0=x0, real=True, fields=fields)
        problem.penalty = _equality(B, c, problem.space)
        solver = ConstrainedCD(problem, options)
        controls = read_controls(
            solver, tol, budget, maxiter, callback, progress, checkpoint, checkpoint_every
        )
        return Run(solver, Certificate(problem), controls).solve()

    return until_unsurprised(attempt)


def _equality(B: OperatorLike, c: ArrayLike, space: ModelSpace) -> Penalty:
    """Bu = c, as a box with no width."""
    constraint = GeneralMap(probed_map(penalty_operand(B, space), space.is_complex))
    values = _read_vector("c", c, constraint.inner, space.dtype)
    if constraint.norm == 0:
        raise ValueError("B is zero, so it constrains nothing")
    return Penalty([], Box(constraint, values, values), space.size, space.shape, space.dtype)


class ConstrainedCD(CompressiveCD):
    """CCD whose z is held at c, which turns ADMM into the method of multipliers."""

    name = "constrained"

    def prepare(self, r: Array) -> None:
        assert self.B.box is not None
        self.split.z, self.split.b = self.B.box.low.copy(), np.zeros_like(self.split.b)
        if self.split.is_automatic:
            # The method converges faster the larger λ is, but the system grows harder.
            self.split.change_lam(10 * ((self.A.norm or 1.0) / self.B.norm) ** 2)
            self.next_review = sys.maxsize
        super().prepare(r)

    def cheap_iterations(self) -> float:
        return math.inf  # With no proof to offer, it does not settle for less.

    def advice(self) -> str:
        return f"Check that Bu = c has a solution. {super().advice()}"
