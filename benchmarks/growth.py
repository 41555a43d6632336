"""Time and memory at 1, 10 and 100 times the paper's sizes."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import ccdnb

from .measure import Cost, Row, least_seconds, peak_megabytes

_ITERATIONS = 10


def _problem(experiment: str, times: int) -> tuple[Any, ...]:
    """The paper's cell size and depth over a larger area, so that the difficulty stays the same."""
    rng = np.random.default_rng(0)
    if experiment == "spikes":
        A = ccdnb.Deformation(500 * times, spacing=0.004, depth=0.1, scale=0.01)
        return A, A @ (rng.normal(0, 8, A.shape[1]) * (rng.random(A.shape[1]) < 0.01)), 1e4
    n = round({"pressure": 50, "denoising": 382}[experiment] * math.sqrt(times))
    blocks = np.kron(rng.standard_normal((n // 16 + 1,) * 2), np.ones((16, 16)))[:n, :n].ravel()
    if experiment == "denoising":
        return ccdnb.Identity(n * n), rng.normal(blocks, 0.15), 10.0, ccdnb.TV((n, n))
    A = ccdnb.Deformation((n, n), spacing=0.049, depth=0.455, scale=58.515)
    return A, A @ blocks, 0.1, ccdnb.TV((n, n))


def growth() -> Iterator[Row]:
    for experiment, method in (
        ("spikes", "subspace"),
        ("pressure", "subspace"),
        ("pressure", "ccd"),
        ("denoising", "admm"),
    ):
        for times in 1, 10, 100:
            problem = _problem(experiment, times)
            work = partial(
                ccdnb.solve, *problem, method=method, memory=20, tol=0, maxiter=_ITERATIONS
            )
            megabytes, (seconds,), size = (
                peak_megabytes(work),
                least_seconds(work, effort=0.3),
                problem[1].size,
            )
            remark = (
                f"per unknown, {1e9 * seconds / _ITERATIONS / size:.0f} ns an iteration and "
                f"{1e6 * megabytes / size:.0f} bytes"
            )
            label = f"growth: {experiment} × {times}, {method}, {_ITERATIONS} iterations"
            yield Row(label, Cost("ccdnb", seconds, None, megabytes), [], None, remark)


def volume() -> Iterator[Row]:
    rng, results = np.random.default_rng(0), []
    d = rng.normal(np.kron(rng.random((8, 8, 8)), np.ones((16, 16, 16))), 0.1)

    def work() -> None:
        results.append(
            ccdnb.solve(ccdnb.Identity(d.size), d, 10.0, ccdnb.TV(d.shape, True), tol=1e-3)
        )

    cost = Cost("ccdnb", *least_seconds(work, effort=0.1), None, peak_megabytes(work))
    yield Row(
        "isotropic TV denoising, 128³, to a gap of 1e-3",
        cost,
        [],
        None,
        f"{results[0].iterations} iterations",
    )
