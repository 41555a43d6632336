"""`timed=True`: the clock chooses how a run begins. Only this choice differs from run to run."""

from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter

from ccdnb._operators.witness import random_signs
from ccdnb._transforms.cosine import CosineTransform
from ccdnb._types import Array
from ccdnb.kernels._directions import length

from .base import Unsuited
from .proximal.gains import GainSettings, learn_gains
from .proximal.method import Proximal, ProximalSettings, Tuning
from .subspace.metrics.probe import Probe

_TICK = 1e-7  # Seconds, for a clock that is too coarse to see a transform.


@dataclass(frozen=True)
class TimedSettings(ProximalSettings):
    """When proximal steps pay. The unit of time is one cosine transform in single precision."""

    proximal_step: float = 8  # Each method's own work in one step.
    subspace_step: float = 200
    dear_pair: float = 40  # Proximal steps need about five times the pairs, and lose beyond this.
    # They go on at most as long as this many subspace steps take, which often prove the answer.
    subspace_steps: int = 20
    fewest_pairs: int = 60  # A smaller budget is too precious.
    low_rank: int = 300  # Up to this effective rank, stored pairs soon hold all that matters.
    # If cosines predict the probe within this error, subspace steps are both few and cheap.
    well_predicted: float = 0.4
    gains: GainSettings = field(default_factory=GainSettings)


class Timed(Proximal):
    """Proximal steps, if a probe shows that A is cheap and that they suit it."""

    settings: TimedSettings = TimedSettings()

    def tune(self) -> Tuning:
        """Spend a pair on a probe, or only its first half if that is very dear."""
        A, B, settings = self.A, self.B, self.settings
        if A.pairs_left < settings.fewest_pairs:
            raise Unsuited
        v, cosines = random_signs(A.columns, B.dtype, seed=0), CosineTransform(B.grid)
        single = v.astype("float32")
        unit = min(_time(cosines.forward, single)[1] for _ in range(4)) + _TICK
        length(v)  # A's wrapper needs this kernel, whose loading must not be timed.
        Av, forward_time = _time(A.apply, v)
        if forward_time > 2 * settings.dear_pair * unit:
            raise Unsuited
        image, adjoint_time = _time(A.adjoint, Av)
        # A first call may pay for compiling or for fresh memory, which the quicker half hides.
        pair = 2 * min(forward_time, adjoint_time) / unit
        probe = Probe(v, image, B.grid)
        if pair > settings.dear_pair or probe.rank <= settings.low_rank or A.adjoint_is_inexact:
            raise Unsuited
        in_cosines = cosines.inverse(probe.spectrum * cosines.forward(probe.v))
        if probe.error(in_cosines) <= settings.well_predicted:
            raise Unsuited
        time_allowed = settings.subspace_steps * (pair + settings.subspace_step)
        allowance = round(time_allowed / (pair + settings.proximal_step))
        return Tuning(learn_gains(A, probe, settings.gains), allowance)


def _time(product: Callable[[Array], Array], x: Array) -> tuple[Array, float]:
    began = perf_counter()
    return product(x), perf_counter() - began
