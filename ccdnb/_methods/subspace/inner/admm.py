"""The subspace model for any B, solved by warm-started ADMM: how long, and in what precision."""

import math
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ccdnb._dual_points import along_one_direction
from ccdnb._methods.accuracy import LARGE, expected_tol
from ccdnb._methods.split import balancing_lam, first_split
from ccdnb._methods.subspace.metrics.base import Metric
from ccdnb._methods.subspace.model import Model, Step
from ccdnb._options import Options
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length
from ccdnb.kernels._threaded import expand

from .anderson import Anderson
from .base import InnerSolver
from .splitting import Splitting
from .sweeps import Sweeps
from .system import DiagonalSystem, FactorisedSystem, System

_LEAST_ROUNDING = 3e-15  # Of the model's terms: ADMM comes no closer than this.
_OVERFLOW = 1e100
_OVERHEAD = 5000  # Python makes no step quicker than one on this many unknowns.


@dataclass(frozen=True)
class AdmmSettings:
    """How long a solve goes on, in what precision, and with which preconditioner."""

    relaxation: float = 1.7
    batch: int = 10  # Steps between two looks at the model's value.
    # A pair buys as many steps as touch this many unknowns, or far more if A is said to be costly.
    work_per_pair: float = 4e5
    costly_factor: int = 20
    # Early steps are long, and a rough solve serves them. So the allowance starts at this share,
    # gains one share in so many solves, and ends at so many, or at one beyond so many unknowns.
    first_share: float = 0.8
    solves_to_grow: float = 25
    most_growth: float = 2
    huge: float = 1e6
    left_over: float = 0.3  # A solve ends sooner once less than this share of its gain is to come.
    steps_at_low_rank: int = 50  # Where a few dozen pairs pin A down, each is worth this many.
    # For B = I, a solve that gains less than this share of the penalty may take this many steps.
    late_gain: float = 1e-3
    late_steps: int = 40
    largest_allowance: int = 200
    steps_of_a_prox: int = 50  # A user's prox may cost far more than the rest of a step.
    patience: int = 5  # Times the allowance, while there is no descent.
    extrapolated: float = 50  # An allowance of this many pays for Anderson's memory.
    # σ/λ and λ move only by this factor or more, so that most steps just add to the system.
    hysteresis: float = 1.2
    # A Bu below this share of what its majorant allows is as good as zero.
    share_of_majorant: float = 0.003
    # Single precision serves from this size on, while the system is well conditioned, its numbers
    # are moderate, and steps still gain this share of the penalty.
    single_unknowns: float = LARGE
    single_condition: float = 1e5
    single_range: float = 1e9
    single_gain: float = 1e-7
    single_tol: float = 1e-4  # A run with a tighter tolerance ends in double precision.
    # Toward a looser one, a solve that fails has mostly ended too soon. Precision is blamed after
    # this many solves, or if a target or the bounds make Bu this many times what the penalty sees.
    single_solves: int = 100
    single_offset: float = 100
    # Each change of λ or σ needs a new factorisation. It is worth that up to this many unknowns, or
    # this many if the terms' entries would first have to be probed.
    factorised_unknowns: int = 70_000
    probed_unknowns: int = 5000
    stiff: float = 30  # L2 terms need it if this much stiffer than λBᵀB, and no diagonal fits them.


class Precision(Enum):
    """A run may go from single to double, but never back."""

    SINGLE = np.float32
    DOUBLE = np.float64


@dataclass
class AdmmState(Splitting):
    """What one inner solve leaves to the next."""

    shift: float = 0.0  # σ/λ
    solves: int = 0
    precision: Precision = Precision.SINGLE
    is_low_rank: bool = False
    has_stiff_squares: bool = False


class Trial(NamedTuple):
    """A feasible step, and what the model makes of it."""

    target: Array
    s: Array
    Bs: Array
    size: float  # sᵀD′s
    force: float  # ‖G′Fs‖
    decrease: float


