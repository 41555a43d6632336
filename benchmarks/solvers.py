"""Whole solves, beside the peers."""

import os
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse.linalg import svds

import ccdnb
from ccdnb._geodesy.fit.grid import choose_grid
from ccdnb._geodesy.fit.survey import Survey
from ccdnb._types import Array

from .measure import Cost, Row, least_seconds, peak_megabytes, race
from .peers import Peers, ours
from .problems import MAKERS, Problem, solved

_LIMIT = 5.0  # Seconds for each setting of each peer.


def _within_one_percent(minimiser: Array) -> Callable[[Array], bool]:
    return lambda x: bool(np.linalg.norm(x.ravel() - minimiser) <= 0.01 * np.linalg.norm(minimiser))


def _break_even(subspace: Cost, ccd: Cost) -> str:
    """The cost of a pair at which the two take equally long."""
    extra = (subspace.seconds - subspace.in_operator) - (ccd.seconds - ccd.in_operator)
    count = f"CCD takes {'' if ccd.finished else 'over '}{ccd.pairs} pairs"
    saved = (ccd.pairs or 0) - (subspace.pairs or 0)
    if extra <= 0 or saved <= 0:
        return f"{count}, and is slower at any cost of A" if saved > 0 else count
    return f"{count}, and is slower once a pair costs {1e3 * extra / saved:.2g} ms"


def matrix_free() -> Iterator[Row]:
    for name in MAKERS:
        problem, minimiser = solved(name)
        run = partial(race, A=problem.A, is_good=_within_one_percent(minimiser), limit=_LIMIT)
        norm = svds(problem.A, 1, return_singular_vectors=False)[0]
        peers: list[Cost] = []
        for peer, settings in Peers(problem, norm, minimiser):
            limit = min([_LIMIT] + [10 * cost.seconds for cost in peers if cost.finished])
            peers.append(run(peer, settings, limit=limit))
        cost, ccd = run("ccdnb", ours(problem)), run("ccdnb CCD", ours(problem, method="ccd"))
        target = 10 if name in ("spikes", "pressure") else 1
        yield Row(f"{name}, to within 1 %", cost, peers, target, _break_even(cost, ccd))


def _unimak(folder: Path) -> tuple[Problem, Array]:
    columns = "lon,lat,heading,incidence,los"
    tracks = [
        ccdnb.read_observations(path, columns) for path in sorted(folder.glob("unimak_*_ref.csv"))
    ]
    survey = Survey(tracks, [1.0, 1.0], False, 0.25)
    cells = choose_grid(survey, None, None, (2000, 12_000), None).cells
    A = survey.whiten(np.column_stack([survey.green(cell) @ [1.0] for cell in cells]))
    A /= np.linalg.norm(A, axis=0)
    problem = Problem(A, survey.d, 10 / abs(A.T @ survey.d).max())
    return problem, ccdnb.solve(*problem[:3], tol=1e-9).x


def _skglm(problem: Problem, is_good: Callable[[Array], bool]) -> Cost:
    from skglm import Lasso

    by_column, costs = np.asfortranarray(problem.A), []

    def fit(tol: float, p0: int) -> Array:
        weight = 1 / (problem.alpha * problem.d.size)
        lasso = Lasso(weight, max_iter=200, p0=p0, tol=tol * weight, fit_intercept=False)
        with warnings.catch_warnings(action="ignore"):
            return lasso.fit(by_column, problem.d).coef_

    for p0 in 10, 100:
        tolerances = np.geomspace(1, 1e-8, 17)
        tol = next((tol for tol in tolerances if is_good(fit(tol, p0))), 0.0)
        work = partial(fit, tol or tolerances[-1], p0)
        costs.append(Cost("skglm", *least_seconds(work), None, peak_megabytes(work), tol > 0))
    return min(costs, key=lambda cost: (not cost.finished, cost.seconds))


def explicit() -> Iterator[Row]:
    cases = {name: partial(solved, name) for name in ("spikes", "ricker", "sensing")}
    if folder := os.environ.get("UNIMAK"):
        cases["Unimak"] = partial(_unimak, Path(folder))
    for name, make in cases.items():
        problem, minimiser = make()
        is_good = _within_one_percent(minimiser)
        solve = partial(ccdnb.solve, *problem[:3])
        reached = solve(tol=0, callback=lambda state, is_good=is_good: is_good(state.x))
        work = partial(solve, tol=0, maxiter=reached.iterations)
        cost = Cost("ccdnb", *least_seconds(work), reached.adjoint, peak_megabytes(work))
        target = 1 if name in ("spikes", "Unimak") else 0.5
        yield Row(f"{name} as a matrix, to within 1 %", cost, [_skglm(problem, is_good)], target)


def noisy_photograph(n: int) -> Array:
    from skimage import data, transform

    return np.random.default_rng(0).normal(transform.resize(data.camera() / 255, (n, n)), 0.1)


def _denoising(n: int, alpha: float = 10.0) -> Row:
    from skimage.restoration import denoise_tv_bregman, denoise_tv_chambolle

    d, images = noisy_photograph(n), {}

    def objective(u: Array) -> float:
        down, across = np.diff(u, axis=0, append=u[-1:]), np.diff(u, axis=1, append=u[:, -1:])
        return float(np.hypot(down, across).sum() + alpha / 2 * np.sum((u - d) ** 2))

    def chambolle(iterations: int = 300) -> None:
        images[iterations] = denoise_tv_chambolle(d, 1 / alpha, eps=0, max_num_iter=iterations)

    def bregman() -> None:
        images[0] = denoise_tv_bregman(d, alpha / 2, max_num_iter=300, eps=1e-6)

    slow, other = least_seconds(chambolle, bregman, effort=0.5)
    goal = objective(images[300])
    peers = [
        Cost("scikit-image Chambolle", slow, None, peak_megabytes(partial(chambolle, 3))),
        Cost("scikit-image Bregman", other, finished=objective(images[0]) <= goal),
    ]
    solve = partial(ccdnb.solve, ccdnb.Identity(d.size), d, alpha, ccdnb.TV(d.shape, True), tol=0)
    work = partial(
        solve, maxiter=solve(callback=lambda state: objective(state.x) <= goal).iterations
    )
    cost = Cost("ccdnb", *least_seconds(work), None, peak_megabytes(work))
    return Row(f"TV denoising, {n}², to Chambolle's 300th objective", cost, peers, 5)


def denoising() -> Iterator[Row]:
    return map(_denoising, (512, 2048))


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
    goal = 1.01 * reference.objective
    run = partial(race, A=problem.A, is_good=lambda x: problem.objective(x.ravel()) <= goal)
    cost = run("ccdnb", ours(problem), limit=60)
    norm = svds(problem.A, 1, tol=0.01, return_singular_vectors=False)[0]
    peers: list[Cost] = []
    for peer, settings in Peers(problem, norm, reference.x):
        peers.append(run(peer, settings, limit=min([60] + [cost.seconds for cost in peers])))
    ccd = run("ccdnb CCD", ours(problem, method="ccd"), limit=60)
    remark = (
        f"{1e3 * cost.in_operator / (cost.pairs or 1):.0f} ms a pair; the solver's own share is "
        f"{1 - cost.in_operator / cost.seconds:.0%}; {_break_even(cost, ccd)}"
    )
    work = f"Kirchhoff migration, {reference.x.size:,} unknowns, objective to 1 %"
    yield Row(work, cost, peers, 3, remark)
