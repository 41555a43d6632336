"""Badly scaled problems, and penalties of no special form, end with a proof."""

import cvxpy as cp
import numpy as np
import pylops
import pytest
import reference
import scipy.sparse as sp
from reference import Opaque, Optimum

import ccdnb
from ccdnb._penalties.stencil import read_stencil

N = 45
BLOCKS = np.repeat([0.0, 1.0, -0.5], N // 3)


def assert_proven(result, optimum, tol=1e-6):
    assert result.converged
    assert optimum.gap(result.x) <= result.gap <= tol


def differences(n, order):
    return sp.csr_array(np.diff(np.eye(n), order, axis=0))


def test_columns_of_very_different_sizes_under_tv(rng):
    A = rng.standard_normal((25, N)) * np.geomspace(1e-3, 1e3, N)
    d = rng.normal(A @ BLOCKS, 0.01)
    result = ccdnb.solve(Opaque(A), d, 1.0, ccdnb.TV(N), budget=100)
    assert_proven(result, Optimum(A, d, 1.0, reference.tv((N,))))


@pytest.mark.parametrize("heavy", [1, 5])
def test_a_few_data_weigh_a_million_times_more(heavy, rng):
    A, weights = rng.standard_normal((25, N)), np.where(np.arange(25) < heavy, 1e6, 1.0)
    d = rng.normal(A @ BLOCKS, 0.01)
    result = ccdnb.solve(Opaque(A), d, 1.0, ccdnb.TV(N), weights=weights, budget=100)
    assert_proven(result, Optimum(A, d, 1.0, reference.tv((N,)), weights=weights))


@pytest.mark.parametrize("weight", [1e4, 1e8])
def test_a_strong_tie_to_a_few_values(weight, rng):
    A, wells = rng.standard_normal((25, N)), np.eye(N)[::9]
    d, B = rng.normal(A @ BLOCKS, 0.01), [ccdnb.TV(N), ccdnb.L2(wells, weight, wells @ BLOCKS)]
    optimum = Optimum(A, d, 1.0, reference.tv((N,)), reference.l2(wells, weight, wells @ BLOCKS))
    assert_proven(ccdnb.solve(Opaque(A), d, 1.0, B, budget=100), optimum)


@pytest.mark.parametrize("wrap", [np.asarray, Opaque])
def test_decay_times_are_recovered_within_their_numerical_rank(wrap, rng):
    times = np.geomspace(1e-3, 10, 80)
    A = np.exp(-np.geomspace(1e-3, 10, 150)[:, None] / times)
    d = rng.normal(A @ np.exp(-2 * np.log(times / 0.1) ** 2), 1e-3)
    result = ccdnb.solve(wrap(A), d, 1e6, bounds=(0, None), budget=200)
    assert_proven(result, Optimum(A, d, 1e6, bounds=(0, None)))
    assert np.count_nonzero(result.x) < 30


@pytest.mark.parametrize("wrap", [sp.csr_array, Opaque])
@pytest.mark.parametrize(("n", "order"), [(2000, 2), (600, 3)])
def test_interpolation_under_higher_differences(n, order, wrap, rng):
    x, A, B = np.linspace(0, 1, n), sp.eye_array(n, format="csr")[::8], differences(n, order)
    d = rng.normal(A @ (abs(x - 0.6) + np.cos(5 * x)), 0.05)
    result = ccdnb.solve(wrap(A), d, 1.0, B, budget=400)
    assert_proven(result, Optimum(A, d, 1.0, reference.l1(B)))


@pytest.mark.parametrize("wrap", [sp.csr_array, Opaque])
def test_differences_along_a_varying_dip(wrap, rng):
    n = 16
    down, across = reference.axis_differences((n, n))
    y, x = np.indices((n, n)).reshape(2, -1) / n
    dip = (np.cos(4 * x) + 2 * y)[:, None]
    B = sp.csr_array(np.cos(dip) * across + np.sin(dip) * down)
    line = np.eye(n) / 2 + (np.eye(n, k=1) + np.eye(n, k=-1)) / 4
    A = np.kron(line, line)
    d = rng.normal(A @ (y // 0.25 % 2), 0.05)
    result = ccdnb.solve(wrap(A), d, 10.0, B, budget=400)
    assert_proven(result, Optimum(A, d, 10.0, reference.l1(B)))


def test_an_l2_term_alone(rng):
    A, L = rng.standard_normal((30, N)), differences(N, 1)
    d = rng.normal(A @ BLOCKS, 0.1)
    result = ccdnb.solve(Opaque(A), d, 2.0, ccdnb.L2(L, 5.0))
    assert_proven(result, Optimum(A, d, 2.0, reference.l2(L, 5.0)))


def test_tv_along_one_axis_of_a_wide_grid(rng):
    shape = 4, 40
    A = rng.standard_normal((120, 160))
    d = rng.normal(A @ np.tile(rng.standard_normal(40), 4), 0.1)
    result = ccdnb.solve(Opaque(A), d, 1.0, ccdnb.TV(shape, axes=0))
    assert_proven(result, Optimum(A, d, 1.0, reference.l1(reference.axis_differences(shape)[0])))


@pytest.mark.parametrize("shape", [(40, 20), (160, 80)])
def test_set_up_applies_b_no_more_often_on_a_larger_grid(shape, rng):
    derivative, calls = pylops.FirstDerivative(shape, axis=0), []

    def counted(u):
        calls.append(1)
        return derivative @ u

    B = pylops.FunctionOperator(counted, derivative.rmatvec, *derivative.shape)
    A = pylops.Smoothing1D(5, shape, axis=0)
    ccdnb.solve(A, rng.standard_normal(shape), 100.0, B, tol=0, budget=5)
    assert len(calls) < 800


@pytest.mark.parametrize(
    "B",
    [
        pylops.Laplacian((9, 14)),
        pylops.Gradient((5, 6, 7)),
        pylops.SecondDerivative((30, 7), axis=0, edge=True),
    ],
    ids=["laplacian", "gradient", "edges"],
)
def test_a_stencil_is_read_from_combs(B):
    found = read_stencil(B.matvec, B.shape[1], 1e-10)
    np.testing.assert_allclose(found.toarray(), B.todense(), atol=1e-14)


def test_long_rows_are_no_stencil(rng):
    assert read_stencil(rng.standard_normal((5, 300)).dot, 300, 1e-10) is None


def blurred_square(n):
    """A square in an empty field, and the matrix of a blur."""
    along = np.exp(-(np.subtract.outer(range(n), range(n)) ** 2) / 2) / np.sqrt(2 * np.pi)
    return np.pad(np.ones((n // 2, n // 2)), n // 4), np.kron(along, along)


def test_edge_weights_that_are_tiny_but_not_zero(rng):
    square, A = blurred_square(12)
    d = rng.normal(A @ square.ravel(), 0.02)
    jumps = sum((D @ square.ravel()) ** 2 for D in reference.axis_differences(square.shape))
    weights = np.exp(-25 * jumps)  # 1e-11 along an edge, and 2e-22 at a corner.
    B = ccdnb.TV(square.shape, isotropic=True, weights=weights.reshape(square.shape))
    result = ccdnb.solve(Opaque(A), d, 100.0, B, budget=60)
    assert_proven(result, Optimum(A, d, 100.0, reference.tv(square.shape, True, weight=weights)))


def test_impulse_noise_under_a_huber_threshold_far_below_it(rng):
    square, A = blurred_square(8)
    d = np.where(rng.random(square.size) < 0.2, rng.choice([0, 3.0], square.size), square.ravel())
    B = ccdnb.TV(square.shape, isotropic=True)
    result = ccdnb.solve(Opaque(A), d, 1.5e4, B, huber=1e-4, tol=1e-3, budget=400)
    optimum = Optimum(A, d, 1.5e4, reference.tv(square.shape, isotropic=True), huber=1e-4)
    assert_proven(result, optimum, tol=1e-3)


@pytest.mark.parametrize("isotropic", [False, True])
@pytest.mark.parametrize("huge", [1e6, 1e15])
def test_huge_weights_on_differences_act_as_constraints(huge, isotropic, rng):
    shape, (A, d) = (5, 6), reference.small_problem(0, 40, 30)
    is_rigid = rng.random(shape) < 0.25
    B = ccdnb.TV(shape, isotropic, weights=np.where(is_rigid, huge, 1.0))
    result = ccdnb.solve(Opaque(A), d, 20.0, B, budget=60)
    steps, u = reference.axis_differences(shape), cp.Variable(30)
    cost = reference.tv(shape, isotropic)(u) + 10 * cp.sum_squares(A @ u - d)
    ties = [step[is_rigid.ravel()] @ u == 0 for step in steps]
    assert result.converged
    assert result.objective == pytest.approx(cp.Problem(cp.Minimize(cost), ties).solve(), rel=1e-5)
