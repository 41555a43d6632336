"""ADMM steps on one subspace model, in arrays that are reused from step to step.

ADMM's linear system is not solved outright. Each step moves s along the preconditioned force, as
far as is best; if the preconditioner is the system itself, that solves it. All is divided by λ.
"""

import numpy as np

from ccdnb._methods.adapter import Split
from ccdnb._methods.subspace.model import Model
from ccdnb._penalties.blocks import Relaxation
from ccdnb._types import Array
from ccdnb.kernels._directions import dot
from ccdnb.kernels._splitting import add_multiple

from .carriers import RELAXATION
from .system import System

_EXACT = 1e-4  # A best step this close to 1 shows that the preconditioner is the system.


class Sweeps:
    def __init__(self, split: Split, system: System, model: Model, shift: float) -> None:
        """Start from s = 0, with shift × λ in place of the model's σ."""
        problem, lam = system.problem, split.lam
        self.B, self.L = problem.penalty, problem.quadratic
        self.split, self.system, self.model = split, system, model
        self._seen = slice(problem.space.seen)  # The stand-in, like A, is blind to the rest.
        self.Bu: Array = model.Bu.astype(system.dtype)
        self.pull, self._Bd = np.empty_like(self.Bu), np.empty_like(self.Bu)
        self.s: Array = np.zeros(self.B.columns, system.dtype)
        self._v, self._d = np.empty_like(self.s), np.empty_like(self.s)
        self.carrier = self.system.carrier(model.stand_in, shift, self.s[self._seen])
        self._Ls = self.L.residual(model.u).astype(self.s.dtype)  # L(u + s) − target
        self.coordinates = model.c  # c + Γ⁻¹Ws
        self.system.prepare(
            model.basis, lam, self.carrier.likeness, lam / model.alpha * model.gamma
        )
        self.aim()

    def aim(self) -> None:
        """Work out z + b − B(u + s) afresh, after z or b has changed."""
        self.B.apply(self.s, self.pull)
        self.pull += self.Bu
        np.subtract(self.split.z, self.pull, out=self.pull)
        self.pull += self.split.b

    def run(self, steps: int) -> None:
        split = self.split
        for _ in range(steps):
            self._descend()
            Bs = self.B.apply(self.s, self.pull)
            self.B.relax(self.Bu, Bs, split.z, split.b, Relaxation(split.lam, RELAXATION))
        self.response = self.model.response(self.s)  # Afresh, since rounding adds up.
        self.coordinates = self.model.c + self.response

    def imbalance(self, pull: Array) -> Array:
        """Bᵀpull less the forces of the L2 terms and the stand-in, in the system's frame."""
        v = self._v
        v[:] = 0
        self.B.add_adjoint(pull, 1.0, v)
        self.L.add_adjoint(self._Ls, -1 / self.split.lam, v)
        self.carrier.add_force(v[self._seen])
        v = self.system.to_frame(v)
        self.carrier.add_force_in_frame(v[self._seen])
        return v

    def _descend(self) -> None:
        model, system, lam = self.model, self.system, self.split.lam
        v = self.imbalance(self.pull)
        mu, Wd = system.solve(v, model.gamma @ self.coordinates, self._d)
        response = model.weighting @ Wd
        of_rows = model.alpha / lam * dot(response, Wd)
        slope = dot(v, self._d) + dot(mu - model.alpha / lam * self.coordinates, Wd)

        d = system.from_frame(self._d)
        Bd, Ld = self.B.apply(d, self._Bd), self.L.apply(d)
        curvature = dot(Bd, Bd) + dot(Ld, Ld) / lam + of_rows
        curvature += self.carrier.curvature(d[self._seen], self._d[self._seen])
        t = slope / curvature if curvature > 0 else 0.0
        self.is_exact = abs(t - 1) < _EXACT
        add_multiple(t, d, self.s)
        self.carrier.advance(t)
        add_multiple(t, Ld, self._Ls)
        self.dual = self.coordinates + t * (lam / model.alpha * mu - self.coordinates)
        self.coordinates = self.coordinates + t * response
