"""Several linear maps, each with a scale, stacked into one operator B."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp

from ccdnb._transforms.cosine import CosineTransform
from ccdnb._types import Array, Shape

from .gram import DiagonalGram, FactorisedGram, Gram, IterativeGram, narrowest_order
from .maps import IdentityMap, PenaltyMap
from .orthogonal import RowBasis

# Beyond these sizes the fill-in of a sparse factorisation costs more than it saves.
_FACTORISED_UNKNOWNS, _FACTORISED_BANDWIDTH = 400_000, 1500
_FACTORISED_ROW_LENGTH = 60
_ALWAYS_FACTORISED_UNKNOWNS = 500
_CLOSE = 4  # The factor by which a close majorant may exceed BᵀB.


class Block(Protocol):
    """One map of a stack, with its factor."""

    @property
    def B(self) -> PenaltyMap: ...

    @property
    def scale(self) -> float: ...


class Scaled(NamedTuple):
    """A block that is nothing but a map and its scale."""

    B: PenaltyMap
    scale: float


def spans_of(blocks: Sequence[Block]) -> list[slice]:
    """The rows of each block in their stack."""
    edges = accumulate((block.B.rows for block in blocks), initial=0)
    return [slice(*pair) for pair in pairwise(edges)]


class Stack:
    """Several scaled maps, one above the other, as one operator on the model."""

    def __init__(self, blocks: Sequence[Block], columns: int, grid: Shape) -> None:
        self.blocks, self.columns, self.grid = list(blocks), columns, grid
        self.spans, self.rows = spans_of(blocks), sum(block.B.rows for block in blocks)

    def apply(self, u: Array, out: Array | None = None) -> Array:
        if out is None:
            out = np.empty(self.rows, u.dtype)
        for block, span in zip(self.blocks, self.spans, strict=True):
            block.B.write(u, block.scale, out[span])
        return out

    def adjoint(self, y: Array, factor: float = 1.0) -> Array:
        out = np.zeros(self.columns, y.dtype)
        self.add_adjoint(y, factor, out)
        return out

    def add_adjoint(self, y: Array, factor: float, out: Array) -> None:
        for block, span in zip(self.blocks, self.spans, strict=True):
            block.B.add_adjoint(y[span], factor * block.scale, out)

    @cached_property
    def norm(self) -> float:
        """An upper estimate of ‖B‖."""
        return math.hypot(*(block.scale * block.B.norm for block in self.blocks))

    @property
    def rounding(self) -> float:
        """The length of the error in a product with a unit vector."""
        return math.hypot(*(block.scale * block.B.rounding for block in self.blocks))

    @property
    def is_identity(self) -> bool:
        """Whether every block is a multiple of the identity."""
        return all(isinstance(block.B, IdentityMap) for block in self.blocks)

    def sparse(self) -> Any:
        """B as a sparse matrix, or None if that would be too costly."""
        parts = [block.B.sparse() for block in self.blocks]
        if any(part is None for part in parts):
            return None
        scaled = [block.scale * part for block, part in zip(self.blocks, parts, strict=True)]
        return sp.vstack([sp.csr_array((0, self.columns)), *scaled], format="csr")

    @cached_property
    def _spectra(self) -> list[float | bool | None]:
        """For each block: its one eigenvalue, True for a whole table of them, or None."""
        spectra = (block.B.spectrum(self.grid) for block in self.blocks)
        return [True if isinstance(values, np.ndarray) else values for values in spectra]

    @property
    def is_diagonal(self) -> bool:
        """Whether `majorant` is BᵀB itself."""
        return all(values is not None for values in self._spectra)

    @property
    def is_explicit(self) -> bool:
        return all(block.B.is_explicit for block in self.blocks)

    @property
    def has_tight_majorant(self) -> bool:
        """Whether it is known to be so close to BᵀB that an exact solver would gain nothing."""
        pairs = zip(self.blocks, self._spectra, strict=True)
        return all(block.B.has_tight_majorant or values is not None for block, values in pairs)

    @property
    def has_close_majorant(self) -> bool:
        """Whether it is close at least on average."""
        noise = np.random.default_rng(0).standard_normal(self.columns)
        mean = np.sum(self.apply(noise) ** 2) / self.columns
        return bool(self.majorant.values.mean() <= _CLOSE * mean)

    @cached_property
    def majorant(self) -> DiagonalGram:
        """BᵀB, with an upper bound standing in for each block that cosines do not diagonalise."""
        total: Any = np.zeros(1)
        for block in self.blocks:
            values = block.B.spectrum(self.grid)
            bound = block.B.majorant(self.grid) if values is None else values
            total = total + block.scale**2 * bound
        cosines = CosineTransform(self.grid) if total.size > 1 else None
        return DiagonalGram(total, cosines)

    @cached_property
    def gram(self) -> Gram:
        """The cheapest exact solver for BᵀB."""
        if self.is_diagonal:
            return self.majorant
        return self._own_gram() or self.masked_gram(np.ones(self.rows))

    def _own_gram(self) -> Gram | None:
        """One block's own solver, if each other block only adds a multiple of the identity."""
        structured, shift = [], 0.0
        for block, values in zip(self.blocks, self._spectra, strict=True):
            if isinstance(values, float):
                shift += block.scale**2 * values
            else:
                structured.append(block)
        if len(structured) != 1:
            return None
        return structured[0].B.own_gram(structured[0].scale, shift)

    def masked_gram(self, mask: Array) -> Gram:
        """A solver for Bᵀ diag(mask) B, where the mask holds ones and zeros."""
        if all(block.B.is_permutation for block in self.blocks):
            diagonal = np.zeros(self.columns)
            for block, span in zip(self.blocks, self.spans, strict=True):
                block.B.add_adjoint(mask[span], block.scale**2, diagonal)
            return DiagonalGram(diagonal)
        if rotated := self._gram_of_orthogonal_block(mask):
            return rotated
        if self.is_factorisable:
            B = self.sparse()
            return FactorisedGram(B.T @ sp.diags_array(mask) @ B)
        first, *others = self.blocks
        if not others and (own := first.B.own_masked_gram(first.scale, mask)):
            return own
        return IterativeGram(
            self.columns, lambda u: self.adjoint(mask * self.apply(u)), self.majorant
        )

    def _gram_of_orthogonal_block(self, mask: Array) -> Gram | None:
        """If the mask cuts one orthogonal block, and the others add multiples of the identity."""
        gains = [values for values in self._spectra if isinstance(values, float)]
        cut = [i for i, span in enumerate(self.spans) if not mask[span].all()]
        if len(gains) < len(self.blocks) or len(cut) != 1:
            return None
        (i,), block = cut, self.blocks[cut[0]]
        if block.B.rows != self.columns:
            return None
        shares = [other.scale**2 * gain for other, gain in zip(self.blocks, gains, strict=True)]
        own = shares.pop(i)
        return DiagonalGram(own * mask[self.spans[i]] + sum(shares), RowBasis(block.B, gains[i]))

    @cached_property
    def is_factorisable(self) -> bool:
        """Whether BᵀB is sparse enough for its factors to stay so."""
        if self.columns > _FACTORISED_UNKNOWNS or (B := self.sparse()) is None:
            return False
        if self.columns <= _ALWAYS_FACTORISED_UNKNOWNS:
            return True
        most_entries = np.sum(np.diff(B.indptr).astype(float) ** 2)
        if most_entries > _FACTORISED_ROW_LENGTH * self.columns:
            return False
        return narrowest_order(abs(B.T) @ abs(B))[1] <= _FACTORISED_BANDWIDTH