class InnerADMM(InnerSolver):
    """Its one vector of state lasts from each model to the next."""

    def __init__(
        self, problem: Problem, options: Options, settings: AdmmSettings, state: AdmmState
    ) -> None:
        super().__init__(problem)
        self.options, self.limits, self.state = options, settings, state
        self._system: System | None = None
        if self.B.columns < settings.single_unknowns:
            state.precision = Precision.DOUBLE

    @property
    def has_started(self) -> bool:
        return bool(self.state.lam)

    def start(self, u: Array, misfit: float, gradient: Array) -> None:
        L, state = self.problem.quadratic, self.state
        u = u.astype(float, copy=False)
        L.add_gradient(u, 1.0, gradient)
        state.begin(*first_split(self.problem, u, misfit + L.value(u), gradient, self.options.lam))
        is_stiff = L.norm**2 > self.limits.stiff * state.lam * self.B.norm**2
        state.has_stiff_squares = is_stiff and not L.has_close_majorant
        self._check_range(state.lam, self.B.norm, self.B.usual_radius)
        state.t = state.t.astype(self._dtype, copy=False)

    def start_from(self, Bu: Array, y: Array) -> None:
        """Go on from another method's model and multiplier."""
        self.state.begin(Bu, y, balancing_lam(Bu, y))

    def multiplier(self) -> Array:
        if not self.has_started:
            return np.zeros(self.B.rows, self._dtype)
        return self.B.multiplier_of(self.state.t, self.state.lam)

    @property
    def _dtype(self) -> Any:
        return self.state.precision.value

    @cached_property
    def _is_factorised(self) -> bool:
        B, L, limits = self.B, self.problem.quadratic, self.limits
        if B.has_tight_majorant and not self.state.has_stiff_squares:
            return False
        most = limits.factorised_unknowns if B.is_explicit else limits.probed_unknowns
        return B.columns <= most and B.is_factorisable and L.is_factorisable

    def takes(self, metric: type[Metric]) -> bool:
        if self._is_factorised:
            return not metric.in_cosines
        return metric.is_plain or not self.state.is_low_rank

    def minimise(self, model: Model) -> Step:
        self._review(model)
        limits, state = self.limits, self.state
        sweeps, allowance = self._begin(model), self._allowance()
        rounding = self._rounding(model, sweeps)
        anderson = Anderson(self.B.rows, self._dtype) if allowance >= limits.extrapolated else None
        left_over = limits.left_over / (limits.costly_factor if self.options.costly else 1)
        batch = allowance if allowance < 2 * limits.batch else limits.batch
        for steps in range(batch, limits.patience * allowance + 1, batch):
            if anderson and steps > batch and sweeps.is_exact:
                state.t = anderson.next_start(state.t).copy()
            if not sweeps.run(batch) < _OVERFLOW:
                return self._give_up(model)
            trial = self._try(model, sweeps)
            is_spent = steps + batch / 2 > max(allowance, self._steps_for_the_proof(model, trial))
            if is_spent and trial.decrease > -rounding:
                break
            if self._error(model, sweeps, trial) <= left_over * trial.decrease + rounding:
                break
        if state.precision is Precision.SINGLE and self._needs_double(model, trial):
            state.precision = Precision.DOUBLE
        imbalance, work = (
            state.shift * state.lam * trial.force,
            steps * max(self.B.columns, _OVERHEAD),
        )
        return Step(trial.target, None, sweeps.dual, trial.size, imbalance, work)

    def _rounding(self, model: Model, sweeps: Sweeps) -> float:
        """In the model's value. The entries' errors are independent, and mostly cancel in it."""
        B, eps = self.B, float(np.finfo(self._dtype).eps)
        scale = B.usual_radius * B.norm * length(model.u) + 2 * model.alpha * sweeps.misfit_scale
        return max(along_one_direction(eps, B.columns), _LEAST_ROUNDING) * scale

    def _steps_for_the_proof(self, model: Model, trial: Trial) -> int:
        """For B = I a proof cannot improve the multiplier on its own, so late solves must."""
        if not self.B.is_separable or not self.options.certify:
            return 0
        is_late = trial.decrease < self.limits.late_gain * self.B.value(model.Bu)
        return self.limits.late_steps if is_late else 0

    def _needs_double(self, model: Model, trial: Trial) -> bool:
        limits, penalty = self.limits, self.B.value(model.Bu)
        if expected_tol(self.problem, self.options) < limits.single_tol:
            return trial.decrease < limits.single_gain * penalty
        if trial.decrease >= -limits.single_gain * penalty:
            return False
        has_offset = self.B.usual_radius * length(model.Bu) > limits.single_offset * penalty
        return has_offset or self.state.solves > limits.single_solves

    def _give_up(self, model: Model) -> Step:
        """The model was too ill-conditioned. No step is a step that fails, so κ will rise."""
        self.state.t = model.Bu.astype(self._dtype)
        return Step(model.u, None, model.misfit.c, 0.0, 0.0, 0.0)

    def _review(self, model: Model) -> None:
        state, hysteresis = self.state, self.limits.hysteresis
        state.solves += 1
        if self.options.lam is None:
            state.review_lam(self.B, self._least_size(model.u), hysteresis)
        shift = model.sigma / state.lam
        if shift > hysteresis * state.shift or state.shift > hysteresis * shift:
            state.shift = shift

    def _least_size(self, u: Array) -> float:
        """A majorant of BᵀB also resists steps in B's null space, so λ must not soar as Bu → 0."""
        if self.B.is_diagonal or self._is_factorised:
            return 0.0
        energy = max(dot(u, self.B.majorant.multiply(u)), 0.0)
        return self.limits.share_of_majorant * math.sqrt(energy)

    def _allowance(self) -> int:
        """How many steps a pair is worth. No clock is read, so that runs repeat exactly."""
        limits, unknowns = self.limits, self.B.columns
        most = limits.most_growth if unknowns < limits.huge else 1
        steps = max(limits.work_per_pair / unknowns, limits.batch)
        steps *= min(limits.first_share + self.state.solves / limits.solves_to_grow, most)
        if self.state.is_low_rank:
            steps = max(steps, limits.steps_at_low_rank)
        if self.B.proxes:
            steps = min(steps, limits.steps_of_a_prox)
        if self.options.costly:
            steps *= limits.costly_factor
        return min(round(steps), limits.largest_allowance)

    def _check_range(self, *sizes: float) -> None:
        if not all(
            1 / self.limits.single_range < size < self.limits.single_range for size in sizes
        ):
            self.state.precision = Precision.DOUBLE

    def _begin(self, model: Model) -> Sweeps:
        self._check_range(self.state.lam, model.gain)
        sweeps, state = self._sweeps_for(model), self.state
        is_sound = sweeps.system.condition < self.limits.single_condition
        if is_sound or state.precision is Precision.DOUBLE:
            return sweeps
        state.precision = Precision.DOUBLE
        return self._sweeps_for(model)

    def _sweeps_for(self, model: Model) -> Sweeps:
        state, system, metric = self.state, self._system, model.stand_in.metric
        state.t = state.t.astype(self._dtype, copy=False)
        if not system or system.metric is not metric or system.dtype != self._dtype:
            is_factorised = self._is_factorised and not metric.in_cosines
            kind = FactorisedSystem if is_factorised else DiagonalSystem
            system = self._system = kind(self.problem, metric, self._dtype)
        return Sweeps(state, system, model, state.shift, self.limits.relaxation)

    def _try(self, model: Model, sweeps: Sweeps) -> Trial:
        B, first, stand_in, misfit = self.B, self.B.summands[0], model.stand_in, model.misfit
        is_sparse = len(B.summands) == 1 and first.B.is_permutation
        s, response = sweeps.s, sweeps.response
        if is_sparse:  # Then z is a model too, and its zeros are exact.
            target = np.zeros(B.columns, np.result_type(model.u, s))
            z = self.state.proximal_point(B)[: B.columns]
            first.B.add_adjoint(z.astype(target.dtype, copy=False), 1.0, target)
        else:
            target = model.u + s
        if self.ties:
            target = self.ties.applied(target, self.multiplier())
        if is_sparse or B.bounds or self.ties:
            target = B.feasible(target)
            s = (target - model.u).astype(s.dtype, copy=False)
            response = misfit.weighting @ sweeps.system.rows.along(s)
            x = stand_in.metric.spread(s[: self.problem.space.seen])
            force = stand_in.weigh(x)
            size, force_length = dot(x, force), length(force)
        else:
            size, force_length = sweeps.carrier.sizes()

        Bs = B.apply(s)
        change = B.change(model.Bu, Bs) + self.problem.quadratic.change(model.u, s)
        change += model.alpha * dot(misfit.c + response / 2, misfit.gamma @ response)
        change += self.state.shift * self.state.lam / 2 * size
        return Trial(target, s, Bs, size, force_length, -change)

    def _error(self, model: Model, sweeps: Sweeps, trial: Trial) -> float:
        """An estimate of how much more the model can be lowered."""
        lam, y = self.state.lam, self.multiplier()
        defect = sweeps.in_frame(self.B.adjoint(y, -1 / lam))
        expand(sweeps.system.rows.held, -model.alpha / lam * sweeps.dual, defect)
        slack = self.B.complementarity(model.Bu + trial.Bs, y)
        return slack + lam * length(defect) * length(trial.s)
