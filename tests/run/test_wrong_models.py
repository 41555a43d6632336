"""No status that counts as converged goes to a wrong model, whatever the scales of the problem."""

import warnings

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from reference import Opaque, small_problem
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator

import ccdnb
from ccdnb import Status

STEPS = np.repeat([0.0, 1.0, 0.0, 2.0], 10)


def quietly(function, *arguments, **options):
    with warnings.catch_warnings(action="ignore", category=ccdnb.ConvergenceWarning):
        return function(*arguments, **options)


def least_for_counts(A, counts, background, alpha):
    u = cp.Variable(A.shape[1], nonneg=True)
    cost = cp.tv(u) + alpha * cp.sum(cp.kl_div(counts, A @ u + background))
    return cp.Problem(cp.Minimize(cost)).solve("CLARABEL")


def test_counts_on_a_large_background(rng):
    A = rng.random((40, 40)) / 20
    counts = 1.0 * rng.poisson(A @ (50 * STEPS) + 1000)
    result = ccdnb.solve(A, counts, 100.0, ccdnb.TV(40), misfit=ccdnb.Poisson(1000.0), tol=1e-4)
    assert result.objective == pytest.approx(least_for_counts(A, counts, 1000, 100), rel=1e-3)


def test_counts_on_a_background_along_a_path(rng):
    A, counts = np.eye(40), 1.0 * rng.poisson(20 * STEPS + 20)
    options = {"misfit": ccdnb.Poisson(20.0), "tol": 1e-4}
    result = ccdnb.solve_path(A, counts, [0.002, 2.0], ccdnb.TV(40), **options)[1]
    assert result.objective == pytest.approx(least_for_counts(A, counts, 20, 2), rel=1e-3)


DATA, HUGE = np.array([3.0, 0.0, -2.0, 0.5]), np.array([1, 1e15, 1, 1])
FREE = ccdnb.L1(weights=[1, 0, 1, 1])
# With A = I and α = 1, each minimiser is (2, ?, −1, 0), and each optimum 4.125.
LOPSIDED = {
    "a weight": {"B": ccdnb.L1(weights=HUGE)},
    "most weights": {"B": ccdnb.L1(weights=[1, 1e15, 1, 1e15]), "x0": DATA * [1, 0, 1, 0]},
    "a row of B": {"B": sp.diags_array(HUGE)},
    "an L2 term": {"B": [ccdnb.L1(), ccdnb.L2(weight=1e32, operator=np.eye(4)[1:2])]},
    "a datum": {"B": FREE, "d": DATA + HUGE - 1, "x0": HUGE - 1},
    "a datum's weight": {"B": FREE, "d": DATA + (HUGE > 1), "weights": HUGE, "x0": HUGE > 1},
}


@pytest.mark.parametrize("wrap", [np.asarray, Opaque])
@pytest.mark.parametrize("name", LOPSIDED)
def test_one_huge_number_hides_no_other_term(name, wrap):
    call = {"A": wrap(np.eye(4)), "d": DATA, "alpha": 1.0, "maxiter": 50} | LOPSIDED[name]
    result = quietly(ccdnb.solve, **call)
    assert not result.converged or result.objective == pytest.approx(4.125, rel=1e-3)


def test_a_huge_weight_is_solved():
    result = ccdnb.solve(np.eye(4), DATA, 1.0, ccdnb.L1(weights=HUGE))
    np.testing.assert_allclose(result.x, [2, 0, -1, 0], atol=1e-6)


@pytest.mark.parametrize("method", ["subspace", "ccd", "admm"])
@pytest.mark.parametrize("level", [1e-8, 3.0, 1e8])
def test_an_optimum_of_zero_is_still_recognised(method, level):
    A, _ = small_problem(0, 30, 20)
    result = ccdnb.solve(A, A @ np.full(20, level), 10 / level, ccdnb.TV(20), method=method)
    assert result.converged
    np.testing.assert_allclose(result.x, level, rtol=1e-11)


def test_a_wild_start_does_not_make_residuals_look_small(rng):
    (A, d), B = small_problem(0, 30, 20), rng.standard_normal((5, 20))
    system = np.block([[A.T @ A, B.T], [B, np.zeros((5, 5))]])
    expected = np.linalg.solve(system, np.append(A.T @ d, np.zeros(5)))[:20]
    x0 = 1e10 * rng.standard_normal(20)
    result = quietly(ccdnb.solve_constrained, A, d, B, np.zeros(5), x0=x0, maxiter=300)
    assert not result.converged or np.allclose(result.x, expected, atol=1e-3)


def test_a_huge_weight_does_not_pass_least_squares_for_the_simplest_model(rng):
    A, weights = rng.standard_normal((40, 4)), np.array([1, 1e12, 1, 1])
    d = A @ [3.0, 0.0, -2.0, 0.5] + 0.01 * rng.standard_normal(40)
    result = ccdnb.solve_discrepancy(A, d, 0.5, ccdnb.L1(weights=weights))
    assert result.residual_norm == pytest.approx(0.5 * np.sqrt(40), rel=1e-2)


@pytest.mark.parametrize("options", [{}, {"B": ccdnb.TV(20)}, {"bounds": (0.01, None)}])
def test_the_simplest_model_is_still_recognised(options):
    A, d = small_problem(0, 30, 20)
    result = ccdnb.solve_discrepancy(A, d, 10 * d.std(), **options)
    assert result.status is Status.WITHIN_NOISE
    assert np.ptp(result.x) < 1e-5


def test_a_plain_deblurring_of_moderate_size_ends_at_full_accuracy(rng):
    def blur(u):
        return ndimage.uniform_filter(u.reshape(80, 80), 5, mode="constant").ravel()

    d = blur(np.pad(np.ones((40, 40)), 20)) + 0.02 * rng.standard_normal(6400)
    A = LinearOperator((6400, 6400), blur, blur, dtype=float)
    assert ccdnb.solve(A, d, 100.0, ccdnb.TV((80, 80))).gap <= 1e-6


def test_a_bound_that_the_iterate_has_not_reached_yet_proves_nothing(rng):
    """With A = I and an L1 norm, the minimiser is the shrunk data, clipped."""
    d, low = 5000 + np.sort(rng.random(32)) * 2, 5000.1
    result = quietly(ccdnb.solve, np.eye(32), d, 5.0, bounds=(low, 5002), method="admm")
    best = np.clip(d - 1 / 5.0, low, 5002)
    assert 1 - (best.sum() + 2.5 * np.sum((best - d) ** 2)) / result.objective <= result.gap


def test_a_huge_weight_that_a_bound_keeps_from_zero_is_proven():
    """Each entry has its own minimiser: the shrunk datum, clipped."""
    B, bounds = ccdnb.L1(weights=[1, 1e14, 1, 1]), (0.5, None)
    result = ccdnb.solve(Opaque(np.eye(4)), [3.0, 2.0, 0.0, 6.0], 1.0, B, bounds=bounds)
    assert result.status is Status.PROVEN
    assert result.objective == pytest.approx(0.5e14, rel=1e-6)
