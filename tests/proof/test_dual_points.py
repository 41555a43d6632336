"""What stored pairs tell of a dual point, against the point itself."""

import numpy as np
import pytest
from by_hand import Posed
from reference import small_problem

from ccdnb._proof.audit import audit
from ccdnb._status import Status

N, M, ALPHA = 12, 30, 7.0


@pytest.fixture
def case():
    return Posed(*small_problem(0, M, N), ALPHA)


def value(worth, theta):
    return theta * worth.linear - worth.conjugate(theta)


def true_value(p, r, theta):
    return ALPHA * (theta * p @ r - theta**2 / 2 * p @ p)


def test_a_span_gives_the_worth_of_its_points_exactly(case, rng):
    span = case.spanned(rng.standard_normal(N), None, *rng.standard_normal((4, M))).span
    move = rng.standard_normal(len(span.Q))
    p = span.residual + move @ span.Q / ALPHA
    for theta in 0.3, 1, 1.7:
        expected = true_value(p, span.residual, theta)
        assert value(span.worth(case.problem, move), theta) == pytest.approx(expected)


@pytest.mark.parametrize("stretch", [0.7, 1, 1.0099])
@pytest.mark.parametrize("scale", [0.6, 1, 1.3])
def test_an_implied_span_never_overstates_it(case, scale, stretch, rng):
    """A move along ±r₀ is the worst case. Rounding may leave the directions a little too long."""
    u, s = rng.standard_normal((2, N))
    r, r0 = case.residual(u), case.residual(u - s)
    Q = stretch * case.directions(r0, *rng.standard_normal((4, M)))
    span = case.implied(u, None, Q, s, scale).span
    for move in Q @ r0, -Q @ r0, 1e-3 * Q @ r0, -1e-3 * Q @ r0, *rng.standard_normal((5, len(Q))):
        p, worth = scale * r0 + move @ Q / ALPHA, span.worth(case.problem, move)
        for theta in 0.1, 0.5, 0.9, 1, 1.5, 2:
            assert value(worth, theta) <= true_value(p, r, theta)
        slack = true_value(p, r, 1 / scale) - value(worth, 1 / scale)
        assert slack <= (1.03 - stretch**2) * (move @ move) / (2 * ALPHA * scale**2)


def test_nor_do_the_errors_of_its_rows_make_it(case, rng):
    u, s = rng.standard_normal((2, N))
    Q = case.directions(*rng.standard_normal((4, M)))
    span, move = case.implied(u, None, Q, s).span, 1e-3 * np.eye(len(Q))[0]
    deviation = 0.1 * np.linalg.norm(s) / N**0.5  # Of Ws, if each row is off by 0.1.
    last = span.last._replace(known=span.last.known + 2 * deviation)
    rounded = span._replace(last=last, errors=0.1**2 * np.eye(len(Q)))
    p = case.residual(u - s) + move @ Q / ALPHA
    assert value(rounded.worth(case.problem, move), 1) <= true_value(p, span.residual, 1)


def test_both_spans_agree_on_the_best_point_without_limits(case, rng):
    """In the span of all data it is −d, the dual solution if there is no constraint."""
    u, s = rng.standard_normal((2, N))
    full = case.spanned(u, None, *np.eye(M)).span
    implied = case.implied(u, None, full.Q, s).span
    for span, first in (full, full.residual), (implied, case.residual(u - s)):
        p = first + span.best_move(case.problem, u) @ full.Q / ALPHA
        np.testing.assert_allclose(p, -case.d, atol=1e-12)


def test_an_implied_span_describes_its_first_point_to_the_audit(case, rng):
    u, s = rng.standard_normal((2, N))
    span = case.implied(u, None, case.directions(), s, scale=0.8).span
    p, r = 0.8 * case.residual(u - s), case.residual(u)
    first = span.first_point(case.problem, deviation=p - r)
    assert first.length == pytest.approx(np.linalg.norm(p))
    assert first.against_prediction == pytest.approx(p @ case.A @ u)
    assert first.against_deviation >= abs(p @ (p - r))
    assert first.distance >= np.linalg.norm(p - r)


@pytest.mark.parametrize("kind", ["plain", "spanned", "implied"])
def test_the_audit_charges_a_small_disagreement_and_blames_a_large_one(case, kind, rng):
    u, s = rng.standard_normal((2, N))
    further = (case.directions(), s) if kind == "implied" else ()
    iterate, Au = getattr(case, kind)(u, np.sign(u), *further), case.A @ u
    assert audit(case.problem, iterate, Au.copy()).discrepancy < 1e-12 * iterate.misfit
    slight = audit(case.problem, iterate, (1 + 1e-6) * Au)
    assert slight.fault is None
    assert slight.discrepancy >= slight.misfit - iterate.misfit > 0
    assert audit(case.problem, iterate, 1.1 * Au).fault is Status.NOT_LINEAR
    skewed = iterate._replace(gradient=1.1 * iterate.gradient)
    assert audit(case.problem, skewed, Au.copy()).fault is Status.WRONG_ADJOINT
