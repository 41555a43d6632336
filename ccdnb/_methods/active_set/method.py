"""Solve on a few columns, see which others the residual pulls at, and take those in.

Each round costs one pair. The gradient that the proof rests on is always a fresh product with all
of A, so an ill-conditioned Gram matrix can delay a proof, but cannot fake one.
"""

from typing import Any

import numpy as np

from ccdnb._iterate import Iterate, Span
from ccdnb._methods.adapter import Solver
from ccdnb._methods.subspace.basis import Subspace
from ccdnb._operators.counted import BudgetSpent
from ccdnb._options import Options
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._active_set import descend_coordinates, exchange, find_pulls
from ccdnb.kernels._directions import length

from .working_set import WorkingSet, capacity

_FEWEST_NEW = 64  # Columns that a round may take in, however small the support.
# While columns wait outside, a round need only cut the largest pull to this share.
_ROUGH = 0.02
_EXACT = 1e-10  # A pull that counts as none.
# An iteration ends after this many rounds, or once they have read this many entries of A.
_MOST_ROUNDS, _MOST_WORK = 25, 5e7
# The method gives up if this many rounds in a row find no column to add, yet leave such a pull.
_MOST_REFINEMENTS, _UNRESOLVED = 6, 1e-7
_MOST_ROUNDS_IN_ALL = 500
# A direction of less than this share of A's gain is mostly rounding, and is not handed on.
_LEAST_GAIN = 0.01


def is_lasso_on_array(problem: Problem) -> bool:
    """Whether A is a real array, every entry is penalised, and the start is sparse enough."""
    A, B = problem.A, problem.penalty
    if not (isinstance(A.inner.matrix, np.ndarray) and A.inner.is_real):
        return False
    if problem.further_terms or not (B.is_separable and B.norms[0].weights.all()):
        return False
    start = B.feasible(np.zeros(A.columns) if problem.x0 is None else problem.x0)
    return int(np.count_nonzero(start)) < min(capacity(A) + 1, 2 * A.rows + _FEWEST_NEW)


