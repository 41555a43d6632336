"""What the subspace method asks of its curvature, and the bookkeeping that all kinds share.

Each keeps rows W = QA for orthonormal data vectors Q, so that WᵀW is the known part of AᵀA.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ccdnb._dual_points import Planes, StoredPairs
from ccdnb._methods.subspace.line_search import Line, Profile
from ccdnb._methods.subspace.stand_in import Advance, StandIn
from ccdnb._problem import Problem
from ccdnb._rows import Rows
from ccdnb._types import Array, Shape

from .memory import Memory
from .reuse import Subspace

_FIRST_SLOTS = 2  # Enough until the probe has shown which memory suits A.


@dataclass
class Pairs:
    """The state of a curvature."""

    W: Rows
    capacity: int  # Of rows.
    gain: float = 0.0  # The length of the longest row seen.
    # The coordinates in Q of the misfit's slope, and then those of the latest steps' images.
    recent: Array = field(default_factory=lambda: np.empty((1, 0)))


class Expansion(NamedTuple):
    """Per unit of α, a step s changes the misfit by cᵀWs + ½ (Ws)ᵀ Γ⁻¹ Ws, and by what W misses."""

    value: float
    c: Array
    gamma: Array  # The identity, unless the misfit gives some data less curvature than others.
    weighting: Array  # Γ⁻¹
    rows_in: Callable[[Shape, Any], Rows]  # W, in the cosines of a grid if any, and in a precision.


class Shown(NamedTuple):
    """What a curvature adds to an iterate."""

    u: Array  # The method's own model, unless that lies outside the misfit's domain.
    misfit: float
    gradient: Array
    span: StoredPairs | None = None
    planes: Planes | None = None


class Proposal(NamedTuple):
    """A step from the inner solver, and what its model expects of it."""

    line: Line
    point: Callable[[float], Array]  # The feasible model after this share of the step.
    search: Callable[[Profile], tuple[float, bool]]
    coordinates: Array  # Of the misfit's slope, after the whole step.
    stand_in: StandIn


P = TypeVar("P", bound=Pairs)


class Curvature(ABC, Generic[P]):
    """It makes all of a run's products, and keeps what they show in its `pairs`."""

    may_bend = False  # Whether the curvature at the start may be nothing like that at the end.

    def __init__(self, problem: Problem, memory: Memory, pairs: P) -> None:
        self.problem, self.A, self.memory, self.pairs = problem, problem.A, memory, pairs

    @abstractmethod
    def start(self, subspace: Subspace | None) -> Array:
        """Evaluate the first model, and return it."""

    @property
    @abstractmethod
    def value(self) -> float:
        """The misfit per unit of α."""

    @property
    def expected_drop(self) -> float:
        """About how much of that the first steps can remove."""
        return self.value

    @abstractmethod
    def gradient(self) -> Array:
        """Its gradient, or that before the last step while a product is waiting."""

    @property
    @abstractmethod
    def is_waiting(self) -> bool:
        """Whether the last step still lacks its product with Aᵀ. The run may end without it."""

    @abstractmethod
    def complete(self) -> bool:
        """Make that product. Returns whether W has gained a row."""

    @abstractmethod
    def expansion(self) -> Expansion:
        """It first makes room for the next row."""

    @abstractmethod
    def advance(self, proposal: Proposal) -> Advance:
        """Spend a product on the step, and take as much of it as is best."""

    @abstractmethod
    def probe(self, u: Array, v: Array) -> tuple[Array, float]:
        """Spend a pair on v. Returns the typical curvature times v, and how much of Av was new."""

    @abstractmethod
    def explore(self, u: Array, x: Array) -> tuple[float, float]:
        """Spend a pair on x, for a proof. Returns ‖Ax‖, and how much of Ax was new."""

    @abstractmethod
    def shown(self, u: Array) -> Shown: ...

    @abstractmethod
    def forget_dual(self) -> None:
        """Offer the plain slope as a dual point, since the last model's no longer fits."""

    @property
    def needs_data_vectors(self) -> bool:
        """Whether it has met something that it cannot handle without them."""
        return False

    def release(self) -> Subspace | None:
        return None

    @property
    def count(self) -> int:
        return len(self.pairs.W)

    @property
    def lasting_steps(self) -> int:
        """How many of the latest steps' images Q is sure to hold."""
        limits = self.memory.settings
        room = limits.recent_share * limits.kept_share * self.pairs.capacity
        return min(int(room), limits.recent_steps)

    def shorten_memory(self) -> None:
        self.pairs.capacity = min(self.pairs.capacity, max(self.memory.short, self.count + 1))

    def restore_memory(self) -> None:
        self.pairs.capacity = max(self.pairs.capacity, self.memory.usual)

    def hold_everything(self) -> None:
        """Make room for all of A, if that is little."""
        if self.memory.chosen is None and self.memory.full_rank < self.memory.most:
            self.pairs.capacity = self.memory.full_rank + 1

    def grow(self) -> bool:
        """Whether two more rows fit without forgetting any, if need be in more memory."""
        pairs, memory = self.pairs, self.memory
        if self.count + 2 > pairs.capacity:
            wanted = min(pairs.capacity + memory.settings.short_most, memory.most)
            pairs.capacity = max(pairs.capacity, wanted)
        return self.count + 2 <= pairs.capacity

    def _reserve(self, rows: Rows, needed: int) -> None:
        if needed > rows.slots:
            slots = max(self.pairs.capacity, needed)
            if needed <= _FIRST_SLOTS or self.memory.is_unlimited:
                slots = max(min(2 * needed - 2, slots), _FIRST_SLOTS)
            self.memory.check_room(slots)
            rows.reserve(slots)

    def _note_step(self, coordinates: Array, t: float) -> None:
        """Of the change that t times a step makes in the slope, or a whole one if t is 0."""
        recent = padded(self.pairs.recent, coordinates.size)
        c = recent[0] + coordinates if t else recent[0]
        earlier = recent[1 : self.memory.settings.recent_steps]
        self.pairs.recent = np.vstack([c, coordinates / (t or 1.0), earlier])

    def _make_room(self) -> None:
        """Keep the slope, the latest steps' images, and then what A has the most gain on."""
        pairs, count = self.pairs, self.count
        if count < pairs.capacity:
            return
        room = min(math.ceil(self.memory.settings.kept_share * count), count - 1)
        favoured = padded(pairs.recent, count)[: 1 + self.lasting_steps]
        leading = np.linalg.eigh(pairs.W.gram())[1][:, ::-1]
        self._rotate(np.linalg.qr(np.column_stack([*favoured, leading])[:, :room])[0].T)

    def _rotate(self, rotation: Array) -> None:
        self.pairs.recent = padded(self.pairs.recent, self.count) @ rotation.T
        self.pairs.W.rotate(rotation)


def padded(coordinates: Array, count: int) -> Array:
    """With zeros for the rows that have joined since."""
    longer = np.zeros((*coordinates.shape[:-1], count))
    longer[..., : coordinates.shape[-1]] = coordinates
    return longer
