"""The penalties that users pass as B."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from ccdnb import _checks as check
from ccdnb._types import OperatorLike


class L1:
    """The penalty Σ weightsᵢ |(operator u)ᵢ|.

    `operator` defaults to the identity, and `weights` to 1. Weights are a scalar, or one per row
    of the operator; a zero leaves that row unpenalised.
    """

    def __init__(self, operator: OperatorLike = None, weights: ArrayLike | None = None) -> None:
        self.operator = operator
        self.weights = check.non_negative("L1 weights", 1.0 if weights is None else weights).copy()

    def __repr__(self) -> str:
        return f"L1(operator={self.operator!r}, weights={self.weights!r})"


class TV:
    """Total variation on a grid of one to three axes, times `weight`.

    Anisotropic TV, the paper's, sums the absolute values of all forward differences. Isotropic
    TV sums the length of the gradient at each point. Differences are divided by `spacing`, which
    is one number or one per axis, and are zero across the edge.
    """

    def __init__(
        self,
        shape: int | Sequence[int],
        isotropic: bool = False,
        spacing: float | Sequence[float] | None = None,
        weight: float = 1.0,
    ) -> None:
        self.shape = check.grid_shape(shape, 3)
        self.isotropic = bool(isotropic)
        self.spacing = check.grid_spacing(spacing, len(self.shape))
        self.weight = check.positive("TV weight", weight, or_zero=True)

    def __repr__(self) -> str:
        return (
            f"TV({self.shape}, isotropic={self.isotropic}, spacing={self.spacing}, "
            f"weight={self.weight})"
        )
