"""Errors of the size that rounding may have, placed where they do harm, give no false proof."""

import math

import numpy as np
import pytest
from by_hand import Planted, blocks

import ccdnb
from ccdnb._proof.certificate import Certificate
from ccdnb._proof.rounding import residual_error
from ccdnb._rows import Rows

GRID, N, ALPHA = (4, 6), 24, 20.0
CONSTANT = np.full(N, N**-0.5)


def with_gain_on_constants(gain, rng, dtype=float, offset=0.0):
    """A has orthonormal columns, but for its gain on the constant, which TV does not see."""
    A = np.linalg.qr(rng.standard_normal((2000, N)))[0]
    A -= (1 - gain) * np.outer(A @ CONSTANT, CONSTANT)
    return Planted(rng, A, offset + blocks(N), ALPHA, ccdnb.TV(GRID), dtype)


def assert_owed_to_rounding(proof, error):
    assert proof.duality_gap < 0.9 * error
    assert error <= proof.excess < math.inf


@pytest.mark.parametrize("kind", ["plain", "spanned"])
def test_an_error_in_the_gradient_that_hides_a_wrong_constant(kind, rng):
    gain = 1e-5
    case = with_gain_on_constants(gain, rng, np.float32)
    deviation = ALPHA * case.problem.A.rounding * np.linalg.norm(case.residual(case.u)) / N**0.5
    u = case.u + 2 * deviation / (ALPHA * gain**2) * CONSTANT
    iterate = getattr(case, kind)(u, case.y)
    rounded = iterate._replace(gradient=iterate.gradient - 2 * deviation * CONSTANT)
    assert_owed_to_rounding(case.prove(rounded), case.error(u))


def test_an_error_in_a_stored_row_that_does_the_same(rng):
    gain, step = 1e-3, np.append(1.0, np.zeros(N - 1))
    case = with_gain_on_constants(gain, rng)
    u, s = case.u + 10 * CONSTANT, 40 * gain * (step - step.mean())
    iterate = case.implied(u, case.y, case.directions(case.A @ s), s)
    span = iterate.span
    row_error = -10 * gain**2 / span.suggested[0]
    W = span.rows.held + np.outer([row_error, 0], CONSTANT)
    rounded = span._replace(rows=Rows(W), errors=np.diag([N * (row_error / 2) ** 2, 0]))
    assert_owed_to_rounding(case.prove(iterate._replace(span=rounded)), case.error(u))


def test_an_error_in_the_residual_of_a_large_background(rng):
    case = with_gain_on_constants(1.0, rng, np.float32, offset=1e4)
    error = residual_error(case.problem, case.u)
    rounded = case.spanned(case.u + 9 * error * CONSTANT, case.y)
    assert_owed_to_rounding(case.prove(rounded), case.error(case.u + 10 * error * CONSTANT))


def test_an_error_in_the_gradient_that_hides_a_multiplier_beyond_its_limit(rng):
    """With A = I/2, an entry that is off by e has a gradient that is off by α e / 4."""
    case = Planted(rng, np.eye(N) / 2, blocks(N), ALPHA)
    case.problem.A.mismatch = 1e-3  # As if dot tests had shown that A is coarse.
    proof = case.prove(case.plain(case.u, case.y))
    deviation = ALPHA * case.problem.A.rounding * np.linalg.norm(case.residual(case.u)) / N**0.5
    assert proof.duality_gap < 1e-12
    assert proof.excess >= 2 * deviation * abs(case.u).sum()


def test_a_gain_that_rounding_could_fake_proves_nothing_until_a_is_shown_blind(rng):
    case = with_gain_on_constants(1.0, rng, np.float32)
    case.A = case.A - np.outer(case.A @ CONSTANT, CONSTANT)
    iterate, certificate = case.spanned(case.u, case.y), Certificate(case.problem)
    penalty = case.B.value(iterate.Bu)
    assert not certificate.note_gain(1e-8)
    assert certificate.prove(iterate, penalty).excess == math.inf
    assert certificate.note_gain(0.0)
    assert certificate.prove(iterate, penalty).excess < 1e-4 * case.objective(case.u)


@pytest.mark.parametrize("B", [None, ccdnb.TV(GRID, isotropic=True)], ids=["l1", "tv"])
def test_rows_in_cosines_and_single_precision_prove_nearly_the_same(B, rng):
    case = Planted(rng, rng.standard_normal((40, N)) / 40**0.5, blocks(N), ALPHA, B)
    for distance in 1e-2, 1e-4, 0:
        u, y = case.near(rng, distance)
        Q, s = case.directions(*rng.standard_normal((6, 40))), rng.normal(0, distance, N)
        exact = case.implied(u, y, Q, s)
        rows = Rows(exact.span.rows.held.astype(np.float32))
        rows.move_to(GRID)
        span = exact.span._replace(rows=rows, errors=2.0**-44 * np.eye(len(Q)))
        coarse = exact._replace(span=span, multiplier=y.astype(np.float32).copy)
        proof = case.prove(coarse, tol=1e-3)
        assert case.error(u) <= proof.excess <= case.prove(exact).excess + 1e-4 * case.optimum
        assert proof.rounding > 2.0**-24 * case.B.value(exact.Bu)
