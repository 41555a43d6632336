"""A user's prox gives CVXPY's answer, and is never called converged at a wrong one."""

import cvxpy as cp
import numpy as np
import pyproximal
import pytest
import reference
from reference import Opaque, Optimum, distance, shrink, small_problem
from scipy import fft, optimize

import ccdnb

GRID = (5, 6)
SIZES = ccdnb.Proximal(shrink, lambda x: abs(x).sum())


def nuclear(rows, weight=1.0):
    def prox(x, step):
        left, values, right = np.linalg.svd(x.reshape(rows, -1), full_matrices=False)
        return (left * np.maximum(values - weight * step, 0) @ right).ravel()

    return prox, lambda x: weight * np.linalg.norm(x.reshape(rows, -1), "nuc")


def ball(x, step):
    return x / max(1, np.linalg.norm(x))


@pytest.fixture(scope="module")
def completion():
    rng = np.random.default_rng(0)
    A = np.eye(120)[rng.random(120) < 0.6]
    d = rng.normal(A @ (rng.normal(size=(12, 2)) @ rng.normal(size=(2, 10))).ravel(), 0.05)
    return A, d, Optimum(A, d, 3.0, lambda u: cp.normNuc(cp.reshape(u, (12, 10), order="C")))


@pytest.mark.parametrize(
    "B",
    [ccdnb.Proximal(*nuclear(12)), pyproximal.Nuclear((12, 10)), [pyproximal.Nuclear((12, 10))]],
)
def test_a_matrix_is_completed(completion, B):
    A, d, optimum = completion
    result = ccdnb.solve(A, d, 3.0, B)
    assert (result.status, result.converged, result.gap) == (ccdnb.Status.SETTLED, True, np.inf)
    assert result.objective == pytest.approx(optimum.objective(result.x), rel=1e-6)
    assert optimum.gap(result.x) < 1e-3
    assert distance(ccdnb.solve(A, d, 3.0, B, tol=1e-6).x, optimum.x) < 1e-3


def test_without_a_value_the_model_is_the_same_and_the_penalty_is_left_out(completion):
    A, d, optimum = completion
    result = ccdnb.solve(A, d, 3.0, ccdnb.Proximal(nuclear(12)[0]))
    assert result.converged
    assert distance(result.x, optimum.x) < 1e-3
    assert result.objective == pytest.approx(1.5 * np.sum((A @ result.x - d) ** 2))


def test_dynamic_mri_agrees_with_a_primal_dual_method(rng):
    shape, alpha, weight = (8, 6, 6), 20.0, 0.1
    film = np.tensordot(rng.random((8, 2)).round(), rng.normal(size=(2, 6, 6, 2)) @ [1, 1j], 1)
    mask, (prox, value) = rng.random(shape) < 0.5, nuclear(8)
    d = mask * (fft.fft2(film, norm="ortho") + rng.normal(0, 0.05, (*shape, 2)) @ [1, 1j])

    def forward(u):
        return mask * fft.fft2(u.reshape(shape), norm="ortho")

    def adjoint(r):
        return fft.ifft2(mask * r.reshape(shape), norm="ortho")

    # Condat and Vũ's iteration, whose steps obey 1 / step − 4 × dual step > α / 2.
    u, y, step = np.zeros(shape, complex), np.zeros((7, 6, 6), complex), 1 / 15
    for _ in range(1500):
        force = alpha * adjoint(forward(u) - d) - np.diff(y, axis=0, prepend=0, append=0)
        last, u = u, prox(u - step * force, step).reshape(shape)
        y += np.diff(2 * u - last, axis=0)
        y /= np.maximum(abs(y) / weight, 1)
    best = value(u) + weight * abs(np.diff(u, axis=0)).sum()
    best += alpha / 2 * np.linalg.norm(forward(u) - d) ** 2

    problem, in_time = ((forward, adjoint), d, alpha), ccdnb.TV(shape, axes=0, weight=weight)
    result = ccdnb.solve(*problem, [ccdnb.Proximal(prox, value), in_time])
    assert result.objective == pytest.approx(best, rel=1e-3)
    with pytest.warns(UserWarning, match="Nuclear disagrees"):  # Its value forgets to conjugate.
        result = ccdnb.solve(*problem, [pyproximal.Nuclear((8, 36)), in_time], tol=1e-4)
    assert distance(result.x, u) < 1e-3


