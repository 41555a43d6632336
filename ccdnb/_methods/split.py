"""ADMM's auxiliary variables z ≈ Bu and b, and the choice of its penalty λ."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ccdnb._penalties.penalty import Penalty
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import length


@dataclass(frozen=True)
class SplitSettings:
    """How λ is chosen, and how a warm start finds its multiplier."""

    least_size: float = 1e-3  # Of ‖B‖ ‖u‖: what a first Bu counts for, however smooth u is.
    largest_move: float = 10.0  # The factor by which one review may change λ.
    largest_drift: float = 1e6  # The same for all reviews together.
    bias: float = 1.5  # Too small a λ does more harm than too large a one.
    # ‖Δy‖/‖Δz‖ is noisy, so it is kept between these multiples of ‖y‖/‖z‖.
    most_below: float = 50.0
    most_above: float = 10.0
    warm_up_steps: int = 300  # They cost no pair.
    warm_up_damping: float = 0.01  # Of ‖B‖²: it holds the model near its start meanwhile.
    warm_up_relaxation: float = 1.6


class Review(NamedTuple):
    """Where z and the multiplier stood when λ was last reviewed."""

    z: Array
    y: Array


@dataclass
class Split:
    """ADMM's state, apart from the model. The multiplier is −λb."""

    z: Array
    b: Array
    lam: float
    first_lam: float
    reviewed: Review | None = None

    settings: ClassVar[SplitSettings] = SplitSettings()

    @classmethod
    def at_model(
        cls, problem: Problem, u: Array, misfit: float, gradient: Array, lam: float | None
    ) -> Self:
        """The split at a starting model. With no λ given, one is chosen in the problem's units."""
        B = problem.penalty
        Bu, slope = B.apply(u), length(gradient)
        is_warm = problem.x0 is not None and bool(Bu.any())
        if lam is None:
            # The step that would remove the whole misfit tells the model's scale.
            step = 2 * misfit / slope**2 if slope else 0.0
            size = length(B.centred(Bu if is_warm else Bu - step * B.apply(gradient)))
            floor = cls.settings.least_size * B.norm * (length(u) + step * slope)
            multiplier = B.radius or slope / B.norm
            lam = multiplier / max(size, floor) if floor * multiplier else 1.0
        split = cls(Bu.copy(), np.zeros_like(Bu), lam, lam)
        if is_warm:
            split._recover_multiplier(B, Bu, gradient)
        return split

    @classmethod
    def at_multiplier(cls, Bu: Array, y: Array, fallback_lam: float = 1.0) -> Self:
        """Go on from another method's model and multiplier, with the λ that makes them alike."""
        sizes = length(y), length(Bu)
        lam = sizes[0] / sizes[1] if all(sizes) else fallback_lam
        return cls(Bu.copy(), y.astype(Bu.dtype, copy=False) / -lam, lam, lam)

    def _recover_multiplier(self, B: Penalty, Bu: Array, gradient: Array) -> None:
        """Without its multiplier, ADMM would leave a good model and take long to return.

        So solve the problem with the misfit linearised, which does not involve A.
        """
        settings, s, moved = self.settings, np.zeros_like(gradient), Bu
        shift = settings.warm_up_damping * B.norm**2
        for _ in range(settings.warm_up_steps):
            force = self.pull(B, moved) - gradient / self.lam - shift * s
            s += B.majorant.solve(shift, force)
            moved = Bu + B.apply(s)
            self.update(B, moved, settings.warm_up_relaxation)
        self.z = Bu.copy()

    def update(self, B: Penalty, Bu: Array, relax: float = 1.0) -> None:
        """z ← shrink(Bu − b, 1/λ) and b ← b + z − Bu."""
        B.update(Bu, self.z, self.b, self.lam, relax)

    def pull(self, B: Penalty, Bu: Array | None, factor: float = 1.0) -> Array:
        """factor × Bᵀ(z + b − Bu), where None stands for zero."""
        target = self.z + self.b
        if Bu is not None:
            target -= Bu
        return B.adjoint(target, factor)

    def multiplier(self) -> Array:
        return -self.lam * self.b

    def review_lam(self, B: Penalty, least_size: float = 0.0) -> float:
        """The next λ: halfway, geometrically, to the one under which y and z travel alike.

        That is ‖Δy‖/‖Δz‖ since the last review. ‖z‖ counts as at least `least_size`.
        """
        settings, y, last = self.settings, self.multiplier(), self.reviewed
        size = max(length(B.centred(self.z)[: B.box_rows.start or None]), least_size)
        aim = length(y) / size if size else math.inf
        if last and 0 < aim < math.inf and (moved := length(self.z - last.z)):
            ratio = settings.bias * length(y - last.y) / moved
            aim = min(max(ratio, aim / settings.most_below), aim * settings.most_above)
        self.reviewed = Review(self.z.copy(), y)
        lam = _within(math.sqrt(self.lam * aim), self.lam, settings.largest_move)
        return _within(lam, self.first_lam, settings.largest_drift)

    def change_lam(self, lam: float) -> None:
        self.b *= self.lam / lam
        self.lam = lam


def upgraded_split(tree: dict[str, Any]) -> dict[str, Any]:
    """Formats 1 to 3 stored an empty branch for a λ that had not been reviewed."""
    return tree | {"reviewed": tree.get("reviewed") or None}


def _within(value: float, centre: float, factor: float) -> float:
    return min(max(value, centre / factor), centre * factor)
