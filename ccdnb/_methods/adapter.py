"""Temporary: runs a method that is still a `Solver`, an object that is its own state."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from ccdnb._iterate import Iterate
from ccdnb._options import Options
from ccdnb._penalties.penalty import Penalty
from ccdnb._problem import Problem
from ccdnb._state import Stateful
from ccdnb._types import Array
from ccdnb.kernels._directions import length

from .abilities import Work
from .base import Method, Start


class Solver(Stateful, ABC):
    """A method from before `Method`."""

    name: ClassVar[str]
    takes_further_terms = is_monotone = False
    is_linear = True
    lam: float | None = None

    def __init__(self, problem: Problem, options: Options) -> None:
        Method.__init__(self, problem, options)  # type: ignore[arg-type]
        self.problem, self.options = problem, options
        self.A, self.B = problem.A, problem.penalty

    @abstractmethod
    def start(self) -> Iterate: ...

    @abstractmethod
    def step(self) -> Iterate: ...

    def can_explore(self) -> bool:
        return False

    def sparser_model(self) -> Array | None:
        return None

    def advice(self) -> str:
        return ""

    def take_subspace(self) -> Any:
        return None


class Progress(Stateful):
    """A solver, and the last iterate that it gave."""

    def __init__(self, solver: Any, iterate: Iterate | None) -> None:
        self.solver, self.iterate = solver, iterate

    def state(self) -> dict[str, Any]:
        tree = self.solver.state()
        if self.iterate and self.iterate.span:
            tree |= {"y": self.iterate.multiplier(), "dual": self.iterate.span.coordinates}
        return tree


class Adapter(Method[Progress]):
    """Any `Solver` as a `Method`."""

    takes_further_terms = True

    def __init__(
        self, kind: Callable[[Problem, Options], Any], problem: Problem, options: Options
    ) -> None:
        super().__init__(problem, options)
        self.solver = kind(problem, options)

    name = property(lambda self: self.solver.name)
    is_monotone = property(lambda self: self.solver.is_monotone)
    is_linear = property(lambda self: self.solver.is_linear)

    def init(self, start: Start | None) -> Progress:
        iterate = self.solver.start()
        if start and (split := self.solver.strategy.inner_solvers.admm.split).is_automatic:
            split.start_from(iterate.Bu, start.multiplier)
        return Progress(self.solver, iterate)

    def step(self, state: Progress) -> None:
        state.iterate = self.solver.step()

    def iterate(self, state: Progress) -> Iterate:
        assert state.iterate
        return state.iterate

    def restore(self, tree: dict[str, Any], version: int) -> Progress:
        solver = self.solver
        solver.restore(tree)
        y = tree.get("y", np.zeros(self.B.rows))
        dual = tree.get("dual", solver.basis.c[: solver.basis.known])
        return Progress(solver, solver._report(y, dual))

    def can_explore(self, state: Progress) -> bool:
        return self.solver.can_explore()

    def explore(self, state: Progress, x: Array) -> tuple[float, float]:
        state.iterate, gain, new = self.solver.explore(x, state.iterate)
        return gain, new

    def follow_alpha(self, state: Progress, previous: float) -> None:
        alpha, self.problem.alpha = self.problem.alpha, previous
        state.iterate = self.solver.change_alpha(alpha)

    def sparser_model(self, state: Progress) -> Array | None:
        return self.solver.sparser_model()

    def take_subspace(self, state: Progress) -> Any:
        return self.solver.take_subspace()

    def residual(self, state: Progress) -> Array:
        return self.solver.r

    def memory(self, state: Progress) -> int:
        return self.solver.basis.capacity - 1

    def lam(self, state: Progress) -> float | None:
        return self.solver.lam

    def advice(self, state: Progress) -> str:
        return self.solver.advice()

    def work(self, state: Progress) -> Work:
        return Work(self.solver.strategy.work, self.solver.strategy.finishes_fast)


# An automatic λ moves by at most these factors: in one adjustment, and from its first value.
_LARGEST_MOVE, _LARGEST_DRIFT = 10.0, 1e6
_BIAS = 1.5  # Too small a λ does more harm than too large a one.
_WARM_UP_STEPS = 300


class Split(Stateful):
    saved = ("z", "b", "lam", "first_lam", "reviewed")

    def __init__(self, B: Penalty, lam: float | None) -> None:
        self.B, self.is_automatic = B, lam is None
        self.lam = self.first_lam = lam or 1.0
        self.z = self.b = np.empty(0)  # Until the start.
        self.reviewed: dict[str, Array] = {}

    def start(self, problem: Problem, u: Array, misfit: float, gradient: Array) -> None:
        Bu, slope = self.B.apply(u), length(gradient)
        self.z, self.b = Bu.copy(), np.zeros_like(Bu)
        # The step that would remove the whole misfit tells the model's scale, in any units.
        reach = 2 * misfit / slope**2 if slope else 0.0
        is_warm = problem.x0 is not None and bool(Bu.any())
        if self.is_automatic:
            size = length(self.B.centred(Bu if is_warm else Bu - reach * self.B.apply(gradient)))
            floor = 1e-3 * self.B.norm * (length(u) + reach * slope)
            multiplier = self.B.radius or slope / self.B.norm
            self.lam = self.first_lam = multiplier / max(size, floor) if floor * multiplier else 1.0
        if is_warm:
            self._recover_multiplier(Bu, gradient)

    def start_from(self, Bu: Array, y: Array, fallback_lam: float = 1.0) -> None:
        """Go on from another method's model and multiplier, with the λ that makes them alike."""
        sizes = length(y), length(Bu)
        self.lam = self.first_lam = sizes[0] / sizes[1] if all(sizes) else fallback_lam
        self.z, self.b = Bu.copy(), y.astype(Bu.dtype, copy=False) / -self.lam

    def _recover_multiplier(self, Bu: Array, gradient: Array) -> None:
        """Without its multiplier, ADMM would leave a good model and take long to return.

        So solve the problem with the misfit linearised, which does not involve A.
        """
        B, metric = self.B, self.B.majorant
        shift, s, moved = 0.01 * B.norm**2, np.zeros_like(gradient), Bu
        for _ in range(_WARM_UP_STEPS):
            force = self.pull(moved) - gradient / self.lam - shift * s
            s += metric.solve(shift, force)
            moved = Bu + B.apply(s)
            self.update(moved, relax=1.6)
        self.z = Bu.copy()

    def update(self, Bu: Array, relax: float = 1.0) -> None:
        """z ← shrink(Bu − b, 1/λ) and b ← b + z − Bu."""
        self.B.update(Bu, self.z, self.b, self.lam, relax)

    def restart_at(self, t: Array) -> None:
        """z − b is ADMM's whole state: take the z and b that t stands for."""
        self.b[:] = 0
        self.update(t)

    def pull(self, Bu: Array | None, factor: float = 1.0) -> Array:
        """factor × Bᵀ(z + b − Bu), where None stands for zero."""
        target = self.z + self.b
        if Bu is not None:
            target -= Bu
        return self.B.adjoint(target, factor)

    def multiplier(self) -> Array:
        return -self.lam * self.b

    def review_lam(self, least_size: float = 0.0) -> float:
        """The next λ: halfway, geometrically, to the one under which y and z travel alike.

        That is ‖Δy‖/‖Δz‖ since the last review, kept near ‖y‖/‖z‖ because it is noisy.
        ‖z‖ counts as at least `least_size`.
        """
        y = self.multiplier()
        size = max(length(self.B.centred(self.z)[: self.B.box_rows.start or None]), least_size)
        aim = length(y) / size if size else math.inf
        if self.reviewed and 0 < aim < math.inf and (moved := length(self.z - self.reviewed["z"])):
            ratio = _BIAS * length(y - self.reviewed["y"]) / moved
            aim = min(max(ratio, aim / 50), aim * 10)
        self.reviewed = {"z": self.z.copy(), "y": y}
        lam = _within(math.sqrt(self.lam * aim), self.lam, _LARGEST_MOVE)
        return _within(lam, self.first_lam, _LARGEST_DRIFT)

    def change_lam(self, lam: float) -> None:
        self.b *= self.lam / lam
        self.lam = lam


def _within(value: float, centre: float, factor: float) -> float:
    return min(max(value, centre / factor), centre * factor)
