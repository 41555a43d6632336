"""Accelerated proximal gradients with restarts, and a step of its own for each unknown."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ccdnb._iterate import Iterate
from ccdnb._methods.adapter import Solver
from ccdnb._methods.variation import VariationProx, is_plain_variation
from ccdnb._operators.counted import BudgetSpent
from ccdnb._options import Options
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._momentum import descend, review

# Step × curvature: what is aimed at, what makes the step shorter, and what undoes it.
# Full momentum is stable up to 4/3.
_AIM, _TOO_LONG, _FAR_TOO_LONG = 1.2, 1.3, 2.5
# Dual steps in each proximal point of TV. The longer steps that gains allow need more.
_DUAL_STEPS, _DUAL_STEPS_WITH_GAINS = 5, 10
_STEPS_IN_AN_ITERATION = 3  # They share the cost of evaluating and recording a model.
# The method has slowed once the last quarter of its iterations have gained less than this share.
_SLOWED, _FEWEST_ITERATIONS = 8e-4, 4
# It then tries a proof, and goes on only if that comes within this factor of the tolerance.
_WITHIN_REACH = 10


class Tuning(NamedTuple):
    gains: Array | None  # See `learn_gains`.
    allowance: int  # Steps, after which it gives up.


def has_light_prox(problem: Problem) -> bool:
    B = problem.penalty
    return not problem.further_terms and (B.is_separable or is_plain_variation(B))


class Proximal(Solver):
    """A is applied to the model itself, so one pair gives both the step and the objective.

    It nears the optimum quickly, but a proof takes several times as long, so it mostly gives up.
    """

    name = "proximal"
    saved = (
        *("u", "g", "old_u", "old_g", "misfit", "zeta", "curvature"),
        *("objectives", "last_proof", "has_given_up"),
    )

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self._variation: VariationProx | None = None
        self._step = 0.0

    def tune(self, tuning: Tuning) -> None:
        self.tuning = tuning
        self._shares = None if tuning.gains is None else 1 / tuning.gains
        if not self.B.is_separable:
            self._variation = VariationProx(self.B, self._shares)
        k = np.arange(_DUAL_STEPS if tuning.gains is None else _DUAL_STEPS_WITH_GAINS)
        self._momenta = np.append(k[:-1] / (k[:-1] + 3), 0.0)  # The next point starts at rest.

    def start(self) -> Iterate:
        self.u, r = self.problem.initial_model()
        self.g, self.misfit = self.problem.alpha * self.A.adjoint(r), self.problem.misfit(r)
        # AᵀA is taken to lie below curvature × gains, until a step shows otherwise.
        self.curvature = self.A.norm**2
        return self.change_alpha(self.problem.alpha)

    def change_alpha(self, alpha: float) -> Iterate:
        factor, self.problem.alpha = alpha / self.problem.alpha, alpha
        self.g, self.misfit = factor * self.g, factor * self.misfit
        self.objectives: list[float] = []
        self.last_proof = 0  # How many objectives there were then.
        self._restart()
        return self._report(lambda: np.zeros(self.B.rows))

    def _restart(self) -> None:
        self.old_u, self.old_g, self.zeta = self.u, self.g, 1.0

    def _follow_curvature(self) -> None:
        step = _AIM / (self.problem.alpha * self.curvature)
        if step != self._step:
            self._step, self._steps = step, np.full(self.u.size, step, self.u.dtype)
            if self._shares is not None:
                self._steps.reshape(-1, self._shares.size)[:] *= self._shares

    def step(self) -> Iterate:
        if self.A.pairs_left < 1:
            raise BudgetSpent
        for _ in range(int(min(_STEPS_IN_AN_ITERATION, self.A.pairs_left))):
            multiplier = self._advance()
        return self._report(multiplier)

    def _advance(self) -> Callable[[], Array]:
        """One step, for one pair. Returns what gives its multiplier."""
        problem, now, before = self.problem, (self.u, self.g), (self.old_u, self.old_g)
        self._follow_curvature()
        zeta = (1 + math.sqrt(1 + 4 * self.zeta**2)) / 2
        momentum, w = (self.zeta - 1) / zeta, np.empty_like(self.u)
        descend(now, before, momentum, self._steps, w)
        u, multiplier = self._prox(w)
        r = self.A.apply(u)
        r -= problem.d
        g = self.A.adjoint(r)
        g *= problem.alpha

        curvature, size, agreement = review((u, g), now, before, momentum, self._steps)
        if curvature > _TOO_LONG * size:
            self.curvature *= curvature / size / _AIM
        if curvature > _FAR_TOO_LONG * size:
            self._restart()
        else:
            (self.old_u, self.old_g), self.u, self.g = now, u, g
            self.misfit, self.zeta = problem.misfit(r), zeta if agreement >= 0 else 1.0
        return multiplier

    def _prox(self, w: Array) -> tuple[Array, Callable[[], Array]]:
        if self._variation is None:
            u, y = self.B.prox(w, self._step if self._shares is None else self._steps)
            return u, lambda: y
        self._variation.aim(w, self._step)
        unbounded, of_norm = self._variation.ascend(self._momenta), self._variation.multiplier()
        if not (box := self.B.bounds):
            return unbounded, of_norm
        u, steps = self.B.feasible(unbounded), self._steps
        return u, lambda: np.concatenate([of_norm(), (unbounded - u) / (box.scale * steps)])

    def _report(self, multiplier: Callable[[], Array]) -> Iterate:
        return Iterate(self.u, self.B.apply(self.u), self.misfit, self.g, multiplier)

    def is_proof_due(self, objective: float, tol: float, hope: float) -> bool:
        values = self.objectives
        has_failed = 0 < self.last_proof == len(values) and hope > _WITHIN_REACH * tol
        values.append(min([objective, *values[-1:]]))
        count = len(values)
        self.has_given_up |= has_failed or _STEPS_IN_AN_ITERATION * count > self.tuning.allowance
        if self.has_given_up or count < max(_FEWEST_ITERATIONS, 1.25 * self.last_proof):
            return False
        if values[3 * count // 4 - 1] - values[-1] > _SLOWED * values[-1]:
            return False
        self.last_proof = count
        return True

    def state(self) -> dict[str, Any]:
        dual = self._variation.state() if self._variation else {}
        return super().state() | {"tuning": self.tuning._asdict(), "dual": dual}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.tune(Tuning(**state["tuning"]))
        if self._variation:
            self._variation.restore(state["dual"])
