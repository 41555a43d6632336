"""ADMM's auxiliary variables z ≈ Bu and b, and the choice of its penalty λ."""

import numpy as np

from ccdnb._penalties.stack import Penalty
from ccdnb._problem import Problem
from ccdnb._state import Stateful
from ccdnb._types import Array
from ccdnb.kernels._directions import length

# An automatic λ moves by at most these factors: in one adjustment, and from its first value.
_LARGEST_MOVE, _LARGEST_DRIFT = 10.0, 1e6
_WARM_UP_STEPS = 300


class Split(Stateful):
    saved = ("z", "b", "lam", "first_lam")

    def __init__(self, B: Penalty, lam: float | None) -> None:
        self.B, self.is_automatic = B, lam is None
        self.lam = self.first_lam = lam or 1.0

    def start(self, problem: Problem, u: Array, misfit: float, gradient: Array) -> None:
        Bu, slope = self.B.apply(u), length(gradient)
        self.z, self.b = Bu.copy(), np.zeros_like(Bu)
        # The step that would remove the whole misfit tells the model's scale, in any units.
        reach = 2 * misfit / slope**2 if slope else 0.0
        is_warm = problem.x0 is not None and bool(Bu.any())
        if self.is_automatic:
            size = length(Bu) if is_warm else length(Bu - reach * self.B.apply(gradient))
            floor = 1e-3 * self.B.norm * (length(u) + reach * slope)
            multiplier = self.B.radius or slope / self.B.norm
            self.lam = self.first_lam = multiplier / max(size, floor) if floor * multiplier else 1.0
        if is_warm:
            self._recover_multiplier(Bu, gradient)

    def _recover_multiplier(self, Bu: Array, gradient: Array) -> None:
        """Without its multiplier, ADMM would leave a good model and take long to return.

        So solve the problem with the misfit linearised, which does not involve A.
        """
        B, metric = self.B, self.B.majorant
        shift, s, moved = 0.01 * B.norm**2, np.zeros_like(gradient), Bu
        for _ in range(_WARM_UP_STEPS):
            force = B.adjoint(self.z + self.b - moved) - gradient / self.lam - shift * s
            s += metric.solve(shift, force)
            moved = Bu + B.apply(s)
            self.update(moved, relax=1.6)
        self.z = Bu.copy()

    def update(self, Bu: Array, relax: float = 1.0) -> None:
        """z ← shrink(Bu − b, 1/λ) and b ← b + z − Bu."""
        self.B.update(Bu, self.z, self.b, self.lam, relax)

    @property
    def multiplier(self) -> Array:
        return -self.lam * self.b

    def balanced_lam(self) -> float:
        """Halfway, geometrically, to ‖λb‖/‖z‖, which weighs primal and dual errors alike."""
        primal, dual = length(self.z[: self.B.box_rows.start or None]), length(self.b)
        move = np.sqrt(dual / primal) if primal else _LARGEST_MOVE
        lam = self.lam * min(max(move, 1 / _LARGEST_MOVE), _LARGEST_MOVE)
        return float(
            min(max(lam, self.first_lam / _LARGEST_DRIFT), self.first_lam * _LARGEST_DRIFT)
        )

    def change_lam(self, lam: float) -> None:
        self.b *= self.lam / lam
        self.lam = lam
