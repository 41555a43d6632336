import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import gradient_matrix, shrink

from ccdnb import kernels
from ccdnb.kernels import _threaded, _threads


def test_shrink_matches_its_formula(rng):
    y = rng.standard_normal((7, 9))
    assert_allclose(kernels.shrink(y, 0.4), shrink(y, 0.4))
    assert_allclose(kernels.shrink(y.T, 0.4), shrink(y.T, 0.4))
    assert_allclose(kernels.shrink(np.array([3 + 4j, 0j]), 1.0), [2.4 + 3.2j, 0])
    assert_allclose(kernels.shrink(np.array([3, 0, -1]), 0.5), [2.5, 0, -0.5])
    assert kernels.shrink(y.astype(np.float32), 0.4).dtype == np.float32


def test_update_split_is_the_z_and_b_step(rng):
    Bu, z, b = rng.standard_normal((3, 100))
    new_z = shrink(Bu - b, 0.3)
    new_b = b + new_z - Bu
    kernels.update_split(Bu, z, b, 0.3)
    assert_allclose([z, b], [new_z, new_b], atol=1e-15)


@pytest.mark.parametrize("shape", [(6,), (4, 5), (1, 5), (2, 3, 4)])
def test_gradient_and_its_adjoint_match_the_matrix(rng, shape):
    D, u = gradient_matrix(shape), rng.standard_normal(shape)
    y = rng.standard_normal(len(D))
    assert_allclose(kernels.gradient(u), D @ u.ravel())
    assert_allclose(kernels.gradient_adjoint(y, shape).ravel(), D.T @ y)


@pytest.mark.parametrize(("count", "size"), [(0, 5), (3, 17), (9, 5000)])
def test_direction_kernels_match_matrix_products(rng, count, size):
    rows, x = rng.standard_normal((count, size)), rng.standard_normal(size)
    weights = rng.standard_normal(count)
    assert_allclose(kernels.project(rows, x), rows @ x)
    expected = x + weights @ rows
    kernels.expand(rows, weights, x)
    assert_allclose(x, expected)


def test_orthogonalise_leaves_a_conjugate_direction(rng):
    F = rng.standard_normal((30, 20))
    P = np.linalg.inv(np.linalg.cholesky(F.T @ F))[:5].copy()
    H, w = P @ F.T @ F, rng.standard_normal(20)
    p = w.copy()
    beta = kernels.orthogonalise(P, H, np.ones(5), p)
    assert_allclose(H @ p, 0, atol=1e-13)
    assert_allclose(p, w + beta @ P)


def test_evict_folds_one_direction(rng):
    (P, H), (u, h) = rng.standard_normal((2, 3, 8)), np.ones((2, 8))
    kernels.evict(P, H, 1, 2.0, u, h)
    assert_allclose([u, h], [1 + 2 * P[1], 1 + 2 * H[1]])


def test_differences_of_unsigned_pixels_do_not_wrap_around():
    assert_array_equal(kernels.gradient(np.array([200, 10], np.uint8)), [-190])
    assert_array_equal(kernels.gradient_adjoint(np.array([200], np.uint8), (2,)), [-200, 200])
    assert kernels.gradient(np.ones(3, np.float32)).dtype == np.float32


def test_the_number_of_threads_changes_no_bit(rng, monkeypatch):
    rows, x = rng.standard_normal((21, 40_000)), rng.standard_normal(40_000)
    products = []
    for threads in 1, 3:
        monkeypatch.setattr(_threads, "thread_count", lambda threads=threads: threads)
        monkeypatch.setattr(_threads, "_rest", _threads._Rest())
        products.append(_threaded.project(rows, x))
    assert_array_equal(*products)
    assert_allclose(products[0], rows @ x)


def test_kernels_can_be_called_from_njit_code(rng):
    @numba.njit
    def users_own(u):
        y = kernels.shrink(kernels.gradient(u), 0.1)
        stencil = kernels.deformation_stencil(u.shape, (1.0, 1.0), 2.0)
        smooth = kernels.deformation_2d(stencil, kernels.gradient_adjoint(y, u.shape))
        return kernels.project(smooth, smooth[0])

    u = rng.standard_normal((4, 5))
    assert_allclose(users_own(u), users_own.py_func(u))


@pytest.mark.parametrize(
    "call",
    [
        lambda: kernels.shrink(np.ones(2), -1.0),
        lambda: kernels.update_split(np.ones(2), np.ones(3), np.ones(3), 1.0),
        lambda: kernels.project(np.ones((2, 3)), np.ones(4)),
        lambda: kernels.expand(np.ones((2, 3)), np.ones(3), np.ones(3)),
        lambda: kernels.evict(np.ones((2, 3)), np.ones((2, 3)), 2, 1.0, np.ones(3), np.ones(3)),
        lambda: kernels.gradient_adjoint(np.ones(3), (2, 2)),
        lambda: kernels.deformation_1d(np.ones(4), np.ones(3)),
        lambda: kernels.deformation_2d(np.ones((3, 3)), np.ones((3, 3))),
    ],
)
def test_kernels_refuse_arguments_that_do_not_fit(call):
    with pytest.raises(ValueError, match=": "):
        call()
