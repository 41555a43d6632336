"""Exact total-variation denoising of a line."""

import numpy as np

from ccdnb._iterate import Iterate
from ccdnb._methods.adapter import Solver
from ccdnb._penalties.grid_maps import GradientMap
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._line_denoising import denoise_line


def is_line_denoising(problem: Problem) -> bool:
    B = problem.penalty
    if not problem.A.is_identity or problem.space.is_complex or len(B.blocks) > 1:
        return False
    return isinstance(B.norms[0].B, GradientMap) and max(B.grid) == B.columns


class LineDenoiser(Solver):
    name = "direct"

    def start(self) -> Iterate:
        return self._report(self.problem.initial_model()[0], np.zeros(self.B.rows))

    def step(self) -> Iterate:
        self.A.charge_pair()
        d, alpha = self.problem.d.astype(float), self.problem.alpha
        # A grid may have further axes of one point, whose rows of B are zero.
        gains = self.B.apply(np.arange(d.size, dtype=float))
        jumps = np.flatnonzero(gains)
        thresholds = self.B.norms[0].row_weights()[jumps] * gains[jumps] / alpha
        centre = d.mean()  # Sums of samples keep more digits about it.
        # No running sum of the residual exceeds this, and a far larger one would swamp the data.
        thresholds = np.minimum(thresholds, 2 * abs(d - centre).sum())
        u = denoise_line(d - centre, thresholds)
        y = np.zeros(self.B.rows)
        y[jumps] = alpha * np.cumsum(u - (d - centre))[:-1] / gains[jumps]
        self.B.clip_multiplier(y)
        return self._report((u + centre).astype(self.B.dtype), y)

    def _report(self, u: Array, y: Array) -> Iterate:
        r = u - self.problem.d
        return Iterate(
            u, self.B.apply(u), self.problem.misfit(r), self.problem.alpha * r, lambda: y
        )

    def change_alpha(self, alpha: float) -> Iterate:
        self.problem.alpha = alpha
        return self._report(self.problem.d, np.zeros(self.B.rows))
