"""The method that is running, its state, and falling back to the default method."""

from typing import Any

from ccdnb._files import FORMAT_VERSIONS
from ccdnb._iterate import Iterate
from ccdnb._methods import abilities, choice
from ccdnb._methods.abilities import Phase
from ccdnb._methods.base import Method, Start, Unsuited
from ccdnb._state import Stateful, to_tree
from ccdnb._types import Array

from .policy import policy_for

_PAIRS_TO_TAKE_OVER = 6  # With fewer left, the default method could not get going.


class Stages(Stateful):
    """A method with its state, as the rest of the run sees it."""

    def __init__(self, method: Method) -> None:
        self.problem, self.options = method.problem, method.options
        self.earlier: list[str] = []  # The names of the methods that have given way.
        self._run(method, None)

    def _run(self, method: Method, state: Any) -> None:
        self.method, self.current, self.policy = method, state, policy_for(method)
        # Checking a protocol takes longer than a small problem's step.
        self._has_phase = isinstance(method, abilities.ReportsPhase)
        # Dropped before each change of the state, so that its vectors do not outlive their use.
        self._iterate: Iterate | None = None

    def _run_default(self, start: Start | None) -> None:
        method = choice.DEFAULT(self.problem, self.options)
        self._run(method, method.init(start))

    @property
    def names(self) -> list[str]:
        return [*self.earlier, self.method.name]

    @property
    def phase(self) -> Phase:
        method: Any = self.method
        return method.phase(self.current) if self._has_phase else Phase.UNDER_WAY

    def start(self) -> None:
        try:
            self.current = self.method.init(None)
            return
        except Unsuited:
            pass  # Leaving this clause frees what the method had allocated.
        self._run_default(None)

    def step(self, should_give_way: bool = False) -> None:
        """One iteration, which for a method that takes over is its start."""
        is_spent = should_give_way or self.phase is Phase.EXHAUSTED
        if is_spent and self.problem.A.pairs_left >= _PAIRS_TO_TAKE_OVER:
            start, names = Start(self.iterate().u, self.iterate().multiplier()), self.names
            self.problem.x0, self._iterate = start.model, None
            self._run_default(start)
            self.earlier = names
        else:
            self._iterate = None
            self.method.step(self.current)

    def iterate(self) -> Iterate:
        if self._iterate is None:
            self._iterate = self.method.iterate(self.current)
        return self._iterate

    def change_alpha(self, alpha: float) -> None:
        assert isinstance(self.method, abilities.FollowsAlpha)
        previous, self.problem.alpha, self._iterate = self.problem.alpha, alpha, None
        self.method.follow_alpha(self.current, previous)

    def can_explore(self) -> bool:
        method = self.method
        return isinstance(method, abilities.Explores) and method.can_explore(self.current)

    def explore(self, x: Array) -> tuple[float, float]:
        method: Any = self.method
        self._iterate = None
        return method.explore(self.current, x)

    def is_cheap(self, iterations: int, gap: float) -> bool:
        return self.policy.is_cheap(self.method, self.current, iterations, gap)

    def lam(self) -> float | None:
        method = self.method
        return method.lam(self.current) if isinstance(method, abilities.HasLam) else None

    def memory(self) -> int | None:
        method = self.method
        return (
            method.memory(self.current) if isinstance(method, abilities.KeepsDirections) else None
        )

    def advice(self) -> str:
        method = self.method
        return method.advice(self.current) if isinstance(method, abilities.Advises) else ""

    @property
    def may_sparsify(self) -> bool:
        """A sparser model is judged by a product with A, so A must be the whole model."""
        is_judged = self.method.is_linear and self.problem.penalty.is_separable
        return is_judged and isinstance(self.method, abilities.Sparsifies)

    def sparser_model(self) -> Array | None:
        method: Any = self.method
        return method.sparser_model(self.current) if self.may_sparsify else None

    def take_subspace(self) -> Any:
        method, self._iterate = self.method, None
        if not isinstance(method, abilities.KeepsSubspace):
            return None
        return method.take_subspace(self.current)

    def state(self) -> dict[str, Any]:
        x0 = self.problem.x0 if self.earlier else None
        return {"names": self.names, "x0": x0, "method": to_tree(self.current)}

    def restore(self, state: dict[str, Any]) -> None:
        *self.earlier, name = state.get("names", self.names)
        method = self.method
        if name != method.name:
            method = choice.DEFAULT(self.problem, self.options)
        if self.earlier:
            self.problem.x0 = state["x0"]
        version = state.get("format", FORMAT_VERSIONS["checkpoint"])
        self._run(method, method.restore(state["method"], version))
