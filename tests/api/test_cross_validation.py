"""Held-out data find an α near the best one, at a cost that is counted in full."""

import numpy as np
import pytest
import reference
from reference import Opaque, Optimum, distance
from scipy import special

import ccdnb

TOL = {"tol": 1e-3}


def spikes(seed=0, rows=600, columns=400):
    rng = np.random.default_rng(seed)
    truth = rng.normal(size=columns) * (rng.random(columns) < 0.05)
    A = rng.normal(size=(rows, columns))
    return A, rng.normal(A @ truth, 1.0), truth


@pytest.fixture(scope="module")
def searched():
    A, d, _ = spikes(1, 120, 60)
    operator, weights = Opaque(A), np.tile([0.0, 1.0, 2.0, 1.0], 30)
    d[weights == 0] = np.nan
    result = ccdnb.solve_cross_validated(operator, d, share=0.3, weights=weights)
    return A, d, weights, operator, result


def test_the_curve_and_the_answer_are_those_of_cvxpy(searched):
    A, d, weights, _, result = searched
    curve, held = result.validation, result.validation.held_out
    assert held.sum() == 27
    assert weights[held].all()
    for alpha, misfit in zip(curve.alphas[::2], curve.misfits[::2], strict=True):
        x = Optimum(A, d, alpha, weights=weights * ~held).x
        assert misfit == pytest.approx(np.mean((weights * (A @ x - d))[held] ** 2) / 2, rel=0.03)
    assert 0.5 < result.alpha / curve.alphas[curve.misfits.argmin()] < 2
    assert Optimum(A, d, result.alpha, weights=weights).gap(result.x) <= result.gap <= 1e-6


def test_every_product_is_counted(searched):
    *_, operator, result = searched
    assert (result.forward, result.adjoint) == (operator.forward, operator.backward)


def test_the_curve_is_saved_and_drawn(searched, tmp_path):
    result = searched[-1]
    result.save(tmp_path / "result.npz")
    curve = ccdnb.load(tmp_path / "result.npz").validation
    np.testing.assert_equal(vars(curve), vars(result.validation))
    points, mark = curve.plot().lines
    assert (list(points.get_ydata()), mark.get_xdata()[0]) == (list(curve.misfits), result.alpha)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_model_is_about_as_good_as_the_best_alphas_in_any_unit(unit):
    A, d, truth = spikes()
    result = ccdnb.solve_cross_validated(Opaque(A), unit * d, share=0.25, **TOL)
    path = ccdnb.solve_path(A, d, np.geomspace(0.003, 1, 16), **TOL)
    assert distance(result.x / unit, truth) < 1.1 * min(distance(each.x, truth) for each in path)
    assert result.forward < 8 * ccdnb.solve(Opaque(A), d, result.alpha * unit).forward


@pytest.mark.parametrize("kind", ["counts", "outliers"])
def test_predictions_are_judged_by_the_misfit(kind, rng):
    truth, A = np.repeat([4.0, 12.0, 2.0, 8.0], 6), np.tile(np.eye(24), (40, 1)) / 4
    d, misfit = rng.poisson(A @ truth + 0.5), ccdnb.Poisson(0.5)
    if kind == "outliers":
        d, misfit = rng.normal(A @ truth) + 30 * (rng.random(960) < 0.05), ccdnb.Huber(1.5)
    options = {"B": ccdnb.TV(24), "misfit": misfit, **TOL}
    result = ccdnb.solve_cross_validated(A, d, share=0.4, **options)
    curve, held = result.validation, result.validation.held_out
    predicted = A @ ccdnb.solve(A, d, curve.alphas[0], weights=~held, **options).x
    costs = special.huber(1.5, predicted - d)
    if kind == "counts":
        costs = special.kl_div(d, predicted + 0.5)
    assert curve.misfits[0] == pytest.approx(costs[held].mean(), rel=0.01)
    assert distance(result.x, truth) < 0.15


