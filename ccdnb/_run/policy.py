"""How the driver treats each method: when it proves, how long it waits, and how far it aims."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ccdnb._methods.abilities import ReportsWork
from ccdnb._methods.accuracy import LARGE, RELAXED_TOL, SMALL
from ccdnb._methods.base import Method
from ccdnb._methods.direct.denoiser import Denoiser

from .schedule import Schedule, SparingSchedule

# Full accuracy is cheap while the iterations, times the number of data and unknowns, stay below:
_CHEAP_STEPS, _CHEAP_SUBSPACE_STEPS = 1e7, 3e6
_FULL_ACCURACY_ITERATIONS = 100  # It seldom takes fewer.
# Inner work that it may always spend, about a second's, and the most that it may spend.
_CHEAP_INNER_WORK, _MOST_INNER_WORK = 2e7, 2e8
# A run that has not proven the relaxed tolerance after this share of its steps will not get there.
_ON_TRACK = 2 / 3
# A first-order method may have ten times as far to go as its objective has lately moved.
_SLOW = 0.1

# Whether, after so many iterations and at this gap, a plain call still aims at full accuracy.
IsCheap = Callable[[Method, Any, int, float], bool]


def _always(method: Method, state: Any, iterations: int, gap: float) -> bool:
    return True


def _never(method: Method, state: Any, iterations: int, gap: float) -> bool:
    return False


def _by_size(method: Method, state: Any, iterations: int, gap: float) -> bool:
    affordable = _CHEAP_STEPS / (method.A.rows + method.A.columns)
    return affordable >= _FULL_ACCURACY_ITERATIONS and iterations < affordable


def _by_inner_work(method: Method, state: Any, iterations: int, gap: float) -> bool:
    assert isinstance(method, ReportsWork)
    size, work = method.A.rows + method.A.columns, method.work(state)
    steps = _CHEAP_SUBSPACE_STEPS / size * (1 if gap <= RELAXED_TOL else _ON_TRACK)
    if size <= SMALL and iterations < steps and work.done < _MOST_INNER_WORK:
        return True
    return (size <= SMALL or work.finishes_fast) and work.done < _CHEAP_INNER_WORK


@dataclass(frozen=True)
class Policy:
    """The driver's settings for one method. The defaults suit many cheap steps."""

    proof_interval: int = 10  # A proof costs a few iterations, so this many share one.
    iteration_cap: int = 100_000  # Where the user sets no limit.
    patience: int = 1000  # Iterations without any progress, after which it has stalled.
    is_cheap: IsCheap = _by_size
    schedule: type[Schedule] = Schedule
    # Without a proof: the share of the tolerance within which the objective must stay.
    stillness: float = 1.0


def policy_for(method: Method) -> Policy:
    match method.name:
        case "subspace":
            return Policy(5 if method.B.columns >= LARGE else 1, 10_000, 100, _by_inner_work)
        case "gauss-newton":
            return Policy(1, 1000, 30, _by_inner_work)
        case "quasi-newton":
            return Policy(1, 10_000, 40, _never)
        case "active-set":
            return Policy(1, 1000, 20, _always)
        case "interior":
            return Policy(1, 200, 20, _always)
        case "direct":
            return Policy(1, 1, is_cheap=_always)
        case "proximal":
            return Policy(1, is_cheap=_never, schedule=SparingSchedule, stillness=_SLOW)
        case "constrained":  # With no proof to offer, it does not settle for less.
            return Policy(is_cheap=_always)
        case "fista" | "ista":
            return Policy(proof_interval=1, stillness=_SLOW)
        case "admm" if isinstance(method, Denoiser):
            return Policy(proof_interval=3, stillness=_SLOW)
    return Policy(stillness=_SLOW)
