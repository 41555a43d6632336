"""`certify=False` ends near the optimum, claims no proof, and spends nothing on one."""

import numpy as np
import pytest
import reference
from reference import Opaque, Optimum, small_problem

import ccdnb
from ccdnb import Status
from ccdnb._proof.certificate import Certificate
from ccdnb._run.settling import Trend

A, d = small_problem(0, 40, 60)
TV = ccdnb.TV(60)


@pytest.fixture(scope="module")
def optimum():
    return Optimum(A, d, 30.0, reference.tv((60,)))


@pytest.mark.parametrize("method", ["subspace", "ccd", "rcg", "admm"])
def test_it_ends_near_the_optimum_with_no_proof(method, optimum, monkeypatch):
    proven = ccdnb.solve(Opaque(A), d, 30.0, TV, method=method)
    monkeypatch.delattr(Certificate, "prove")
    result = ccdnb.solve(Opaque(A), d, 30.0, TV, method=method, certify=False)
    assert (result.status, result.converged, result.gap) == (Status.SETTLED, True, np.inf)
    assert np.isinf(result.history["gap"]).all()
    assert result.objective == pytest.approx(optimum.objective(result.x), rel=1e-9)
    assert optimum.gap(result.x) <= 1e-3
    assert result.forward < proven.forward


@pytest.mark.parametrize("method", ["ccd", "admm", "fista"])
def test_a_method_with_a_long_tail_is_not_stopped_early(method, rng):
    blur = np.exp(-(np.subtract.outer(np.arange(40), np.arange(40)) ** 2) / 12)
    data = rng.normal(blur @ np.repeat([0.0, 1.0, 0.0, -2.0, 0.0], 8), 0.05)
    result = ccdnb.solve(blur, data, 10.0, method=method, certify=False)
    assert result.objective <= 1.001 * ccdnb.solve(blur, data, 10.0).objective


def test_tol_says_how_still_the_objective_must_be(optimum):
    result = ccdnb.solve(Opaque(A), d, 30.0, TV, certify=False, tol=1e-7)
    assert result.status is Status.SETTLED
    assert optimum.gap(result.x) <= 1e-7
    endless = ccdnb.solve(
        Opaque(A), d, 30.0, TV, certify=False, tol=0, maxiter=result.iterations + 20
    )
    assert endless.status is Status.MAXITER_REACHED


def test_a_run_that_is_cut_short_has_not_settled():
    with pytest.warns(ccdnb.ConvergenceWarning, match="has not settled.*Raise budget"):
        result = ccdnb.solve(Opaque(A), d, 30.0, TV, certify=False, budget=8)
    assert (result.status, result.converged) == (Status.BUDGET_SPENT, False)


def test_tiny_steps_far_from_the_optimum_have_not_settled():
    with pytest.warns(ccdnb.ConvergenceWarning, match="has not settled"):
        ccdnb.solve(A, d, 30.0, method="ista", step=1e-9, certify=False, maxiter=60)


@pytest.mark.parametrize(
    ("problem", "method"),
    [((ccdnb.Identity(40), d, 3.0, ccdnb.TV(40)), "direct"), ((A, d, 30.0), "active-set")],
)
def test_an_exact_method_stops_at_once(problem, method):
    result = ccdnb.solve(*problem, certify=False)
    assert (result.method, result.status, result.iterations) == (method, Status.SETTLED, 1)
    assert result.objective == pytest.approx(ccdnb.solve(*problem).objective, rel=1e-9)


def test_a_start_that_is_the_answer_settles():
    result = ccdnb.solve(Opaque(A), d, 1e-6, certify=False)
    assert (result.status, result.x.any()) == (Status.SETTLED, False)


def test_each_result_of_a_path_settles(optimum):
    path = ccdnb.solve_path(Opaque(A), d, [10.0, 30.0], TV, certify=False)
    assert [result.status for result in path] == [Status.SETTLED] * 2
    assert optimum.gap(path[1].x) <= 1e-3


def test_a_wrong_adjoint_never_settles():
    with pytest.warns(ccdnb.ConvergenceWarning, match="adjoint of A is wrong"):
        result = ccdnb.solve((A.dot, (-A.T).dot), d, 30.0, certify=False)
    assert not result.converged


def has_settled(objectives):
    return Trend(2.0**-52, objectives).has_settled(1e-3, 1e-14)


@pytest.mark.parametrize("limit", [1.0, -1.0])
def test_a_geometric_fall_settles_once_it_is_close(limit):
    course = limit + 0.5 ** np.arange(30)
    first = next(n for n in range(1, 30) if has_settled(course[:n]))
    assert 1e-5 < course[first - 1] - limit < 1e-3


def test_failed_steps_and_swings_do_not_pass_for_settling():
    assert not has_settled([9.0, 5.0] + [3.0] * 6)
    assert has_settled([9.0, 5.0] + [3.0] * 11)
    assert not has_settled([900.0, 5.0, 3.0, 3.1, 2.9, 3.0001])
    assert not has_settled([*np.linspace(900, 3, 100), 3.0001, 3.0002, 3.0003])


@pytest.mark.parametrize("alpha", [1e6, 1e9])
def test_a_run_does_not_settle_while_alpha_is_lowered(alpha, rng):
    A = rng.standard_normal((64, 128))
    truth = rng.standard_normal(128) * (rng.random(128) < 0.05)
    result = ccdnb.solve((A.dot, A.T.dot), A @ truth, alpha, certify=False)
    assert result.converged
    assert result.objective <= 1.001 * abs(truth).sum()
