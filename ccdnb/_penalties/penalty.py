"""All norms and constraints as one function g of one stacked operator B."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ccdnb._types import Array, Shape
from ccdnb.kernels._directions import dot

from .blocks import Box, Norm, Reflection
from .grid_maps import GradientMap
from .maps import IdentityMap
from .prox_block import ProxBlock
from .stack import Stack, spans_of
from .widened import unwidened

_HUGE_WEIGHT = 10  # Times the usual one.
_LONG_GROUP = 200  # Entries.


class Penalty(Stack):
    """The norms come first in the stack, then the user's proxes, and last the box, if any."""

    def __init__(
        self,
        norms: Sequence[Norm],
        box: Box | None,
        size: int,
        grid: Shape,
        dtype: Any,
        proxes: Sequence[ProxBlock] = (),
    ) -> None:
        self.proxes = list(proxes)
        self.summands: list[Norm | ProxBlock] = [*norms, *proxes]
        super().__init__([*self.summands, box] if box else self.summands, size, grid)
        self.prox_spans = list(zip(proxes, self.spans[len(norms) :], strict=False))
        self.norms, self.box, self.dtype = list(norms), box, np.dtype(dtype)
        self.box_rows = slice(sum(block.B.rows for block in self.summands), self.rows)
        pieces = [piece for norm in norms for piece in norm.pieces()]
        self.pieces = list(zip(pieces, spans_of(pieces), strict=True))
        self._valued: list[tuple[Norm | ProxBlock, slice]] = [*self.pieces, *self.prox_spans]
        self._blocks: list[tuple[Norm | Box, slice]] = [*self.pieces]
        if box:
            self._blocks.append((box, self.box_rows))
        self.has_target = any(norm.target is not None for norm in norms)
        self.is_separable = len(norms) == 1 and not proxes and norms[0].is_entrywise
        self.bounds = box if box and isinstance(box.B, IdentityMap) else None

    @property
    def has_long_groups(self) -> bool:
        """Whether Newton's system, which couples all entries of a group, would be too dense."""
        return any(norm.parts > _LONG_GROUP for norm, _ in self.pieces)

    def without_box(self) -> "Penalty":
        if not self.box:
            return self
        return Penalty(self.norms, None, self.columns, self.grid, self.dtype, self.proxes)

    def row_weights(self) -> Array:
        """One for each row of the norms."""
        return np.concatenate([norm.row_weights() for norm, _ in self.pieces], dtype=float)

    def centred(self, Bu: Array) -> Array:
        """Bu less the norms' targets. A multiplier y bounds the norms from below by its yᵀ."""
        if not self.has_target:
            return Bu
        centred = Bu.astype(float)
        for norm, span in self.pieces:
            if norm.target is not None:
                centred[span] -= norm.target
        return centred

    @property
    def rounding(self) -> float:
        """Taking off a target lays bare the rounding of Bu itself."""
        return super().rounding + (2.0**-52 * self.norm if self.has_target else 0.0)

    def value(self, Bu: Array) -> float:
        return sum(block.value(Bu[span]) for block, span in self._valued)

    def change(self, Bu: Array, Bs: Array) -> float:
        """value(Bu + Bs) − value(Bu), accurate however small the step."""
        return sum(block.change(Bu[span], Bs[span]) for block, span in self._valued)

    def update(self, Bu: Array, z: Array, b: Array, lam: float, relax: float = 1.0) -> None:
        """ADMM's z and b steps, in place."""
        for block, span in self._blocks:
            block.update(Bu[span], z[span], b[span], lam, relax)

    def reflect(self, Bu: Array, t: Array, step: Reflection) -> None:
        """The same steps on t = z − b alone, fused with B and Bᵀ where a kernel allows."""
        for block, span in zip(self.summands, self.spans, strict=False):
            block.reflect(Bu[span], t[span], step)
        if self.box:
            self.box.reflect(Bu[self.box_rows], t[self.box_rows], step)

    def removed_by_prox(self, t: Array, lam: float) -> Array:
        """t − z, where z is the proximal point of t under the penalty λ."""
        removed = t.copy()
        for block, span in (*self._blocks, *self.prox_spans):
            block.remove_prox(removed[span], lam)
        return removed

    def multiplier_of(self, t: Array, lam: float) -> Array:
        y = self.removed_by_prox(t, lam)
        y *= lam
        return y

    @property
    def keeps_digits(self) -> bool:
        """Whether Bu in the model's own precision is right to the last digit of each entry."""
        is_plain = all(isinstance(block.B, GradientMap | IdentityMap) for block in self.blocks)
        return is_plain and not self.has_target

    def ascend(self, step: Array, y: Array, ahead: Array, momentum: float) -> None:
        """Move y to the feasible point nearest ahead + step, and `ahead` beyond it, in place."""
        for norm, span in self.pieces:
            norm.ascend(step[span], y[span], ahead[span], momentum)

    def clip_multiplier(self, y: Array) -> None:
        """Move the norms' part of y to the nearest dual feasible point, in place."""
        for norm, span in self.pieces:
            norm.clip(y[span])

    def gauge(self, y: Array) -> float:
        """What the norms' part of y must be divided by to become dual feasible."""
        return max(norm.gauge(y[span]) for norm, span in self.pieces)

    def prior_model(self) -> Array:
        """The target of the first norm on the model itself that has one, or else zero."""
        model = np.zeros(self.columns, self.dtype)
        for norm in self.norms:
            if norm.target is not None and isinstance(unwidened(norm.B), IdentityMap):
                model[: norm.B.rows] = norm.target / norm.scale
                break
        return model

    def feasible(self, u: Array) -> Array:
        """The nearest model within the bounds."""
        return np.clip(u, self.bounds.low, self.bounds.high) if self.bounds else u

    def prox(self, u: Array, step: float | Array) -> tuple[Array, Array]:
        """argmin g(x) + Σ (x − u)² / (2 step), and its multiplier, for a separable penalty."""
        norm, removed = self.norms[0], u.copy()
        norm.clip(removed, step)
        shrunk = u - removed
        if not self.bounds:
            return shrunk, removed / step
        x = self.feasible(shrunk)
        # A bound may hold x on the other side of zero, where the norm's slope has the other sign.
        removed = np.where(x == 0, removed, step * np.sign(x) * norm.weights)
        pushed = np.where(x == shrunk, 0, u - x - removed)
        return x, np.concatenate([removed / step, pushed / self.bounds.scale / step])

    def complementarity(self, Bu: Array, y: Array) -> float:
        """How far a dual feasible y is from being a subgradient at Bu; zero at the optimum."""
        norms = slice(sum(norm.B.rows for norm in self.norms))
        excess = sum(norm.value(Bu[span]) for norm, span in self.pieces)
        excess -= dot(y[norms], self.centred(Bu)[norms])
        excess += sum(block.complementarity(Bu[span]) for block, span in self.prox_spans)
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
        """The length of the longest feasible multiplier, with a typical one of each prox."""
        return self._radius(math.inf)

    @cached_property
    def usual_radius(self) -> float:
        """About that of the optimal one, which huge weights do not lengthen."""
        return self._radius(_HUGE_WEIGHT)

    def _radius(self, most: float) -> float:
        total = sum(prox.typical_weight**2 * prox.B.rows for prox in self.proxes)
        for norm, _ in self.pieces:
            weights = np.minimum(norm.weights, most * (norm.usual_weight or 1.0), dtype=float)
            total += np.mean(np.square(weights)) * norm.B.rows / norm.parts
        return math.sqrt(total)
