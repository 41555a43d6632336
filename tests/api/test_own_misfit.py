"""A subclass of `ccdnb.Misfit` is solved and proven, or told what is wrong with it."""

import cvxpy as cp
import numpy as np
import pytest
import reference
from reference import Opaque, Optimum, small_problem

import ccdnb


class Lopsided(ccdnb.Misfit):
    def __init__(self, above=4.0):
        self.above = above

    def curvature(self, r):
        return np.where(r > 0, self.above, 1.0)

    def slope(self, r):
        r *= self.curvature(r)  # The array is its own.
        return r

    def value(self, r):
        return np.sum(self.curvature(r) * r**2) / 2

    def conjugate(self, p):
        return np.sum(p**2 / self.curvature(p)) / 2


class OwnHuber(ccdnb.Misfit):
    def value(self, r):
        assert r.shape == (8, 5)
        inside = np.minimum(abs(r), 0.1)
        return np.sum(inside * (abs(r) - inside / 2))

    def curvature(self, r):
        return 0.1 / np.maximum(abs(r), 0.1)

    def slope(self, r):
        return r / np.maximum(abs(r) / 0.1, 1)

    def conjugate(self, p):
        return np.sum(abs(p) ** 2) / 2

    def gauge(self, p):
        assert p.shape == (8, 5)
        return abs(p).max() / 0.1


@pytest.mark.parametrize("dtype", [float, np.float32])
def test_a_lopsided_misfit_is_proven(dtype):
    A, d = (x.astype(dtype) for x in small_problem(0, 40, 24))
    result = ccdnb.solve(Opaque(A), d, 20.0, ccdnb.TV(24), misfit=Lopsided())

    def further(u):
        return 20.0 * 3 / 2 * cp.sum_squares(cp.pos(A @ u - d))

    assert result.x.dtype == dtype
    optimum = Optimum(A, d, 20.0, reference.tv((24,)), further)
    assert optimum.gap(result.x) <= result.gap <= (1e-6 if dtype is float else 1e-4)


def test_it_sees_weighted_complex_data_in_their_own_shape(rng):
    A, d = small_problem(0, 40, 24)
    d, weights = d + 1j * rng.permutation(d), rng.random(40)
    optimum = Optimum(A, d, 20.0, weights=weights, is_complex=True, huber=0.1)
    options = {"misfit": OwnHuber(), "weights": weights, "tol": 1e-4}
    optimum.check(Opaque(A), d.reshape(8, 5), 20.0, **options)


def test_a_checkpoint_notices_a_changed_parameter(tmp_path):
    problem, options = (*small_problem(0, 40, 24), 20.0), {"tol": 0, "checkpoint": tmp_path / "run"}
    for maxiter in 2, 3:
        ccdnb.solve(*problem, misfit=Lopsided(4.0), maxiter=maxiter, **options)
    with pytest.raises(ValueError, match="differs in misfit"):
        ccdnb.solve(*problem, misfit=Lopsided(5.0), maxiter=4, **options)


@pytest.mark.parametrize(
    ("method", "wrong", "cause"),
    [
        ("conjugate", lambda p: np.sum(p**2) / 4, "value, slope and conjugate disagree"),
        ("slope", lambda r: np.clip(r, -0.1, 0.1) / 2, "value, slope and conjugate disagree"),
        ("gauge", lambda p: 0.0, "give it a `gauge`"),
        ("gauge", lambda p: 20 * abs(p).max(), "gauge exceeds 1"),
        ("value", lambda r: r**2, "one number for all the data"),
        ("value", lambda r: -1.0, "never be negative"),
        ("value", lambda r: None, "Own.*value returns must hold real numbers"),
        ("slope", lambda r: r.T, r"has shape \(5, 8\)"),
        ("slope", lambda r: r * np.nan, "slope returns contains NaN"),
        ("curvature", lambda r: 0.0, "curvature returns must be positive"),
    ],
)
def test_a_fault_in_a_method_is_named(method, wrong, cause):
    (A, d), misfit = small_problem(0, 40, 24), OwnHuber()
    setattr(misfit, method, wrong)
    with pytest.raises((TypeError, ValueError), match=cause):
        ccdnb.solve(A, d.reshape(8, 5), 20.0, misfit=misfit)
