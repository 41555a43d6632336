"""A diagonal that stands above AᵀA, from which each unknown takes its own step."""

from dataclasses import dataclass

import numpy as np

from ccdnb._methods.subspace.metrics.probe import Probe
from ccdnb._operators.counted import CountedOperator
from ccdnb._transforms.cosine import power_ratio
from ccdnb._types import Array


@dataclass(frozen=True)
class GainSettings:
    """How gains are read from a probe."""

    # No step is longer than the shortest by more than this, which a few dual steps can follow.
    widest_range: float = 100.0
    # The probe's power is averaged over about this many points, so that chance changes it little.
    points_in_a_window: int = 250
    # Gains count as uneven if this share of them are below `weak` times the largest.
    weak_share: float = 0.1
    weak: float = 0.4


def learn_gains(A: CountedOperator, probe: Probe, settings: GainSettings) -> Array | None:
    """One for each grid point, the largest being 1, or None if they are all about the same.

    Where AᵀA has no negative entry, its row sums stand above it, and one more pair gives them.
    """
    before, after = (
        np.square(x).reshape(-1, *probe.grid).sum(axis=0) for x in (probe.v, probe.image)
    )
    width = round(settings.points_in_a_window ** (1 / max(sum(n > 1 for n in probe.grid), 1)))
    gains = power_ratio(before, after, width, "reflect").ravel()
    if not np.mean(gains < settings.weak * gains.max()) > settings.weak_share:
        return None
    if probe.planes == 1:
        sums = A.adjoint(A.apply(np.ones(A.columns, A.inner.dtype)))
        if (probe.scale * abs(probe.image) <= sums + sums.max() / settings.widest_range).all():
            gains = sums
    return np.maximum(gains / gains.max(), 1 / settings.widest_range)
