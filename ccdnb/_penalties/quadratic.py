"""All L2 terms as one function ½ ‖Lu − t‖². With none, L has no rows and adds nothing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ccdnb._types import Array, Shape
from ccdnb.kernels._directions import dot

from .maps import PenaltyMap
from .stack import Stack


class Square(NamedTuple):
    """½ ‖scale × Bu − target‖²."""

    B: PenaltyMap
    scale: float
    target: Array


class Quadratic(Stack):
    """All the L2 terms together, as ½ ‖Lu − target‖²."""

    def __init__(self, squares: Sequence[Square], columns: int, grid: Shape) -> None:
        super().__init__(squares, columns, grid)
        self.squares = list(squares)
        self.target = np.concatenate([np.empty(0), *(square.target for square in squares)])

    def plus(self, square: Square) -> "Quadratic":
        return Quadratic([*self.squares, square], self.columns, self.grid)

    def residual(self, u: Array) -> Array:
        return self.apply(u.astype(float, copy=False) if self.rows else u) - self.target

    def value(self, u: Array) -> float:
        residual = self.residual(u)
        return dot(residual, residual) / 2

    def change(self, u: Array, s: Array) -> float:
        """value(u + s) − value(u), accurate however small the step."""
        moved = self.apply(s)
        return dot(self.residual(u), moved) + dot(moved, moved) / 2

    def add_gradient(self, u: Array, factor: float, out: Array) -> None:
        self.add_adjoint(self.residual(u), factor, out)

    def asymmetry(self, u: Array) -> float:
        """By how much L fails a dot test on u and its residual."""
        residual = self.residual(u)
        return abs(dot(residual, residual + self.target) - dot(self.adjoint(residual), u))
