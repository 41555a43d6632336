"""The printed recurrences on the spikes, each beside the package's stable form of it."""

import math
from collections.abc import Callable, Iterable
from itertools import islice, repeat, takewhile

import numpy as np
import scipy.sparse as sp

import ccdnb
from ccdnb._types import Array

from .experiments import Settings, operator
from .printed import printed_ccd, printed_constrained, printed_steered
from .runs import Record, dense, relative_distance, with_first_seed

_HOPELESS = 100  # A run is given up at this error.


class _Spikes:
    """One noisy data set, posed for each of the four algorithms."""

    def __init__(self, data: Record, settings: Settings, seed: str, lam: float) -> None:
        self.operator = operator(settings)
        self.A, self.d, self.truth = dense(self.operator), data["noisy"][seed], data["truth"]
        self.alpha, self.lam, self.budget = settings["alpha"], lam, settings["budgets"][-1]
        self.memory = {3: math.inf, 4: settings["memory"]}
        self.root_alpha = math.sqrt(self.alpha)  # Algorithm 6 has no α, so A and d carry it.
        self.zeros = np.flatnonzero(self.truth == 0)

    def printed(self, algorithm: int, tolerance: float) -> Iterable[Array]:
        if algorithm == 2:
            return printed_steered(self.A, self.d, self.alpha, self.lam, tolerance)
        if algorithm == 6:
            A, d = self.root_alpha * self.A, self.root_alpha * self.d
            return printed_constrained(A, d, self.lam, self.zeros, tolerance)
        return printed_ccd(self.A, self.d, self.alpha, self.lam, self.memory[algorithm], tolerance)

    def stable(self, algorithm: int) -> Iterable[Array]:
        identity = sp.eye_array(self.truth.size, format="csr")
        A, d = self.root_alpha * self.operator, self.root_alpha * self.d
        if algorithm == 2:
            F = np.vstack([self.root_alpha * self.A, math.sqrt(self.lam) * identity.toarray()])
            return ccdnb.steered_directions(F, repeat(np.concatenate([d, 0 * self.truth])))
        if algorithm == 6:
            B, c = identity[self.zeros], np.zeros(self.zeros.size)
            return self._iterates(ccdnb.solve_constrained, A, d, B, c, memory=math.inf)
        options = {"method": "ccd", "memory": self.memory[algorithm]}
        return self._iterates(ccdnb.solve, self.operator, self.d, self.alpha, **options)

    def _iterates(
        self, solve: Callable[..., object], *problem: object, **options: object
    ) -> Iterable[Array]:
        states: list[ccdnb.State] = []
        solve(*problem, lam=self.lam, tol=0, maxiter=self.budget, callback=states.append, **options)
        return [state.x for state in states]

    def least_squares_solution(self) -> Array:
        """What Algorithm 2 is to find. With no shrinkage to steer it, that is not the spikes."""
        normal = self.alpha * self.A.T @ self.A + self.lam * np.eye(self.truth.size)
        return np.linalg.solve(normal, self.alpha * self.A.T @ self.d)

    def until_hopeless(self, models: Iterable[Array]) -> list[Array]:
        def is_sound(u: Array) -> bool:
            return relative_distance(u, self.truth) < _HOPELESS

        return list(takewhile(is_sound, islice(models, self.budget)))

    def distances(self, models: list[Array], reference: Array) -> Array:
        """That of each iterate, and infinity once the run is given up."""
        distances = np.full(self.budget, np.inf)
        distances[: len(models)] = [relative_distance(u, reference) for u in models]
        return distances


def printed(
    data: Record,
    settings: Settings,
    algorithm: int,
    lam: float,
    tolerances: list[float],
    seeds: list[int],
) -> Record:
    """For each seed, the errors as printed, with a row for each tolerance, and when stable.

    Algorithm 2 also has its distances from its own solution: the stable form's, then the others.
    """
    by_seed = {}
    for seed in map(str, seeds):
        spikes = _Spikes(data, settings, seed, lam)
        forms = [spikes.stable(algorithm), *(spikes.printed(algorithm, t) for t in tolerances)]
        runs = [spikes.until_hopeless(models) for models in forms]
        errors = np.array([spikes.distances(models, spikes.truth) for models in runs])
        by_seed[seed] = {"errors": errors[1:], "stable": errors[0]}
        if algorithm == 2:
            solution = spikes.least_squares_solution()
            by_seed[seed]["distances"] = np.array([spikes.distances(run, solution) for run in runs])
    return with_first_seed(by_seed)
