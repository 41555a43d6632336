"""Gauss and Newton's method, whose linear problems are solved in part by one subspace method.

From one linearisation to the next it keeps the model, the metric and ADMM's duals. If the Jacobian
has changed little it keeps the stored rows too, as curvature; the gradient is always fresh.
"""

import math
from dataclasses import dataclass

import numpy as np

from ccdnb._iterate import Iterate
from ccdnb._methods.accuracy import expected_tol, full_accuracy
from ccdnb._methods.base import Start
from ccdnb._operators.counted import BudgetSpent
from ccdnb._operators.jacobian import Jacobian
from ccdnb._types import Array
from ccdnb.kernels._directions import length

from .curvature.data_rows import DataRows
from .method import SubspaceMethod, SubspaceState

_PAIRS_FOR_A_STEP = 3  # A linear step, the true residual and the new gradient.


@dataclass(frozen=True)
class GaussNewtonSettings:
    """How long a linearisation is used, and what outlasts it."""

    # A linear problem is left once a step gains less than this share of what the steps on it have
    # gained, or after this many steps.
    enough: float = 0.1
    most_steps: int = 5
    halvings: int = 12  # Of a step that does not lower the true objective.
    # A rough solve leans on the largest columns, and may follow them to the edge of the domain. So
    # after a step that was cut below this share, the next linear problem gets this many steps.
    short: float = 0.25
    wary_steps: int = 20
    # A linearisation still holds if it misses the objective by less than this share of the tol.
    agreement: float = 0.03
    # The share of a step's image that the linearisation missed shows how far the Jacobian has
    # moved. Once those shares add up to these, the stored rows are dropped, and the metric.
    stale_rows: float = 0.1
    stale_metric: float = 0.5


@dataclass(kw_only=True)
class GaussNewtonState(SubspaceState):
    """`u` and the pairs' residual belong to the linear problem."""

    model: Array  # The last that the user's function has judged.
    true_residual: Array
    # How far the Jacobian has moved since the oldest row was stored, and the metric learned.
    age: float = 0.0
    drift: float = 0.0
    last_share: float = 1.0  # Of the last step, which the safeguard left.


class GaussNewton(SubspaceMethod):
    """Its A is a `Jacobian`."""

    name, state_type = "gauss-newton", GaussNewtonState
    is_linear = False
    limits = GaussNewtonSettings()
    A: Jacobian

    def init(self, start: Start | None) -> GaussNewtonState:
        assert self.problem.x0 is not None
        u = self.B.feasible(self.problem.x0)
        r = self._residual(u)
        if not math.isfinite(self.problem.loss.value(r)):
            raise ValueError("forward(x0) contains NaN or inf, or is outside the misfit's domain")
        self.A.move_to(u)
        curvature = self.curvatures.with_data_vectors()
        curvature.start_at(r)
        return self._state_at(u, curvature, model=u, true_residual=r)

    def step(self, state: GaussNewtonState) -> None:  # type: ignore[override]
        start_r = self._linear_answer(state)[1]
        self._linear_steps(state)
        proposal, predicted_r = self._linear_answer(state)
        u, r, t = self._safeguard(state, proposal)
        predicted = self._objective(proposal, predicted_r)
        error = abs(self._objective(u, r) - predicted)
        holds = t == 1 and error <= self.limits.agreement * self._tol(state) * predicted
        image, change = t * (predicted_r - start_r), r - state.true_residual
        state.model, state.true_residual = u, r
        if holds and state.age == 0:
            return
        staleness = length(change - image) / length(image) if image.any() else math.inf
        state.last_share = t
        self._relinearise(state, staleness, keep_rows=not holds)

    def iterate(self, state: GaussNewtonState) -> Iterate:  # type: ignore[override]
        misfit = self.problem.misfit(state.true_residual)
        return (
            super()
            .iterate(state)
            ._replace(u=state.model, Bu=self._image(state.model), misfit=misfit)
        )

    def _residual(self, u: Array) -> Array:
        return self.A.predict(u) - self.problem.d

    def _linear_answer(self, state: GaussNewtonState) -> tuple[Array, Array]:
        assert isinstance(state.curvature, DataRows)
        return state.curvature.within_domain(state.u)

    def _tol(self, state: GaussNewtonState) -> float:
        goes_on = self.options.tol is None and state.strategy.finishes_fast
        return full_accuracy(self.problem) if goes_on else expected_tol(self.problem, self.options)

    def _objective(self, u: Array, r: Array) -> float:
        value = self.problem.regularisation(u, self._image(u)) + self.problem.misfit(r)
        return math.inf if math.isnan(value) else value

    def _has_pairs_left(self) -> bool:
        return self.A.pairs_left >= _PAIRS_FOR_A_STEP + (not self.A.is_current)

    def _linear_steps(self, state: GaussNewtonState) -> None:
        if not self._has_pairs_left():
            raise BudgetSpent
        limits, is_wary = self.limits, state.last_share < self.limits.short
        first = last = self._objective(*self._linear_answer(state))
        for _ in range(limits.wary_steps if is_wary else limits.most_steps):
            super().step(state)
            previous, last = last, self._objective(*self._linear_answer(state))
            has_slowed = 0 < previous - last < limits.enough * (first - last)
            if (has_slowed and not is_wary) or not self._has_pairs_left():
                break

    def _safeguard(self, state: GaussNewtonState, proposal: Array) -> tuple[Array, Array, float]:
        """Halve the way there until the true objective falls. Returns u, r and the share."""
        start = state.model
        allowed = self._objective(start, state.true_residual) * (1 + 100 * self.problem.eps)
        for t in map(float, 0.5 ** np.arange(self.limits.halvings)):
            u = proposal if t == 1 else self.B.feasible(start + t * (proposal - start))
            r = self._residual(u)
            if self._objective(u, r) <= allowed:
                return u, r, t
        return start, state.true_residual, 0.0

    def _relinearise(self, state: GaussNewtonState, staleness: float, keep_rows: bool) -> None:
        """Old rows speed the way, but the end must not rest on them."""
        assert isinstance(state.curvature, DataRows)
        self.A.move_to(state.model)
        self._move(state, state.model)
        state.age += staleness
        if not keep_rows or state.age > self.limits.stale_rows:
            state.age = 0.0
            state.choices.stand_in.forget_steps()
        state.curvature.relinearise(state.true_residual, keep_rows=state.age > 0)
        state.drift += min(staleness, self.limits.stale_metric)
        if state.drift > self.limits.stale_metric:
            state.strategy.start_afresh()
            state.choices.probes, state.drift = 0, 0.0

    def take_subspace(self, state: SubspaceState) -> None:
        return None

    def advice(self, state: SubspaceState) -> str:
        return (
            "Check that jacobian(u) is the derivative of forward(u). If it is, try another x0, or "
            "ccdnb.minimize, which also learns the curvature that large residuals add."
        )
