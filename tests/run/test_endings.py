"""Why a run ends, and what it then claims."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from reference import Opaque, small_problem

import ccdnb
from ccdnb import Status

A, d = small_problem(0, 40, 60)
TV = ccdnb.TV(60)


@pytest.mark.parametrize(
    ("limit", "status"), [("budget", Status.BUDGET_SPENT), ("maxiter", Status.MAXITER_REACHED)]
)
@pytest.mark.parametrize("method", ["subspace", "admm"])
def test_a_limit_does_not_loosen_the_tolerance(limit, status, method):
    history = ccdnb.solve(A, d, 30.0, TV, method=method).history
    nearly = np.flatnonzero(history["gap"] < 1e-3)[0]
    value = history["forward"][nearly] + 1 if limit == "budget" else nearly + 1
    with pytest.warns(ccdnb.ConvergenceWarning, match="with a gap of"):
        result = ccdnb.solve(A, d, 30.0, TV, method=method, **{limit: value})
    assert (result.status, result.converged) == (status, False)
    assert 1e-6 < result.gap < 1e-3


def test_the_status_is_saved_and_is_found_for_a_file_without_one(tmp_path):
    result = ccdnb.solve(Opaque(A), d, 30.0, tol=0, callback=lambda state: True)
    result.save(tmp_path / "result")
    assert ccdnb.load(tmp_path / "result").status is Status.CALLBACK_STOPPED
    old = ccdnb.load(Path(__file__).parents[1] / "released" / "9aba704" / "result_ccd.npz")
    assert old.status is Status.MAXITER_REACHED


def interrupt_after(iterations):
    seen = []

    def callback(state):
        seen.append(state)
        if len(seen) == iterations:
            raise KeyboardInterrupt

    return callback


@pytest.mark.parametrize("B", [None, TV])
def test_an_interrupted_path_resumes_to_the_same_bits(B, tmp_path):
    alphas, options = [3.0, 30.0, 10.0], {"checkpoint": tmp_path / "path"}
    whole = ccdnb.solve_path(Opaque(A), d, alphas, B)
    with pytest.raises(KeyboardInterrupt):
        ccdnb.solve_path(
            Opaque(A), d, alphas, B, callback=interrupt_after(whole[0].iterations + 2), **options
        )
    operator = Opaque(A)
    resumed = ccdnb.solve_path(operator, d, alphas, B, **options)
    for result, expected in zip(resumed, whole, strict=True):
        assert_array_equal(result.x, expected.x)
        assert repr(result) == repr(expected)
    assert operator.forward < whole.forward - whole[0].forward
    with pytest.raises(ValueError, match="differs in alphas"):
        ccdnb.solve_path(Opaque(A), d, [3.0, 20.0], B, **options)
    with pytest.raises(ValueError, match="differs in alphas"):
        ccdnb.solve(Opaque(A), d, 1.0, B, **options)


def test_an_interrupted_search_for_alpha_resumes(tmp_path):
    whole = ccdnb.solve_discrepancy(Opaque(A), d, 0.05, TV)
    options = {"checkpoint": tmp_path / "search"}
    with pytest.raises(KeyboardInterrupt):
        ccdnb.solve_discrepancy(Opaque(A), d, 0.05, TV, callback=interrupt_after(30), **options)
    resumed = ccdnb.solve_discrepancy(Opaque(A), d, 0.05, TV, **options)
    assert (resumed.alpha, resumed.forward) == (whole.alpha, whole.forward)


@pytest.mark.parametrize(
    "limit", [{"maxiter": 9}, {"budget": 11}, {"callback": lambda state: state.iteration == 9}]
)
def test_a_sparse_model_that_is_cut_short_has_its_zeros_cleared(limit):
    states, limit = [], {"callback": lambda state: False} | limit

    def watch(state):
        states.append(state)
        return limit["callback"](state)

    result = ccdnb.solve(Opaque(A), d, 3.0, tol=0, **limit | {"callback": watch})
    objective = abs(result.x).sum() + 1.5 * np.sum((A @ result.x - d) ** 2)
    assert result.objective == pytest.approx(objective, rel=1e-12)
    assert result.objective <= states[-1].objective
    assert np.count_nonzero(result.x) < np.count_nonzero(states[-1].x)


def test_a_sparser_model_that_is_worse_is_not_returned(monkeypatch):
    monkeypatch.setattr("ccdnb._run.stages.Stages.sparser_model", lambda self: np.zeros(60))
    result = ccdnb.solve(Opaque(A), d, 3.0, tol=0, maxiter=9)
    assert result.objective == result.history["objective"][-1]
    assert result.x.any()


def advice(*problem, **options):
    with pytest.warns(ccdnb.ConvergenceWarning) as caught:
        ccdnb.solve(*problem, **options)
    return str(caught[0].message)


def test_double_precision_is_advised_only_where_it_is_missing():
    single = A.astype(np.float32)

    def through(matrix):
        return lambda x: matrix @ x.astype(np.float32)

    in_double = advice(Opaque(A), d, 30.0, TV, tol=1e-17)
    assert "Rounding swamps" in in_double
    assert "precision" not in in_double
    assert "pass d in double" in advice(single, d.astype(np.float32), 30.0, TV, tol=1e-9)
    of_A_alone = advice((through(single), through(single.T)), d, 30.0, TV, tol=1e-9)
    assert "let A compute in double" in of_A_alone
    assert "pass d" not in of_A_alone


def test_a_limit_is_named_with_its_own_remedy():
    assert "Raise budget" in advice(Opaque(A), d, 30.0, TV, budget=5)
    assert "Raise maxiter" in advice(Opaque(A), d, 30.0, TV, maxiter=2)
    assert "cg_steps" not in advice(Opaque(A), d, 30.0, TV, method="rcg", callback=bool)
