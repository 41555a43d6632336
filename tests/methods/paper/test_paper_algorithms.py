import math
from functools import partial

import numpy as np
import pytest
import reference
import scipy.sparse as sp
from numpy.testing import assert_allclose
from reference import Opaque, Optimum, distance, gradient_matrix, small_problem

import ccdnb
from benchmarks.problems import OPTIMA, ricker, sensing, spikes

GRID = (5, 6)


def iterates(solver, *arguments, **options):
    seen = []
    solver(*arguments, tol=0, callback=lambda state: seen.append(state.x), **options)
    return seen


@pytest.mark.parametrize("blocky", [False, True])
@pytest.mark.parametrize(
    ("wrap", "options", "least_squares"),
    [
        (np.asarray, {"method": "admm"}, reference.exactly),
        (sp.csr_array, {"method": "admm"}, reference.exactly),
        (Opaque, {"method": "admm"}, reference.exactly),
        (Opaque, {"method": "rcg", "cg_steps": 3}, partial(reference.by_restarted_cg, steps=3)),
        *(
            (
                Opaque,
                {"method": "ccd", "memory": m},
                partial(reference.by_conjugate_directions, memory=m),
            )
            for m in (0, 4, math.inf)
        ),
    ],
)
def test_admm_family_matches_its_transcription(blocky, wrap, options, least_squares):
    A, d = small_problem(1, 20, 30)
    B, matrix = (ccdnb.Gradient(GRID), gradient_matrix(GRID)) if blocky else (None, np.eye(30))
    found = iterates(ccdnb.solve, wrap(A), d, 20.0, B, lam=3.0, maxiter=15, **options)
    assert_allclose(
        found, list(reference.alternate(A, d, 20.0, matrix, 3.0, least_squares, 15)), atol=1e-8
    )


def test_denoising_by_cosine_transform_matches_the_transcription(rng):
    d = rng.random(30)
    found = iterates(
        ccdnb.solve, ccdnb.Identity(30), d, 9, ccdnb.TV(GRID), method="admm", lam=4, maxiter=9
    )
    expected = reference.alternate(np.eye(30), d, 9, gradient_matrix(GRID), 4, reference.exactly, 9)
    assert_allclose(found, list(expected), atol=1e-12)


@pytest.mark.parametrize("method", ["ista", "fista"])
def test_thresholding_matches_its_transcription(method):
    A, d = small_problem(2, 20, 30)
    gamma = 1 / (20 * np.linalg.norm(A, 2) ** 2)
    expected = list(reference.thresholding(A, d, 20, gamma, method == "fista", 20))
    run = partial(iterates, ccdnb.solve, Opaque(A), d, 20, method=method, maxiter=20)
    assert_allclose(run(step=gamma), expected, atol=1e-12)
    assert_allclose(run(), expected, atol=1e-5)


@pytest.mark.parametrize("rows", [20, 45])
@pytest.mark.parametrize(
    ("method", "blocky"),
    [(m, blocky) for m in ("subspace", "ccd", "rcg", "admm") for blocky in (False, True)]
    + [("fista", False), ("ista", False)],
)
def test_every_method_reaches_the_optimum(method, blocky, rows):
    A, d = small_problem(3, rows, 30)
    optimum = Optimum(A, d, 20.0, reference.tv(GRID) if blocky else reference.l1())
    operator = Opaque(A)
    result = ccdnb.solve(
        operator, d, 20.0, ccdnb.TV(GRID) if blocky else None, method=method, tol=1e-8
    )
    assert result.converged
    assert result.objective == pytest.approx(optimum.objective(result.x), rel=1e-10)
    assert optimum.gap(result.x) <= result.gap <= 1e-8
    assert distance(result.x, optimum.x) < 1e-4
    assert (result.forward, result.adjoint) == (operator.forward, operator.backward)


@pytest.mark.parametrize(
    ("options", "cost"), [({"method": "ccd"}, 1), ({"method": "rcg", "cg_steps": 4}, 4)]
)
def test_an_iteration_costs_what_the_paper_says(options, cost):
    A, d = small_problem(4, 20, 30)
    history = ccdnb.solve(Opaque(A), d, 20.0, lam=2.0, tol=0, maxiter=50, **options).history
    assert list(history["forward"]) == [cost * k for k in range(1, 51)]
    assert list(history["adjoint"]) == [cost * k + 1 for k in range(1, 51)]


