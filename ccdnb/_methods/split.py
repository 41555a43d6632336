"""ADMM's auxiliary variables z ≈ Bu and b, and the choice of its penalty λ."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from ccdnb._penalties.blocks import Reflection
from ccdnb._penalties.penalty import Penalty
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb._workspace import Workspace
from ccdnb.kernels._directions import length

from .lam import LamRule


@dataclass(frozen=True)
class SplitSettings:
    """How λ is chosen, and how a warm start finds its multiplier."""

    rule: LamRule = field(default_factory=LamRule)
    warm_up_steps: int = 300  # They cost no pair.
    warm_up_damping: float = 0.01  # Of ‖B‖²: it holds the model near its start meanwhile.
    warm_up_relaxation: float = 1.6


SETTINGS = SplitSettings()


def first_split(
    problem: Problem, u: Array, misfit: float, gradient: Array, lam: float | None
) -> tuple[Array, Array | None, float]:
    """Bu, the multiplier if the start is warm, and the first λ unless that is given."""
    B = problem.penalty
    Bu = B.apply(u)
    is_warm = problem.x0 is not None and bool(Bu.any())
    lam = lam or SETTINGS.rule.first(B, u, Bu if is_warm else None, misfit, gradient)
    return Bu, _recovered_multiplier(B, Bu, gradient, lam) if is_warm else None, lam


def _recovered_multiplier(B: Penalty, Bu: Array, gradient: Array, lam: float) -> Array:
    """Without its multiplier, ADMM would leave a good model and take long to return.

    So solve the problem with the misfit linearised, which does not involve A.
    """
    shift, work = SETTINGS.warm_up_damping * B.norm**2, Workspace()
    s, t = np.zeros_like(gradient), Bu.copy()
    for turn in range(SETTINGS.warm_up_steps + 1):
        force = gradient / -lam - shift * s
        relaxation = SETTINGS.warm_up_relaxation if turn else 0.0
        B.reflect(Bu, t, Reflection(s, lam, relaxation, force, work))
        s += B.majorant.solve(shift, force)
    return B.multiplier_of(t, lam)


def balancing_lam(Bu: Array, y: Array, fallback: float = 1.0) -> float:
    """The λ under which Bu and y/λ are equally long."""
    sizes = length(y), length(Bu)
    return sizes[0] / sizes[1] if all(sizes) else fallback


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

    @classmethod
    def at_model(
        cls, problem: Problem, u: Array, misfit: float, gradient: Array, lam: float | None
    ) -> Self:
        """The split at a starting model. With no λ given, one is chosen in the problem's units."""
        return cls._of(*first_split(problem, u, misfit, gradient, lam))

    @classmethod
    def at_multiplier(cls, Bu: Array, y: Array, fallback_lam: float = 1.0) -> Self:
        """Go on from another method's model and multiplier."""
        return cls._of(Bu, y, balancing_lam(Bu, y, fallback_lam))

    @classmethod
    def _of(cls, Bu: Array, y: Array | None, lam: float) -> Self:
        b = np.zeros_like(Bu) if y is None else y.astype(Bu.dtype, copy=False) / -lam
        return cls(Bu.copy(), b, lam, lam)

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

    def review_lam(self, B: Penalty) -> float:
        """The next λ."""
        y, last = self.multiplier(), self.reviewed
        size = length(B.centred(self.z)[: B.box_rows.start or None])
        travel = (length(self.z - last.z), length(y - last.y)) if last else (0.0, 0.0)
        self.reviewed = Review(self.z.copy(), y)
        return SETTINGS.rule.following(self.lam, self.first_lam, (size, length(y)), travel)

    def change_lam(self, lam: float) -> None:
        self.b *= self.lam / lam
        self.lam = lam


def upgraded_split(tree: dict[str, Any]) -> dict[str, Any]:
    """Formats 1 to 3 stored an empty branch for a λ that had not been reviewed."""
    return tree | {"reviewed": tree.get("reviewed") or None}
