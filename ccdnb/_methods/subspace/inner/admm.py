"""The subspace model for any B, solved by warm-started ADMM: how long, and in what precision."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ccdnb._methods.adapter import Split
from ccdnb._methods.subspace.metrics.base import Metric
from ccdnb._methods.subspace.model import Model, Step
from ccdnb._options import Options
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length
from ccdnb.kernels._threaded import expand

from .anderson import Anderson
from .base import InnerSolver
from .sweeps import Sweeps
from .system import DiagonalSystem, FactorisedSystem, System

_BATCH = 10  # Steps between two looks at the model's value.
# A pair buys as many steps as touch this many unknowns, or far more if A is said to be costly.
_WORK_PER_PAIR, _COSTLY_FACTOR = 4e5, 20
# Early steps are long, and a rough solve serves them. So the allowance starts at this share, gains
# one share in so many solves, and ends at so many.
_FIRST_SHARE, _SOLVES_TO_GROW, _MOST_GROWTH = 0.8, 25, 2
_HUGE = 1e6  # From this many unknowns on, a step is too dear for more than one share.
_LEFT_OVER = 0.3  # A solve ends sooner once it has less than this share of its gain still to come.
# Where a few dozen pairs pin A down, each is worth at least this many steps.
_STEPS_AT_LOW_RANK = 50
# Steps after which any descent will do, and after which the solve ends regardless.
_ENOUGH_STEPS, _MOST_STEPS = 200, 1000
_LEAST_ROUNDING = 3e-15  # Of the model's terms: ADMM comes no closer than this.
_OVERFLOW = 1e100
_PATIENCE = 5  # Times the allowance, while there is no descent.
_EXTRAPOLATED = 50  # An allowance of this many pays for Anderson's memory.
# σ/λ and λ move only in strides, so that most steps add just one row to the system.
_STRIDE = 1.2
_SHARE_OF_MAJORANT = 0.003  # A Bu below this share of what its majorant allows is as good as zero.
# Single precision serves from this size on, while the system is well conditioned, its numbers are
# moderate, and steps still gain this share of the penalty.
_SINGLE_UNKNOWNS, _SINGLE_CONDITION, _SINGLE_RANGE, _SINGLE_GAIN = 16_000, 1e5, 1e9, 1e-7
_SINGLE_TOL = 1e-4  # A run with a tighter tolerance ends in double precision.
# Toward a looser one, a solve that fails has mostly ended too soon. Precision is blamed after this
# many solves, or if a target or the bounds' rows make Bu this many times what the penalty sees.
_SINGLE_SOLVES, _SINGLE_OFFSET = 100, 100
# Each change of λ or σ needs a new factorisation. It is worth that up to this many unknowns, or
# this many if the terms' entries would first have to be probed.
_FACTORISED_UNKNOWNS, _PROBED_UNKNOWNS = 70_000, 5000
# L2 terms need it if they are this much stiffer than λBᵀB, and no diagonal fits them.
_STIFF = 30
# How many vectors a run holds at its peak, beside the directions. Only small runs extrapolate.
_DATA_VECTORS, _MODEL_VECTORS, _VECTORS_OF_B, _VECTORS_OF_ANDERSON = 5, 21, 6, 15


class Trial(NamedTuple):
    """A feasible step, and what the model makes of it."""

    target: Array
    s: Array
    Bs: Array
    force: Array  # G′Fs
    size: float  # sᵀD′s
    decrease: float


class InnerADMM(InnerSolver):
    saved = ("split", "shift", "solves", "is_single", "is_low_rank", "has_stiff_squares")

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self.is_costly, self.split = options.costly, Split(self.B, options.lam)
        self._is_loose = options.tol is None or options.tol >= _SINGLE_TOL
        self.shift = 0.0  # σ/λ
        self.solves = 0
        self.is_single = self.B.columns >= _SINGLE_UNKNOWNS
        self.is_low_rank = self.has_stiff_squares = False
        self._system: System | None = None

    @property
    def lam(self) -> float:  # type: ignore[override]
        return self.split.lam

    @property
    def row_bytes(self) -> int:
        """What its copy of a row of W takes."""
        return self.problem.space.seen * (4 if self.is_single and self._is_loose else 8)

    @property
    def working_bytes(self) -> int:
        """What a step and a proof take beside the directions, as measured."""
        of_B = _VECTORS_OF_B + (0 if self.is_single else _VECTORS_OF_ANDERSON)
        numbers = _DATA_VECTORS * self.problem.A.rows + _MODEL_VECTORS * self.B.columns
        return 8 * (numbers + of_B * self.B.rows)

    def start(self, u: Array, misfit: float, gradient: Array) -> None:
        """Choose the first λ, and recover the multiplier of a warm start."""
        L = self.problem.quadratic
        L.add_gradient(u, 1.0, gradient)
        self.split.start(self.problem, u, misfit + L.value(u), gradient)
        is_stiff = L.norm**2 > _STIFF * self.split.lam * self.B.norm**2
        self.has_stiff_squares = is_stiff and not L.has_close_majorant

    @cached_property
    def _is_factorised(self) -> bool:
        B, L = self.B, self.problem.quadratic
        if B.has_tight_majorant and not self.has_stiff_squares:
            return False
        most = _FACTORISED_UNKNOWNS if B.is_explicit else _PROBED_UNKNOWNS
        return B.columns <= most and B.is_factorisable and L.is_factorisable

    def takes(self, metric: type[Metric]) -> bool:
        if self._is_factorised:
            return not metric.in_cosines
        return metric.is_plain or not self.is_low_rank

    def minimise(self, model: Model) -> Step:
        self._review(model)
        sweeps, allowance = self._begin(model), self._allowance()
        scale = self.B.radius * self.B.norm * length(model.u) + model.alpha * dot(model.c, model.c)
        rounding = max(np.finfo(sweeps.s.dtype).eps, _LEAST_ROUNDING) * scale
        anderson = Anderson(self.B.rows, sweeps.s.dtype) if allowance >= _EXTRAPOLATED else None
        left_over = _LEFT_OVER / (_COSTLY_FACTOR if self.is_costly else 1)
        batch = allowance if allowance < 2 * _BATCH else _BATCH
        for steps in range(batch, min(_PATIENCE * allowance, _MOST_STEPS) + 1, batch):
            if anderson and steps > batch and sweeps.is_exact:
                self.split.restart_at(anderson.next_start(self.split.z - self.split.b))
                sweeps.aim()
            if not _runs_soundly(sweeps, batch):
                return self._give_up(model)
            trial = self._try(model, sweeps)
            if steps + batch / 2 > allowance and trial.decrease > -rounding:
                break
            if self._error(model, sweeps, trial) <= left_over * trial.decrease + rounding:
                break
        if self.is_single and self._needs_double(model, trial):
            self.is_single = False
        imbalance, work = self.shift * self.lam * length(trial.force), steps * self.B.columns
        multiplier = self.split.multiplier()
        return Step(trial.target, multiplier, sweeps.dual, trial.size, imbalance, work)

    def _needs_double(self, model: Model, trial: Trial) -> bool:
        penalty = self.B.value(model.Bu)
        if not self._is_loose:
            return trial.decrease < _SINGLE_GAIN * penalty
        if trial.decrease >= -_SINGLE_GAIN * penalty:
            return False
        has_offset = self.B.radius * length(model.Bu) > _SINGLE_OFFSET * penalty
        return has_offset or self.solves > _SINGLE_SOLVES

    def _give_up(self, model: Model) -> Step:
        """The model was too ill-conditioned. No step is a step that fails, so κ will rise."""
        self.split.z, self.split.b = model.Bu.copy(), np.zeros_like(model.Bu)
        return Step(model.u, self.split.multiplier(), model.c, 0.0, 0.0, 0.0)

    def _review(self, model: Model) -> None:
        split, sigma, self.solves = self.split, model.sigma, self.solves + 1
        if split.is_automatic and split.b.any():
            lam = split.review_lam(self._least_size(model.u))
            if _differ(lam, split.lam):
                split.change_lam(lam)
        if _differ(sigma / split.lam, self.shift):
            self.shift = sigma / split.lam

    def _least_size(self, u: Array) -> float:
        """A majorant of BᵀB also resists steps in B's null space, so λ must not soar as Bu → 0."""
        if self.B.is_diagonal or self._is_factorised:
            return 0.0
        return _SHARE_OF_MAJORANT * math.sqrt(max(dot(u, self.B.majorant.multiply(u)), 0.0))

    def _allowance(self) -> int:
        """How many steps a pair is worth. No clock is read, so that runs repeat exactly."""
        most = _MOST_GROWTH if self.B.columns < _HUGE else 1
        steps = max(_WORK_PER_PAIR / self.B.columns, _BATCH)
        steps *= min(_FIRST_SHARE + self.solves / _SOLVES_TO_GROW, most)
        if self.is_low_rank:
            steps = max(steps, _STEPS_AT_LOW_RANK)
        if self.is_costly:
            steps *= _COSTLY_FACTOR
        return min(round(steps), _ENOUGH_STEPS)

    def _begin(self, model: Model) -> Sweeps:
        sizes = self.split.lam, model.basis.gain, self.B.norm, self.B.radius
        if not all(1 / _SINGLE_RANGE < size < _SINGLE_RANGE for size in sizes):
            self.is_single = False
        sweeps = self._sweeps_for(model)
        if self.is_single and not sweeps.system.condition < _SINGLE_CONDITION:
            self.is_single = False
            return self._sweeps_for(model)
        return sweeps

    def _sweeps_for(self, model: Model) -> Sweeps:
        dtype, metric = np.float32 if self.is_single else np.float64, model.stand_in.metric
        split = self.split
        split.z, split.b = split.z.astype(dtype, copy=False), split.b.astype(dtype, copy=False)
        if not self._system or (self._system.metric, self._system.dtype) != (metric, dtype):
            is_factorised = self._is_factorised and not metric.in_cosines
            kind = FactorisedSystem if is_factorised else DiagonalSystem
            self._system = kind(self.problem, metric, dtype)
        return Sweeps(split, self._system, model, self.shift)

    def _try(self, model: Model, sweeps: Sweeps) -> Trial:
        B, first, stand_in = self.B, self.B.norms[0], model.stand_in
        is_sparse = len(B.norms) == 1 and first.B.is_permutation
        if is_sparse:  # Then z is a model too, and its zeros are exact.
            target = np.zeros(B.columns)
            first.B.add_adjoint(self.split.z[: B.columns].astype(float), 1.0, target)
        else:
            target = model.u + sweeps.s
        s, response = sweeps.s, sweeps.response
        if is_sparse or B.bounds:
            target = B.feasible(target)
            s = (target - model.u).astype(s.dtype, copy=False)
            response = model.response(s)
            x = stand_in.metric.spread(s[: self.problem.space.seen])
            force = stand_in.weigh(x)
        else:
            x, force = sweeps.carrier.x, sweeps.carrier.weighed()

        Bs, size = B.apply(s), dot(x, force)
        change = B.change(model.Bu, Bs) + self.problem.quadratic.change(model.u, s)
        change += model.alpha * dot(model.c + response / 2, model.gamma @ response)
        return Trial(target, s, Bs, force, size, -change - self.shift * self.split.lam / 2 * size)

    def _error(self, model: Model, sweeps: Sweeps, trial: Trial) -> float:
        """An estimate of how much more the model can be lowered."""
        split = self.split
        defect = sweeps.imbalance(split.b)
        expand(sweeps.system.rows, -model.alpha / split.lam * sweeps.dual, defect)
        slack = self.B.complementarity(model.Bu + trial.Bs, split.multiplier())
        return slack + split.lam * length(defect) * length(trial.s)


def _runs_soundly(sweeps: Sweeps, steps: int) -> bool:
    try:
        sweeps.run(steps)
    except FloatingPointError:
        return False
    return length(sweeps.s) < _OVERFLOW


def _differ(new: float, old: float) -> bool:
    return new > _STRIDE * old or old > _STRIDE * new
