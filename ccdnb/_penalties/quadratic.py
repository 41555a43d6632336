"""All L2 terms as one function ½ ‖Lu − t‖², with the roots of their weights folded into L and t."""

from collections.abc import Sequence

from ccdnb._types import Array, Shape
from ccdnb.kernels._directions import dot

from .stack import Scaled, Stack


class Quadratic(Stack):
    def __init__(self, blocks: Sequence[Scaled], target: Array, columns: int, grid: Shape) -> None:
        super().__init__(blocks, columns, grid)
        self.target = target

    def residual(self, u: Array) -> Array:
        return self.apply(u.astype(float, copy=False)) - self.target

    def value(self, u: Array) -> float:
        residual = self.residual(u)
        return dot(residual, residual) / 2

    def change(self, u: Array, s: Array) -> float:
        """value(u + s) − value(u), accurate however small the step."""
        moved = self.apply(s.astype(float, copy=False))
        return dot(self.residual(u), moved) + dot(moved, moved) / 2

    def gradient(self, u: Array) -> Array:
        return self.adjoint(self.residual(u))
