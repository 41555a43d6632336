"""All penalties and constraints as one function g of one stacked operator B."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp

from ccdnb._types import Array, Shape
from ccdnb.kernels._directions import dot

from .blocks import Box, Norm
from .cosine import CosineTransform
from .gram import DiagonalGram, FactorisedGram, Gram, IterativeGram
from .maps import IdentityMap

# Beyond these sizes the fill-in of a sparse factorisation costs more than it saves.
_FACTORISED_UNKNOWNS = 70_000
_FACTORISED_ROW_LENGTH = 60


class Penalty:
    """The norms come first in the stack, and the box, if there is one, last."""

    def __init__(
        self, norms: Sequence[Norm], box: Box | None, size: int, grid: Shape, dtype: Any
    ) -> None:
        self.norms, self.box = list(norms), box
        self.columns, self.grid, self.dtype = size, grid, np.dtype(dtype)
        blocks: list[Norm | Box] = [*norms, box] if box else [*norms]
        edges = list(accumulate((block.B.rows for block in blocks), initial=0))
        spans = [slice(*pair) for pair in pairwise(edges)]
        self.rows = edges[-1]
        self.box_rows = slice(edges[len(norms)], self.rows)
        self._blocks = list(zip(blocks, spans, strict=True))
        self._norms = list(zip(norms, spans, strict=False))
        self.is_separable = len(norms) == 1 and isinstance(norms[0].B, IdentityMap)
        self.bounds = box if box and isinstance(box.B, IdentityMap) else None

    def apply(self, u: Array) -> Array:
        out = np.empty(self.rows, u.dtype)
        for block, span in self._blocks:
            block.B.write(u, block.scale, out[span])
        return out

    def adjoint(self, y: Array, factor: float = 1.0) -> Array:
        out = np.zeros(self.columns, y.dtype)
        for block, span in self._blocks:
            block.B.add_adjoint(y[span], factor * block.scale, out)
        return out

    def value(self, Bu: Array) -> float:
        return sum(norm.value(Bu[span]) for norm, span in self._norms)

    def change(self, Bu: Array, Bs: Array) -> float:
        """value(Bu + Bs) − value(Bu), accurate however small the step."""
        return sum(norm.change(Bu[span], Bs[span]) for norm, span in self._norms)

    def update(self, Bu: Array, z: Array, b: Array, lam: float, relax: float = 1.0) -> None:
        """ADMM's z and b steps, in place."""
        for block, span in self._blocks:
            block.update(Bu[span], z[span], b[span], lam, relax)

    def clip_multiplier(self, y: Array) -> None:
        """Move the norms' part of y to the nearest dual feasible point, in place."""
        for norm, span in self._norms:
            norm.clip(y[span])

    def gauge(self, y: Array) -> float:
        """What the norms' part of y must be divided by to become dual feasible."""
        return max(norm.gauge(y[span]) for norm, span in self._norms)

    def feasible(self, u: Array) -> Array:
        """The nearest model within the bounds."""
        return np.clip(u, self.bounds.low, self.bounds.high) if self.bounds else u

    def prox(self, u: Array, step: float) -> tuple[Array, Array]:
        """argmin g(x) + ‖x − u‖² / (2 step), and its multiplier, for a separable penalty."""
        removed = u.copy()
        self.norms[0].clip(removed, step)
        shrunk = u - removed
        if not self.bounds:
            return shrunk, removed / step
        x = self.feasible(shrunk)
        # A bound may hold x on the other side of zero, where the norm's slope has the other sign.
        removed = np.where(x == 0, removed, step * np.sign(x) * self.norms[0].weights)
        pushed = np.where(x == shrunk, 0, u - x - removed)
        return x, np.concatenate([removed, pushed / self.bounds.scale]) / step

    def complementarity(self, Bu: Array, y: Array) -> float:
        """How far a dual feasible y is from being a subgradient at Bu; zero at the optimum."""
        norms = slice(self.box_rows.start)
        excess = self.value(Bu) - dot(y[norms], Bu[norms])
        if box := self.box:
            excess += abs(box.support(box.scale * y[self.box_rows], Bu[self.box_rows] / box.scale))
        return excess

    def violation(self, Bu: Array) -> float:
        """The distance of Bu from the box."""
        if not self.box:
            return 0.0
        return float(np.linalg.norm(self.box.nearest(Bu[self.box_rows]) - Bu[self.box_rows]))

    @cached_property
    def radius(self) -> float:
        """The length of the longest feasible multiplier of the norms."""
        squares = (
            np.mean(np.square(n.weights, dtype=float)) * n.B.rows / n.parts for n in self.norms
        )
        return math.sqrt(sum(squares))

    @cached_property
    def norm(self) -> float:
        """An upper estimate of ‖B‖."""
        return math.hypot(*(block.scale * block.B.norm for block, _ in self._blocks))

    def sparse(self) -> Any:
        """B as a sparse matrix, or None if that would be too costly."""
        parts = [block.B.sparse() for block, _ in self._blocks]
        if any(part is None for part in parts):
            return None
        scales = (block.scale for block, _ in self._blocks)
        return sp.vstack([s * part for s, part in zip(scales, parts, strict=True)], format="csr")

    @cached_property
    def _spectra(self) -> list[float | Array | None]:
        return [block.B.spectrum(self.grid) for block, _ in self._blocks]

    @cached_property
    def majorant(self) -> DiagonalGram:
        """BᵀB, with ‖Bⱼ‖² I standing in for each block that cosines do not diagonalise."""
        total: Any = np.zeros(1)
        for (block, _), values in zip(self._blocks, self._spectra, strict=True):
            total = total + block.scale**2 * (block.B.norm**2 if values is None else values)
        cosines = CosineTransform(self.grid) if total.size > 1 else None
        return DiagonalGram(total, cosines)

    @cached_property
    def gram(self) -> Gram:
        """The cheapest exact solver for BᵀB."""
        if all(values is not None for values in self._spectra):
            return self.majorant
        return self.masked_gram(np.ones(self.rows, self.dtype))

    def masked_gram(self, mask: Array) -> Gram:
        """A solver for Bᵀ diag(mask) B, where the mask holds ones and zeros."""
        if self.is_separable and not self.box:
            return DiagonalGram(mask)
        if self.columns <= _FACTORISED_UNKNOWNS and (B := self.sparse()) is not None:
            entries = np.sum(np.diff(B.indptr).astype(float) ** 2)  # At most this many in BᵀB.
            if self.columns <= 500 or entries <= _FACTORISED_ROW_LENGTH * self.columns:
                return FactorisedGram(B.T @ sp.diags_array(mask.astype(float)) @ B)
        return IterativeGram(self.columns, lambda u: self.adjoint(mask * self.apply(u)))

    def without_box(self) -> "Penalty":
        if not self.box:
            return self
        return Penalty(self.norms, None, self.columns, self.grid, self.dtype)
