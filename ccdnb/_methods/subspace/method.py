"""The residual-subspace method: solve the whole problem on what is known of A, then learn more.

The influence of the residual r = Au − d, which for least squares is r itself, always lies in the
span of the basis Q. Its coordinates c and the rows W = QA thus give the true gradient.
"""

from typing import Any

import numpy as np

from ccdnb._methods.base import FULL_ACCURACY_ITERATIONS, Iterate, Options, Solver, Span
from ccdnb._operators.counted import BudgetSpent
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length
from ccdnb.kernels._splitting import weighted_gram
from ccdnb.kernels._threaded import project

from .basis import Basis, Subspace
from .inner_admm import InnerADMM
from .inner_newton import InnerNewton, suits_newton
from .line_search import Line, step_length
from .metric import COLUMNS, FLAT, FREQUENCY, SPACE, UNKNOWN, Metric, effective_rank, probe
from .migration import from_version_1
from .model import Model, Step
from .softening import Softening
from .sweeps import factorised_gram

# κ, the metric's factor, falls at most fivefold in a step, and never below this share of AᵀA.
_FASTEST_FALL, _FLOOR = 0.2, 1e-8
# κ aims at this share of the curvature that the last step met outside Q. That curvature has just
# joined the model, so the next step meets less, above all under a flat metric.
_CAUTION, _FLAT_CAUTION = 0.5, 0.25
_RISE = 0.75  # κ rises by this power of the way to its aim, lest it swing from step to step.
_RETREAT = 4.0  # A model that gave no descent was too hard to solve; a larger κ makes it easier.
# Steps that rounding hides from the objective still close the gap, if the model is well
# conditioned. They are taken, with this higher floor.
_POLISHING_FLOOR = 1e-2
# Up to this effective rank Q soon holds all that matters, and beyond this one it never will.
_LOW_RANK, _HIGH_RANK = 30, 300
_LARGE = 16_000  # Unknowns, from which on a pass through a vector costs more than Python does.
_RECENT_STEPS = 4  # Their images survive a compression.
_PAIRS_WORTH_A_PROBE = 4


