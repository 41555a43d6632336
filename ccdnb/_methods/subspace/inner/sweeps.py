"""ADMM steps on one subspace model, in arrays that are reused from step to step.

ADMM's linear system is not solved outright. Each step moves s along the preconditioned force, as
far as is best; if the preconditioner is the system itself, that solves it. All is divided by λ.
"""

import math

import numpy as np

from ccdnb._methods.subspace.model import Model
from ccdnb._penalties.blocks import Reflection
from ccdnb._types import Array
from ccdnb._workspace import Workspace
from ccdnb.kernels._directions import dot, length
from ccdnb.kernels._splitting import add_multiple

from .splitting import Splitting
from .system import System

_EXACT = 1e-4  # A best step this close to 1 shows that the preconditioner is the system.


class Sweeps:
    """They start from s = 0, with shift × λ in place of the model's σ."""

    def __init__(
        self, split: Splitting, system: System, model: Model, shift: float, relaxation: float
    ) -> None:
        problem, misfit = system.problem, model.misfit
        self.B, self.L, self._relaxation = problem.penalty, problem.quadratic, relaxation
        self.split, self.system, self.model = split, system, model
        self._seen = slice(problem.space.seen)  # The stand-in, like A, is blind to the rest.
        self._Bu: Array = model.Bu.astype(system.dtype, copy=False)
        self.s: Array = np.zeros(self.B.columns, system.dtype)
        self.carrier = system.carrier(model.stand_in, shift, self.s[self._seen])
        self._Ls: Array = self.L.residual(model.u).astype(system.dtype)  # L(u + s) − target
        self._coordinates = self.dual = misfit.c  # c + Γ⁻¹Ws, and where the linear system has it.
        self.misfit_scale = abs(misfit.value)
        rows = misfit.rows_in(system.grid, system.dtype)
        ridge = split.lam / model.alpha * misfit.gamma
        system.prepare(rows, split.lam, self.carrier.diagonal_shift, ridge)

    def run(self, steps: int) -> float:
        """Returns the length of s, which is not finite after an overflow."""
        work = Workspace()
        try:
            force = self._reflect(0.0, work)
            for _ in range(steps):
                self._descend(force, work)
                force = self._reflect(self._relaxation, work)
        except FloatingPointError:
            return math.inf
        # Afresh, since rounding adds up.
        self.response = self.model.misfit.weighting @ self.system.rows.along(self.s)
        self._coordinates = self.model.misfit.c + self.response
        return length(self.s)

    def _reflect(self, relaxation: float, work: Workspace) -> Array:
        """Shrink and update in one pass. Returns the penalty's force on the next linear solve."""
        force = work.like("force", self.s)
        force[:] = 0
        reflection = Reflection(self.s, self.split.lam, relaxation, force, work)
        self.B.reflect(self._Bu, self.split.t, reflection)
        return force

    def in_frame(self, force: Array, work: Workspace | None = None) -> Array:
        """Add the forces of the L2 terms and the stand-in, and go to the system's frame."""
        work = work or Workspace()
        self.L.add_adjoint(self._Ls, -1 / self.split.lam, force)
        self.carrier.add_force(force[self._seen], work)
        force = self.system.to_frame(force, work)
        self.carrier.add_force_in_frame(force[self._seen])
        return force

    def _descend(self, force: Array, work: Workspace) -> None:
        misfit, system, lam = self.model.misfit, self.system, self.split.lam
        v = self.in_frame(force, work)
        d_in_frame = work.like("direction", v) if v is force else force  # That is free by now.
        solution = system.solve(v, misfit.gamma @ self._coordinates, d_in_frame)
        response, weight = misfit.weighting @ solution.Wd, self.model.alpha / lam
        slope = solution.slope + dot(solution.mu - weight * self._coordinates, solution.Wd)

        d = system.from_frame(d_in_frame, work)
        Ld, of_B = self.L.apply(d, work.like("Ld", self._Ls)), solution.of_B
        if of_B is None:
            Bd = self.B.apply(d, work.like("Bd", self._Bu))
            of_B = dot(Bd, Bd)
        curvature = of_B + dot(Ld, Ld) / lam + weight * dot(response, solution.Wd)
        curvature += self.carrier.curvature(d[self._seen], d_in_frame[self._seen], work)
        t = slope / curvature if curvature > 0 else 0.0
        self.is_exact = abs(t - 1) < _EXACT
        add_multiple(t, d, self.s)
        self.carrier.advance(t)
        add_multiple(t, Ld, self._Ls)
        self.dual = self._coordinates + t * (solution.mu / weight - self._coordinates)
        self._coordinates = self._coordinates + t * response
