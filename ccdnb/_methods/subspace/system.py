"""The linear system of an inner ADMM step, (G + diagonal + α/λ WᵀΓ⁻¹W) s = v.

G is BᵀB, or a majorant of it. Woodbury's identity inverts the system around its first two terms,
which are diagonal in cosines or in the model's entries, or else are factorised.
"""

from collections.abc import Hashable

import numpy as np

from ccdnb._penalties.cosine import CosineTransform
from ccdnb._penalties.gram import FactorisedGram
from ccdnb._types import Array
from ccdnb.kernels._elastic_net import cholesky, cholesky_solve
from ccdnb.kernels._splitting import weighted_gram
from ccdnb.kernels._threaded import expand, project

from .basis import Basis


class System:
    """It holds nothing but what it can rebuild, to the bit, from the basis."""

    def __init__(
        self, size: int, dtype: type, cosines: CosineTransform | None, gram: FactorisedGram | None
    ) -> None:
        self.dtype, self.cosines, self.gram = dtype, cosines, gram
        self._store: Array = np.empty((0, size), dtype)
        self.rows = self._store  # W, in this system's coordinates and precision.
        self._epoch = -1
        self._key: Hashable = None
        self.coupling = np.empty((0, 0))  # The lower triangle of W (G + diagonal)⁻¹ Wᵀ.
        self._divided: Array = np.empty(size, dtype)

    def to_frame(self, x: Array) -> Array:
        """It may overwrite x, as may `from_frame`."""
        return self.cosines.forward(x, overwrite=True) if self.cosines else x

    def from_frame(self, x: Array) -> Array:
        return self.cosines.inverse(x, overwrite=True) if self.cosines else x

    def follow(self, basis: Basis) -> None:
        """Take over the rows of W that are new."""
        known = len(self.rows)
        if self._epoch != basis.rotations or len(self._store) < basis.known:
            self._epoch, self.coupling, known = basis.rotations, np.empty((0, 0)), 0
        if len(self._store) < basis.known:
            self._store = np.empty((basis.slots, self._store.shape[1]), self.dtype)
        self.rows = self._store[: basis.known]
        for i in range(known, basis.known):
            self.rows[i] = basis.W[i]
            self.rows[i] = self.to_frame(self.rows[i])

    def is_set_for(self, key: Hashable) -> bool:
        return key == self._key

    def set_diagonal(self, key: Hashable, diagonal: Array) -> None:
        """The diagonal includes G, unless that is factorised. The key names it."""
        self._key, self.coupling = key, np.empty((0, 0))
        if self.gram:
            self._shift = float(diagonal[0])
        else:
            self._inverse: Array = np.empty_like(self._divided)
            np.divide(1, diagonal, out=self._inverse, casting="same_kind")

    def factorise(self, ridge: Array) -> None:
        """Woodbury's k × k matrix, for ridge = λΓ/α. Under one diagonal, it only gains rows."""
        known, count = len(self.coupling), len(self.rows)
        coupling = np.zeros((count, count))
        coupling[:known, :known] = self.coupling
        if self.gram:
            for i in range(known, count):
                coupling[i, : i + 1] = project(self.rows[: i + 1], self._divide(self.rows[i]))
        else:
            weighted_gram(self.rows, self._inverse, coupling, known, count)
        self.coupling, self._factor = coupling, coupling + ridge
        cholesky(self._factor, ridge.diagonal().min(initial=np.inf) / 2)

    def _divide(self, v: Array) -> Array:
        if self.gram:
            return self.gram.divide(self._shift, v)
        return np.multiply(v, self._inverse, out=self._divided)

    def solve(self, v: Array, offset: Array, out: Array) -> Array:
        """Write s to `out`, spoiling v, and return μ = ridge⁻¹ (offset + Ws)."""
        mu = cholesky_solve(self._factor, offset + project(self.rows, self._divide(v)))
        expand(self.rows, -mu, v)
        if self.gram:
            out[:] = self._divide(v)
        else:
            np.multiply(v, self._inverse, out=out)
        return mu