@pytest.mark.parametrize("has_value", [True, False])
@pytest.mark.parametrize("options", [{}, {"bounds": (-0.2, 0.7)}, {"huber": 0.05}])
def test_a_prox_over_an_operator_joins_other_terms(options, has_value):
    (A, d), K = small_problem(1, 20, 30), reference.gradient_matrix(GRID)
    own = ccdnb.Proximal(shrink, SIZES.value if has_value else None, K)
    terms = reference.l1(K), reference.l1(weights=0.3), reference.l2(np.eye(30), 0.5)
    B = [ccdnb.L1(weights=0.3), own, ccdnb.L2(weight=0.5)]
    result = ccdnb.solve(Opaque(A), d, 10.0, B, tol=1e-5, **options)
    assert Optimum(A, d, 10.0, *terms, **options).gap(result.x) < 1e-4


def test_it_sees_only_the_model_beside_tgv():
    A, d = small_problem(2, 20, 30)
    result = ccdnb.solve(A, d, 10.0, [SIZES, ccdnb.TGV(30)], tol=1e-5)
    assert Optimum(A, d, 10.0, reference.l1(), reference.tgv((30,))).gap(result.x) < 1e-4


def test_counts_under_a_prox_have_a_closed_form():
    counts = np.array([6.0, 0.0, 15.0, 3.0])
    result = ccdnb.solve(np.eye(4), counts, 2.0, SIZES, misfit=ccdnb.Poisson(), tol=1e-8)
    np.testing.assert_allclose(result.x, counts * 2 / 3, atol=1e-3)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_large_image_keeps_its_shape_and_precision(rng, dtype):
    image, gains = rng.normal(size=(130, 130)).astype(dtype), rng.uniform(0.5, 2, (130, 130))

    def prox(x, step):
        assert (x.shape, x.dtype) == (image.shape, float)
        x[:] = shrink(x, step)
        return x

    B = ccdnb.Proximal(prox, SIZES.value)
    result = ccdnb.solve(ccdnb.Identity(image.size), image, 2.0, B, weights=gains, tol=1e-5)
    assert result.x.dtype == dtype
    assert distance(result.x, shrink(image, 0.5 / gains**2)) < 3e-3


@pytest.mark.parametrize(
    "constraint",
    [
        ccdnb.Proximal(ball),
        ccdnb.Proximal(ball, lambda x: 0.0 if np.linalg.norm(x) <= 1 else np.inf),
        pyproximal.EuclideanBall(0.0, 1.0),
    ],
)
def test_a_constraint_is_met(constraint):
    (A, d), u = small_problem(3, 20, 30), cp.Variable(30)
    objective = reference.tv(GRID)(u) + 5 * cp.sum_squares(A @ u - d)
    best = cp.Problem(cp.Minimize(objective), [cp.norm(u) <= 1]).solve(cp.CLARABEL)
    result = ccdnb.solve(A, d, 10.0, [ccdnb.TV(GRID), constraint], tol=1e-5)
    assert np.linalg.norm(result.x) == pytest.approx(1, abs=2e-5)
    assert result.objective == pytest.approx(best, rel=1e-4)


def test_a_constraint_alone_from_a_start_outside_it():
    A, d = small_problem(4, 40, 30)
    result = ccdnb.solve(A, d, 1.0, pyproximal.Box(0.1, 0.6), tol=1e-6)
    assert distance(result.x, optimize.lsq_linear(A, d, (0.1, 0.6), "bvls").x) < 1e-3


def test_a_value_that_is_infinite_off_its_set_is_still_reported():
    (A, d), K = small_problem(5, 20, 30), reference.gradient_matrix(GRID)
    positive = ccdnb.Proximal(
        lambda x, step: np.maximum(x - step, 0), lambda x: x.sum() if x.min() >= 0 else np.inf
    )
    result = ccdnb.solve(A, d, 10.0, [K, positive], tol=1e-5)
    optimum = Optimum(A, d, 10.0, reference.l1(K), reference.l1(), bounds=(0, None))
    assert result.objective == pytest.approx(optimum.value, rel=1e-4)


