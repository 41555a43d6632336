"""Steered conjugate directions under equality constraints (Algorithm 6)."""

import sys

import numpy as np

from ccdnb._types import Array

from .ccd import CompressiveCD


class ConstrainedCD(CompressiveCD):
    """CCD whose z is held at c, which turns ADMM into the method of multipliers."""

    name = "constrained"

    def prepare(self, r: Array) -> None:
        assert self.B.box is not None
        self.split.z, self.split.b = self.B.box.low.copy(), np.zeros_like(self.split.b)
        if self.split.is_automatic:
            # The method converges faster the larger λ is, but the system grows harder.
            self.split.change_lam(10 * ((self.A.norm or 1.0) / self.B.norm) ** 2)
            self.next_review = sys.maxsize
        super().prepare(r)

    def advice(self) -> str:
        return f"Check that Bu = c has a solution. {super().advice()}"
