"""Steered conjugate directions under equality constraints (Algorithm 6)."""

import sys
from dataclasses import dataclass

import numpy as np

from .ccd import CcdSettings, CcdState, CompressiveCD


@dataclass(frozen=True)
class ConstrainedSettings(CcdSettings):
    """Those of CCD, and the fixed λ of a call that gives none."""

    # λ‖B‖² over ‖A‖². The method converges faster the larger it is, but the system grows harder.
    constraint_weight: float = 10


class ConstrainedCD(CompressiveCD):
    """CCD whose z is held at c, which turns ADMM into the method of multipliers."""

    name = "constrained"
    settings: ConstrainedSettings = ConstrainedSettings()

    def adjust_start(self, state: CcdState) -> None:
        assert self.B.box is not None
        split = state.split
        split.z, split.b = self.B.box.low.copy(), np.zeros_like(split.b)
        if self.options.lam is None:
            alike = ((self.A.norm or 1.0) / self.B.norm) ** 2
            split.change_lam(self.settings.constraint_weight * alike)
            state.next_review = sys.maxsize

    def advice(self, state: CcdState) -> str:
        return f"Check that Bu = c has a solution. {super().advice(state)}"
