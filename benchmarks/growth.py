"""How time and memory grow with the size of a problem."""

import math
import multiprocessing
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import ccdnb

from . import held_out, imaging
from .measure import Check, Cost, Row, least_seconds, peak_megabytes, timed
from .race import solve_quietly
from .task import Task

_ITERATIONS = 10
_SCALING_ITERATIONS = 15  # About what an objective within 1e-3 takes.
_PATIENCE = 180  # Seconds, after which a plain call counts as one that does not end.


def scaling() -> Iterator[Row]:
    solve_quietly(imaging.blur(), maxiter=_SCALING_ITERATIONS)  # Compilation.
    paces = {}
    for n in 256, 512, 1024, 2048:
        seconds, result = timed(
            partial(solve_quietly, imaging.blur(n), maxiter=_SCALING_ITERATIONS)
        )
        paces[n] = seconds / _pairs(result) / n**2
        slowing = paces[n] / paces[256]
        remark = f"{1e9 * paces[n]:.0f} ns per pixel and pair, {slowing:.2f} times that at 256²"
        checks = (Check("≤ 2 times", slowing <= 2),) if n > 256 else ()
        label = f"blur, {n}², the first {_SCALING_ITERATIONS} iterations"
        yield Row(label, Cost("ccdnb", seconds, _pairs(result)), [], None, remark, checks=checks)


def _pairs(result: ccdnb.Result) -> int:
    return max(result.forward, result.adjoint)


def _resident_megabytes() -> float:
    """This process's peak, on Linux. `getrusage` would include the peak of its parent."""
    lines = Path("/proc/self/status").read_text().splitlines()
    kibibytes = next(line.split()[1] for line in lines if line.startswith("VmHWM"))
    return int(kibibytes) * 1024 / 1e6


def _plain_call(make: Callable[[int], Task], n: int) -> tuple[Cost, float]:
    task, start = make(n), time.perf_counter()
    result = solve_quietly(task, callback=lambda _: time.perf_counter() - start > _PATIENCE)
    seconds = time.perf_counter() - start
    return Cost(
        "ccdnb", seconds, _pairs(result), _resident_megabytes(), result.converged
    ), result.gap


def _in_a_new_process(make: Callable[[int], Task], n: int) -> tuple[Cost, float]:
    solve_quietly(make(32), maxiter=_SCALING_ITERATIONS)  # Leaves the compiled kernels on disk.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_plain_call, make, n).result()


def footprint() -> Iterator[Row]:
    cost, gap = _in_a_new_process(imaging.blur, 1024)
    checks = Check("converged", cost.finished), Check("≤ 800 MB", cost.megabytes <= 800)
    yield Row(
        "blur, 1024², a plain call, resident",
        cost,
        [],
        None,
        f"proven gap {gap:.1e}",
        checks=checks,
    )
    cost, gap = _in_a_new_process(held_out.microscopy, 128)
    checks = (Check("converged", cost.finished),)
    work = "microscopy, 128³, a plain call, resident"
    yield Row(work, cost, [], None, f"proven gap {gap:.1e}", checks=checks)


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
    """At 1, 10 and 100 times the paper's sizes."""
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
            megabytes, (seconds,) = peak_megabytes(work), least_seconds(work, effort=0.3)
            size = problem[1].size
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
