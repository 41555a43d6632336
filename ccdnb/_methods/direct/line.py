"""Exact total-variation denoising of a line."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ccdnb._iterate import Iterate
from ccdnb._methods.abilities import Phase
from ccdnb._methods.base import Method, Start
from ccdnb._types import Array
from ccdnb.kernels._line_denoising import denoise_line


@dataclass
class LineState:
    """The model and its multiplier."""

    u: Array
    y: Array
    phase: Phase = Phase.UNDER_WAY


class LineDenoiser(Method[LineState]):
    """Its one step is exact, so it has nothing to tune."""

    name = "direct"
    state_type = LineState

    def init(self, start: Start | None) -> LineState:
        return LineState(self.problem.initial_model()[0], np.zeros(self.B.rows))

    def step(self, state: LineState) -> None:
        self.A.charge_pair()
        self._solve(state)

    def _solve(self, state: LineState) -> None:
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
        state.u, state.y, state.phase = (u + centre).astype(self.B.dtype), y, Phase.SOLVED

    def iterate(self, state: LineState) -> Iterate:
        problem, u = self.problem, state.u
        r = u - problem.d
        return Iterate(u, self.B.apply(u), problem.misfit(r), problem.alpha * r, lambda: state.y)

    def phase(self, state: LineState) -> Phase:
        return state.phase

    def follow_alpha(self, state: LineState, previous: float) -> None:
        state.u, state.y, state.phase = self.problem.d, np.zeros(self.B.rows), Phase.UNDER_WAY

    def restore(self, tree: dict[str, Any], version: int) -> LineState:
        if version >= 4:
            return super().restore(tree, version)
        self._solve(state := LineState(self.problem.d, np.empty(0)))  # Nothing was stored.
        return state
