"""Which stand-in and which inner solver the next step uses."""

import math
from dataclasses import dataclass

import numpy as np

from ccdnb._operators.witness import random_signs
from ccdnb._options import Options
from ccdnb._types import Array
from ccdnb.kernels._directions import length

from .curvature.base import Advance, Curvature
from .inner.admm import AdmmState, InnerADMM
from .inner.base import InnerSolver
from .inner.exact import InnerExact
from .inner.newton import InnerNewton, is_entrywise
from .metrics.base import Metric
from .metrics.choice import choose_metric
from .metrics.diagonal import Columns, Flat, keeps_signs
from .metrics.hidden_grid import hidden_grid
from .metrics.probe import Probe
from .model import Step
from .settings import Settings
from .stand_in import StandIn


@dataclass
class Choices:
    """The state of a strategy."""

    stand_in: StandIn
    admm: AdmmState
    patience: int
    probes: int = 0
    rank: float = math.inf  # A's effective one.
    metric_error: float = 0.0  # On the probe.
    is_stuck: bool = False
    # A metric that varies with place, while it is not known whether the curvature holds still.
    local_metric: Metric | None = None
    work: float = 0.0  # Of the inner solves at this α.


def first_choices(grid: tuple[int, ...], settings: Settings) -> Choices:
    stand_in = StandIn.of(Flat.on(grid), 1.0, settings.kappa)
    return Choices(stand_in, AdmmState(), settings.strategy.patience)


