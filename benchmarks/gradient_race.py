"""`minimize` beside tuned peers, in evaluations. tuned_losses.json keeps the optima and settings.

`python -m benchmarks.gradient_race [NAME ...]` searches again, for the problems named or for all.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import ccdnb

from . import stored
from .cells import Row
from .gradient_peers import fista, lbfgsb
from .losses import MAKERS, Fit
from .optima import named_problems

ACCURACY = 1e-3
_MOST = 1000  # Evaluations for a peer.
_PEERS = {"FISTA": fista, "L-BFGS-B": lbfgsb}
# Steps are multiples of the inverse of the largest curvature at the start, and smoothings are
# shares of the answer's mean jump. A search starts in the middle of its ladder.
_STEPS, _SMOOTHINGS = 2 ** np.arange(-7, 7.5, 0.5), 0.03 * 2.0 ** np.arange(-5, 6)
_MEMORIES = 10, 30


def _minimize(fit: Fit, **options: Any) -> ccdnb.Result:
    bounds = (fit.low, None) if fit.low > -np.inf else None
    return ccdnb.minimize(fit.loss, fit.start, 1.0, fit.penalty.term(), bounds=bounds, **options)


def pairs_to(result: ccdnb.Result, goal: float) -> int:
    history = result.history
    first = np.flatnonzero(history["objective"] <= goal)[0]
    return int(max(history["forward"][first], history["adjoint"][first]))


def shown(count: float, most: int) -> int | str:
    return int(count) if count < math.inf else f"> {most}"


def rows() -> Iterator[Row]:
    for name, make in MAKERS.items():
        fit, entry = make(), stored.read("tuned_losses")[name]
        goal, result = (1 + ACCURACY) * entry["optimum"], _minimize(fit)
        row: Row = {"problem": name, "minimize": pairs_to(result, goal)}
        for peer, run in _PEERS.items():
            row[peer] = shown(run(fit, goal, _MOST, **entry[peer]), _MOST)
        error = fit.objective(result.x) / entry["optimum"] - 1
        yield row | {"a plain call ends after": result.forward, "with an error of": f"{error:.0e}"}


def _largest_curvature(fit: Fit) -> float:
    v, gradient = np.random.default_rng(0).random(fit.start.size), fit.loss(fit.start)[1]
    for _ in range(15):
        v = (fit.loss(fit.start + 1e-4 * v / np.linalg.norm(v))[1] - gradient) / 1e-4
    return float(np.linalg.norm(v))


def _best_rung(run: Callable[..., float], name: str, ladder: Any) -> tuple[float, float]:
    """Down the ladder until a rung arrives, and then both ways until two in a row do no better."""
    counts: dict[int, float] = {}

    def best() -> int:
        return min(counts, key=counts.__getitem__)

    def visit(rung: int) -> None:
        most = int(min([_MOST, *counts.values()]))
        counts[rung] = run(most, **{name: ladder[rung]})

    for rung in range(len(ladder) // 2, -1, -2):
        visit(rung)
        if counts[rung] < math.inf:
            break
    while near := {*range(max(best() - 2, 0), min(best() + 3, len(ladder)))} - counts.keys():
        visit(max(near))
    return counts[best()], float(ladder[best()])


def search(fit: Fit) -> dict[str, Any]:
    close = _minimize(fit, tol=1e-6, budget=_MOST)
    optimum = fit.objective(close.x)
    goal = (1 + ACCURACY) * optimum
    step = _best_rung(partial(fista, fit, goal), "step", _STEPS / _largest_curvature(fit))[1]
    ladder = _SMOOTHINGS * close.penalty / fit.start.size
    _, smoothing = _best_rung(partial(lbfgsb, fit, goal, memory=_MEMORIES[0]), "smoothing", ladder)
    memory = min(_MEMORIES, key=lambda m: lbfgsb(fit, goal, _MOST, smoothing=smoothing, memory=m))
    settings = {"FISTA": {"step": step}, "L-BFGS-B": {"smoothing": smoothing, "memory": memory}}
    return {"optimum": optimum} | settings


def main() -> None:
    for name in named_problems("gradient_race", __doc__, list(MAKERS)):
        entry = search(MAKERS[name]())
        stored.replace("tuned_losses", name, entry)
        print(name, entry, flush=True)


if __name__ == "__main__":
    main()