def test_groups_of_complex_data_stay_together(rng):
    A, truth = rng.normal(size=(200, 100, 2)) @ [1, 1j], 2j * (np.arange(100) % 25 == 0)
    d = (A @ truth + rng.normal(size=(200, 2)) @ [1, 1j]).reshape(20, 10)
    names, counted = np.array(list("abcdefghijklmnopqrst"))[:, None], Opaque(A)
    pair, masks = (counted.matvec, counted.rmatvec), []
    for seed in 0, 1:
        counted.forward = counted.backward = 0
        result = ccdnb.solve_cross_validated(pair, d, groups=names, share=0.3, seed=seed, **TOL)
        masks.append(result.validation.held_out)
        assert sorted(masks[-1].sum(axis=1)) == 14 * [0] + 6 * [10]
        assert distance(result.x, truth) < 0.15
        assert (result.forward, result.adjoint) == (counted.forward, counted.backward)
    assert (masks[0] != masks[1]).any()


def test_a_prox_is_cross_validated(rng):
    A, d, _ = spikes(3, 200, 100)
    penalties = None, ccdnb.Proximal(reference.shrink)
    ours, theirs = (ccdnb.solve_cross_validated(A, d, B, share=0.3) for B in penalties)
    assert theirs.alpha == pytest.approx(ours.alpha, rel=0.1)


@pytest.mark.parametrize("flaw", ["is flat", "alpha grows", "alpha shrinks"])
def test_a_curve_without_a_minimum_is_reported(flaw, rng):
    A, d, truth = spikes(4, 400, 200)
    if flaw == "is flat":  # No datum says anything of another.
        A = np.diag(rng.uniform(1, 2, 400))
    d = A @ truth if flaw == "alpha grows" else rng.normal(size=400)
    with pytest.warns(ccdnb.ConvergenceWarning, match=flaw):
        result = ccdnb.solve_cross_validated(A, d, share=0.3, **TOL)
    assert (result.status, result.converged) == (ccdnb.Status.NO_BEST_ALPHA, False)
    if flaw == "alpha grows":
        assert distance(result.x, truth) < 1e-3
    else:
        assert np.linalg.norm(A @ result.x) < 0.2 * np.linalg.norm(d)


def test_a_budget_covers_the_search_and_the_last_solve():
    A, d, _ = spikes(1, 120, 60)
    operator = Opaque(A)
    with pytest.warns(ccdnb.ConvergenceWarning) as caught:
        result = ccdnb.solve_cross_validated(operator, d, budget=20)
    assert "not followed to a minimum, because the budget" in str(caught[-1].message)
    assert max(operator.forward, operator.backward) == max(result.forward, result.adjoint) <= 20


def test_a_stopped_search_resumes_to_the_same_answer(searched, tmp_path):
    A, d, weights, _, whole = searched
    options = {"share": 0.3, "weights": weights, "checkpoint": tmp_path / "run"}
    with pytest.warns(ccdnb.ConvergenceWarning, match="callback"):
        stopped = ccdnb.solve_cross_validated(
            Opaque(A), d, callback=lambda state: state.forward > 20, **options
        )
    assert stopped.status is ccdnb.Status.CALLBACK_STOPPED
    for _ in range(2):
        resumed = ccdnb.solve_cross_validated(Opaque(A), d, **options)
        np.testing.assert_array_equal(resumed.x, whole.x)
    with pytest.raises(ValueError, match="different problem"):
        ccdnb.solve_cross_validated(Opaque(A), d, seed=1, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"share": 0}, "share must be positive"),
        ({"share": 10}, "share must be below 1"),
        ({"seed": None}, "seed must be a whole number"),
        ({"groups": [0, 1]}, "groups has shape"),
        ({"groups": [[0, 1], [2]]}, "not list indices"),
        ({"groups": [0, 1, np.nan]}, "groups contains NaN"),
        ({"groups": [0, 0, 1], "weights": [1, 1, 0]}, "at least two groups"),
        ({"budget": 5}, "at least 20"),
        ({"method": "fista"}, "method is not an option"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ccdnb.solve_cross_validated(np.eye(3), np.ones(3), **options)


def test_the_discrepancy_principle_gives_counts_a_deviance_of_one(rng):
    truth = np.repeat([5.0, 20.0, 10.0, 5.0], 40)
    counts, misfit = rng.poisson(truth + 1), ccdnb.Poisson(1.0)
    result = ccdnb.solve_discrepancy(np.eye(160), counts, 1.0, ccdnb.TV(160), misfit=misfit, **TOL)
    assert 2 * special.kl_div(counts, result.x + 1).mean() == pytest.approx(1, abs=0.01)
    assert distance(result.x, truth) < 0.15
