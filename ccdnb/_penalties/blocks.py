"""One summand gⱼ(Bⱼu) of the penalty: a weighted sum of norms, or a box."""

import math
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from ccdnb._types import Array
from ccdnb._workspace import Workspace
from ccdnb.kernels import _reflections as reflections
from ccdnb.kernels import _shrinkage as kernels
from ccdnb.kernels._threads import distribute

from .grid_maps import GradientMap
from .maps import IdentityMap, PenaltyMap
from .space import ModelSpace
from .stack import spans_of
from .widened import widened


class Reflection(NamedTuple):
    """One fused ADMM step at the model u + s, as `kernels/_reflections.py` describes it."""

    s: Array
    lam: float
    relaxation: float
    force: Array  # Each block adds Bᵀ of its pull.
    work: Workspace


class Norm:
    """Σ weight × length, over groups of `parts` entries of Bu.

    Its methods take scale × Bu. The scale changes nothing but this block's share of ADMM's λ.
    """

    target: Array | None = None  # Where it is least, if not at zero.
    firmness = 1.0  # A factor on the share of λ that its weights and gain suggest.

    def __init__(self, B: PenaltyMap, parts: int, weights: Array) -> None:
        self.B, self.parts, self.weights = B, parts, weights
        self.scale, self.planes = 1.0, 1

    def scaled(self, scale: float, space: ModelSpace) -> Self:
        """The same function as a block of this space's stack."""
        scaled = copy(self)
        scaled.B = widened(self.B, space.size)
        scaled.weights = self.weights.astype(space.dtype) / scale
        scaled.scale, scaled.planes = scale, space.planes
        return scaled

    def pieces(self) -> list["Norm"]:
        """Norms that share out its rows in order, each with groups of one size."""
        return [self]

    @property
    def typical_weight(self) -> float:
        return math.sqrt(np.mean(self.weights**2))

    @property
    def is_entrywise(self) -> bool:
        """Whether it sums the sizes of the model's own real or complex entries."""
        return isinstance(self.B, IdentityMap) and self.parts == self.planes

    @property
    def _block_count(self) -> int:
        return math.ceil(self.B.rows / self.parts / kernels.BLOCK)

    def _groups(self, x: Array) -> Array:
        return x.reshape(self.parts, -1)

    def value(self, Bu: Array) -> float:
        return kernels.group_norm(self._groups(Bu), self.weights)

    def change(self, Bu: Array, Bs: Array) -> float:
        return kernels.group_norm_change(self._groups(Bu), self._groups(Bs), self.weights)

    def update(self, Bu: Array, z: Array, b: Array, lam: float, relax: float) -> None:
        groups = self._groups(Bu), self._groups(z), self._groups(b)
        distribute(
            kernels.update_groups, self._block_count, 3 * z.size, *groups, self.weights, lam, relax
        )

    def reflect(self, Bu: Array, t: Array, step: Reflection) -> None:
        B, s, settings = self.B, step.s, (step.lam, step.relaxation)
        if isinstance(B, GradientMap) and (B.padded or self.parts == 1):
            kernel, vectors = reflections.reflect_anisotropic, [Bu, s, t, step.force]
            if B.padded:
                kernel = reflections.reflect_isotropic
                vectors = [x.reshape(-1, B.columns // B.planes) for x in vectors]
            kernel(*vectors[:3], B.axes(self.scale), self.weights, settings, vectors[3])
            return
        w, pieces = step.work.like("image", t), self.pieces()
        B.write(s, self.scale, w)
        w += Bu
        for piece, span in zip(pieces, spans_of(pieces), strict=True):
            piece._reflect(w[span], t[span], settings)
        B.add_adjoint(w, self.scale, step.force)

    def _reflect(self, w: Array, t: Array, settings: tuple[float, float]) -> None:
        if self.parts == 1:
            reflections.reflect_entries(w, t, self.weights, settings)
        else:
            reflections.reflect_groups(self._groups(w), self._groups(t), self.weights, settings)

    def remove_prox(self, t: Array, lam: float) -> None:
        """t ← t − z, where z is the proximal point of t under the penalty λ."""
        self.clip(t, 1 / lam)

    def ascend(self, step: Array, y: Array, ahead: Array, momentum: float) -> None:
        groups = self._groups(step), self._groups(y), self._groups(ahead)
        distribute(
            kernels.ascend_groups, self._block_count, 3 * y.size, *groups, self.weights, momentum
        )

    def clip(self, y: Array, factor: float | Array = 1.0) -> None:
        """Bring each group within factor × weight. There may be one factor for each entry."""
        groups = self._groups(y)
        if isinstance(factor, np.ndarray):
            kernels.clip_groups(groups, self.weights * factor[: groups.shape[1]], 1.0)
        else:
            kernels.clip_groups(groups, self.weights, factor)

    def gauge(self, y: Array) -> float:
        return kernels.group_gauge(self._groups(y), self.weights)

    @property
    def usual_weight(self) -> float:
        positive = self.weights[self.weights > 0]
        return float(np.median(positive)) if positive.size else 0.0

    def row_weights(self) -> Array:
        return np.broadcast_to(self.weights, (self.parts, self.B.rows // self.parts)).ravel()


class Box:
    """The constraint low ≤ Bu ≤ high, where either side may be infinite."""

    def __init__(self, B: PenaltyMap, low: Array, high: Array, scale: float = 1.0) -> None:
        self.B, self.low, self.high, self.scale = B, low, high, scale

    def nearest(self, Bu: Array) -> Array:
        return np.clip(Bu, self.scale * self.low, self.scale * self.high)

    def update(self, Bu: Array, z: Array, b: Array, lam: float, relax: float) -> None:
        shifted = relax * Bu + (1 - relax) * z - b
        z[:] = self.nearest(shifted)
        np.subtract(z, shifted, out=b)

    def reflect(self, Bu: Array, t: Array, step: Reflection) -> None:
        """Only for bounds, whose B is the identity."""
        settings = self.scale, step.relaxation
        reflections.reflect_bounds(Bu, step.s, t, self.low, self.high, settings, step.force)

    def remove_prox(self, t: Array, lam: float) -> None:
        scale = t.dtype.type(self.scale)
        t -= np.clip(
            t, *(scale * side.astype(t.dtype, copy=False) for side in (self.low, self.high))
        )

    def support(self, y: Array, u: Array) -> float:
        """The largest yᵀ(x − u) over the box, which is infinite if y points at an open side."""
        pushing = y != 0
        corner = np.where(y > 0, self.high, self.low)[pushing]
        # The user's bounds may lie a rounding unit beyond these.
        beyond = np.finfo(self.low.dtype).eps * np.sum(abs(y[pushing] * corner), dtype=float)
        return float(np.sum(y[pushing] * (corner - u[pushing]), dtype=float) + beyond)
