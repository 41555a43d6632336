"""What a method may offer beside its steps. The driver asks with `isinstance`."""

from enum import Enum, auto
from typing import Any, NamedTuple, Protocol, runtime_checkable

from ccdnb._types import Array


@runtime_checkable
class Explores(Protocol):
    """It keeps what a further pair shows of A, and its next iterate offers that to a proof."""

    def can_explore(self, state: Any) -> bool:
        """Whether one more pair fits without forgetting another."""

    def explore(self, state: Any, x: Array) -> tuple[float, float]:
        """Spend a pair on the unit vector x. Returns ‖Ax‖, and how much of Ax was new."""


@runtime_checkable
class FollowsAlpha(Protocol):
    """It goes on from its model, and from all that it knows of A, with another α."""

    def follow_alpha(self, state: Any, previous: float) -> None:
        """`problem.alpha` has just changed from `previous`."""


@runtime_checkable
class Sparsifies(Protocol):
    """It knows which entries of its model are on their way to zero."""

    def sparser_model(self, state: Any) -> Array | None:
        """The model without them, or None if it has none."""


@runtime_checkable
class KeepsSubspace(Protocol):
    """It hands over what it has learned about A."""

    def take_subspace(self, state: Any) -> Any:
        """A `Subspace` or None. The state cannot step afterwards."""


@runtime_checkable
class KeepsResidual(Protocol):
    """It has Au − d at hand. Only a misfit that is not quadratic asks for it."""

    def residual(self, state: Any) -> Array: ...


@runtime_checkable
class KeepsDirections(Protocol):
    """It has a memory of earlier directions."""

    def memory(self, state: Any) -> int:
        """How many it could keep."""


@runtime_checkable
class HasLam(Protocol):
    """It has ADMM's penalty λ."""

    def lam(self, state: Any) -> float | None: ...


@runtime_checkable
class Advises(Protocol):
    """It knows what might help a run that has not converged."""

    def advice(self, state: Any) -> str:
        """A sentence for the user, or nothing."""


class Work(NamedTuple):
    """What a method's inner solves have cost at the present α, and what is to come."""

    done: float  # Inner steps, times the unknowns that each touched.
    finishes_fast: bool  # Whether a few more steps give full accuracy, whatever the size.


@runtime_checkable
class ReportsWork(Protocol):
    """Its steps hold inner solves, whose cost the count of iterations does not tell."""

    def work(self, state: Any) -> Work: ...


class Phase(Enum):
    """What a method can tell of its own iterate."""

    OPENING = auto()  # It has not begun to fit, so a proof would be wasted.
    UNDER_WAY = auto()
    HINDERED = auto()  # Its steps are cut short, so an objective that stays still means nothing.
    SOLVED = auto()  # Its own optimality conditions hold.
    EXHAUSTED = auto()  # It has run out of room, of precision, or of the steps that it was given.


@runtime_checkable
class ReportsPhase(Protocol):
    """It is not always simply under way."""

    def phase(self, state: Any) -> Phase: ...
