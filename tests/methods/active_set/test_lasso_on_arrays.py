"""The method that a plain call takes for an array under an L1 penalty."""

import numpy as np
import pytest
from reference import Opaque, Optimum, l1

import ccdnb
from ccdnb._methods.active_set.method import ActiveSet, ActiveSetSettings


def lasso(seed, rows=30, columns=80, kind="plain", share=0.01):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((rows, columns))
    if kind == "correlated":
        A = A.cumsum(axis=1)
    elif kind == "scaled":
        A *= np.geomspace(1e-4, 1e4, columns)
    elif kind == "smooth":
        A = np.exp(-30 * (np.linspace(0, 1, rows)[:, None] - np.linspace(0, 1, columns)) ** 2)
    elif kind == "repeated":
        A[:, 1::2], A[:, 4] = A[:, ::2], 0.0
    d = A @ (rng.standard_normal(columns) * (rng.random(columns) < 0.15))
    d += 0.05 * d.std() * rng.standard_normal(rows)
    return A, d, 1 / (share * abs(A.T @ d).max())


def objective(A, d, alpha, x, weights=1.0):
    r = A.astype(np.longdouble) @ x - d
    return float(np.sum(weights * abs(x.astype(float))) + alpha / 2 * r @ r)


@pytest.mark.parametrize("kind", ["plain", "correlated", "scaled", "smooth", "repeated"])
@pytest.mark.parametrize("shape", [(20, 150), (90, 40)])
@pytest.mark.parametrize("share", [1e-2, 1e-6])
def test_the_conditions_of_optimality_hold(kind, shape, share):
    A, d, alpha = lasso(1, *shape, kind, share)
    result = ccdnb.solve(A, d, alpha)
    assert (result.method, result.converged) == ("active-set", True)
    assert result.objective == pytest.approx(objective(A, d, alpha, result.x), rel=1e-9)
    pull, used = alpha * A.T @ (d - A @ result.x), result.x != 0
    assert abs(pull).max() <= 1 + 1e-6
    np.testing.assert_allclose(pull[used], np.sign(result.x[used]), atol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_weights_bounds_and_a_start_agree_with_cvxpy(seed):
    (A, d, alpha), rng = (
        lasso(seed, kind="correlated" if seed % 2 else "plain"),
        np.random.default_rng(seed),
    )
    of_data, of_model = rng.random(30) * (rng.random(30) < 0.9), rng.uniform(0.1, 3, 80)
    low = rng.choice([-5, -0.2, 0, 0.1], 80)
    high = low + rng.choice([0, 0.1, 0.5, 9], 80)
    options = {
        "bounds": (low, high),
        "weights": of_data,
        "x0": rng.standard_normal(80) * (seed > 2),
    }
    result = ccdnb.solve(np.asfortranarray(A), d, alpha, ccdnb.L1(weights=of_model), **options)
    best = Optimum(
        of_data[:, None] * A, of_data * d, alpha, l1(weights=of_model), bounds=(low, high)
    )
    assert (result.method, result.converged) == ("active-set", True)
    assert ((low <= result.x) & (result.x <= high)).all()
    assert result.objective == pytest.approx(best.value, rel=1e-6)


def test_a_sum_of_decays_is_inverted_in_a_few_pairs(rng):
    times = np.geomspace(1e-3, 10, 100)
    A = np.exp(-np.geomspace(1e-3, 10, 200)[:, None] / times)
    d = rng.normal(A @ np.exp(-3 * np.log(times / 0.1) ** 2), 1e-3)
    result = ccdnb.solve(A, d, 1e6, bounds=(0, None), budget=20)
    best = Optimum(A, d, 1e6, l1(), bounds=(0, 100))
    assert result.converged
    assert result.objective == pytest.approx(best.value, rel=1e-6)


@pytest.mark.filterwarnings("ignore::ccdnb.ConvergenceWarning")
@pytest.mark.parametrize("kind", ["plain", "correlated", "scaled", "smooth"])
@pytest.mark.parametrize("share", [1e-2, 1e-5, 1e-8])
def test_no_gap_in_single_precision_is_below_the_true_error(kind, share):
    A, d, alpha = lasso(2, kind=kind, share=share)
    A, d = np.float32(A), np.float32(d)
    best = ccdnb.solve(A.astype(float), d.astype(float), alpha, tol=1e-9)
    for budget in 3, 60:
        result = ccdnb.solve(A, d, alpha, budget=budget)
        true = objective(A, d, alpha, result.x)
        assert result.x.dtype == np.float32
        assert 1 - best.objective / true <= result.gap
    assert result.converged or share < 1e-2


def test_a_wild_start_leaves_no_trace(rng):
    A, d, alpha = lasso(9)
    result = ccdnb.solve(A, d, alpha, x0=1e14 * rng.standard_normal(80))
    assert result.converged
    np.testing.assert_allclose(result.x, ccdnb.solve(A, d, alpha).x, atol=1e-6)


def test_a_run_cut_short_says_so_and_resumes(tmp_path):
    A, d, alpha = lasso(3, 100, 600)
    with pytest.warns(ccdnb.ConvergenceWarning, match="active-set"):
        short = ccdnb.solve(A, d, alpha, budget=3, checkpoint=tmp_path / "run.npz")
    resumed, whole = (ccdnb.solve(A, d, alpha, checkpoint=c) for c in (tmp_path / "run.npz", None))
    assert not short.converged
    assert max(short.forward, short.adjoint) <= 3
    assert 1 - whole.objective / short.objective <= short.gap
    assert resumed.history["objective"][0] == short.objective
    np.testing.assert_allclose(resumed.x, whole.x, atol=1e-7)


def test_its_subspace_serves_the_same_matrix_only():
    A, d, alpha = lasso(4)
    first = ccdnb.solve(A, d, alpha)
    again = ccdnb.solve(Opaque(A), d, alpha, subspace=first.subspace)
    assert again.objective == pytest.approx(first.objective, rel=1e-6)
    with pytest.raises(ValueError, match="another A"):
        ccdnb.solve(2 * A, d, alpha, subspace=first.subspace)


def test_a_path_agrees_with_single_solves():
    A, d, alpha = lasso(5)
    for result in ccdnb.solve_path(A, d, alpha * np.geomspace(1e-3, 10, 6)):
        assert (result.method, result.converged) == ("active-set", True)
        single = ccdnb.solve(A, d, result.alpha, method="subspace")
        assert result.objective == pytest.approx(single.objective, rel=2e-6)


@pytest.mark.parametrize("limit", ["most_columns", "most_rounds_in_all"])
def test_the_subspace_method_takes_over_where_it_gives_up(limit, monkeypatch, tmp_path):
    A, d, alpha = lasso(6, 40, 300)
    best = ccdnb.solve(A, d, alpha)
    monkeypatch.setattr(ActiveSet, "settings", ActiveSetSettings(**{limit: 1}))
    ccdnb.solve(A, d, alpha, tol=0, maxiter=4, checkpoint=tmp_path / "run.npz")
    result = ccdnb.solve(A, d, alpha, checkpoint=tmp_path / "run.npz")
    assert (result.method, result.converged) == ("subspace", True)
    assert result.objective == pytest.approx(best.objective, rel=1e-6)


@pytest.mark.parametrize("options", [{"memory": 50}, {"costly": True}, {"huber": 1.0}])
def test_the_subspace_methods_options_choose_it(options):
    assert ccdnb.solve(*lasso(7), **options).method == "subspace"


def test_it_is_refused_by_name_for_an_operator():
    A, d, alpha = lasso(8)
    with pytest.raises(ValueError, match="needs a real dense array"):
        ccdnb.solve(Opaque(A), d, alpha, method="active-set")
