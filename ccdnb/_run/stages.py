"""The method that is running, and its state."""

from typing import Any

from ccdnb._iterate import Iterate
from ccdnb._methods import abilities
from ccdnb._methods.adapter import Adapter
from ccdnb._methods.base import Method
from ccdnb._state import Stateful, to_tree

from .policy import Policy, policy_for


class Stages(Stateful):
    """A method with its state, as the rest of the run sees it."""

    def __init__(self, method: Method) -> None:
        self.method, self.problem, self.options = method, method.problem, method.options
        self.current: Any = None
        self.is_prepared = False  # Whether the certificate has had its null vectors' products.

    @property
    def names(self) -> list[str]:
        method = self.method
        return method.solver.stages if isinstance(method, Adapter) else [method.name]

    @property
    def policy(self) -> Policy:
        return policy_for(self.method)

    def start(self) -> Iterate:
        self.current = self.method.init(None)
        return self.iterate()

    def step(self) -> Iterate:
        self.method.step(self.current)
        return self.iterate()

    def iterate(self) -> Iterate:
        return self.method.iterate(self.current)

    def change_alpha(self, alpha: float) -> Iterate:
        assert isinstance(self.method, abilities.FollowsAlpha)
        previous, self.problem.alpha = self.problem.alpha, alpha
        self.method.follow_alpha(self.current, previous)
        return self.iterate()

    def is_cheap(self, iterations: int) -> bool:
        return self.policy.is_cheap(self.method, self.current, iterations)

    def is_proof_due(self, objective: float, tol: float, last_gap: float) -> bool | None:
        if isinstance(self.method, Adapter):
            return self.method.solver.is_proof_due(objective, tol, last_gap)
        return None

    def lam(self) -> float | None:
        method = self.method
        return method.lam(self.current) if isinstance(method, abilities.HasLam) else None

    def advice(self) -> str:
        method = self.method
        return method.advice(self.current) if isinstance(method, abilities.Advises) else ""

    def sparser_model(self) -> Any:
        is_able = isinstance(method := self.method, abilities.Sparsifies)
        return method.sparser_model(self.current) if is_able else None  # type: ignore[attr-defined]

    def take_subspace(self) -> Any:
        is_able = isinstance(method := self.method, abilities.KeepsSubspace)
        return method.take_subspace(self.current) if is_able else None  # type: ignore[attr-defined]

    def state(self) -> dict[str, Any]:
        return to_tree(self.current) | {"version": 4, "is_prepared": self.is_prepared}

    def restore(self, state: dict[str, Any]) -> None:
        self.current = self.method.restore(state, state.get("version", 3))
        self.is_prepared = state.get("is_prepared", False)
