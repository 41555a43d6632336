"""The metrics, and the choice among them."""

import math
from collections.abc import Callable

from .base import Metric
from .diagonal import Cosine, Flat, Pointwise
from .fourier import Padded, Periodic
from .local import Gain, Windows
from .probe import Probe

KINDS: list[type[Metric]] = [Flat, Pointwise, Cosine, Periodic, Padded, Gain, Windows]


def choose_metric(probe: Probe, is_taken: Callable[[type[Metric]], bool]) -> Metric:
    """The one that predicts the probe best for its price. No clock is read."""
    best: Metric = Flat.on(probe.grid)
    least = math.inf
    for kind in sorted(filter(is_taken, KINDS), key=lambda kind: kind.price):
        if probe.scale == 0 or kind.price * kind.harmless_error >= least:
            continue
        for metric in kind.fit(probe):
            cost = kind.price * math.hypot(metric.error(probe), kind.harmless_error)
            if cost < least:
                best, least = metric, cost
    best.finish(probe)
    return best