class Strategy:
    """A run that is stuck probes again, since W may hold A's largest part but not the rest.

    If that does not help, W holds all that matters, and the model is solved exactly.
    """

    def __init__(
        self, curvature: Curvature, options: Options, settings: Settings, state: Choices
    ) -> None:
        self.problem = problem = curvature.problem
        self.curvature, self.state, self._is_costly = curvature, state, options.costly
        self.limits, self._kappa = settings.strategy, settings.kappa
        self.admm = InnerADMM(problem, options, settings.admm, state.admm)
        self.exact = InnerExact(problem, settings.exact)
        self.newton = InnerNewton(problem, settings.newton) if is_entrywise(problem) else None

    def start_afresh(self) -> None:
        """For another α."""
        state = self.state
        if state.is_stuck:
            self._flatten()
        state.patience, state.is_stuck, state.work = self.limits.patience, False, 0.0
        state.stand_in.stuck_steps = 0

    @property
    def _has_low_rank(self) -> bool:
        return self.state.rank <= self.limits.low_rank

    @property
    def finishes_fast(self) -> bool:
        return bool(self.newton) and self._has_low_rank

    def prepare(self, u: Array) -> InnerSolver:
        state = self.state
        if state.probes == 0:
            self._learn_metric(u)
        elif state.stand_in.stuck_steps >= state.patience and not state.is_stuck:
            self._get_unstuck(u)
        self._start_admm(u)
        if state.is_stuck:
            return self.exact
        if self.newton and self.newton.takes(type(state.stand_in.metric)):
            return self.newton
        return self.admm

    def _start_admm(self, u: Array) -> None:
        curvature, alpha = self.curvature, self.problem.alpha
        if not self.admm.has_started:
            gradient = np.multiply(alpha, curvature.gradient(), dtype=float)
            self.admm.start(u, alpha * curvature.expected_drop, gradient)

    def _use(self, metric: Metric, unit: float) -> None:
        self.state.stand_in = StandIn.of(metric, unit, self._kappa)

    def _flatten(self) -> None:
        self._use(Flat.on(self.state.stand_in.metric.grid), self.largest_curvature or 1.0)

    @property
    def largest_curvature(self) -> float:
        typical = self.problem.loss.typical_curvature
        return self.curvature.pairs.gain**2 * (1.0 if typical is None else float(typical.mean()))

    def _probe(self, u: Array) -> tuple[Array, Array, float]:
        """Spend one pair. Returns v, AᵀAv, and how much of Av was new."""
        space = self.problem.space
        v = random_signs(space.seen, space.dtype, seed=self.state.probes)
        self.state.probes += 1
        return v, *self.curvature.probe(u, space.widen(v))

    def _learn_metric(self, u: Array) -> None:
        state, curvature, limits = self.state, self.curvature, self.limits
        if self.problem.A.pairs_left < limits.pairs_worth_a_probe:
            self._flatten()
            return
        v, image, _ = self._probe(u)
        B, L = self.problem.penalty, self.problem.quadratic
        grid = B.grid
        # Edges spoil a line's cosines, so fold it into the image that it seems to be.
        if len(grid) == 1 and B.majorant.values.size == L.majorant.values.size == 1:
            grid = hidden_grid(v, image, grid[0])
        probe = Probe(v, image, grid, self.problem.illumination)
        del v, image
        self._start_admm(u)
        state.rank = probe.rank
        state.admm.is_low_rank = self._has_low_rank
        if state.rank > limits.high_rank and probe.v.size >= limits.large and not self._is_costly:
            curvature.shorten_memory()
        elif self.exact.is_affordable(curvature.memory.full_rank):
            curvature.hold_everything()
        self._fit(probe)

    def _fit(self, probe: Probe) -> None:
        # Exact steps are worth more than a metric that W will soon make needless.
        inner = self.newton if self.newton and self._has_low_rank else self.admm

        def is_offered(kind: type[Metric]) -> bool:
            coordinates = probe.planes * kind.coordinates(probe.grid)
            fits = coordinates <= max(2 * probe.v.size, self.limits.most_coordinates)
            return fits and inner.takes(kind)

        metric, W = choose_metric(probe, is_offered), self.curvature.pairs.W
        if self.curvature.may_bend and metric.is_local and not metric.is_plain:
            self.state.local_metric = metric
            metric = choose_metric(probe, lambda kind: is_offered(kind) and not kind.is_local)
        self._use(metric, probe.scale or 1.0)
        if isinstance(metric, Flat) and not self.state.local_metric:
            self._flatten()
        if self.newton:
            self.state.metric_error = metric.error(probe) if probe.scale else 0.0
            if (
                len(W)
                and not keeps_signs(probe)
                and (columns := Columns.suggested_by(W, probe.grid))
            ):
                self._use(columns, 1.0)

    def _get_unstuck(self, u: Array) -> None:
        A, state, curvature, limits = self.problem.A, self.state, self.curvature, self.limits
        can_solve = self.exact.is_affordable(curvature.count)
        may_probe = A.pairs_left >= limits.pairs_worth_a_probe
        if may_probe and curvature.count != A.largest_rank and (state.probes == 1 or not can_solve):
            v, _, new = self._probe(u)
            least = max(limits.faintest * curvature.pairs.gain, limits.above_rounding * A.rounding)
            if new > least * length(v):
                self._use(
                    Flat.on(state.stand_in.metric.grid), length(curvature.pairs.W.held[-1]) ** 2
                )
                return
        state.is_stuck = can_solve
        if can_solve:
            self._flatten()
            state.stand_in.kappa = 0.0
        else:
            state.patience *= limits.patience_growth

    def review(self, inner: InnerSolver, step: Step, s: Array, advance: Advance) -> None:
        state, stand_in, s = self.state, self.state.stand_in, s[: self.problem.space.seen]
        state.work += step.work
        if inner is self.exact:
            self._review_exact(step, advance)
            return
        if state.local_metric and s.any():
            if advance.t > 0 and advance.bend < self.limits.steady:
                stand_in.metric = state.local_metric
            state.local_metric = None
        if s.any() and not self._has_low_rank:
            stand_in.deflate(s, self._steps_to_deflate(stand_in.metric, s.size))
        stand_in.adapt(self._kappa, advance, step.size)
        if self.newton and self._can_learn_support(step.target):
            self.curvature.restore_memory()
            if inner is not self.newton:
                self._flatten()
                state.stand_in.kappa *= stand_in.kappa / stand_in.unit

    def _steps_to_deflate(self, metric: Metric, unknowns: int) -> int:
        numbers = max(self.curvature.pairs.capacity * unknowns, self.limits.deflation_numbers)
        return min(self.curvature.lasting_steps, numbers // max(metric.table.size, unknowns))

    def _can_learn_support(self, target: Array) -> bool:
        """Then W will soon know what a sparse model needs, and no metric is worth its cost."""
        support, limits = int(np.count_nonzero(target)), self.limits
        has_poor_metric = self.state.metric_error > limits.poor_metric
        is_very_sparse = support < limits.very_sparse * target.size
        return (is_very_sparse and has_poor_metric) or support < self.curvature.count

    def _review_exact(self, step: Step, advance: Advance) -> None:
        state = self.state
        state.stand_in.follow_exactly(self._kappa, advance, step.size)
        if advance.is_polishing or not (advance.t > 0 or self.curvature.is_waiting):
            state.patience, state.is_stuck = self.limits.patience_growth * state.patience, False
            self._flatten()
