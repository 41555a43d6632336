"""`timed=True`: the clock chooses how a run begins. Only this choice differs from run to run."""

from collections.abc import Callable
from time import perf_counter

from ccdnb._iterate import Iterate
from ccdnb._options import Options
from ccdnb._problem import Problem
from ccdnb._transforms.cosine import CosineTransform
from ccdnb._types import Array
from ccdnb.kernels._directions import length

from .proximal.gains import learn_gains
from .proximal.method import Proximal, Tuning, has_light_prox
from .relay import Relay
from .subspace.metrics.probe import Probe, random_signs

# The unit of time is one cosine transform of the model, in single precision. A step's own work:
_PROXIMAL_STEP, _SUBSPACE_STEP = 8, 200
# Proximal steps need about five times the pairs, so they lose once a pair takes longer than this.
_DEAR_PAIR = 40
# They go on at most as long as this many subspace steps would take, which often prove the answer.
_SUBSPACE_STEPS = 20
_TICK = 1e-7  # Seconds, for a clock that is too coarse to see a transform.
_FEWEST_PAIRS = 60  # A smaller budget is too precious.
_SMALLEST = 10_000  # Data and unknowns. Below this, Python's own time outweighs either step's.
# Data for each unknown. With fewer, short steps are slow to fill in what A does not see.
_LEAST_DATA = 0.25
_LOW_RANK = 300  # Up to this effective rank, stored pairs soon hold all that matters.
# If cosines predict the probe within this error, subspace steps are both few and cheap.
_WELL_PREDICTED = 0.4


def may_start_lightly(problem: Problem) -> bool:
    A = problem.A
    has_enough_data = A.rows >= _LEAST_DATA * A.columns
    return has_light_prox(problem) and has_enough_data and A.rows + A.columns > _SMALLEST


class Timed(Relay):
    """Proximal steps first, if A is cheap and they suit it; otherwise the subspace method alone."""

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(Proximal, problem, options)

    def start(self) -> Iterate:
        light = self.running
        assert isinstance(light, Proximal)
        if light.A.pairs_left >= _FEWEST_PAIRS and (tuning := self._measure()):
            light.tune(tuning)
            return light.start()
        self.stages = []
        return self._hand_over()

    def _measure(self) -> Tuning | None:
        """Spend a pair on a probe, or only its first half if that is very dear."""
        A, B = self.problem.A, self.problem.penalty
        v, cosines = random_signs(A.columns, B.dtype, seed=0), CosineTransform(B.grid)
        single = v.astype("float32")
        unit = min(_time(cosines.forward, single)[1] for _ in range(4)) + _TICK
        length(v)  # A's wrapper needs this kernel, whose loading must not be timed.
        Av, forward_time = _time(A.apply, v)
        if forward_time > 2 * _DEAR_PAIR * unit:
            return None
        image, adjoint_time = _time(A.adjoint, Av)
        # A first call may pay for compiling or for fresh memory, which the quicker half hides.
        pair = 2 * min(forward_time, adjoint_time) / unit
        probe = Probe(v, image, B.grid)
        if pair > _DEAR_PAIR or probe.rank <= _LOW_RANK or A.adjoint_is_inexact:
            return None
        in_cosines = cosines.inverse(probe.spectrum * cosines.forward(probe.v))
        if probe.error(in_cosines) <= _WELL_PREDICTED:
            return None
        allowance = _SUBSPACE_STEPS * (pair + _SUBSPACE_STEP) / (pair + _PROXIMAL_STEP)
        return Tuning(learn_gains(A, probe), round(allowance))


def _time(product: Callable[[Array], Array], x: Array) -> tuple[Array, float]:
    began = perf_counter()
    return product(x), perf_counter() - began
