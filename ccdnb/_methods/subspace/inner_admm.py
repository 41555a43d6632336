"""The subspace model for any B, solved by warm-started ADMM in double precision.

The step's system λ(ρI + BᵀB) + αWᵀW, with ρ = σ/λ, is inverted by Woodbury's identity around its
first term. Where BᵀB has no fast solver a diagonal majorant replaces it (linearised ADMM).
"""

import math

import numpy as np

from ccdnb._methods.base import Iterate
from ccdnb._methods.split import Split
from ccdnb._methods.storage import column_chunks
from ccdnb._penalties.gram import IterativeGram
from ccdnb._problem import Problem
from ccdnb._state import Stateful
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length
from ccdnb.kernels._elastic_net import cholesky, cholesky_solve
from ccdnb.kernels._threaded import expand, project

from .anderson import Anderson
from .basis import Basis

_RELAXATION = 1.8
_FIRST_STEPS, _STEPS_PER_CHECK = 5, 10
# Steps after which any descent will do, and after which the solve ends regardless.
_ENOUGH_STEPS, _MOST_STEPS = 200, 1000
_ACCURACY = 1.0
_ROWS_AT_ONCE = 16


class InnerADMM(Stateful):
    saved = ("split", "shift", "coupling", "rotations")
    rounding = 1e-14  # Of the objective, since the zeros of Bu are only nearly so.

    def __init__(self, problem: Problem, lam: float | None) -> None:
        self.problem, self.B = problem, problem.penalty
        self.is_linearised = isinstance(self.B.gram, IterativeGram)
        self.frame = self.B.majorant if self.is_linearised else self.B.gram
        self.split = Split(self.B, lam)
        self.shift, self.rotations = 0.0, 0
        self.coupling = np.empty((0, 0))  # W (ρI + BᵀB)⁻¹ Wᵀ

    @property
    def lam(self) -> float:
        return self.split.lam

    def start(self, iterate: Iterate) -> None:
        self.split.start(self.problem, iterate.u.astype(float), iterate.misfit, iterate.gradient)

    def minimise(self, basis: Basis, u: Array, c: Array, sigma: float) -> tuple[Array, Array]:
        """A feasible u + s that is close enough to the model's minimiser, and its multiplier y."""
        B, split, frame, W = self.B, self.split, self.frame, basis.W
        if split.is_automatic and split.b.any():
            split.change_lam(split.review_lam())
        factor = self._factorise(basis, sigma / split.lam)
        u = u.astype(float, copy=False)
        Bu = moved = B.apply(u)
        rounding = np.finfo(float).eps * (B.radius * B.norm * length(u) + self.problem.misfit(c))
        s_hat, anderson = np.zeros_like(u), Anderson(B.rows, B.dtype)
        for steps in range(_FIRST_STEPS, _MOST_STEPS, _STEPS_PER_CHECK):
            if steps > _FIRST_STEPS:
                split.restart_at(anderson.next_start(split.z - split.b))
            for _ in range(min(steps, _STEPS_PER_CHECK)):
                v = frame.to_basis(split.pull(moved if self.is_linearised else Bu))
                if self.is_linearised:
                    v += frame.multiply(s_hat)
                mu = cholesky_solve(factor, c + project(W, frame.divide(self.shift, v)))
                expand(W, -mu, v)
                s_hat = frame.divide(self.shift, v)
                x = u + frame.from_basis(s_hat)
                moved = B.apply(x)
                split.update(moved, _RELAXATION)
            x = B.feasible(x)
            decrease, error = self._assess(W, u, Bu, c, x - u)
            if error <= _ACCURACY * decrease + rounding or (
                steps >= _ENOUGH_STEPS and decrease > 0
            ):
                break
        return x, split.multiplier()

    def _assess(self, W: Array, u: Array, Bu: Array, c: Array, s: Array) -> tuple[float, float]:
        """How much the step s lowers the model, and an estimate of how much more is to be had."""
        B, frame, alpha = self.B, self.frame, self.problem.alpha
        sigma, y = self.shift * self.lam, self.split.multiplier()
        s_hat, Bs = frame.to_basis(s), B.apply(s)
        Ws = project(W, s_hat)
        change = B.change(Bu, Bs) + alpha * dot(c + Ws / 2, Ws) + sigma / 2 * dot(s, s)
        defect = frame.to_basis(B.adjoint(y)) + sigma * s_hat
        expand(W, alpha * (c + Ws), defect)
        return -change, B.complementarity(Bu + Bs, y) + length(defect) * length(s)

    def _factorise(self, basis: Basis, shift: float) -> Array:
        """Woodbury's k × k matrix. ρ moves only in strides, so most steps add just one row."""
        if not shift <= 2 * self.shift <= 4 * shift or self.rotations != basis.rotations:
            self.shift, self.rotations = 2.0 ** round(math.log2(shift)), basis.rotations
            self.coupling = np.empty((0, 0))
        W, known = basis.W, len(self.coupling)
        self.coupling = np.pad(self.coupling, (0, len(W) - known))
        for first in range(known, len(W), _ROWS_AT_ONCE):
            last = first + _ROWS_AT_ONCE
            divided = self.frame.divide(self.shift, W[first:last].astype(float))
            for chunk in column_chunks(W):
                self.coupling[first:last, :last] += divided[:, chunk] @ W[:last, chunk].T
        ridge = self.lam / self.problem.alpha
        factor = self.coupling + ridge * np.eye(len(W))
        cholesky(factor, ridge)
        return factor
