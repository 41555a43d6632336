"""The subspace model for any B, solved by warm-started ADMM: how long, and in what precision."""

import math
from typing import NamedTuple

import numpy as np

from ccdnb._methods.base import Options
from ccdnb._methods.split import Split
from ccdnb._problem import Problem
from ccdnb._state import Stateful
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length
from ccdnb.kernels._threaded import expand, project

from .anderson import Anderson
from .metric import FLAT, FREQUENCY
from .model import Model, Step
from .sweeps import Sweeps, factorised_gram

_BATCH = 10  # Steps between two looks at the model's value.
# A pair buys as many steps as touch this many unknowns, or far more if A is said to be costly.
_WORK_PER_PAIR, _COSTLY_FACTOR = 7e5, 20
# Where a few dozen pairs pin A down, each is worth at least this many steps.
_STEPS_AT_LOW_RANK = 50
# Steps after which any descent will do, and after which the solve ends regardless.
_ENOUGH_STEPS, _MOST_STEPS = 200, 1000
_PATIENCE = 5  # Times the allowance, while there is no descent.
_EXTRAPOLATED_STEPS = 30  # An allowance beyond this pays for Anderson's memory.
# σ/λ and λ move only in strides, so that most steps add just one row to the system.
_STRIDE = 1.2
_SHARE_OF_MAJORANT = 0.003  # A Bu below this share of what its majorant allows is as good as zero.
# Single precision serves from this size on, while the system is well conditioned, its numbers are
# moderate, and steps still gain this share of the penalty.
_SINGLE_UNKNOWNS, _SINGLE_CONDITION, _SINGLE_RANGE, _SINGLE_GAIN = 16_000, 1e5, 1e9, 1e-7


class Trial(NamedTuple):
    """A feasible step, and what the model makes of it."""

    target: Array
    s: Array
    s_hat: Array
    Bs: Array
    coordinates: Array  # c + Γ⁻¹Ws
    force: Array  # Ds, in the metric's own coordinates.
    size: float  # sᵀDs
    decrease: float


