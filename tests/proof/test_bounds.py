"""Whatever the iterate, a proof is never below its error. Near the optimum it is not far above."""

import math

import numpy as np
import pytest
import reference
from by_hand import Planted, Posed, blocks
from reference import Optimum, small_problem

import ccdnb
from ccdnb._api.posing import pose
from ccdnb._iterate import Iterate
from ccdnb._options import Options
from ccdnb._proof.certificate import Certificate

GRID, N, M = (4, 6), 24, 40
TERMS = {
    "l1": {},
    "weighted l1": {"B": ccdnb.L1(weights=np.linspace(0.5, 2, N))},
    "l1 in a box": {"bounds": (-0.5, 1)},
    "tv": {"B": ccdnb.TV(GRID)},
    "isotropic tv in a box": {"B": ccdnb.TV(GRID, isotropic=True), "bounds": (-0.5, 1)},
    "tv and l2": {"B": [ccdnb.TV(GRID), ccdnb.L2(weight=0.5)]},
    "a matrix": {"B": np.diff(np.eye(N), axis=0) * np.linspace(1, 2, N - 1)[:, None]},
}


def plain(case, u, y, rng, distance):
    return case.plain(u, y)


def spanned(case, u, y, rng, distance):
    return case.spanned(u, y, *rng.standard_normal((8, len(case.A))))


def implied(case, u, y, rng, distance):
    Q = case.directions(case.residual(u), *rng.standard_normal((8, len(case.A))))
    return case.implied(u, y, Q, rng.normal(0, distance, u.size), 1 + distance * rng.normal())


KINDS = pytest.mark.parametrize("kind", [plain, spanned, implied], ids=lambda kind: kind.__name__)


def planted(rng, name):
    return Planted(rng, rng.standard_normal((M, N)) / M**0.5, blocks(N), 20.0, **TERMS[name])


@KINDS
@pytest.mark.parametrize("name", TERMS)
def test_the_excess_covers_the_error_and_shrinks_with_it(name, kind, rng):
    case = planted(rng, name)
    for distance in 1, 0.1, 1e-2, 1e-3, 1e-5, 1e-7:
        u, y = case.near(rng, distance)
        iterate = kind(case, u, y, rng, distance)
        quick = case.prove(iterate)
        with_effort = case.prove(iterate, goal=quick.excess / 10)
        assert 0 < case.error(u) <= min(quick.excess, with_effort.excess)
        assert max(quick.excess, with_effort.excess) <= 300 * distance * case.objective(u)


@KINDS
@pytest.mark.parametrize("name", TERMS)
def test_the_optimum_is_proven_to_rounding(name, kind, rng):
    case = planted(rng, name)
    assert 0 < case.prove(kind(case, case.u, case.y, rng, 0)).excess < 1e-11 * case.optimum


@KINDS
@pytest.mark.parametrize("name", TERMS)
def test_a_dual_point_that_is_good_in_all_but_its_size(name, kind, rng):
    """Moving straight from the least-squares model, or toward it, only scales the gradient."""
    case = planted(rng, name)
    away = np.linalg.lstsq(case.A, case.residual(case.u))[0]
    for share in -0.5, -0.01, 0.01, 0.5:
        u = case.B.feasible(case.u + share * away)
        assert 0 < case.error(u) <= case.prove(kind(case, u, case.y, rng, 0)).excess < math.inf


@pytest.mark.parametrize("name", ["l1", "tv"])
def test_an_effort_tightens_the_bound(name, rng):
    case = planted(rng, name)
    u, y = case.near(rng, 1e-2)
    iterate = case.spanned(u, y, *case.A.T)
    quick = case.prove(iterate).excess
    assert case.error(u) <= case.prove(iterate, goal=quick / 10).excess < 0.8 * quick


