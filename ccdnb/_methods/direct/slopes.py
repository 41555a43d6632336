"""Denoising under TGV, by ADMM whose linear system is only approached."""

from dataclasses import dataclass

from ccdnb._iterate import Iterate
from ccdnb._methods.paper.admm import AdmmSettings, ExactADMM
from ccdnb._methods.paper.rcg import RcgState
from ccdnb._options import Options
from ccdnb._penalties.gram import DiagonalGram
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot


@dataclass(frozen=True)
class SlopeSettings(AdmmSettings):
    """Those of ADMM, of which one has a reason of its own here."""

    stiffness: float = 1e4  # Under a larger λ, long waves couple u and its slopes too closely.


class SlopeDenoiser(ExactADMM):
    """ADMM that takes one step of steepest descent, preconditioned in cosines, for each solve."""

    settings = SlopeSettings()
    _normal_matrices = None

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self._sparse_matrix, self.relaxation = self.A.matrix(), self.settings.relaxation
        self._preconditioners: dict[float, DiagonalGram] = {}

    def update_model(self, state: RcgState) -> None:
        self.A.charge_pair()
        alpha, space, lam = self.problem.alpha, self.problem.space, state.split.lam
        force = self.descent(state)
        step = self._precondition(force, alpha / lam)
        image, seen = self.B.apply(step), step[: space.seen]
        curvature = alpha * dot(seen, seen) + lam * dot(image, image)
        if curvature > 0:
            state.u = state.u + dot(force, step) / curvature * step
        state.r = state.u[: space.seen] - self.problem.d
        state.gradient = space.widen(alpha * state.r)

    def _precondition(self, force: Array, shift: float) -> Array:
        if shift not in self._preconditioners:
            majorant = self.B.majorant
            values = majorant.values.copy()
            values[: self.problem.space.seen] += shift
            self._preconditioners = {shift: DiagonalGram(values, majorant.transform)}
        return self._preconditioners[shift].solve(0, force)

    def iterate(self, state: RcgState) -> Iterate:
        return super().iterate(state)._replace(sums_gradients=False)
