"""The residual-subspace method: solve the whole problem on what is known of A, then learn more.

The misfit's slope, which for least squares is the residual r = Au − d, always lies in the span of
the basis Q. Its coordinates c and the rows W = QA thus give the true gradient.
"""

from typing import Any

import numpy as np

from ccdnb._iterate import Iterate, Span
from ccdnb._methods.adapter import Solver
from ccdnb._operators.counted import BudgetSpent
from ccdnb._options import Options
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length
from ccdnb.kernels._threaded import project

from .basis import Subspace
from .line_search import Line, step_length
from .migration import upgraded
from .model import Model, Outcome, Step
from .softening import Softening
from .strategy import Strategy


class SubspaceMethod(Solver):
    name = "subspace"
    saved = ("basis", "strategy", "softening", "u", "r", "last_step")
    takes_further_terms = is_monotone = True

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self.strategy = Strategy(problem, options)
        self.basis = self.strategy.basis
        self.softening = Softening()
        self.last_step = np.empty(0)  # While the Aᵀ of its image is still to come.
        if options.subspace is not None:
            self.basis.check_fit(options.subspace)

    @property
    def lam(self) -> float | None:  # type: ignore[override]
        return self.strategy.inner_solvers.preferred.lam

    def start(self) -> Iterate:
        if self.options.subspace is not None and self.A.pairs_left >= 2:
            self.basis.adopt(self.options.subspace)
        self._move_to(*self.problem.initial_model())
        self.basis.start(self.problem.loss.slope(self.r))
        return self._report(np.zeros(self.B.rows), self.basis.c)

    def step(self) -> Iterate:
        """The numbers are those of the algorithm in docs/subspace.md."""
        if not self.A.affords(forward=1, adjoint=self.basis.count - self.basis.known):
            raise BudgetSpent
        self._complete_basis()  # 1
        inner = self.strategy.prepare(self.u, self.r)  # 2
        model = self._model()
        step = inner.minimise(model)  # 3

        target = step.target.astype(self.u.dtype, copy=False)
        s = target - self.u
        Bs, As = self.B.apply(s.astype(float, copy=False)), self.A.apply(s)  # 4
        line = Line(model.u, s, self.Bu, Bs, self.r, As)
        t, is_polishing = step_length(self.problem, model.alpha, line, inner.rounding)  # 5
        missed = self._widen_basis(model, line, t)  # 6
        if t > 0:
            self._move_to(target if t == 1 else self.B.feasible(self.u + t * s), self.r + t * As)
        self.strategy.review(inner, step, Outcome(s, t > 0, is_polishing, missed))  # 7

        dual = self.softening.factor * step.coordinates
        self._soften(step, s)
        return self._report(step.multiplier, dual)

    def _move_to(self, u: Array, r: Array) -> None:
        self.u, self.Bu, self.r = u, self.B.apply(u.astype(float, copy=False)), r

    def _complete_basis(self) -> None:
        """Apply Aᵀ for the last step."""
        s, self.last_step = self.last_step, np.empty(0)
        if not self.basis.complete() or not s.size:
            return
        self.strategy.stand_in.metric.observe(self.basis.W[-1])
        if self.A.adjoint_is_inexact and self.problem.loss.is_quadratic:
            self.basis.correct(s)

    def _model(self) -> Model:
        self.basis.make_room()
        curvature = self.problem.loss.curvature(self.r)
        gamma = self.basis.compliance(curvature)
        weighting = gamma if curvature is None else np.linalg.inv(gamma)
        alpha, u = self.softening.factor * self.problem.alpha, self.u.astype(float, copy=False)
        stand_in = self.strategy.stand_in
        return Model(u, self.Bu, self.basis, self.basis.c, gamma, weighting, alpha, stand_in)

    def _widen_basis(self, model: Model, line: Line, t: float) -> float:
        """Let Q hold the new slope. Returns the curvature that the model's rows had missed."""
        loss, known = self.problem.loss, self.basis.Q
        curvature, reach = loss.curvature(line.r), t or 1.0
        if t > 0:
            change = loss.slope_change(line.r, line.As if t == 1 else t * line.As)
        else:  # Even a step that is not taken tells something about A.
            change = line.As if curvature is None else (curvature * line.As).astype(line.As.dtype)
        new = self.basis.add_step(change, reach, is_taken=t > 0)
        self.last_step = line.s if new else np.empty(0)
        if curvature is None:
            return (new / reach) ** 2
        seen = project(known, line.As)
        explained = seen @ model.weighting @ seen
        return max(dot(line.As, curvature * line.As) - explained, 0.0)

    def _soften(self, step: Step, s: Array) -> None:
        penalty = self.B.value(self.Bu)
        if penalty > 0 and self.problem.quadratic.rows == 0:
            self.softening.follow(
                misfit_share=self.problem.misfit(self.r) / penalty,
                step_share=length(s) / length(self.u),
                unbalanced_share=step.imbalance / (self.B.radius * self.B.norm),
            )

    def _report(self, y: Array, dual: Array) -> Iterate:
        basis = self.basis
        span = Span(basis.Q[: basis.known], basis.W, basis.rotations, dual, self.r)
        gradient = basis.adjoint(self.problem.alpha * dual)
        return Iterate(self.u, self.Bu, self.problem.misfit(self.r), gradient, lambda: y, span=span)

    def can_explore(self) -> bool:
        return self.basis.grow()

    def explore(self, x: Array, iterate: Iterate) -> tuple[Iterate, float, float]:
        assert iterate.span
        self._complete_basis()
        coordinates, new = self.basis.learn(x)
        dual = self.basis.c
        if iterate.span.epoch == self.basis.rotations:
            dual = np.pad(iterate.span.coordinates, (0, dual.size - iterate.span.coordinates.size))
        return self._report(iterate.multiplier(), dual), length(coordinates), new

    def sparser_model(self) -> Array | None:
        """A shortened step only shrinks what a whole one would clear. Thresholding finds that."""
        alpha, L = self.problem.alpha, self.problem.quadratic
        stiffness = alpha * self.strategy.largest_curvature + L.norm**2
        if not (self.strategy.inner_solvers.is_entrywise and stiffness):
            return None
        u = self.u.astype(float, copy=False)
        gradient = self.basis.adjoint(alpha * self.basis.c[: self.basis.known])
        L.add_gradient(u, 1.0, gradient)
        is_cleared = self.B.prox(u - gradient / stiffness, 1 / stiffness)[0] == 0
        return np.where(is_cleared, 0, self.u) if u[is_cleared].any() else None

    def change_alpha(self, alpha: float) -> Iterate:
        self.problem.alpha, self.softening = alpha, Softening()
        self.strategy.start_afresh()
        return self._report(np.zeros(self.B.rows), self.basis.c[: self.basis.known])

    def advice(self) -> str:
        return (
            f"More memory than {self.basis.capacity - 1} may help." if self.basis.rotations else ""
        )

    def take_subspace(self) -> Subspace | None:
        return None if self.A.adjoint_is_inexact else self.basis.release()

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(upgraded(state, self.B))
        self._move_to(self.u, self.r)
