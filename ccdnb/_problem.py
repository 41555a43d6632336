"""The one real problem on flat vectors that every method and proof works on."""

import math
from dataclasses import dataclass

import numpy as np

from ccdnb._misfits.base import Misfit
from ccdnb._operators.adapter import from_planes
from ccdnb._operators.counted import CountedOperator
from ccdnb._penalties.penalty import Penalty
from ccdnb._penalties.quadratic import Quadratic
from ccdnb._penalties.space import ModelSpace
from ccdnb._types import Array


@dataclass
class Problem:
    """min penalty(Bu) + quadratic(u) + α loss(Au − d), with the data weights inside A and d."""

    A: CountedOperator
    d: Array
    alpha: float
    penalty: Penalty
    space: ModelSpace
    x0: Array | None
    quadratic: Quadratic  # It has no rows if there is no L2 term.
    loss: Misfit
    illumination: Array | None = None  # About the diagonal of AᵀA, with a mean of 1.

    @property
    def eps(self) -> float:
        """The rounding unit of the coarser of A and d."""
        return 2.0**-23 if self.A.is_single else 2.0**-52

    def misfit(self, r: Array) -> float:
        return self.alpha * self.loss.value(r)

    def regularisation(self, u: Array, Bu: Array) -> float:
        """The objective without its misfit."""
        return self.penalty.value(Bu) + self.quadratic.value(u)

    @property
    def further_terms(self) -> list[str]:
        """The names of the terms that the paper's problem does not have."""
        is_present = {"L2": self.quadratic.rows, "L1's target": self.penalty.has_target}
        is_present["Proximal"] = bool(self.penalty.proxes)
        is_present[f"the {type(self.loss).__name__.lower()} misfit"] = not self.loss.is_quadratic
        return [name for name in is_present if is_present[name]]

    def initial_model(self) -> tuple[Array, Array]:
        """The feasible starting model and its residual Au − d, which is free if u is zero."""
        u = self.penalty.feasible(self.penalty.prior_model() if self.x0 is None else self.x0)
        r = self.A.apply(u) - self.d if u.any() else -self.d
        is_too_dark = self.loss.starts_from_a_constant and self.x0 is None and self.d.any()
        if is_too_dark or not math.isfinite(self.loss.value(r)):
            return self._constant_model()
        return u, r

    def _constant_model(self) -> tuple[Array, Array]:
        """A start inside the misfit's domain: the constant that predicts the sum of the data."""
        ones = self.space.widen(np.ones(self.space.seen, self.space.dtype))
        image = self.A.apply(ones)
        total = float(image.sum(dtype=float))
        level = float(self.d.sum(dtype=float)) / total if total else 0.0
        u = self.penalty.feasible(level * ones)
        is_constant = np.array_equal(u, level * ones)
        r = (level * image if is_constant else self.A.apply(u)) - self.d
        if not math.isfinite(self.loss.value(r)):
            raise ValueError(
                f"the misfit {self.loss!r} is not finite at the starting model, nor at a constant "
                f"one; {self.loss.explain_infinity(r)}"
            )
        return u, r

    def as_users(self, u: Array) -> Array:
        """A copy of u in the shape and type that the user expects."""
        space = self.space
        return from_planes(u[: space.seen], space.is_complex).reshape(space.shape_for_user)
