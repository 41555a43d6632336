"""Hunt for a false gap under `convex=True`: `python -m benchmarks.convex_losses [count]`.

Each seed gives a logistic, Poisson, Huber or least-squares loss, known to `minimize` only by its
value and gradient. Clarabel supplies a model to compare with. Odd seeds are in single precision.
"""

import sys
import warnings
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import special

import ccdnb
from ccdnb._types import Array

_BUDGET = 400


class Loss(NamedTuple):
    """A function of the predictions, as values with slopes and as CVXPY's expression."""

    of: Callable[[Array], tuple[Array, Array]]
    expression: Callable[[Any], Any]


def _logistic(rng: np.random.Generator, clean: Array) -> Loss:
    signs = np.where(rng.random(clean.size) < special.expit(clean), 1, -1)
    return Loss(
        lambda z: (np.logaddexp(0, -signs * z), -signs * special.expit(-signs * z)),
        lambda z: cp.logistic(-cp.multiply(signs, z)),
    )


def _poisson(rng: np.random.Generator, clean: Array) -> Loss:
    """The predictions are the logarithms of the means."""
    counts = rng.poisson(np.exp(clean))
    least = counts - special.xlogy(counts, counts)
    return Loss(
        lambda z: (np.exp(z) - counts * z - least, np.exp(z) - counts),
        lambda z: cp.exp(z) - cp.multiply(counts, z) - least,
    )


def _huber(rng: np.random.Generator, clean: Array) -> Loss:
    d, h = clean + 0.1 * rng.standard_t(2, clean.size), 10 ** rng.uniform(-1.5, 0.5)
    return Loss(
        lambda z: (special.huber(h, z - d), np.clip(z - d, -h, h)), lambda z: cp.huber(z - d, h) / 2
    )


def _squares(rng: np.random.Generator, clean: Array) -> Loss:
    d = rng.normal(clean, 0.1)
    return Loss(lambda z: ((z - d) ** 2 / 2, z - d), lambda z: cp.square(z - d) / 2)


def _operator(rng: np.random.Generator, n: int) -> Array:
    x = np.arange(n)
    blur = np.exp(-((x[:, None] - x) ** 2) / rng.uniform(1, 6))
    dense = rng.standard_normal((int(rng.integers(n // 2, 3 * n)), n)) / n**0.5
    return [dense, dense, blur / blur.sum(axis=1).max(), np.diff(np.eye(n), axis=0)][
        rng.integers(4)
    ]


def trial(seed: int) -> tuple[ccdnb.Result, float]:
    """The result, and by how much its gap falls short of its error anywhere on the way."""
    rng, dtype = np.random.default_rng(seed), np.float32 if seed % 2 else np.float64
    n = 4 * int(rng.integers(3, 9))
    A, truth, alpha = (
        _operator(rng, n),
        np.repeat(rng.normal(size=4), n // 4),
        10 ** rng.uniform(0, 2),
    )
    loss = [_logistic, _poisson, _huber, _squares][seed // 2 % 4](rng, A @ truth)
    term, B = [(None, np.eye(n)), (ccdnb.TV(n), np.diff(np.eye(n), axis=0))][rng.integers(2)]
    low, high = [(-np.inf, np.inf), (-np.inf, np.inf), (0, np.inf), (-0.5, 0.5)][rng.integers(4)]

    def fun(u: Array) -> tuple[Any, Array]:
        values, slopes = loss.of(A @ u)
        return u.dtype.type(values.sum()), (A.T @ slopes).astype(u.dtype)

    def objective(u: Array) -> float:
        return abs(B @ u).sum() + alpha * fun(u.astype(float))[0]

    u, states = cp.Variable(n, bounds=[low, high]), list[ccdnb.State]()
    options = {"bounds": (low, high), "budget": _BUDGET, "callback": states.append}
    with warnings.catch_warnings(action="ignore"):
        result = ccdnb.minimize(fun, np.zeros(n, dtype), alpha, term, convex=True, **options)
        cost = cp.norm1(B @ u) + alpha * cp.sum(loss.expression(A @ u))
        cp.Problem(cp.Minimize(cost)).solve("CLARABEL")
    least = objective(np.clip(u.value, low, high))
    errors = [1 - least / objective(run.x) - run.gap for run in [*states, result]]
    if result.converged:
        errors.append(1 - least / objective(result.x) - 1e-3)
    return result, max(errors)


def main(count: int = 500) -> None:
    endings: Counter[str] = Counter()
    for seed in range(count):
        result, excess = trial(seed)
        endings["false" if excess > 0 else result.status.name] += 1
        if excess > 0:
            print(f"seed {seed}: {result.status.name}, with {excess:.1e} more error than claimed")
    print(dict(endings))
    sys.exit("false" in endings)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
