"""With an approximate adjoint a run shows true objectives, and ends once they stop falling."""

import numpy as np
import pytest
import reference
from reference import Optimum, small_problem

import ccdnb
from ccdnb import Status

A, d = small_problem(3, 60, 40)
BACK = (A * np.random.default_rng(0).normal(1, 0.05, A.shape)).T


def objective(x):
    return abs(np.diff(x)).sum() + 10 * np.sum((A @ x - d) ** 2)


@pytest.fixture(scope="module")
def optimum():
    return Optimum(A, d, 20.0, reference.tv((40,))).value


@pytest.mark.parametrize("options", [{}, {"bounds": (-9, 0.9)}, {"certify": False}, {"budget": 21}])
@pytest.mark.parametrize("method", ["subspace", "ccd", "rcg", "admm"])
def test_it_ends_soon_with_its_best_model_and_the_cause(method, options, optimum):
    states = []
    with pytest.warns(ccdnb.ConvergenceWarning, match="only approximate"):
        result = ccdnb.solve(
            (A.dot, BACK.dot),
            d,
            20.0,
            ccdnb.TV(40),
            method=method,
            callback=states.append,
            **options,
        )
    assert (result.status, result.converged, result.gap) == (Status.INEXACT_ADJOINT, False, np.inf)
    true = np.array([objective(state.x) for state in states])
    np.testing.assert_allclose(result.history["objective"], true, rtol=1e-9)
    assert result.objective == pytest.approx(objective(result.x), rel=1e-9)
    assert result.objective <= true.min() * (1 + 1e-9)
    nearly_there = np.argmax(true <= 1.001 * true.min()) + 1
    assert result.iterations <= nearly_there + 20
    assert result.forward <= 6 * result.iterations + 20
    if "budget" not in options and "bounds" not in options:
        assert result.objective <= 1.01 * optimum


def test_noise_that_the_adjoint_folds_into_the_model_is_discounted(rng, monkeypatch):
    """Like one that skips time steps, it is exact on what A can produce, and not on the rest."""
    tall = np.linalg.qr(rng.standard_normal((400, 200)))[0]
    forward, fold = tall[:, :100], tall[:, 100:]
    data = rng.normal(forward @ np.repeat([0.0, 1.0, 0.3, 0.8], 25), 0.1)
    least = Optimum(forward, data, 20.0, reference.tv((100,))).value

    def excess():
        pair = forward.dot, (forward + 0.6 * fold).T.dot
        with pytest.warns(ccdnb.ConvergenceWarning, match="only approximate"):
            return ccdnb.solve(pair, data, 20.0, ccdnb.TV(100)).objective - least

    discounted = excess()
    monkeypatch.setattr("ccdnb._methods.subspace.curvature.trust.Trust.share", 1.0)
    assert discounted < 0.8 * excess()
