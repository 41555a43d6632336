"""What every method is: settings, and `init` and `step` over an explicit state."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from ccdnb._iterate import Iterate
from ccdnb._options import Options
from ccdnb._problem import Problem
from ccdnb._state import from_tree
from ccdnb._types import Array

S = TypeVar("S")


class Start(NamedTuple):
    """Where another method left off."""

    model: Array
    multiplier: Array


class Unsuited(Exception):
    """Raised by `init`, if the first products show that the default method would do better."""


class Method(ABC, Generic[S]):
    """An iteration for one problem. It holds its settings, and caches that can be rebuilt.

    All progress lies in the state, a dataclass as `_state.py` describes. When to prove, to stop or
    to give way is the driver's business. `abilities.py` lists what else a method may offer.
    """

    name: ClassVar[str]
    state_type: ClassVar[Any]
    # Whether it handles `Problem.further_terms`.
    takes_further_terms = False
    # Whether it promises an objective that never rises. A worse iterate is then not shown.
    is_monotone = False
    # Whether A is one operator throughout, and not the Jacobian of the moment.
    is_linear = True
    # Whether its last model may need one more application of A to be evaluated.
    needs_evaluation = False

    def __init__(self, problem: Problem, options: Options) -> None:
        """Checks and allocates, but does not apply A."""
        if problem.further_terms and not self.takes_further_terms:
            raise ValueError(
                f"method={self.name!r} cannot take {' or '.join(problem.further_terms)}; "
                "the default method can"
            )
        self.problem, self.options = problem, options
        self.A, self.B = problem.A, problem.penalty

    @abstractmethod
    def init(self, start: Start | None) -> S:
        """The first state. Given a start, the driver has also made its model `problem.x0`."""

    @abstractmethod
    def step(self, state: S) -> None:
        """Advance in place. After `BudgetSpent`, the state must still give its last iterate."""

    @abstractmethod
    def iterate(self, state: S) -> Iterate:
        """What the state shows, for no product. It may be asked again, also after a restore."""

    def restore(self, tree: dict[str, Any], version: int) -> S:
        """The state in a checkpoint of this format."""
        return from_tree(self.state_type, self.upgrade(tree, version) if version < 4 else tree)

    def upgrade(self, tree: dict[str, Any], version: int) -> dict[str, Any]:
        """Today's tree, from what this method stored in formats 1 to 3."""
        return tree
