"""What a method shows of its progress. It is all that the certificate sees of a method."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ccdnb._dual_points import Planes, StoredPairs
from ccdnb._types import Array
from ccdnb.kernels._directions import length


class Iterate(NamedTuple):
    """A model, and what is known there without applying A.

    `u` is never overwritten, since the driver may keep it. The rest lasts until the next step.
    """

    u: Array
    Bu: Array
    misfit: float  # α/2 ‖Au − d‖², or its robust form.
    gradient: Array  # αAᵀp, where p is Au − d unless `span` says otherwise.
    # Gives a dual feasible y, with Bᵀy = −gradient at the optimum. Most iterates are never asked.
    multiplier: Callable[[], Array]
    misfit_error: float = 0.0  # Not zero where the misfit comes from a recurrence.
    span: StoredPairs | None = None
    # Whether the gradient is a running sum, and so has kept the rounding of every product.
    sums_gradients: bool = False
    # A's entries, if the method has them and they are sparse. A proof may then use them freely.
    sparse_matrix: Any = None
    planes: Planes | None = None  # In place of a span, for a loss that is only known to be convex.

    @property
    def stores_pairs(self) -> bool:
        """Whether it offers further dual points. Its model is then always within the bounds."""
        return self.span is not None or self.planes is not None

    @property
    def residual_norm(self) -> float | None:
        """‖Au − d‖, or None if that follows from the misfit."""
        return length(self.span.residual) if self.span else None
