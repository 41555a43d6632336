"""ADMM's state as one vector t, whose prox is z ≈ Bu and whose multiplier is y = λ(t − z)."""

from dataclasses import dataclass, field

import numpy as np

from ccdnb._methods.split import SETTINGS
from ccdnb._penalties.penalty import Penalty
from ccdnb._types import Array
from ccdnb.kernels._directions import length
from ccdnb.kernels._splitting import add_multiple

_SAMPLE = 2**18  # Entries of z and y, which tell well enough how far both have moved.


@dataclass
class Splitting:
    """It has not started while t is empty."""

    t: Array = field(default_factory=lambda: np.empty(0))
    lam: float = 0.0
    first_lam: float = 0.0
    reviewed: Array | None = None  # Samples of z and y, at the last review of λ.

    def begin(self, Bu: Array, y: Array | None, lam: float) -> None:
        self.t = Bu.copy() if y is None else Bu + y.astype(Bu.dtype, copy=False) / lam
        self.lam = self.first_lam = lam

    def proximal_point(self, B: Penalty) -> Array:
        """z, whose zeros are exact."""
        return self.t - B.removed_by_prox(self.t, self.lam)

    def review_lam(self, B: Penalty, least_size: float, hysteresis: float) -> None:
        """Move λ toward the one under which y and z travel alike, if it differs by that factor."""
        y = B.removed_by_prox(self.t, self.lam)
        if not y.any():
            return
        z = self.t - y
        y *= self.lam
        size = max(length(B.centred(z)[: B.box_rows.start or None]), least_size)
        every = z.size // _SAMPLE | 1
        earlier, self.reviewed = self.reviewed, np.stack([z[::every], y[::every]])
        of_z, of_y = (0.0, 0.0) if earlier is None else map(length, self.reviewed - earlier)
        lam = SETTINGS.rule.following(self.lam, self.first_lam, (size, length(y)), (of_z, of_y))
        if not 1 / hysteresis <= lam / self.lam <= hysteresis:
            add_multiple(1 / lam, y, z)
            self.t, self.lam = z, lam
