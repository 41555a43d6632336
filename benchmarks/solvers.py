"""The small problems and a costly operator, beside the peers."""

import math
import os
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import ccdnb
from ccdnb._geodesy.fit.grid import choose_grid
from ccdnb._geodesy.fit.survey import Survey
from ccdnb._types import Array

from . import first_order
from .measure import Cost, Method, Row, at_most
from .peers import Peers, lasso_fits
from .problems import MAKERS, Problem, solved
from .race import Race, time_ours, watch_ours
from .task import Task

_LIMIT = 6.0  # Seconds for each setting of each peer.
_PAIR_TARGETS = {"spikes": 21, "pressure": 25, "ricker": 30, "sensing": 19, "deblur": 30}


def _within_one_percent(minimiser: Array) -> Callable[[Array], bool]:
    return lambda x: bool(np.linalg.norm(x.ravel() - minimiser) <= 0.01 * np.linalg.norm(minimiser))


def _break_even(subspace: Cost, ccd: Cost) -> str:
    """The cost of a pair at which the two take equally long."""
    extra = (subspace.seconds - subspace.in_operator) - (ccd.seconds - ccd.in_operator)
    count = f"CCD takes {ccd.pairs} pairs" if ccd.finished else f"CCD takes over {ccd.pairs} pairs"
    saved = (ccd.pairs or 0) - (subspace.pairs or 0)
    if extra <= 0 or saved <= 0:
        return f"{count}, and is slower at any cost of A" if saved > 0 else count
    return f"{count}, and is slower once a pair costs {1e3 * extra / saved:.2g} ms"


def _fista_settings(task: Task, dual_steps: tuple[int, ...]) -> list[Method]:
    fista = partial(first_order.fista, task)
    return [partial(fista, step=step, dual_steps=k) for step in (1.3, 1.0) for k in dual_steps]


def matrix_free() -> Iterator[Row]:
    for name in MAKERS:
        problem, minimiser = solved(name)
        task, is_good = problem.task, _within_one_percent(minimiser)
        race = Race(task.A, is_good, _LIMIT)
        race.enter("NumPy FISTA", _fista_settings(task, (10, 3, 30) if problem.grid else (0,)))
        for peer, settings in Peers(problem, math.sqrt(task.squared_norm), minimiser):
            race.enter(peer, settings)
        cost = time_ours(task, is_good)
        ccd = time_ours(task, is_good, _LIMIT, method="ccd", tol=0)
        target = 10 if name in ("spikes", "pressure") else 1
        checks = (at_most(_PAIR_TARGETS[name], cost),)
        work = f"{name}, to within 1 %"
        yield Row(work, cost, race.costs, target, _break_even(cost, ccd), checks=checks)


def _unimak(folder: Path) -> tuple[Problem, Array]:
    columns = "lon,lat,heading,incidence,los"
    tracks = [
        ccdnb.read_observations(path, columns) for path in sorted(folder.glob("unimak_*_ref.csv"))
    ]
    survey = Survey(tracks, [1.0, 1.0], False, 0.25)
    cells = choose_grid(survey, None, None, (2000, 12_000), None).cells
    A = np.column_stack([survey.whiten(field) for field in survey.stations.fields(cells).T])
    A /= np.linalg.norm(A, axis=0)
    problem = Problem(A, survey.d, 10 / abs(A.T @ survey.d).max())
    return problem, ccdnb.solve(*problem[:3], tol=1e-9).x


def explicit() -> Iterator[Row]:
    cases = {name: partial(solved, name) for name in ("spikes", "ricker", "sensing")}
    if folder := os.environ.get("UNIMAK"):
        cases["Unimak"] = partial(_unimak, Path(folder))
    for name, make in cases.items():
        problem, minimiser = make()
        is_good = _within_one_percent(minimiser)
        race = Race(problem.A, is_good, _LIMIT)
        for peer, settings in lasso_fits(problem):
            race.enter_fits(peer, settings)
        cost = time_ours(problem.task, is_good, hide_A=False)
        target = 1 if name in ("spikes", "Unimak") else 0.5
        yield Row(f"{name} as a matrix, to within 1 %", cost, race.costs, target)


def _migration() -> Problem:
    from pylops.utils.wavelets import ricker
    from pylops.waveeqprocessing import Kirchhoff

    x, z, t = 5.0 * np.arange(330), 5.0 * np.arange(200), 0.002 * np.arange(1000)
    shots, receivers = (np.array([np.linspace(0, x[-1], n), np.zeros(n)]) for n in (4, 25))
    wavelet, _, centre = ricker(t[:41], 25)
    with warnings.catch_warnings(action="ignore"):
        A = Kirchhoff(
            z, x, t, shots, receivers, 2000.0, wavelet, centre, mode="analytic", engine="numba"
        )
    rng, model = np.random.default_rng(0), np.zeros((x.size, z.size))
    for depth, dip, strength in (50, 0.05, 1.0), (95, -0.08, -0.7), (140, 0.12, 0.8):
        model[np.arange(x.size), (depth + dip * np.arange(x.size)).astype(int)] = strength
    model.flat[rng.choice(model.size, 40, replace=False)] = rng.normal(0, 2, 40)
    clean = A.matvec(model.ravel())
    d = rng.normal(clean, 0.1 * clean.std())
    return Problem(A, d, 100 / abs(A.rmatvec(d)).max())


def expensive() -> Iterator[Row]:
    """Cells finer than the wavelet leave the minimiser ill-determined, so the objective decides."""
    problem = _migration()
    reference = ccdnb.solve(*problem[:3], tol=0, maxiter=200)
    task = problem.task
    is_good = task.within(0.01, reference.objective)
    cost, ccd = time_ours(task, is_good), watch_ours(task, is_good, 90, method="ccd", tol=0)
    race = Race(task.A, is_good, limit=60)
    race.enter("NumPy FISTA", [partial(first_order.fista, task, step=1.3, dual_steps=0)])
    ccd_pairs = ccd.adjoint if is_good(ccd.x) else f"over {ccd.adjoint}"
    remark = (
        f"{1e3 * cost.in_operator / (cost.pairs or 1):.0f} ms a pair; the solver's own share is "
        f"{1 - cost.in_operator / cost.seconds:.0%}; CCD takes {ccd_pairs} pairs"
    )
    work = f"Kirchhoff migration, {reference.x.size:,} unknowns, objective to 1 %"
    yield Row(work, cost, race.costs, 3, remark)