class InnerADMM(Stateful):
    saved = ("split", "shift", "is_single", "is_low_rank")
    rounding = 1e-14  # Of the objective, since the zeros of Bu are only nearly so.

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.B, self.is_costly = problem, problem.penalty, options.costly
        self.split = Split(self.B, options.lam)
        self.shift = 0.0  # σ/λ
        self.is_single = self.B.columns >= _SINGLE_UNKNOWNS
        self.is_low_rank = False
        self._sweeps: Sweeps | None = None

    def minimise(self, model: Model) -> Step:
        self._review(model)
        sweeps = self._begin(model)
        allowance = self._allowance()
        penalty = self.B.value(model.Bu)
        scale = self.B.radius * self.B.norm * length(model.u) + model.alpha * dot(model.c, model.c)
        rounding = np.finfo(sweeps.dtype).eps * scale
        anderson = None
        if allowance > _EXTRAPOLATED_STEPS and model.metric.kind in (FLAT, FREQUENCY):
            anderson = Anderson(self.B.rows, sweeps.dtype)
        for steps in range(_BATCH, min(_PATIENCE * allowance, _MOST_STEPS) + 1, _BATCH):
            if anderson and steps > _BATCH:
                self.split.restart_at(anderson.next_start(self.split.z - self.split.b))
                sweeps.aim()
            sweeps.run(_BATCH)
            trial = self._try(model, sweeps)
            if steps >= allowance and trial.decrease > 0:
                break
            if self._error(model, sweeps, trial) <= trial.decrease + rounding:
                break
        if trial.decrease < _SINGLE_GAIN * penalty:
            self.is_single = False
        imbalance = self.shift * self.split.lam * length(trial.force)
        coordinates = sweeps.coordinates(model)
        return Step(trial.target, self.split.multiplier(), coordinates, trial.size, imbalance)

    def _review(self, model: Model) -> None:
        split, sigma = self.split, model.sigma
        if split.is_automatic and split.b.any():
            lam = split.review_lam(self._least_size(model.u))
            if _differ(lam, split.lam):
                split.change_lam(lam)
        if _differ(sigma / split.lam, self.shift):
            self.shift = sigma / split.lam

    def _least_size(self, u: Array) -> float:
        """A majorant of BᵀB also resists steps in B's null space, so λ must not soar as Bu → 0."""
        if self.B.is_diagonal or factorised_gram(self.problem):
            return 0.0
        return _SHARE_OF_MAJORANT * math.sqrt(max(dot(u, self.B.majorant.multiply(u)), 0.0))

    def _allowance(self) -> int:
        """How many steps a pair is worth. No clock is read, so that runs repeat exactly."""
        steps = _WORK_PER_PAIR / self.B.columns
        if self.is_low_rank:
            steps = max(steps, _STEPS_AT_LOW_RANK)
        if self.is_costly:
            steps = _COSTLY_FACTOR * max(steps, _BATCH)
        return _BATCH * math.ceil(min(steps, _ENOUGH_STEPS) / _BATCH - 0.5) or _BATCH

    def _begin(self, model: Model) -> Sweeps:
        sizes = self.split.lam, model.basis.gain, self.B.norm, self.B.radius
        if not all(1 / _SINGLE_RANGE < size < _SINGLE_RANGE for size in sizes):
            self.is_single = False
        sweeps = self._sweeps_for(model)
        stiffest = sweeps.system.coupling.diagonal().max(initial=0) * model.alpha / self.split.lam
        if self.is_single and not stiffest < _SINGLE_CONDITION:
            self.is_single = False
            return self._sweeps_for(model)
        return sweeps

    def _sweeps_for(self, model: Model) -> Sweeps:
        dtype = np.float32 if self.is_single else np.float64
        kind, split = model.metric.kind, self.split
        split.z, split.b = split.z.astype(dtype, copy=False), split.b.astype(dtype, copy=False)
        if self._sweeps is None or (self._sweeps.kind, self._sweeps.dtype) != (kind, dtype):
            self._sweeps = None  # Freed before its successor is allocated.
            self._sweeps = Sweeps(self.problem, split, model.metric, dtype)
        self._sweeps.begin(model, self.shift)
        return self._sweeps

    def _try(self, model: Model, sweeps: Sweeps) -> Trial:
        B, quadratic, first = self.B, self.problem.quadratic, self.B.norms[0]
        is_sparse = len(B.norms) == 1 and first.B.is_permutation
        if is_sparse:  # Then z is a model too, and its zeros are exact.
            target = np.zeros(B.columns)
            first.B.add_adjoint(self.split.z[: B.columns].astype(float), 1.0, target)
        else:
            target = model.u + sweeps.s
        s, s_hat = sweeps.s, sweeps.s_hat
        if is_sparse or B.bounds:
            target = B.feasible(target)
            s = (target - model.u).astype(sweeps.dtype, copy=False)
            s_hat = sweeps.system.to_frame(s.copy())

        Bs, Ws = B.apply(s), project(sweeps.system.rows, s_hat)
        response = np.linalg.solve(model.gamma, Ws) if self.problem.loss.threshold else Ws
        measured = s_hat if sweeps.kind == FREQUENCY else s
        force = model.metric.values() * measured
        size = dot(measured, force)
        change = B.change(model.Bu, Bs) + model.alpha * dot(model.c + response / 2, Ws)
        change += self.shift * self.split.lam / 2 * size
        if quadratic:
            change += quadratic.change(model.u, s)
        return Trial(target, s, s_hat, Bs, model.c + response, force, size, -change)

    def _error(self, model: Model, sweeps: Sweeps, trial: Trial) -> float:
        """An estimate of how much more the model can be lowered."""
        B, y, sigma = self.B, self.split.multiplier(), self.shift * self.split.lam
        defect = B.adjoint(y)
        if self.problem.quadratic:
            defect += self.problem.quadratic.gradient(trial.target)
        if sweeps.kind != FREQUENCY:
            defect += sigma * trial.force
        defect = sweeps.system.to_frame(defect)
        if sweeps.kind == FREQUENCY:
            defect += sigma * trial.force
        expand(sweeps.system.rows, model.alpha * trial.coordinates, defect)
        return B.complementarity(model.Bu + trial.Bs, y) + length(defect) * length(trial.s)


def _differ(new: float, old: float) -> bool:
    return new > _STRIDE * old or old > _STRIDE * new