@pytest.mark.parametrize("memory", [3, math.inf])
def test_steered_directions_match_their_transcription(rng, memory):
    F, sides = rng.standard_normal((30, 20)), rng.standard_normal((12, 30))
    step = reference.by_conjugate_directions(F, memory)
    found = list(ccdnb.steered_directions(Opaque(F), iter(sides), memory=memory))
    assert_allclose(found, [step(v) for v in sides], atol=1e-10)


def test_steered_directions_solve_exactly_once_they_span_the_space(rng):
    F = rng.standard_normal((12, 6)) + 1j * rng.standard_normal((12, 6))
    sides = rng.standard_normal((20, 12))
    *_, u = ccdnb.steered_directions(F, sides)
    assert_allclose(u, np.linalg.lstsq(F, sides[-1])[0], atol=1e-9)


@pytest.mark.parametrize("memory", [None, 10, math.inf])
@pytest.mark.parametrize("scale", [1.0, 1e5])
def test_constrained_solution_satisfies_the_kkt_system(rng, memory, scale):
    A, d = small_problem(5, 40, 25)
    B, c = scale * rng.standard_normal((6, 25)), scale * rng.standard_normal(6)
    kkt = np.block([[A.T @ A, B.T / scale], [B / scale, np.zeros((6, 6))]])
    expected = np.linalg.solve(kkt, np.concatenate([A.T @ d, c / scale]))[:25]
    result = ccdnb.solve_constrained(Opaque(A), d, B, c, memory=memory, tol=1e-10)
    assert result.converged
    assert result.gap == math.inf
    assert_allclose(result.x, expected, atol=1e-7)


def test_constrained_solver_matches_its_transcription(rng):
    A, d = small_problem(5, 40, 25)
    B, c = rng.standard_normal((6, 25)), rng.standard_normal(6)
    directions = partial(reference.by_conjugate_directions, memory=4)
    found = iterates(ccdnb.solve_constrained, A, d, B, c, lam=0.5, memory=4, maxiter=12)
    assert_allclose(found, list(reference.alternate(A, d, 1, B, 0.5, directions, 12, c)), atol=1e-9)


def test_contradictory_constraints_do_not_converge():
    with pytest.warns(ccdnb.ConvergenceWarning, match="Bu = c has a solution"):
        result = ccdnb.solve_constrained(np.eye(2), [1.0, 2.0], [[1, 0], [1, 0]], [0.0, 1.0])
    assert not result.converged


@pytest.mark.parametrize("lam", [0.05, 0.1, 1, 100])
def test_ccd_keeps_up_with_exact_admm_on_spikes(lam):
    A, d, alpha, _ = spikes()
    ccd = ccdnb.solve(A, d, alpha, method="ccd", lam=lam, memory=100, tol=0, budget=1000)
    admm = ccdnb.solve(A, d, alpha, method="admm", lam=lam, tol=0, maxiter=1000)
    assert ccd.objective == pytest.approx(admm.objective, rel=0.02)


@pytest.mark.parametrize(("maker", "lam"), [(sensing, 15.0), (ricker, 3.0)])
def test_ccd_does_not_drift_from_the_optimum(maker, lam):
    problem = maker()
    result = ccdnb.solve(*problem[:3], method="ccd", lam=lam, memory=100, tol=0, maxiter=5000)
    assert problem.objective(result.x) == pytest.approx(OPTIMA[maker.__name__], rel=1e-8)


@pytest.mark.parametrize("memory", [0, 1, 5])
def test_too_little_memory_stays_finite_and_says_so(memory):
    with pytest.warns(ccdnb.ConvergenceWarning, match="more memory"):
        result = ccdnb.solve(*spikes()[:3], method="ccd", lam=0.05, memory=memory, maxiter=2000)
    assert not result.converged
    assert np.isfinite(result.x).all()
