"""Operators that are not what they declare get a right answer, or no claim of one."""

import itertools
import warnings

import numpy as np
import pylops
import pytest
import reference
from reference import Opaque, Optimum, small_problem
from scipy.sparse.linalg import LinearOperator

import ccdnb

METHODS = ["subspace", "ccd", "rcg", "admm", "fista"]


def by_scipy(matrix, dtype):
    return LinearOperator(matrix.shape, matrix.dot, matrix.conj().T.dot, dtype=dtype)


def by_pylops(matrix, dtype):
    return pylops.FunctionOperator(matrix.dot, matrix.conj().T.dot, *matrix.shape, dtype=dtype)


def turned(rng, x, is_complex):
    return x * np.exp(2j * rng.random(x.shape)) if is_complex else x


@pytest.mark.parametrize("wrap", [by_scipy, by_pylops])
@pytest.mark.parametrize("declared", [float, complex])
@pytest.mark.parametrize("kinds", list(itertools.product([False, True], repeat=4)), ids=str)
def test_real_and_complex_sides_are_found_whatever_is_declared(kinds, declared, wrap):
    (complex_A, complex_B, complex_d, real), rng = kinds, np.random.default_rng(sum(kinds))
    A, d = small_problem(0, 14, 10)
    B = np.eye(10) - 0.5 * np.eye(10, k=1)
    A, B, d = turned(rng, A, complex_A), turned(rng, B, complex_B), turned(rng, d, complex_d)
    result = ccdnb.solve(wrap(A, declared), d, 20.0, wrap(B, declared), real=real)
    assert result.converged
    is_complex = np.iscomplexobj(result.x)
    if real or complex_A or complex_d:  # Otherwise the declaration may decide.
        assert is_complex != real
    optimum = Optimum(A, d, 20.0, reference.l1(B), is_complex=is_complex)
    assert optimum.gap(result.x) <= result.gap <= 1e-6
    assert result.objective == pytest.approx(optimum.value, rel=2e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_real_fft_has_a_complex_model_behind_real_data(method):
    F, d = pylops.signalprocessing.FFT(32, real=True), np.sin(2 * np.pi * 5 * np.arange(32) / 32)
    spectrum = F @ d
    expected = spectrum * np.maximum(1 - 0.01 / np.maximum(abs(spectrum), 1e-300), 0)
    result = ccdnb.solve(F.H, d, 100.0, method=method, tol=1e-10)
    np.testing.assert_allclose(result.x, expected, atol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_an_operator_that_is_linear_over_the_reals_only(method, rng):
    A, d = (turned(rng, x, True) for x in small_problem(1, 30, 20))
    operator = pylops.MatrixMult(A, dtype=complex).toreal(forw=False, adj=True)
    result = ccdnb.solve(operator, d, 20.0, method=method)
    assert not np.imag(result.x).any()
    assert Optimum(A, d, 20.0).gap(result.x.real) <= result.gap <= 1e-6


def clipping(A):
    return lambda u: np.clip(A @ u, -0.3, 0.3)


def with_an_offset(A):
    return lambda u: A @ u + 0.01


def with_a_memory(A):
    previous = np.zeros(len(A))

    def apply(u):
        previous[:] = A @ u + 0.01 * previous
        return previous.copy()

    return apply


def drifting(A):
    calls = itertools.count()
    return lambda u: (1 + 1e-3 * next(calls)) * (A @ u)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("spoil", [clipping, with_an_offset, with_a_memory, drifting])
def test_an_operator_that_is_not_linear_is_suspected(spoil, method):
    A, d = small_problem(2, 30, 20)
    operator = LinearOperator(A.shape, spoil(A), A.T.dot, dtype=float)
    with pytest.warns(ccdnb.ConvergenceWarning, match="clips, adds an offset"):
        result = ccdnb.solve(operator, d, 20.0, method=method, budget=2000)
    assert (result.converged, result.gap) == (False, np.inf)


@pytest.mark.parametrize("method", METHODS)
def test_the_audit_is_counted(method):
    A, d = small_problem(2, 30, 20)
    operator = Opaque(A)
    result = ccdnb.solve(operator, d, 20.0, method=method)
    assert (result.forward, result.adjoint) == (operator.forward, operator.backward)


def test_an_approximate_adjoint_gives_a_good_model_and_no_proof(rng):
    A, d = small_problem(3, 60, 40)
    back = (A * rng.normal(1, 0.03, A.shape)).T
    operator, B = LinearOperator(A.shape, A.dot, back.dot, dtype=float), ccdnb.TV(40)
    with pytest.warns(ccdnb.ConvergenceWarning, match="approximate"):
        result = ccdnb.solve(operator, d, 20.0, B)
    with warnings.catch_warnings(action="ignore"):
        by_rcg = ccdnb.solve(operator, d, 20.0, B, method="rcg", budget=600)
    optimum = Optimum(A, d, 20.0, reference.tv((40,)))
    assert (result.converged, result.gap) == (False, np.inf)
    assert optimum.gap(result.x) <= max(optimum.gap(by_rcg.x), 1e-4)
