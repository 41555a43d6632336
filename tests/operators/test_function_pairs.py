"""A given as (forward, adjoint)."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_array_equal
from reference import Opaque, Optimum, small_problem

import ccdnb


def as_pair(matrix):
    counter = Opaque(matrix)
    return (counter._matvec, counter._rmatvec), counter


@pytest.mark.parametrize("kind", ["real", "complex", "complex A", "single", "masked", "integer"])
def test_a_pair_agrees_with_cvxpy_and_every_call_is_counted(kind, rng):
    (A, d), weights = small_problem(0, 30, 24), np.ones(30)
    if kind.startswith("complex"):
        A = A * np.exp(1j * rng.random(A.shape))
    if kind == "complex":
        d = d * np.exp(1j * rng.random(30))
    if kind == "single":
        A, d = A.astype(np.float32), d.astype(np.float32)
    if kind == "masked":
        d[3], weights[3] = np.nan, 0
    if kind == "integer":
        d = np.round(10 * d).astype(int)
    pair, counter = as_pair(A)
    result = ccdnb.solve(pair, d, 20.0, ccdnb.TV(24), weights=weights)
    optimum = Optimum(A, d, 20.0, reference.tv((24,)), weights=weights, is_complex="comp" in kind)
    assert optimum.gap(result.x) <= result.gap <= 1e-4
    assert (result.forward, result.adjoint) == (counter.forward, counter.backward)


def test_paths_and_the_discrepancy_principle_take_a_pair():
    A, d = small_problem(1, 30, 24)
    pair, counter = as_pair(A)
    path = ccdnb.solve_path(pair, d, [5.0, 50.0])
    assert path.adjoint == counter.backward
    assert all(Optimum(A, d, run.alpha).gap(run.x) <= run.gap <= 1e-6 for run in path)
    found = ccdnb.solve_discrepancy(pair, d, 0.05)
    assert found.residual_norm == pytest.approx(0.05 * 30**0.5, rel=1e-2)


def test_a_pair_keeps_to_its_budget_and_resumes(tmp_path):
    A, d = small_problem(2, 30, 24)
    pair, counter = as_pair(A)
    whole = ccdnb.solve(pair, d, 20.0, tol=0, budget=10)
    assert counter.backward == 10
    for maxiter in 3, None:
        options = {"budget": 10, "maxiter": maxiter, "checkpoint": tmp_path / "run"}
        resumed = ccdnb.solve(pair, d, 20.0, tol=0, **options)
    assert_array_equal(resumed.x, whole.x)


def test_the_dot_test_takes_a_pair_with_its_data():
    A, d = small_problem(0, 30, 24)
    (forward, adjoint), _ = as_pair(A)
    assert ccdnb.dot_test((forward, adjoint), d) < 1e-14
    with pytest.raises(ValueError, match="not the adjoint"):
        ccdnb.dot_test((forward, lambda r: 2 * adjoint(r)), d)
    with pytest.raises(TypeError, match="no shape"):
        ccdnb.dot_test((forward, adjoint))


def test_functions_in_the_wrong_place_are_named():
    A, d = small_problem(0, 30, 24)
    pair, _ = as_pair(A)
    for B in pair[0], ccdnb.L1(pair[0]):
        with pytest.raises(TypeError, match=r"can be a pair.*LinearOperator"):
            ccdnb.solve(A, d, 1.0, B)
    with pytest.raises(TypeError, match=r"\(forward, adjoint\)"):
        ccdnb.solve(pair[0], d, 1.0)
    with pytest.raises(ValueError, match=r"second function of A"):
        ccdnb.solve(pair[::-1], d, 1.0)
    with pytest.raises(TypeError, match="adjoint returns must hold numbers"):
        ccdnb.solve((pair[0], lambda r: None), d, 1.0)
