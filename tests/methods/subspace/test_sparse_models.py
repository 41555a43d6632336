"""A sparse model is solved on few entries, and comes back with exact zeros."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import Opaque, Optimum, l1, l2

import ccdnb
from ccdnb._methods.subspace.inner.newton import ElasticNet, NewtonSettings
from ccdnb._methods.subspace.method import SubspaceMethod

COLUMNS = 400


def spikes(seed, phase=1):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((150, COLUMNS)) / 150**0.5 * phase ** rng.random((150, COLUMNS))
    truth = np.zeros(COLUMNS)
    truth[rng.choice(COLUMNS, 12, replace=False)] = rng.uniform(0.5, 1.5, 12) * np.tile([1, -1], 6)
    return A, A @ truth + 0.02 * rng.standard_normal(150)


@pytest.mark.parametrize(("planes", "bounds"), [(1, []), (1, [-0.1, 0.3]), (1, [0, 9]), (2, [])])
@pytest.mark.parametrize("is_flat", [True, False])
def test_screening_finds_the_entries_that_it_left_out(planes, bounds, is_flat, rng, monkeypatch):
    size = planes * COLUMNS
    W = rng.standard_normal((8, size))
    centre = rng.standard_normal(size) * np.tile(rng.random(COLUMNS) < 0.01, planes)
    stiffness = np.tile(rng.uniform(1, 3, COLUMNS), planes)[: 1 if is_flat else size]
    sides = [np.full(size, float(side)) for side in bounds] or [np.empty(0)] * 2
    weights = rng.uniform(2, 3, COLUMNS)
    net = ElasticNet(W, 5 * rng.standard_normal(8), 1.0, centre, stiffness, weights, sides)
    sizes, solve = [], ElasticNet.solve
    monkeypatch.setattr(
        ElasticNet, "solve", lambda net, mu: sizes.append(net.centre.size) or solve(net, mu)
    )
    mu = np.zeros(8)
    point = net.solve_screened(mu, centre, NewtonSettings())[0]
    assert len(sizes) > 1
    assert_allclose(point, centre - mu @ W / stiffness, atol=1e-10)
    lengths = np.linalg.norm(point.reshape(planes, -1), axis=0)
    x = point * np.tile(np.maximum(1 - weights / stiffness[:COLUMNS] / lengths, 0), planes)
    s = np.clip(x, *(bounds or [-np.inf, np.inf])) - centre
    twice_the_gap = np.sum((mu - net.c - W @ s) ** 2)
    assert twice_the_gap <= 1e-3 * (s @ (stiffness * s) + np.sum((W @ s) ** 2))


@pytest.mark.parametrize(
    ("phase", "ridge", "options"),
    [
        (1, 0, {}),
        (1j, 0, {}),
        (1, 0.3, {}),
        (1, 0, {"bounds": (0, 0.8)}),
        (1, 0, {"weights": np.linspace(0.5, 2, 150)}),
        (1, 0, {"huber": 0.05}),
    ],
)
def test_a_screened_run_proves_the_optimum(phase, ridge, options, tune):
    tune(newton={"screened_unknowns": 0})
    A, d = spikes(0, phase)
    terms = l1(), l2(np.eye(COLUMNS), ridge)
    optimum = Optimum(A, d, 8.0, *terms, is_complex=phase != 1, **options)
    B = [ccdnb.L1(), ccdnb.L2(weight=ridge)] if ridge else None
    optimum.check(Opaque(A), d, 8.0, B, **options)


def test_dropping_a_poor_metric_leaves_the_optimum_and_resuming_alone(tune, tmp_path):
    tune(strategy={"very_sparse": 0.2, "poor_metric": 0.0, "low_rank": 0})
    A, d = spikes(1)
    whole = Optimum(A, d, 8.0).check(Opaque(A), d, 8.0)
    with pytest.warns(ccdnb.ConvergenceWarning):
        ccdnb.solve(Opaque(A), d, 8.0, maxiter=2, checkpoint=tmp_path / "run")
    assert_array_equal(ccdnb.solve(Opaque(A), d, 8.0, checkpoint=tmp_path / "run").x, whole.x)


@pytest.fixture
def halved_steps(monkeypatch):
    """No entry that was ever in the model then reaches zero."""
    monkeypatch.setattr(
        "ccdnb._methods.subspace.line_search.LineSearch.__call__", lambda *_: (0.5, False)
    )


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.complex128])
def test_shortened_steps_leave_no_dust_in_a_proven_answer(dtype, halved_steps):
    is_complex = dtype == np.complex128
    A, d = (x.astype(dtype) for x in spikes(2, 1j if is_complex else 1))
    optimum, operator, states = Optimum(A, d, 8.0, is_complex=is_complex), Opaque(A), []
    result = ccdnb.solve(operator, d, 8.0, tol=1e-4, callback=states.append)
    assert_array_equal(result.x != 0, abs(optimum.x) > 1e-6)
    assert np.count_nonzero(states[-1].x) > np.count_nonzero(result.x)
    assert optimum.gap(result.x) <= result.gap <= 1e-4
    assert result.objective == pytest.approx(optimum.objective(result.x), rel=1e-6)
    assert result.residual_norm == pytest.approx(np.linalg.norm(A @ result.x - d), rel=1e-5)
    assert (result.forward, result.x.dtype) == (operator.forward, dtype)


def test_a_sparser_model_that_is_worse_is_not_returned(monkeypatch):
    monkeypatch.setattr(SubspaceMethod, "sparser_model", lambda _, state: state.u * (state.u < 0))
    A, d = spikes(2)
    assert Optimum(A, d, 8.0).check(Opaque(A), d, 8.0).x.max() > 0


def test_the_answer_stays_proven_if_no_product_is_left_to_prune_it(halved_steps):
    A, d = spikes(2)
    budget = ccdnb.solve(Opaque(A), d, 8.0, tol=1e-4).forward - 1
    result = ccdnb.solve(Opaque(A), d, 8.0, tol=1e-4, budget=budget)
    assert result.converged
    assert result.forward <= budget
    assert Optimum(A, d, 8.0).gap(result.x) <= result.gap
