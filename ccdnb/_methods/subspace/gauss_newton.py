"""Gauss and Newton's method, whose linear problems are solved in part by one subspace method.

From one linearisation to the next it keeps the model, the metric and ADMM's duals. If the Jacobian
has changed little it keeps the stored rows too, as curvature; the gradient is always fresh.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ccdnb._iterate import Iterate
from ccdnb._operators.counted import BudgetSpent
from ccdnb._options import Options
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import length

from .method import SubspaceMethod

# A linear problem is left once a step gains less than this share of what the steps on it have
# gained, or after this many steps.
_ENOUGH, _MOST_STEPS = 0.1, 5
_HALVINGS = 12  # Of a step that does not lower the true objective.
# A rough solve leans on the largest columns, and may follow them to the edge of the domain. So
# after a step that was cut below this share, the next linear problem gets this many steps.
_SHORT, _WARY_STEPS = 0.25, 20
# A linearisation still holds if it misses the objective by less than this share of the tolerance.
_AGREEMENT = 0.03
# The tolerance of a call that gives none, up to so many data and unknowns and beyond.
_SMALL, _FULL_TOL, _RELAXED_TOL = 30_000, 1e-6, 1e-3
# The share of a step's image that the linearisation missed shows how far the Jacobian has moved.
# Once those shares add up to these, the stored rows are dropped, and the metric.
_STALE_ROWS, _STALE_METRIC = 0.1, 0.5


class Nonlinear(NamedTuple):
    """The user's functions, on the solvers' flat vectors."""

    residual: Callable[[Array], Array]  # Weighted. It is counted as one application of A.
    linearise: Callable[[Array], None]  # Makes A the Jacobian at this model.


class GaussNewton(SubspaceMethod):
    name = "gauss-newton"
    is_linear = False

    def __init__(self, problem: Problem, options: Options, nonlinear: Nonlinear) -> None:
        super().__init__(problem, options)
        self.nonlinear = nonlinear
        # How far the Jacobian has moved since the oldest row was stored, and the metric learned.
        self._age = self._drift = 0.0
        self._is_wary = False

    def start(self) -> Iterate:
        assert self.problem.x0 is not None
        u = self.B.feasible(self.problem.x0)
        self._true_r = self.nonlinear.residual(u)
        if not math.isfinite(self.problem.loss.value(self._true_r)):
            raise ValueError("forward(x0) contains NaN or inf, or is outside the misfit's domain")
        self._linearise_at(u, self._true_r, 0.0, keep_rows=False)
        return self._report(np.zeros(self.B.rows), self.basis.c)

    def step(self) -> Iterate:
        start, start_r, before = self.u, self.r, self._objective(self.u, self._true_r)
        iterate = self._linear_steps()
        u, r, t = self._safeguard(start, before)
        predicted = self._objective(self.u, self.r)
        holds = (
            t == 1 and abs(self._objective(u, r) - predicted) <= _AGREEMENT * self._tol * predicted
        )
        if holds and self._age == 0:
            self._true_r = r
            return iterate._replace(misfit=self.problem.misfit(r))
        image = t * (self.r - start_r)
        staleness = length(r - self._true_r - image) / length(image) if image.any() else math.inf
        self._is_wary = t < _SHORT
        self._linearise_at(u, r, staleness, keep_rows=not holds)
        return self._report(iterate.multiplier(), self.basis.c)

    @property
    def _tol(self) -> float:
        if self.options.tol is not None:
            return self.options.tol
        is_small = self.A.rows + self.A.columns <= _SMALL
        return _FULL_TOL if is_small or self.strategy.finishes_fast else _RELAXED_TOL

    def _objective(self, u: Array, r: Array) -> float:
        Bu = self.B.apply(u.astype(float, copy=False))
        value = self.problem.regularisation(u, Bu) + self.problem.misfit(r)
        return math.inf if math.isnan(value) else value

    def _linear_steps(self) -> Iterate:
        if self.A.pairs_left < 3:  # A step, the true residual and the new gradient.
            raise BudgetSpent
        first = last = self._objective(self.u, self.r)
        for _ in range(_WARY_STEPS if self._is_wary else _MOST_STEPS):
            iterate = super().step()
            previous, last = last, self._objective(self.u, self.r)
            has_slowed = 0 < previous - last < _ENOUGH * (first - last)
            if (has_slowed and not self._is_wary) or self.A.pairs_left < 3:
                break
        return iterate

    def _safeguard(self, start: Array, before: float) -> tuple[Array, Array, float]:
        """Halve the way from `start` until the true objective falls. Returns u, r and the share."""
        allowed = before * (1 + 100 * self.problem.eps)
        for t in 0.5 ** np.arange(_HALVINGS):
            u = self.u if t == 1 else self.B.feasible(start + float(t) * (self.u - start))
            r = self.nonlinear.residual(u)
            if self._objective(u, r) <= allowed:
                return u, r, float(t)
        return start, self._true_r, 0.0

    def _linearise_at(self, u: Array, r: Array, staleness: float, keep_rows: bool) -> None:
        """Old rows speed the way, but the end must not rest on them."""
        self.nonlinear.linearise(u)
        self._move_to(u, r)
        self._true_r, self.last_step = r, np.empty(0)
        self._age += staleness
        if not keep_rows or self._age > _STALE_ROWS:
            self._age = 0.0
            self.strategy.stand_in.forget_steps()
        self.basis.refresh(self.problem.loss.slope(r), keep_rows=self._age > 0)
        self._drift += min(staleness, _STALE_METRIC)
        if self._drift > _STALE_METRIC:
            self.strategy.start_afresh()
            self.strategy.probes, self._drift = 0, 0.0

    def take_subspace(self) -> None:
        return None

    def advice(self) -> str:
        return "Check that jacobian(u) is the derivative of forward(u), and try another x0."