class SubspaceMethod(Solver):
    name = "subspace"
    saved = (
        "basis",
        "metric",
        "admm",
        "softening",
        "u",
        "r",
        "favoured",
        "kappa",
        "rank",
        "last_step",
    )
    iteration_cap, patience = 10_000, 100
    takes_further_terms = stores_pairs = is_monotone = True
    cheap_work = 5e6

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self.certify_every = 5 if self.B.columns >= _LARGE else 1
        self.basis = Basis(self.A, options.memory)
        self.metric = Metric(self.B.grid, problem.space.planes)
        self.admm = InnerADMM(problem, options)
        self.newton = InnerNewton(problem) if suits_newton(problem) else None
        self.softening = Softening()
        self.kappa, self.rank = 1.0, np.inf
        self.last_step = np.empty(0)  # While the curvature that it met is still to be learned.
        if options.subspace is not None:
            self.basis.check_fit(options.subspace)

    @property
    def lam(self) -> float | None:  # type: ignore[override]
        return None if self.newton else self.admm.split.lam

    @property
    def c(self) -> Array:
        """The first of the favoured coordinates. Those of the latest steps' images follow it."""
        return self.favoured[0]

    def start(self) -> Iterate:
        if self.options.subspace is not None and self.A.pairs_left >= 2:
            self.basis.adopt(self.options.subspace)
        self.u, self.r = self.problem.initial_model()
        self.Bu = self.B.apply(self.u.astype(float, copy=False))
        self.favoured = self.basis.widen(self.problem.loss.influence(self.r))[0][None]
        self.basis.complete()
        iterate = self._report(np.zeros(self.B.rows), self.c)
        if not self.newton:
            self._start_admm()
        return iterate

    def _start_admm(self) -> None:
        problem, u = self.problem, self.u.astype(float, copy=False)
        gradient, smooth_part = self.basis.adjoint(problem.alpha * self.c), problem.misfit(self.r)
        if problem.quadratic:
            gradient += problem.quadratic.gradient(u)
            smooth_part += problem.quadratic.value(u)
        self.admm.split.start(problem, u, smooth_part, gradient)

    def step(self) -> Iterate:
        if not self.A.affords(forward=1, adjoint=self.basis.count - self.basis.known):
            raise BudgetSpent
        self._catch_up()
        if self.metric.kind == UNKNOWN:
            self._probe()
        self._make_room()
        model = self._model()
        inner = self.newton if self.newton and self.metric.kind != FREQUENCY else self.admm
        step = inner.minimise(model)

        target = step.target.astype(self.u.dtype, copy=False)
        s = target - self.u
        line = Line(
            model.u, s, self.Bu, self.B.apply(s.astype(float, copy=False)), self.r, self.A.apply(s)
        )
        penalty, misfit = self.problem.regularisation(model.u, self.Bu), self.problem.misfit(self.r)
        rounding = inner.rounding * (penalty + self.softening.factor * misfit)
        t, is_polishing = step_length(self.problem, model.alpha, line, rounding)
        missed = self._learn(model, line, t)
        if t > 0:
            self.u = target if t == 1 else self.B.feasible(self.u + t * s)
            self.Bu = self.B.apply(self.u.astype(float, copy=False))
            self.r = self.r + t * line.As
        self._adapt(step, missed, t, is_polishing)
        dual = self.softening.factor * step.coordinates
        if penalty > 0 and self.u.any() and not self.problem.quadratic:
            pull = self.B.radius * self.B.norm
            self.softening.follow(
                misfit / penalty, length(s) / length(self.u), step.imbalance / pull
            )
        return self._report(step.multiplier, dual)

    def _catch_up(self) -> None:
        """Apply Aᵀ for the last step, and hold the metric against what that shows."""
        is_waiting = self.basis.known < self.basis.count
        self.basis.complete()
        if not (is_waiting and self.last_step.size):
            return
        s, w, self.last_step = self.last_step, self.basis.W[-1], np.empty(0)
        self.metric.add_row(w)
        if self.metric.kind in (FREQUENCY, SPACE):
            self.metric.score(s, w)
        if self.A.adjoint_is_inexact and not self.problem.loss.threshold:
            self.basis.correct(s, self.favoured[1])

    def _probe(self) -> None:
        """Spend one pair on choosing the metric. What it shows of A joins Q."""
        if self.A.pairs_left < _PAIRS_WORTH_A_PROBE:
            self.metric.flatten(self.basis.gain)
            return
        v = probe(self.B.columns, self.B.dtype)
        image = self.normal_product(v)
        self.rank = effective_rank(v, image)
        self.admm.is_low_rank = is_low_rank = self.rank <= _LOW_RANK
        if self.rank > _HIGH_RANK and self.B.columns >= _LARGE and not self.options.costly:
            self.basis.economise()
        # Newton's exact steps are worth more than a metric that Q will soon make needless.
        allow_frequency = not (is_low_rank if self.newton else factorised_gram(self.problem))
        if self._is_free_of_grids():
            self.metric.find_rows(v, image)
        self.metric.learn(v, image, allow_frequency, self.basis.gain)
        if self.newton and self.basis.known and not self.metric.is_pointwise:
            self.metric.suspect_columns(self.basis.W)
        if self.newton and self.metric.kind == FREQUENCY:
            self._start_admm()

    def _is_free_of_grids(self) -> bool:
        """Whether every term but the misfit is the same under any orthonormal transform."""
        stacks = filter(None, (self.B, self.problem.quadratic))
        return all(stack.majorant.values.size == 1 for stack in stacks)

    def _model(self) -> Model:
        alpha, Q = self.softening.factor * self.problem.alpha, self.basis.Q
        gamma, weights = np.eye(len(Q)), self.problem.loss.weights(self.r)
        if weights is not None:
            lower = np.zeros_like(gamma)
            weighted_gram(Q, (1 / weights).astype(Q.dtype), lower, 0, len(Q))
            gamma = lower + np.tril(lower, -1).T
        u = self.u.astype(float, copy=False)
        return Model(u, self.Bu, self.basis, self.c, gamma, alpha, alpha * self.kappa, self.metric)

    def _learn(self, model: Model, line: Line, t: float) -> float:
        """Let Q hold the new influence. Returns the curvature that the model's rows had missed."""
        loss, known = self.problem.loss, self.basis.Q
        reach = t or 1.0  # Even a step that is not taken tells something about A.
        change = loss.influence_change(line.r, line.As if reach == 1 else reach * line.As)
        coordinates, new = self._widen(change)
        c = self.c + coordinates if t > 0 else self.c
        self.favoured = np.vstack([c, coordinates / reach, self.favoured[1:_RECENT_STEPS]])
        self.last_step = line.s if new else np.empty(0)
        weights = loss.weights(line.r)
        if weights is None:
            return (new / reach) ** 2
        seen = project(known, line.As)
        return max(dot(line.As, weights * line.As) - seen @ np.linalg.solve(model.gamma, seen), 0.0)

    def _adapt(self, step: Step, missed: float, t: float, is_polishing: bool) -> None:
        """Set κ for the next step."""
        caution = _FLAT_CAUTION if self.metric.kind in (FLAT, COLUMNS) else _CAUTION
        aim = caution * missed / step.size if step.size else 0.0
        if aim > self.kappa and self.metric.kind == FREQUENCY:
            aim = self.kappa * (aim / self.kappa) ** _RISE
        least = _FASTEST_FALL * self.kappa if t > 0 else min(_RETREAT * self.kappa, 1.0)
        self.kappa = max(aim, least, _POLISHING_FLOOR if is_polishing else _FLOOR)
        is_spanned = np.count_nonzero(self.u) < self.basis.count
        if self.newton and self.metric.kind == FREQUENCY and is_spanned:
            self.metric.flatten(self.basis.gain)  # Q can now hold the support, and Newton finishes.
            self.kappa *= _FASTEST_FALL

    def _make_room(self) -> None:
        if self.basis.is_full:
            self.favoured = self.favoured @ self.basis.compress(self.favoured).T

    def _widen(self, r: Array) -> tuple[Array, float]:
        coordinates, new = self.basis.widen(r)
        if new:
            self.favoured = np.column_stack([self.favoured, np.zeros(len(self.favoured))])
        return coordinates, new

    def _report(self, y: Array, dual: Array) -> Iterate:
        basis = self.basis
        span = Span(basis.Q[: basis.known], basis.W, basis.rotations, dual, self.r)
        gradient = basis.adjoint(self.problem.alpha * dual)
        return Iterate(self.u, self.Bu, self.problem.misfit(self.r), gradient, lambda: y, span=span)

    def normal_product(self, x: Array) -> Array:
        self._catch_up()
        self._make_room()
        coordinates, _ = self._widen(self.A.apply(x))
        self.basis.complete()
        return self.basis.adjoint(coordinates)

    def change_alpha(self, alpha: float) -> Iterate:
        self.problem.alpha, self.softening = alpha, Softening()
        return self._report(np.zeros(self.B.rows), self.c[: self.basis.known])

    def cheap_iterations(self) -> float:
        finishes_fast = self.newton is not None and self.rank <= _LOW_RANK
        return max(super().cheap_iterations(), FULL_ACCURACY_ITERATIONS if finishes_fast else 0)

    def advice(self) -> str:
        return (
            f"More memory than {self.basis.capacity - 1} may help." if self.basis.rotations else ""
        )

    def take_subspace(self) -> Subspace | None:
        return None if self.A.adjoint_is_inexact else self.basis.release()

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(from_version_1(state, self.B) if "inner" in state else state)
        self.Bu = self.B.apply(self.u.astype(float, copy=False))
