"""ADMM steps on one subspace model, in arrays that are reused from step to step."""

import numpy as np

from ccdnb._methods.split import Split
from ccdnb._penalties.blocks import Relaxation
from ccdnb._penalties.cosine import CosineTransform
from ccdnb._penalties.gram import FactorisedGram
from ccdnb._problem import Problem
from ccdnb._types import Array

from .metric import FLAT, FREQUENCY, Metric
from .model import Model
from .system import System

_RELAXATION = 1.8


def factorised_gram(problem: Problem) -> FactorisedGram | None:
    """BᵀB's factorisation, if it is affordable and no diagonal comes close."""
    B = problem.penalty
    if all(b.B.has_tight_majorant or b.B.spectrum(B.grid) is not None for b in B.blocks):
        return None
    return B.gram if isinstance(B.gram, FactorisedGram) else None


class Sweeps:
    """Every term is divided by λ. A term that is not diagonal is linearised about the last step."""

    def __init__(self, problem: Problem, split: Split, metric: Metric, dtype: type) -> None:
        B, quadratic, kind = problem.penalty, problem.quadratic, metric.kind
        self.B, self.quadratic, self.split, self.kind, self.dtype = B, quadratic, split, kind, dtype
        gram = factorised_gram(problem)
        self._of_B = np.zeros(1) if gram else B.majorant.values
        self._B_is_linearised = not (gram or B.is_diagonal)
        self._of_quadratic, self._quadratic_is_linearised = np.zeros(1), False
        if quadratic:
            self._of_quadratic = quadratic.majorant.values
            self._quadratic_is_linearised = not quadratic.is_diagonal
            if gram and self._of_quadratic.size > 1:
                self._of_quadratic = np.full(1, self._of_quadratic.max())
                self._quadratic_is_linearised = True
        needs_cosines = kind == FREQUENCY or self._of_B.size > 1 or self._of_quadratic.size > 1
        cosines = CosineTransform(metric.grid) if needs_cosines else None
        self.system = System(B.columns, dtype, cosines, gram)
        self.Bu: Array = np.empty(B.rows, dtype)
        self.pull = np.empty_like(self.Bu)
        self.s: Array = np.empty(B.columns, dtype)
        self.s_hat, self._force = np.empty_like(self.s), np.empty_like(self.s)

    def begin(self, model: Model, shift: float) -> None:
        """Start from s = 0, with shift × λ in place of the model's σ."""
        lam, metric, system = self.split.lam, model.metric, self.system
        self.Bu[:], self.s[:], self.s_hat[:] = model.Bu, 0, 0
        self._offset = model.gamma @ model.c
        self._pixels = None
        if self.kind not in (FLAT, FREQUENCY):
            self._pixels = _PixelSplit(self, model, shift * metric.values())
            self._offset = np.zeros_like(model.c)
        self._constant: Array | None = None
        if self.quadratic:
            self._constant = (self.quadratic.gradient(model.u) / -lam).astype(self.dtype)
        self._carried: Array | None = None
        if self._B_is_linearised or self._quadratic_is_linearised:
            self._carried = np.zeros(self.B.columns, self.dtype)
            if self._B_is_linearised:
                self._carried += self._of_B
            if self._quadratic_is_linearised:
                self._carried += self._of_quadratic / lam

        system.follow(model.basis)
        strength = self._pixels.coupling if self._pixels else shift
        key = strength, (lam if self.quadratic else None), metric.blend
        if not system.is_set_for(key):
            own = self._pixels.coupling if self._pixels else shift * metric.values()
            system.set_diagonal(key, self._of_B + self._of_quadratic / lam + own)
        system.factorise(lam / model.alpha * model.gamma)
        self.aim()

    def aim(self) -> None:
        """Work out the right-hand side afresh, after z or b has changed."""
        np.add(self.split.z, self.split.b, out=self.pull)
        self.pull -= self.Bu
        if self._B_is_linearised:
            self.pull -= self.B.apply(self.s)

    def run(self, steps: int) -> None:
        B, split, system, force = self.B, self.split, self.system, self._force
        relaxation = Relaxation(split.lam, _RELAXATION, 1.0 if self._B_is_linearised else 0.0)
        for _ in range(steps):
            force[:] = 0 if self._constant is None else self._constant
            B.add_adjoint(self.pull, 1.0, force)
            if self.quadratic and self._quadratic_is_linearised:
                self.quadratic.add_adjoint(self.quadratic.apply(self.s), -1 / split.lam, force)
            if self._pixels:
                self._pixels.add_pull(force)
            v = system.to_frame(force)
            if self._carried is not None:
                v += self._carried * self.s_hat
            self._mu = system.solve(v, self._offset, self.s_hat)
            self.s[:] = self.s_hat
            self.s = system.from_frame(self.s)
            B.relax(self.Bu, B.apply(self.s, self.pull), split.z, split.b, relaxation)
            if self._pixels:
                self._pixels.update(self.s)

    def coordinates(self, model: Model) -> Array:
        """What the model expects c to be at the latest s."""
        found = self.split.lam / model.alpha * self._mu
        return model.c + found if self._pixels else found


class _PixelSplit:
    """A copy p of s that carries gᵀp + ½ pᵀMp, for an M that is diagonal in space.

    The gradient g comes along, or the multiplier would first have to grow to its size.
    """

    def __init__(self, sweeps: Sweeps, model: Model, stiffness: Array) -> None:
        B, lam, dtype = sweeps.B, sweeps.split.lam, sweeps.dtype
        # A coupling stiffer than M itself would only hold back what B leaves free.
        self.coupling = min((B.norm / 4) ** 2, float(stiffness.max()))
        gradient = model.basis.adjoint(model.alpha / lam * model.c)
        self._kept: Array = (self.coupling / (self.coupling + stiffness)).astype(dtype)
        self._drift: Array = (-gradient / (self.coupling + stiffness)).astype(dtype)
        # Start from the multiplier that balances the other terms.
        self._b = B.adjoint(sweeps.split.b, -1 / self.coupling)
        if sweeps.quadratic:
            self._b += sweeps.quadratic.gradient(model.u) / (lam * self.coupling)
        self._p = self._drift - self._kept * self._b

    def add_pull(self, force: Array) -> None:
        force += self.coupling * (self._p + self._b)

    def update(self, s: Array) -> None:
        t = self._p + _RELAXATION * (s - self._p) - self._b
        self._p = self._kept * t + self._drift
        self._b = self._p - t
