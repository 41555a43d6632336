"""The choice of ADMM's penalty λ, which needs no units."""

import math
from dataclasses import dataclass

from ccdnb._penalties.penalty import Penalty
from ccdnb._types import Array
from ccdnb.kernels._directions import length


@dataclass(frozen=True)
class LamRule:
    """λ starts as the size of a multiplier y over that of z ≈ Bu. It then follows their travel."""

    least_size: float = 1e-3  # Of ‖B‖ ‖u‖: what a first Bu counts for, however smooth u is.
    largest_move: float = 10.0  # The factor by which one review may change λ.
    largest_drift: float = 1e6  # The same for all reviews together.
    bias: float = 1.5  # Too small a λ does more harm than too large a one.
    # ‖Δy‖/‖Δz‖ is noisy, so it is kept between these multiples of ‖y‖/‖z‖.
    most_below: float = 50.0
    most_above: float = 10.0

    def first(
        self, B: Penalty, u: Array, Bu: Array | None, misfit: float, gradient: Array
    ) -> float:
        """Bu is that of a warm start, and otherwise None."""
        # The step that would remove the whole misfit tells the model's scale.
        slope = length(gradient)
        step = 2 * misfit / slope**2 if slope else 0.0
        size = length(B.centred(B.apply(u) - step * B.apply(gradient) if Bu is None else Bu))
        floor = self.least_size * B.norm * (length(u) + step * slope)
        multiplier = B.usual_radius or slope / B.norm
        return multiplier / max(size, floor) if floor * multiplier else 1.0

    def following(
        self, lam: float, first: float, sizes: tuple[float, float], travel: tuple[float, float]
    ) -> float:
        """Halfway, geometrically, to the λ under which z and y travel alike.

        `sizes` are their lengths, and `travel` those of their changes since the last review.
        """
        aim = sizes[1] / sizes[0] if sizes[0] else math.inf
        if travel[0] and 0 < aim < math.inf:
            ratio = self.bias * travel[1] / travel[0]
            aim = min(max(ratio, aim / self.most_below), aim * self.most_above)
        moved = _within(math.sqrt(lam * aim), lam, self.largest_move)
        return _within(moved, first, self.largest_drift)


def _within(value: float, centre: float, factor: float) -> float:
    return min(max(value, centre / factor), centre * factor)
