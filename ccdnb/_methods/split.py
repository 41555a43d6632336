"""ADMM's auxiliary variables z ≈ Bu and b, and the choice of its penalty λ."""

from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ccdnb._penalties.penalty import Penalty
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import length

from .lam import LamRule


@dataclass(frozen=True)
class SplitSettings:
    """How λ is chosen, and how a warm start finds its multiplier."""

    rule: LamRule = field(default_factory=LamRule)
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
        Bu = B.apply(u)
        is_warm = problem.x0 is not None and bool(Bu.any())
        lam = lam or cls.settings.rule.first(B, u, Bu if is_warm else None, misfit, gradient)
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
        """The next λ. ‖z‖ counts as at least `least_size`."""
        y, last = self.multiplier(), self.reviewed
        size = max(length(B.centred(self.z)[: B.box_rows.start or None]), least_size)
        travel = (length(self.z - last.z), length(y - last.y)) if last else (0.0, 0.0)
        self.reviewed = Review(self.z.copy(), y)
        return self.settings.rule.following(self.lam, self.first_lam, (size, length(y)), travel)

    def change_lam(self, lam: float) -> None:
        self.b *= self.lam / lam
        self.lam = lam


def upgraded_split(tree: dict[str, Any]) -> dict[str, Any]:
    """Formats 1 to 3 stored an empty branch for a λ that had not been reviewed."""
    return tree | {"reviewed": tree.get("reviewed") or None}