class ActiveSet(Solver):
    """x is the model in double precision, p its residual, and g is Aᵀp.

    p follows the steps before x rounds them. It can thus balance the penalty far more closely than
    the residual of any model that the run's precision can hold.
    """

    name = "active-set"
    saved = ("working", "x", "p", "g", "rounds", "refinements", "has_given_up", "first_pair")

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self.working = WorkingSet(self.A)
        self.rounds = self.refinements = 0
        self.has_given_up = False
        self.first_pair: dict[str, Array] = {}
        self._reports = 0
        self._terms = np.empty((3, self.A.columns))
        box = self.B.bounds
        self._terms[1], self._terms[2] = (box.low, box.high) if box else (-np.inf, np.inf)

    def start(self) -> Iterate:
        u, r = self.problem.initial_model()
        self.x, self.p = u.astype(float), r.astype(float)
        self._find_gradient()
        if size := length(r):
            self.first_pair = {"Q": r[None] / size, "W": (self.g[None] / size).astype(r.dtype)}
        if u.any():
            self.working.add(np.flatnonzero(u))
        return self.change_alpha(self.problem.alpha)

    def change_alpha(self, alpha: float) -> Iterate:
        self.problem.alpha, self.rounds, self.refinements = alpha, 0, 0
        self._find_pulls()
        return self._report()

    def step(self) -> Iterate:
        if self.A.pairs_left < 1:
            raise BudgetSpent
        affordable = max(_MOST_WORK // (self.A.rows * self.A.columns), 1)
        for _ in range(int(min(_MOST_ROUNDS, affordable, self.A.pairs_left))):
            self._round()
            if self._is_solved or self.has_given_up:
                break
        return self._report()

    def _round(self) -> None:
        if self.rounds == 0 and self._is_worse_than_zero():
            self._forget_start()
            return
        is_refining = self._waiting.size == 0
        is_rough = self._take_in_columns()
        tolerance = _ROUGH * min(self._pulls.max(), 1.0) if is_rough else _EXACT
        pull_left = self._solve_on_working_set(None if is_refining else tolerance)
        self.A.charge_forward()  # The columns that were left out meet only zeros.
        self._find_gradient()
        self._find_pulls()
        self._is_solved = not (is_rough or self._waiting.size)
        self.rounds += 1
        self.refinements = self.refinements + 1 if is_refining and pull_left > _UNRESOLVED else 0
        is_endless = self.rounds > _MOST_ROUNDS_IN_ALL and not is_refining
        self.has_given_up |= self.refinements >= _MOST_REFINEMENTS or is_endless

    def _is_worse_than_zero(self) -> bool:
        problem, zero = self.problem, np.zeros(self.x.size)
        if not self.x.any() or self.B.feasible(zero).any():
            return False
        return problem.misfit(self.p) + self.B.value(self.B.apply(self.x)) > problem.misfit(
            problem.d
        )

    def _forget_start(self) -> None:
        """The way back from a wild start would leave its rounding in p."""
        self.x, self.p = np.zeros(self.x.size), -self.problem.d.astype(float)
        self._find_gradient()
        self._find_pulls()

    def _find_gradient(self) -> None:
        self.g = self.A.adjoint(self.p.astype(self.B.dtype, copy=False)).astype(float, copy=False)

    def _find_pulls(self) -> None:
        self._terms[0] = self.B.norms[0].weights.astype(float) / self.problem.alpha
        self._pulls = np.empty(self.x.size)
        find_pulls(self.x, self.g, self._terms, self._pulls)
        is_waiting = self._pulls > _EXACT
        is_waiting[self.working.indices] = False
        self._waiting = np.flatnonzero(is_waiting)
        self._is_solved = not self._pulls.max() > _EXACT

    def _take_in_columns(self) -> bool:
        """Add those that are pulled hardest. Returns whether others have to wait."""
        working, waiting = self.working, self._waiting
        support = int(np.count_nonzero(self.x))
        wanted = min(waiting.size, max(_FEWEST_NEW, support))
        limit = min(working.capacity, 3 * max(_FEWEST_NEW, support))
        if len(working) + wanted > limit:
            self._drop_idle_columns(max(support, limit // 2))
        taken = min(wanted, working.capacity - len(working))
        self.has_given_up = 4 * taken < wanted
        if taken:
            working.add(waiting if taken == waiting.size else self._most_promising(taken))
        return taken < waiting.size

    def _drop_idle_columns(self, count: int) -> None:
        indices = self.working.indices
        merit = np.where(self.x[indices] != 0, np.inf, self._pulls[indices])
        self.working.keep(np.sort(np.argsort(-merit)[:count]))

    def _most_promising(self, count: int) -> Array:
        """Neighbouring columns are often alike, so a peak of the pull goes before its flanks."""
        waiting, pulls = self._waiting, self._pulls
        merit = pulls[waiting]
        is_peak = (merit >= pulls[waiting - 1]) & (merit >= pulls.take(waiting + 1, mode="clip"))
        if 2 * np.count_nonzero(is_peak) < count:
            merit[is_peak] = np.inf
        return np.sort(waiting[np.argpartition(-merit, count - 1)[:count]])

    def _solve_on_working_set(self, tolerance: float | None) -> float:
        """With no tolerance, refine an earlier solution. Returns the largest pull at the start."""
        working, size = self.working, len(self.working)
        if size == 0:
            return 0.0
        x, terms = self.x[working.indices], self._terms.take(working.indices, axis=1)
        g = working.columns @ self.p if self.A.is_single else self.g[working.indices]
        pulls, moved = np.empty(size), np.zeros(size)
        find_pulls(x, g, terms, pulls)
        # Together these sweeps cost about as much as a factorisation.
        sweeps = 10 + size // 8 if tolerance else 1
        is_done = descend_coordinates(working.gram, g, x, moved, terms, tolerance or 0.0, sweeps)
        if not (is_done and tolerance):
            space = np.empty((size, size)), np.empty(size, np.intp), np.empty(size), np.zeros(size)
            exchange(working.gram, g, x, moved, terms, 100 + 10 * size, space)
        self.x[working.indices] = x
        self.p = self.p + moved @ working.columns
        return float(pulls.max())

    def _report(self) -> Iterate:
        problem, u = self.problem, self.x.astype(self.B.dtype)
        r = u[self.working.indices].astype(float) @ self.working.columns - problem.d
        size, gradient = length(self.p) or 1.0, problem.alpha * self.g
        self._reports += 1  # Negative epochs are not those of a method that may take over.
        span = Span(
            self.p[None] / size, self.g[None] / size, -1 - self._reports, np.array([size]), r
        )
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

    def is_proof_due(self, objective: float, tol: float, hope: float) -> bool:
        return self._is_solved or self.rounds > 0

    def take_subspace(self) -> Subspace:
        """The first residual alone: the entries of an array are known without a subspace."""
        A, pair = self.A, self.first_pair
        if pair and length(pair["W"][0]) >= _LEAST_GAIN * A.norm:
            return Subspace(pair["Q"], pair["W"])
        return Subspace(np.empty((0, A.rows), self.B.dtype), np.empty((0, A.columns), self.B.dtype))

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self._find_pulls()
