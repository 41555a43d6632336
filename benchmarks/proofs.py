"""Hunt for a wrong answer: `python -m benchmarks.proofs [count] [first seed]`.

Each seed sends a random problem through one of the front doors. Against Clarabel's model, a gap
must never be below the error, and a run that says it has converged must be within its tolerance.
"""

import sys
import warnings
from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

import ccdnb
from ccdnb._types import Array

from .random_problems import Case, make_case
from .true_optimum import best_known, objective

_EVALUATION_ERROR = 1e-11  # Of an objective that is computed in double precision.
_AS_GOOD_AS_ZERO = 1e-14  # Of the objective at the zero model: a sum of moduli rounds to this.
_MANY_DATA = 30_000
_MOST_PAIRS = 600  # A run that needs more is stopped, and counts as not converged.
_PAPER_BUDGET = 150  # The paper's methods can crawl for 100,000 pairs.
Answer = tuple[ccdnb.Result, Case]  # With the convex problem that the result makes its claim on.


class Trial(NamedTuple):
    """One result, and the least that its relative error can be: -inf if Clarabel failed."""

    door: str
    result: ccdnb.Result
    error: float
    full_accuracy: float

    @property
    def is_wrong(self) -> bool:
        tolerance = self.full_accuracy if self.result.status is ccdnb.Status.PROVEN else 1e-3
        return self.error > self.result.gap or (self.result.converged and self.error > tolerance)


def _as_users_bring(rng: np.random.Generator, A: Array) -> Any:
    hidden = LinearOperator(A.shape, A.dot, A.T.dot, dtype=A.dtype)
    return [hidden, hidden, A, sp.csr_array(A)][rng.integers(4)]


def _options(case: Case) -> dict[str, Any]:
    terms = {"B": list(case.terms), "bounds": case.bounds, "misfit": case.misfit}
    return terms | {"callback": lambda state: state.forward > _MOST_PAIRS}


def _plain(rng: np.random.Generator, case: Case, **options: Any) -> Answer:
    A = _as_users_bring(rng, case.A)
    return ccdnb.solve(A, case.d, case.alpha, **_options(case), **options), case


def _warm(rng: np.random.Generator, case: Case) -> Answer:
    """From the answer at another α, and perhaps with what that run learned of A."""
    earlier = _plain(rng, replace(case, alpha=case.alpha * 10 ** rng.uniform(-2, 1)), tol=1e-2)[0]
    subspace = earlier.subspace if rng.random() < 0.5 else None
    return _plain(rng, case, x0=earlier.x, subspace=subspace)


def _path(rng: np.random.Generator, case: Case) -> Answer:
    alphas, A = case.alpha * np.array([1e-3, 0.03, 1]), _as_users_bring(rng, case.A)
    return ccdnb.solve_path(A, case.d, alphas, **_options(case))[2], case


def _discrepancy(rng: np.random.Generator, case: Case) -> Answer:
    """Least squares or Huber's misfit, to a noise level about that of the truth."""
    if case.background is not None:
        return _plain(rng, case)
    level = np.median(abs(case.A @ case.truth - case.d)) * 10 ** rng.uniform(0, 2)
    A = _as_users_bring(rng, case.A)
    result = ccdnb.solve_discrepancy(A, case.d, level or case.size, **_options(case))
    return result, replace(case, alpha=result.alpha)


def _paper(rng: np.random.Generator, case: Case) -> Answer:
    """They take only least squares, and no L2 term."""
    if case.background is not None or case.L.any():
        return _plain(rng, case)
    method, case = str(rng.choice(["ccd", "rcg", "admm"])), replace(case, threshold=np.inf)
    try:
        return _plain(rng, case, method=method, budget=_PAPER_BUDGET)
    except FloatingPointError as error:  # CCD's directions can overflow in single precision.
        return error.result, case


def _nonlinear(rng: np.random.Generator, case: Case) -> Answer:
    """The data of a model that is bent. Its claim is on the problem linearised at the answer."""
    A, bend = case.A.astype(float), rng.uniform(0, 0.3)

    def forward(u: Array) -> Array:
        return A @ (u + bend * case.size * np.sin(u / case.size, dtype=float))

    def jacobian(u: Array) -> Array:
        return A * (1 + bend * np.cos(u / case.size, dtype=float))

    x0 = np.clip(case.truth + 0.3 * case.size, *case.limits).astype(case.d.dtype)
    result = ccdnb.solve_nonlinear(forward, jacobian, case.d, case.alpha, x0=x0, **_options(case))
    J = jacobian(result.x)
    offset = forward(result.x) - J @ result.x
    if case.background is None:
        return result, replace(case, A=J, d=case.d - offset)
    return result, replace(case, A=J, background=case.background + offset)


def _tall(rng: np.random.Generator, case: Case) -> Answer:
    """Each datum many times over, so that least squares stores no data vectors."""
    if case.background is not None:
        return _plain(rng, case)
    case, A = replace(case, threshold=np.inf), case.A
    repeats = _MANY_DATA // len(A) + 1
    d = np.tile(case.d, repeats)

    def adjoint(r: Array) -> Array:
        return A.T @ r.reshape(repeats, -1).sum(axis=0, dtype=float).astype(A.dtype)

    pair, tol = (lambda u: np.tile(A @ u, repeats), adjoint), [None, _full_accuracy(case)]
    options = _options(case) | {"tol": tol[rng.integers(2)]}
    return ccdnb.solve(pair, d, case.alpha / repeats, **options), case


def _full_accuracy(case: Case) -> float:
    return 1e-4 if case.d.dtype == np.float32 else 1e-6


_DOORS = (*[_plain] * 8, *[_tall, _warm, _path, _paper, _nonlinear] * 2, _discrepancy)


def answer(seed: int) -> tuple[Any, ccdnb.Result, Case]:
    """The front door that this seed takes, and what comes of it."""
    rng = np.random.default_rng([seed, 1])
    door = _DOORS[rng.integers(len(_DOORS))]
    return door, *door(rng, make_case(seed))


def trial(seed: int) -> Trial:
    with warnings.catch_warnings(action="ignore"):
        door, result, case = answer(seed)
        best = best_known(case, result.x)
    value = max(objective(case, result.x), result.objective)
    scale = objective(replace(case, background=None), np.zeros(case.truth.size))
    error = 0.0 if value <= _AS_GOOD_AS_ZERO * scale else 1 - best / value - _EVALUATION_ERROR
    name = "plain" if door is _paper and result.method not in ("ccd", "rcg", "admm") else None
    return Trial(name or door.__name__[1:], result, error, _full_accuracy(case))


def main(count: int = 2000, first: int = 0) -> None:
    endings: Counter[tuple[str, str, str]] = Counter()
    wrong = unjudged = 0
    for seed in range(first, first + count):
        found = trial(seed)
        result, group = found.result, found.door if found.door in ("paper", "nonlinear") else "ours"
        endings["single" if seed % 2 else "double", group, result.status.name] += 1
        wrong, unjudged = wrong + found.is_wrong, unjudged + (found.error == -np.inf)
        if found.is_wrong:
            claim = f"{result.status.name} with a gap of {result.gap:.1e}"
            print(f"seed {seed}: {claim}, but an error of {found.error:.1e}", flush=True)
    for (precision, group, ending), times in sorted(endings.items()):
        print(f"{precision}, {group}, {ending}: {times}")
    print(f"{wrong} wrong answers in {count} problems; Clarabel failed on {unjudged}")
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
