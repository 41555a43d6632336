"""Solve on a few columns, see which others the residual pulls at, and take those in.

Each round costs one pair. The gradient that the proof rests on is always a fresh product with all
of A, so an ill-conditioned Gram matrix can delay a proof, but cannot fake one.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ccdnb._dual_points import Span
from ccdnb._iterate import Iterate
from ccdnb._methods.abilities import Phase
from ccdnb._methods.base import Method, Start
from ccdnb._methods.subspace.curvature.reuse import Subspace
from ccdnb._operators.counted import BudgetSpent, CountedOperator
from ccdnb._options import Options
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._active_set import descend_coordinates, exchange, find_pulls
from ccdnb.kernels._directions import length

from .working_set import WorkingSet


@dataclass(frozen=True)
class ActiveSetSettings:
    """The size of the working set, and how closely each round solves on it."""

    # With these, the columns take at most 256 MB, and their Gram matrix and its factor 128 MB each.
    most_columns: int = 4096
    most_entries: int = 2**25
    fewest_new: int = 64  # Columns that a round may take in, however small the support.
    most_per_nonzero: int = 3  # Columns in the set, beyond which idle ones are dropped.
    least_intake: float = 0.25  # It is exhausted if less of the wanted columns finds room.
    # While columns wait outside, a round need only cut the largest pull to this share.
    rough: float = 0.02
    exact: float = 1e-10  # A pull that counts as none.
    # An iteration ends after this many rounds, or once they have read this many entries of A.
    most_rounds: int = 25
    most_work: float = 5e7
    # It is exhausted if this many rounds in a row find no column to add, yet leave such a pull,
    most_refinements: int = 6
    unresolved: float = 1e-7
    most_rounds_in_all: int = 500  # or if it still adds columns after this many.
    # A direction of less than this share of A's gain is mostly rounding, and is not handed on.
    least_gain: float = 0.01

    def capacity(self, A: CountedOperator) -> int:
        return min(A.columns, self.most_columns, self.most_entries // A.rows)


class Pair(NamedTuple):
    """A unit data vector and its product with Aᵀ, each as one row."""

    Q: Array
    W: Array


@dataclass
class ActiveSetState:
    """x is the model in double precision, p its residual, and g is Aᵀp.

    p follows the steps before x rounds them. It can thus balance the penalty far more closely than
    the residual of any model that the run's precision can hold.
    """

    working: WorkingSet
    x: Array
    p: Array
    g: Array
    first_pair: Pair | None = None
    phase: Phase = Phase.UNDER_WAY
    rounds: int = 0  # At the present α.
    refinements: int = 0
    pulls: Array = field(init=False)  # How far each entry is from its optimality condition.
    waiting: Array = field(init=False)  # Those outside the set that are pulled.


class ActiveSet(Method[ActiveSetState]):
    """The lasso on a dense array, by working sets."""

    name = "active-set"
    state_type = ActiveSetState
    settings = ActiveSetSettings()

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self._epoch = -1  # Negative epochs are not those of a method that may take over.
        self._terms = np.empty((3, self.A.columns))
        box = self.B.bounds
        self._terms[1], self._terms[2] = (box.low, box.high) if box else (-np.inf, np.inf)

    def init(self, start: Start | None) -> ActiveSetState:
        working = WorkingSet(np.empty(0, np.intp), np.empty((0, 0)))
        working.load(self.A, self.settings.capacity(self.A))
        u, r = self.problem.initial_model()
        state = ActiveSetState(working, u.astype(float), r.astype(float), self._adjoint(r))
        if size := length(r):
            state.first_pair = Pair(r[None] / size, (state.g[None] / size).astype(r.dtype))
        if u.any():
            working.add(np.flatnonzero(u))
        self.follow_alpha(state, self.problem.alpha)
        return state

    def follow_alpha(self, state: ActiveSetState, previous: float) -> None:
        state.rounds = state.refinements = 0
        self._find_pulls(state)
        if state.phase is not Phase.EXHAUSTED:
            state.phase = Phase.OPENING if self._is_pulled(state) else Phase.SOLVED

    def step(self, state: ActiveSetState) -> None:
        if self.A.pairs_left < 1:
            raise BudgetSpent
        affordable = max(self.settings.most_work // (self.A.rows * self.A.columns), 1)
        for _ in range(int(min(self.settings.most_rounds, affordable, self.A.pairs_left))):
            is_wild = state.rounds == 0 and self._is_worse_than_zero(state)
            state.phase = self._forget_start(state) if is_wild else self._round(state)
            if state.phase in (Phase.SOLVED, Phase.EXHAUSTED):
                break

    def _round(self, state: ActiveSetState) -> Phase:
        settings, waiting = self.settings, state.waiting.size
        wanted, taken = self._take_in_columns(state)
        is_rough, is_refining = taken < waiting, waiting == 0
        tolerance = settings.rough * min(state.pulls.max(), 1.0) if is_rough else settings.exact
        pull_left = self._solve_on_working_set(state, None if is_refining else tolerance)
        self.A.charge_forward()  # The columns that were left out meet only zeros.
        state.g = self._adjoint(state.p)
        self._find_pulls(state)
        state.rounds += 1
        is_unresolved = is_refining and pull_left > settings.unresolved
        state.refinements = state.refinements + 1 if is_unresolved else 0
        is_endless = state.rounds > settings.most_rounds_in_all and not is_refining
        is_full = taken < settings.least_intake * wanted
        if is_full or is_endless or state.refinements >= settings.most_refinements:
            return Phase.EXHAUSTED
        return Phase.UNDER_WAY if is_rough or state.waiting.size else Phase.SOLVED

    def _is_worse_than_zero(self, state: ActiveSetState) -> bool:
        problem, B = self.problem, self.B
        if not state.x.any() or B.feasible(np.zeros(state.x.size)).any():
            return False
        return problem.misfit(state.p) + B.value(B.apply(state.x)) > problem.misfit(problem.d)

    def _forget_start(self, state: ActiveSetState) -> Phase:
        """The way back from a wild start would leave its rounding in p."""
        state.x, state.p = np.zeros(state.x.size), -self.problem.d.astype(float)
        state.g = self._adjoint(state.p)
        self._find_pulls(state)
        return Phase.OPENING if self._is_pulled(state) else Phase.SOLVED

    def _adjoint(self, p: Array) -> Array:
        return self.A.adjoint(p.astype(self.B.dtype, copy=False)).astype(float, copy=False)

    def _find_pulls(self, state: ActiveSetState) -> None:
        self._terms[0] = self.B.norms[0].weights.astype(float) / self.problem.alpha
        state.pulls = np.empty(state.x.size)
        find_pulls(state.x, state.g, self._terms, state.pulls)
        is_waiting = state.pulls > self.settings.exact
        is_waiting[state.working.indices] = False
        state.waiting = np.flatnonzero(is_waiting)

    def _is_pulled(self, state: ActiveSetState) -> bool:
        return state.pulls.max() > self.settings.exact

    def _take_in_columns(self, state: ActiveSetState) -> tuple[int, int]:
        """Add those that are pulled hardest. Returns how many were wanted, and how many fitted."""
        working, waiting = state.working, state.waiting
        support = int(np.count_nonzero(state.x))
        room = max(self.settings.fewest_new, support)
        wanted = min(waiting.size, room)
        limit = min(working.capacity, self.settings.most_per_nonzero * room)
        if len(working) + wanted > limit:
            _drop_idle_columns(state, max(support, limit // 2))
        taken = min(wanted, working.capacity - len(working))
        if taken:
            working.add(waiting if taken == waiting.size else _most_promising(state, taken))
        return wanted, taken

    def _solve_on_working_set(self, state: ActiveSetState, tolerance: float | None) -> float:
        """With no tolerance, refine an earlier solution. Returns the largest pull at the start."""
        working, size = state.working, len(state.working)
        if size == 0:
            return 0.0
        x, terms = state.x[working.indices], self._terms.take(working.indices, axis=1)
        g = working.columns @ state.p if self.A.is_single else state.g[working.indices]
        pulls, moved = np.empty(size), np.zeros(size)
        find_pulls(x, g, terms, pulls)
        # Together these sweeps cost about as much as a factorisation.
        sweeps = 10 + size // 8 if tolerance else 1
        is_done = descend_coordinates(working.gram, g, x, moved, terms, tolerance or 0.0, sweeps)
        if not (is_done and tolerance):
            space = np.empty((size, size)), np.empty(size, np.intp), np.empty(size), np.zeros(size)
            exchange(working.gram, g, x, moved, terms, 100 + 10 * size, space)
        state.x[working.indices] = x
        state.p = state.p + moved @ working.columns
        return float(pulls.max())

    def iterate(self, state: ActiveSetState) -> Iterate:
        problem, u, working = self.problem, state.x.astype(self.B.dtype), state.working
        r = u[working.indices].astype(float) @ working.columns - problem.d
        size, gradient = length(state.p) or 1.0, problem.alpha * state.g
        self._epoch -= 1
        span = Span(state.p[None] / size, state.g[None] / size, self._epoch, np.array([size]), r)
        Bu = self.B.apply(u.astype(float, copy=False))
        return Iterate(
            u, Bu, problem.misfit(r), gradient, lambda: self._multiplier(u, gradient), span=span
        )

    def _multiplier(self, u: Array, gradient: Array) -> Array:
        weights, box = self.B.norms[0].weights, self.B.bounds
        y = np.where(
            u == 0, np.minimum(np.maximum(-gradient, -weights), weights), np.sign(u) * weights
        )
        if not box:
            return y
        push = -gradient - y
        is_held = np.where(push > 0, u >= box.high, u <= box.low)
        return np.concatenate([y, np.where(is_held, push / box.scale, 0.0)])

    def phase(self, state: ActiveSetState) -> Phase:
        """An ill-conditioned Gram matrix may have left a pull that the round took for none."""
        is_unresolved = state.phase is Phase.SOLVED and state.pulls.max() > self.settings.unresolved
        return Phase.UNDER_WAY if is_unresolved else state.phase

    def take_subspace(self, state: ActiveSetState) -> Subspace:
        """The first residual alone: the entries of an array are known without a subspace."""
        A, pair = self.A, state.first_pair
        if pair and length(pair.W[0]) >= self.settings.least_gain * A.norm:
            return Subspace(pair.Q, pair.W)
        return Subspace(np.empty((0, A.rows), self.B.dtype), np.empty((0, A.columns), self.B.dtype))

    def restore(self, tree: dict[str, Any], version: int) -> ActiveSetState:
        state = super().restore(tree, version)
        state.working.load(self.A, self.settings.capacity(self.A))
        self._find_pulls(state)
        return state

    def upgrade(self, tree: dict[str, Any], version: int) -> dict[str, Any]:
        phase = Phase.EXHAUSTED if tree["has_given_up"] else Phase.UNDER_WAY
        return tree | {"phase": phase.name, "first_pair": tree["first_pair"] or None}


def _drop_idle_columns(state: ActiveSetState, count: int) -> None:
    indices = state.working.indices
    merit = np.where(state.x[indices] != 0, np.inf, state.pulls[indices])
    state.working.keep(np.sort(np.argsort(-merit)[:count]))


def _most_promising(state: ActiveSetState, count: int) -> Array:
    """Neighbouring columns are often alike, so a peak of the pull goes before its flanks."""
    waiting, pulls = state.waiting, state.pulls
    merit = pulls[waiting]
    is_peak = (merit >= pulls[waiting - 1]) & (merit >= pulls.take(waiting + 1, mode="clip"))
    if 2 * np.count_nonzero(is_peak) < count:
        merit[is_peak] = np.inf
    return np.sort(waiting[np.argpartition(-merit, count - 1)[:count]])
