"""The buffer of conjugate directions behind Algorithms 2, 3, 4 and 6.

It stores p and h = FᵀFp, where the paper stores p and q = Fp, and F is applied to a direction only
after it has been orthogonalised. The stored h therefore cannot drift away from its p.
Line numbers are those of Algorithm 4.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from ccdnb import _checks as check
from ccdnb._methods.storage import default_memory
from ccdnb._rows import rotate_rows
from ccdnb._types import Array
from ccdnb.kernels import evict
from ccdnb.kernels._directions import dot
from ccdnb.kernels._threaded import expand_by_kernel, project_by_kernel, sweep


@dataclass(frozen=True)
class BufferSettings:
    """The size of a buffer, and what it refuses to store."""

    default_memory: int = 100  # The paper's, where that many directions fit.
    first_slots: int = 16  # An unlimited buffer starts with these, and doubles when it is full.
    # A direction that keeps less than this share of its energy is mostly rounding error.
    breakdown: float = 1e-6


@dataclass
class DirectionBuffer:
    """Up to memory + 1 directions, and the frozen sums ũ and h̃ of those that were evicted."""

    memory: float
    P: Array
    H: Array
    delta: Array  # Each pᵀh.
    tau: Array
    u_tilde: Array
    h_tilde: Array  # FᵀFũ, in place of the paper's ṽ = Fũ.
    target: Array  # This and the next two are what `aim` found.
    w: Array
    overlaps: Array
    oldest: int = 0  # The slot to evict next: the paper's j.

    settings: ClassVar[BufferSettings] = BufferSettings()

    @classmethod
    def empty(cls, size: int, memory: float | None, dtype: Any) -> Self:
        rows, none = np.empty((0, size), dtype), np.empty(0)
        sums = np.zeros(size, dtype), np.zeros(size, dtype)
        memory = cls.chosen_memory(size, memory, dtype)
        return cls(memory, rows, rows, none, none, *sums, target=none, w=none, overlaps=none)

    @classmethod
    def chosen_memory(cls, size: int, memory: float | None, dtype: Any) -> float:
        if memory is not None:
            return memory
        direction_bytes = 2 * size * np.dtype(dtype).itemsize  # p and h
        return default_memory(direction_bytes, cls.settings.default_memory)

    def __post_init__(self) -> None:
        # No more than `size` directions can be conjugate; the spare slot avoids any eviction.
        self.capacity = int(min(self.memory, self.u_tilde.size) + 1)
        slots = self.settings.first_slots if self.memory == math.inf else self.capacity
        self._reserve(min(max(slots, self.count), self.capacity))

    def _reserve(self, slots: int) -> None:
        """Move the directions into arrays with room for this many."""
        needed_bytes = 2 * slots * self.u_tilde.nbytes
        check.fits_in_memory(
            f"a buffer of {slots} directions", needed_bytes, "choose a smaller memory"
        )
        kept = self.P, self.H, self.delta
        self._P, self._H = np.empty((2, slots, self.u_tilde.size), self.u_tilde.dtype)
        self._delta = np.empty(slots)
        self._use_slots(self.count)
        self.P[:], self.H[:], self.delta[:] = kept

    def _use_slots(self, count: int) -> None:
        self.P, self.H, self.delta = self._P[:count], self._H[:count], self._delta[:count]

    @property
    def count(self) -> int:
        return len(self.P)

    @property
    def is_full(self) -> bool:
        return self.count == self.capacity

    def aim(self, g: Array) -> None:
        """Take the next right-hand side as g = Fᵀv, and find the gradient w = g − FᵀFu."""
        self.target = g - self.h_tilde  # Fᵀ(v − ṽ)
        # Lines 12 and 13, w ← Fᵀ(v − ṽ − Σ τᵢqᵢ), and in the same pass the hᵢᵀw of line 16.
        self.w = self.target.copy()
        self.overlaps = sweep(self.H, -self.tau[None], self.w[None], self.w)

    def advance(self, curvature: Callable[[Array], tuple[Array, float]]) -> Array:
        """Turn w into a new direction p, and return the u in ũ + span(P) that fits v best.

        `curvature(p)` gives FᵀFp and ‖Fp‖².
        """
        p, u, beta, tau = self._orthogonalise_and_fit()  # Lines 16 and 26; lines 6 and 8.
        h, delta = curvature(p)  # Lines 14, 27 and 28.
        energy_of_w = delta + beta**2 @ self.delta  # ‖Fw‖², since the directions are conjugate.
        is_new_direction = delta > self.settings.breakdown * energy_of_w  # Line 29.
        if is_new_direction:
            if self.is_full:
                slot = self._evict_oldest(u, tau)  # Lines 18 to 25.
            else:
                slot = self._add_slot()
                tau = np.append(tau, 0.0)
            self._P[slot], self._H[slot], self._delta[slot] = p, h, delta
            # Lines 6 and 8 once more, for the new direction.
            tau[slot] = dot(p, self.target) / delta
            _add_multiple(u, tau[slot], p)
        self.tau = tau
        return u

    def _orthogonalise_and_fit(self) -> tuple[Array, Array, Array, Array]:
        """p = w + Σ βᵢpᵢ and u = ũ + Σ τᵢpᵢ over the stored directions, then their β and τ.

        One orthogonalisation loses conjugacy, so there are two. The buffer is far larger than any
        cache, so they share their passes through it with the fit.
        """
        sums = np.array([self.w, self.u_tilde])
        p, u = sums
        first_beta = -self.overlaps / self.delta
        # p += Σ βᵢpᵢ, and τᵢ ← pᵢᵀFᵀ(v − ṽ) / δᵢ.
        tau = sweep(self.P, first_beta[None], p[None], self.target) / self.delta
        second_beta = -project_by_kernel(self.H, p) / self.delta
        # p += Σ βᵢpᵢ again, and u += Σ τᵢpᵢ.
        nothing_to_project = p[:0]
        sweep(self.P, np.array([second_beta, tau]), sums, nothing_to_project)
        return p, u, first_beta + second_beta, tau

    def _evict_oldest(self, u: Array, new_tau: Array) -> int:
        """Freeze the oldest direction into ũ and h̃, correct u in place, and return its slot."""
        slot = self.oldest
        self.oldest = (slot + 1) % self.capacity
        frozen_tau = self.tau[slot]  # As in the paper, that of the previous right-hand side.
        evict(self.P, self.H, slot, frozen_tau, self.u_tilde, self.h_tilde)
        _add_multiple(u, frozen_tau - new_tau[slot], self.P[slot])
        _add_multiple(self.target, -frozen_tau, self.H[slot])
        return slot

    def _add_slot(self) -> int:
        slot = self.count
        if slot == len(self._P):
            self._reserve(min(2 * slot, self.capacity))
        self._use_slots(slot + 1)
        return slot

    def refit(self, g: Array) -> None:
        """Fit a right-hand side with the directions at hand, and aim at it."""
        self.tau = project_by_kernel(self.P, g - self.h_tilde) / self.delta
        self.aim(g)

    def add_to_operator(self, extra: Callable[[Array], Array]) -> None:
        """Follow a change of FᵀF to FᵀF + extra, and make the directions conjugate again."""
        self.h_tilde += extra(self.u_tilde)
        for p, h in zip(self.P, self.H, strict=True):
            h += extra(p)
        # Gram–Schmidt, oldest direction first, by a Cholesky factor of their inner products.
        by_age = np.roll(np.eye(self.count), -self.oldest, axis=0) / np.sqrt(self.delta)
        products = by_age @ (self.P @ self.H.T) @ by_age.T
        try:
            factor = np.linalg.cholesky((products + products.T) / 2)
            rotation = np.linalg.solve(factor, by_age)
        except np.linalg.LinAlgError:  # Rounding has made them dependent, so start afresh.
            for slot in range(self.count):
                evict(self.P, self.H, slot, self.tau[slot], self.u_tilde, self.h_tilde)
            self._use_slots(0)
            self.oldest = 0
            return
        rotate_rows(rotation, self.P)
        rotate_rows(rotation, self.H)
        self.delta[:] = 1.0
        self.oldest = 0


def _add_multiple(x: Array, factor: float, vector: Array) -> None:
    """x += factor × vector, with no temporary."""
    expand_by_kernel(vector[None], np.array([factor]), x)
