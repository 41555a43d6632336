"""A diagonal stand-in for AᵀA, learned from one random probe and from the steps that follow.

Imaging operators are close to convolutions, so AᵀA is nearly diagonal in frequency. Masks, gains
and unscaled columns make it nearly diagonal in space. For anything else it is taken as flat.
"""

import math
from typing import Any

import numpy as np

from ccdnb._penalties.cosine import CosineTransform, local_gain
from ccdnb._state import Stateful
from ccdnb._types import Array, Shape
from ccdnb.kernels._directions import dot, length

from .hidden_grid import hidden_grid

UNKNOWN, FLAT, FREQUENCY, SPACE, COLUMNS = "unknown", "flat", "frequency", "space", "columns"

# A diagonal is used if it is more uneven than this. Noise alone gives about 0.01.
_WORTHWHILE_UNEVENNESS = 0.05
_FLOOR = 1e-6  # Of the largest value.
_COLUMN_FLOOR = 1e-14
# The unevenness of squared Gaussian noise, and how much more must be seen to blame the columns.
_UNEVENNESS_OF_NOISE, _UNEVEN_COLUMNS = 1.27, 0.9
# Shares of its mean that may be added to a diagonal, to blend it toward flat.
_BLENDS = (0.0, 0.1, 3.0)
_FORGETTING = 0.5
_CLEAR_LEAD = 1.0  # In the summed logarithms of the scores.
_CHANCE_SIGNS = 32
_PROBE_SEED = 0


def probe(size: int, dtype: np.dtype) -> Array:
    """Random signs, which are white both in space and in frequency."""
    return (2 * np.random.default_rng(_PROBE_SEED).integers(2, size=size) - 1).astype(dtype)


def effective_rank(v: Array, image: Array) -> float:
    """About how many directions of A matter: (trace AᵀA)² / trace (AᵀA)²."""
    energy = dot(image, image)
    return dot(v, image) ** 2 / energy if energy else 0.0


class Metric(Stateful):
    saved = ("kind", "grid", "learned", "blend", "scores", "energies")

    def __init__(self, grid: Shape, planes: int) -> None:
        self.grid, self.planes = grid, planes
        self.kind, self.learned = UNKNOWN, np.ones(1)
        self.blend, self.scores = 0, np.zeros(len(_BLENDS))
        self.is_pointwise = False  # Whether the probe showed the diagonal entry by entry.
        self.energies = np.zeros(0)  # The squares of all rows that W has had, summed.

    def learn(self, v: Array, image: Array, allow_frequency: bool, gain: float) -> None:
        """Choose from the probe v and its image AᵀAv. The most uneven diagonal explains most."""
        self.flatten(gain)
        if not image.any():
            return
        self.is_pointwise = _keeps_signs(v, image)
        if self.is_pointwise:
            candidates = {SPACE: self._shared_by_planes(np.abs(image, dtype=float))}
        else:
            candidates = {SPACE: local_gain(v, image, self.grid)}
        if allow_frequency:
            cosines = CosineTransform(self.grid)
            candidates[FREQUENCY] = local_gain(
                cosines.forward(v), cosines.forward(image), self.grid
            )
        unevenness = {kind: _unevenness(values, 0.01) for kind, values in candidates.items()}
        best = max(unevenness, key=unevenness.__getitem__)
        if unevenness[best] > _WORTHWHILE_UNEVENNESS:
            self.kind, self.learned = best, candidates[best] + _FLOOR * candidates[best].max()

    def find_rows(self, v: Array, image: Array) -> None:
        """Fold a line into the image that it seems to be, since edges spoil a line's cosines."""
        if len(self.grid) == 1:
            self.grid = hidden_grid(v, image, self.grid[0])

    def flatten(self, gain: float) -> None:
        """`gain` is an estimate of ‖A‖."""
        self.kind, self.learned, self.blend = FLAT, np.full(1, gain**2 or 1.0), 0

    def suspect_columns(self, W: Array) -> None:
        """Scale by the columns if W's last row is far rougher than noise."""
        w = W[-1]
        squares = np.square(w, dtype=float)
        smooth = local_gain(np.ones_like(w), w, self.grid) ** 2
        is_seen = (squares > 0) & (smooth > 0)
        if not is_seen.any():
            return
        roughness = _unevenness(squares[is_seen] / smooth[is_seen], 0.0)
        if roughness > _UNEVENNESS_OF_NOISE + _UNEVEN_COLUMNS:
            self.kind, self.energies = COLUMNS, np.zeros(w.size)
            for row in W:
                self.add_row(row)

    def add_row(self, w: Array) -> None:
        """The summed squares of W's rows grow toward the diagonal of AᵀA."""
        if self.kind == COLUMNS:
            self.energies = self.energies + self._shared_by_planes(np.square(w, dtype=float))
            self.learned = self.energies + _COLUMN_FLOOR * self.energies.max()

    def _shared_by_planes(self, values: Array) -> Array:
        return np.tile(values.reshape(self.planes, -1).mean(axis=0), self.planes)

    def values(self) -> Array:
        """The diagonal, in cosines for FREQUENCY and in the model's entries otherwise."""
        if self.blend == 0:
            return self.learned
        return self.learned + _BLENDS[self.blend] * self.learned.mean()

    def score(self, s: Array, missed: Array) -> None:
        """Move to the blend that has best predicted `missed`, the curvature that steps s met.

        The score (sᵀy)² / (sᵀDs yᵀD⁻¹y) is 1 only if y is a multiple of Ds.
        """
        if not (s.any() and missed.any()):
            return
        vectors = [(x / length(x)).astype(np.float32) for x in (s, missed)]
        if self.kind == FREQUENCY:
            vectors = [CosineTransform(self.grid).forward(x, overwrite=True) for x in vectors]
        squares = [np.square(x) for x in vectors]
        relative = (self.learned / self.learned.mean()).astype(np.float32)
        blended = (relative + share for share in _BLENDS)
        products = [dot(squares[0], D) * dot(squares[1], 1 / D) for D in blended]
        self.scores = _FORGETTING * self.scores - np.log(products)
        if self.scores.max() > self.scores[self.blend] + _CLEAR_LEAD:
            self.blend = int(self.scores.argmax())

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.grid = tuple(self.grid)


def _keeps_signs(v: Array, image: Array) -> bool:
    """Whether AᵀA is diagonal, or close to it. With few entries, chance could explain it."""
    return v.size > _CHANCE_SIGNS and bool((v * image).min() >= -_FLOOR * abs(image).max())


def _unevenness(values: Array, floor: float) -> float:
    """log(arithmetic / geometric mean), once a share of the mean is added to all."""
    values = values + floor * values.mean()
    return math.log(values.mean()) - float(np.log(values).mean())