@pytest.mark.parametrize(
    ("kind", "huber"), [(plain, None), (implied, None), (spanned, None), (spanned, 0.03)]
)
@pytest.mark.parametrize("has_tv", [False, True])
def test_with_fewer_data_than_unknowns_no_bound_is_above_cvxpys_optimum(has_tv, kind, huber, rng):
    A, d = small_problem(1, 16, N)
    B, penalty = (ccdnb.TV(GRID), reference.tv(GRID)) if has_tv else (None, reference.l1())
    optimum = Optimum(A, d, 30.0, penalty, huber=huber)
    case, bounds = Posed(A, d, 30.0, B, huber=huber), []
    for distance in np.geomspace(1, 1e-4, 9):
        u = optimum.x + rng.normal(0, distance, N)
        y = case.feasible_multiplier(case.B.apply(u) / distance / 10)
        iterate = kind(case, u, y, rng, distance)
        goal = case.prove(iterate).excess / 10
        bounds.append(case.objective(u) - case.prove(iterate, goal).excess)
    assert optimum.value / 2 < max(bounds) <= optimum.value


def test_outliers_may_pull_no_harder_than_hubers_threshold():
    """The constant that fits (0, 0, 0, 9) best is h/3, where the one outlier pulls with h."""
    A, d, h = np.full((4, 2), 0.5), np.array([0, 0, 0, 9.0]), 0.3
    case = Posed(A, d, 1.0, ccdnb.TV(2), huber=h)
    for level in 0.0, 0.25, 2.0:
        u, y = np.full(2, level), np.zeros(case.B.rows)
        error = case.objective(u) - case.objective(np.full(2, h / 3))
        assert error <= case.prove(case.spanned(u, y)).excess < math.inf


def test_denoising_has_the_gap_of_its_closed_form(rng):
    d, alpha = rng.standard_normal(N), 2.0
    problem = pose(ccdnb.Identity(N), d, alpha, None, Options())
    u, y = reference.shrink(d, 0.4), np.clip(alpha * d, -1, 1)
    iterate = Iterate(u, u, problem.misfit(u - d), alpha * (u - d), lambda: y)
    best = reference.shrink(d, 1 / alpha)
    error = abs(u).sum() + iterate.misfit - abs(best).sum() - problem.misfit(best - d)
    assert Certificate(problem).prove(iterate, abs(u).sum()).excess == pytest.approx(error)


def test_a_force_that_nothing_balances_proves_nothing_and_is_named(rng):
    case = planted(rng, "tv")
    u = case.u + 0.1
    proof = Certificate(case.problem).prove(case.plain(u, case.y), case.B.value(case.B.apply(u)))
    assert proof.excess == math.inf
    assert np.ptp(proof.unbalanced) < 1e-9 * abs(proof.unbalanced.mean())


def test_bounds_take_up_such_a_force_at_a_price(rng):
    """A sees the constant apart from all else, so only the price can cover an error along it."""
    A = np.linalg.qr(rng.standard_normal((M, N)))[0]
    case = Planted(rng, A, blocks(N), 20.0, ccdnb.TV(GRID), bounds=(-2, 2))
    u = case.u + 0.1
    proof = Certificate(case.problem).prove(case.plain(u, case.y), case.B.value(case.B.apply(u)))
    assert proof.duality_gap < case.error(u) <= proof.excess < math.inf


@pytest.mark.parametrize("kind", [spanned, implied])
def test_rows_of_tiny_weight_take_no_correction_and_stay_within_their_limits(kind, rng):
    weights = np.ones(N)
    weights[[1, 9, 17]] = 1e-20
    A = rng.standard_normal((M, N)) / M**0.5
    case = Planted(rng, A, blocks(N), 20.0, ccdnb.TV(N, weights=weights))
    u, y = case.near(rng, 1e-6)
    iterate = kind(case, u, y + 1e-16, rng, 1e-6)  # As a method's rounding leaves it.
    assert case.error(u) <= case.prove(iterate).excess < 1e-3 * case.optimum


@KINDS
def test_a_push_from_a_bound_that_the_model_has_left_is_paid_for(kind, rng):
    """The model would be optimal, and the push exact, if the upper bound were lower."""
    A = np.linalg.qr(rng.standard_normal((M, N)))[0]
    case = Planted(rng, A, blocks(N), 20.0, bounds=(-0.5, 1))
    u, y = np.minimum(case.u, 0.999), case.y.copy()
    y[case.B.box_rows] += case.alpha * (case.u - u) / case.B.box.scale
    assert 0 < case.error(u) <= case.prove(kind(case, u, y, rng, 0)).excess < math.inf
