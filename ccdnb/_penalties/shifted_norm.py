"""A sum of norms that is centred on a target, and not on zero."""

from typing import Self

from ccdnb._types import Array

from .blocks import Norm
from .maps import PenaltyMap
from .space import ModelSpace


class ShiftedNorm(Norm):
    """Σ weight × length, over groups of Bu − target. Bu, and ADMM's z, stay linear in the model."""

    target: Array

    def __init__(self, B: PenaltyMap, parts: int, weights: Array, target: Array) -> None:
        super().__init__(B, parts, weights)
        self.target = target

    @property
    def is_entrywise(self) -> bool:
        return False

    def scaled(self, scale: float, space: ModelSpace) -> Self:
        scaled = super().scaled(scale, space)
        scaled.target = scale * self.target
        return scaled

    def _centred(self, Bu: Array) -> Array:
        return (Bu - self.target).astype(Bu.dtype, copy=False)

    def value(self, Bu: Array) -> float:
        return super().value(self._centred(Bu))

    def change(self, Bu: Array, Bs: Array) -> float:
        return super().change(self._centred(Bu), Bs)

    def update(self, Bu: Array, z: Array, b: Array, lam: float, relax: float) -> None:
        z -= self.target
        super().update(self._centred(Bu), z, b, lam, relax)
        z += self.target

    def _reflect(self, w: Array, t: Array, settings: tuple[float, float]) -> None:
        w -= self.target
        t -= self.target
        super()._reflect(w, t, settings)
        t += self.target

    def remove_prox(self, t: Array, lam: float) -> None:
        t -= self.target
        super().remove_prox(t, lam)