def test_constraints_that_contradict_each_other_never_converge():
    A, d = small_problem(6, 8, 6)
    with pytest.warns(ccdnb.ConvergenceWarning, match="contradict"):
        assert not ccdnb.solve(A, d, 1.0, ccdnb.Proximal(ball), bounds=(1, 2), maxiter=25).converged


@pytest.mark.parametrize("weight", [1e-7, 1e7])
def test_the_units_of_the_penalty_do_not_matter(weight):
    A, d = small_problem(7, 20, 30)
    B = [pyproximal.L1(weight), ccdnb.TV(GRID, weight=weight)]
    result = ccdnb.solve(A, d, 10 * weight, B, maxiter=60)
    assert Optimum(A, d, 10.0, reference.l1(), reference.tv(GRID)).gap(result.x) < 1e-3


def test_a_path_under_two_pyproximal_operators():
    (A, d), B = small_problem(8, 20, 30), (pyproximal.L1(), pyproximal.Box(0.0, 0.8))
    for result in ccdnb.solve_path(A, d, [1e-3, 3.0, 100.0], B, tol=1e-5):
        optimum = Optimum(A, d, result.alpha, bounds=(0, 0.8))
        assert result.objective == pytest.approx(optimum.value, rel=1e-4)


@pytest.mark.parametrize("has_value", [True, False])
def test_a_run_resumes_only_under_the_same_prox(has_value, tmp_path):
    B, other = ([ccdnb.Proximal(*nuclear(5, w)[: 1 + has_value]), ccdnb.TV(GRID)] for w in (1, 2))
    reference.check_resuming((*small_problem(9, 20, 30), 10.0), B, other, tmp_path / "run")


@pytest.mark.parametrize("limit", [0.3, 10.0])
def test_a_loss_of_the_users_own_under_a_constraint(limit):
    A, d = small_problem(4, 40, 30)

    def fun(u):
        return np.sum(np.hypot(1, r := A @ u - d)), A.T @ (r / np.hypot(1, r))

    options = {"jac": True, "bounds": 30 * [(-limit, limit)], "tol": 1e-15}
    expected = optimize.minimize(fun, np.zeros(30), **options).fun
    result = ccdnb.minimize(fun, np.ones(30), B=pyproximal.Box(-limit, limit), tol=1e-5)
    assert abs(result.x).max() <= limit * (1 + 1e-4)
    assert fun(result.x)[0] == pytest.approx(expected, rel=1e-5)


def test_a_nonlinear_problem_needs_a_finite_value():
    problem = np.exp, lambda u: np.diag(np.exp(u)), [3.0], 0.5
    result = ccdnb.solve_nonlinear(*problem, SIZES, x0=[0.5], tol=1e-6)
    assert np.exp(result.x) == pytest.approx(2, abs=1e-2)
    with pytest.raises(ValueError, match="finite everywhere"):
        ccdnb.solve_nonlinear(*problem, ccdnb.Proximal(ball), x0=[0.5])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.eye(4),), "prox must be a function"),
        ((pyproximal.L1,), "prox must be a function"),
        ((shrink, np.eye(4)), "goes in operator="),
        ((lambda x, step: x[1:],), r"has shape \(3,\)"),
        ((lambda x, step: None,), "must hold numbers"),
        ((lambda x, step: x * np.nan,), "NaN"),
        ((lambda x, step: 1j * x,), "is complex"),
        ((lambda x, step: shrink(x, 0.1),), "Multiply its threshold by step"),
        ((shrink, abs), "must be one number"),
        ((shrink, lambda x: 2 * abs(x).sum()), "disagree"),
        ((shrink, lambda x: 0.5 * abs(x).sum()), "disagree"),
        ((shrink, None, np.zeros((2, 4))), "operator is zero"),
        ((lambda x: x,), r"ccdnb called Proximal's prox\(x, step\)"),
    ],
)
def test_a_faulty_prox_is_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ccdnb.solve(np.eye(4), np.ones(4), 1.0, ccdnb.Proximal(*arguments))


def test_only_the_default_method_takes_it():
    with pytest.raises(ValueError, match="cannot take Proximal"):
        ccdnb.solve(np.eye(4), np.ones(4), 1.0, SIZES, method="admm")
