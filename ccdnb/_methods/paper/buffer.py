"""The buffer of conjugate directions behind Algorithms 2, 3, 4 and 6.

It stores p and h = FᵀFp, where the paper stores p and q = Fp, and F is applied to a direction only
after it has been orthogonalised. The stored h therefore cannot drift away from its p.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ccdnb import _checks as check
from ccdnb._methods.storage import default_memory, rotate_rows
from ccdnb._state import Stateful
from ccdnb._types import Array
from ccdnb.kernels import evict
from ccdnb.kernels._directions import dot
from ccdnb.kernels._threaded import expand, project, sweep

# A direction that keeps less than this share of its energy is mostly rounding error.
_BREAKDOWN = 1e-6


class DirectionBuffer(Stateful):
    """Up to memory + 1 directions, and the frozen sums ũ and h̃ of those that were evicted."""

    saved = ("count", "oldest", "u_tilde", "h_tilde", "tau", "target", "w", "overlaps")

    def __init__(self, size: int, memory: float | None, dtype: Any) -> None:
        direction_bytes = 2 * size * np.dtype(dtype).itemsize
        self.memory = default_memory(direction_bytes, 100) if memory is None else memory
        # No more than `size` directions can be conjugate; the spare slot avoids any eviction.
        self.capacity = int(min(self.memory, size) + 1)
        self.count = self.oldest = 0
        self.u_tilde, self.h_tilde = np.zeros(size, dtype), np.zeros(size, dtype)
        self._P = self._H = np.empty((0, size), dtype)
        self._delta, self.tau = np.empty(0), np.empty(0)
        self._reserve(min(self.capacity, 16) if self.memory == math.inf else self.capacity)

    def _reserve(self, slots: int) -> None:
        size = 2 * slots * self.u_tilde.nbytes
        check.fits_in_memory(f"a buffer of {slots} directions", size, "choose a smaller memory")
        kept = self.P, self.H, self.delta
        self._P, self._H = np.empty((2, slots, self.u_tilde.size), self.u_tilde.dtype)
        self._delta = np.empty(slots)
        self.P[:], self.H[:], self.delta[:] = kept

    @property
    def P(self) -> Array:
        return self._P[: self.count]

    @property
    def H(self) -> Array:
        return self._H[: self.count]

    @property
    def delta(self) -> Array:
        return self._delta[: self.count]

    def aim(self, g: Array) -> None:
        """Take the next right-hand side as g = Fᵀv, and find the gradient w = g − FᵀFu."""
        self.target = g - self.h_tilde
        self.w = self.target.copy()
        self.overlaps = sweep(self.H, -self.tau[None], self.w[None], self.w)

    def advance(self, curvature: Callable[[Array], tuple[Array, float]]) -> Array:
        """Turn w into a new direction p, and return the u in ũ + span(P) that fits v best.

        `curvature(p)` gives FᵀFp and ‖Fp‖². The buffer is far larger than any cache, so the two
        orthogonalisations and the fit share their passes through it.
        """
        p, u = sums = np.array([self.w, self.u_tilde])
        beta = -self.overlaps / self.delta
        tau = sweep(self.P, beta[None], p[None], self.target) / self.delta
        again = -project(self.H, p) / self.delta
        sweep(self.P, np.array([again, tau]), sums, p[:0])
        h, delta = curvature(p)
        if delta > _BREAKDOWN * (delta + (beta + again) ** 2 @ self.delta):
            if self.count == self.capacity:
                slot, self.oldest = self.oldest, (self.oldest + 1) % self.capacity
                evict(self.P, self.H, slot, self.tau[slot], self.u_tilde, self.h_tilde)
                expand(self.P[slot, None], self.tau[slot, None] - tau[slot], u)
                expand(self.H[slot, None], -self.tau[slot, None], self.target)
            else:
                if self.count == len(self._P):
                    self._reserve(min(2 * self.count, self.capacity))
                slot, self.count, tau = self.count, self.count + 1, np.append(tau, 0.0)
            self._P[slot], self._H[slot], self._delta[slot] = p, h, delta
            tau[slot] = dot(p, self.target) / delta
            expand(p[None], tau[slot, None], u)
        self.tau = tau
        return u

    def refit(self, g: Array) -> None:
        """Fit a right-hand side with the directions at hand, and aim at it."""
        self.tau = project(self.P, g - self.h_tilde) / self.delta
        self.aim(g)

    def add_to_operator(self, extra: Callable[[Array], Array]) -> None:
        """Follow a change of FᵀF to FᵀF + extra, and make the directions conjugate again."""
        self.h_tilde += extra(self.u_tilde)
        for p, h in zip(self.P, self.H, strict=True):
            h += extra(p)
        by_age = np.roll(np.eye(self.count), -self.oldest, axis=0) / np.sqrt(self.delta)
        overlaps = by_age @ (self.P @ self.H.T) @ by_age.T
        try:
            rotation = np.linalg.solve(np.linalg.cholesky((overlaps + overlaps.T) / 2), by_age)
        except np.linalg.LinAlgError:  # Rounding has made them dependent, so start afresh.
            for slot in range(self.count):
                evict(self.P, self.H, slot, self.tau[slot], self.u_tilde, self.h_tilde)
            self.count = self.oldest = 0
            return
        rotate_rows(rotation, self.P)
        rotate_rows(rotation, self.H)
        self.delta[:], self.oldest = 1.0, 0

    def state(self) -> dict[str, Any]:
        return super().state() | {"P": self.P, "H": self.H, "delta": self.delta}

    def restore(self, state: dict[str, Any]) -> None:
        if state["count"] > len(self._P):
            self._reserve(state["count"])
        super().restore(state)
        self.P[:], self.H[:], self.delta[:] = state["P"], state["H"], state["delta"]
