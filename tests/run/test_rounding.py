"""A gap carries the rounding of A's products, in the precision in which A really works."""

import warnings

import numpy as np
import pytest
import reference
from reference import Opaque, Optimum
from scipy.sparse.linalg import LinearOperator

import ccdnb
from benchmarks import proofs
from ccdnb import Status

N = 48
STEPS = np.repeat([0.0, 1.0, -0.5, 2.0], N // 4)


def slopes(gain):
    """Differences, through which a constant shows only with this gain."""
    return np.diff(np.eye(N), axis=0) + gain / N


def blur():
    A = np.exp(-(np.subtract.outer(np.arange(N), np.arange(N)) ** 2) / 6)
    return A / A.sum(axis=1, keepdims=True)


def centred_noise():
    A = np.random.default_rng(1).standard_normal((2 * N, N))
    return A - A.mean(axis=1, keepdims=True) + 1e-5


STRAINED = {
    "a constant that A barely sees": (slopes(1e-5), 3e3, 100.0),
    "a constant that rounding hides": (slopes(1e-7), 3e5, 100.0),
    "a large background": (blur(), 1e4, 10.0),
    "a background that A all but cancels": (centred_noise(), 1e4, 1.0),
}


def single_precision(name, rng):
    A, background, alpha = STRAINED[name]
    A = A.astype(np.float32)
    return A, np.float32(rng.normal(A @ (background + STEPS), 0.01)), alpha


@pytest.mark.parametrize("wrap", [np.asarray, Opaque])
@pytest.mark.parametrize("name", STRAINED)
def test_rounding_that_swamps_the_gap_is_named_with_its_remedy(name, wrap, rng):
    A, d, alpha = single_precision(name, rng)
    with pytest.warns(ccdnb.ConvergenceWarning, match="Rounding swamps.*double precision"):
        result = ccdnb.solve(wrap(A), d, alpha, ccdnb.TV(N), budget=600)
    assert (result.status, result.converged) == (Status.ROUNDING, False)
    optimum = Optimum(A.astype(float), d, alpha, reference.tv((N,)))
    assert optimum.gap(result.x) <= result.gap
    assert (result.history["gap"] >= 1 - optimum.value / result.history["objective"]).all()


@pytest.mark.parametrize("name", STRAINED)
def test_the_remedy_works(name, rng):
    A, d, alpha = single_precision(name, rng)
    result = ccdnb.solve(A, d.astype(float), alpha, ccdnb.TV(N))
    assert result.converged
    assert (
        Optimum(A.astype(float), d, alpha, reference.tv((N,))).gap(result.x) <= result.gap <= 1e-4
    )


def test_an_operator_that_hides_its_single_precision_proves_no_more(rng):
    A, d, alpha = single_precision("a constant that A barely sees", rng)

    def through(matrix):
        return lambda x: np.pi * (matrix @ x.astype(np.float32)).astype(float) / np.pi

    hidden = LinearOperator(A.shape, through(A), through(A.T), dtype=float)
    with pytest.warns(ccdnb.ConvergenceWarning):
        result = ccdnb.solve(hidden, d.astype(float), alpha, ccdnb.TV(N), budget=300)
    assert Optimum(A.astype(float), d, alpha, reference.tv((N,))).gap(result.x) <= result.gap


def test_a_constant_that_a_annihilates_exactly_is_no_obstacle(rng):
    A = slopes(0).astype(np.float32)
    d = np.float32(rng.normal(A @ STEPS, 0.01))
    result = ccdnb.solve(Opaque(A), d, 100.0, ccdnb.TV(N))
    assert (
        Optimum(A.astype(float), d, 100.0, reference.tv((N,))).gap(result.x) <= result.gap <= 1e-4
    )


@pytest.mark.parametrize("seed", [*range(60), 515, 865])  # Rounded bounds, and faint null vectors.
def test_no_claim_is_beyond_the_truth(seed):
    trial = proofs.trial(seed)
    assert not trial.is_wrong
    is_excused = trial.door == "nonlinear" or trial.result.status is ccdnb.Status.ROUNDING
    assert trial.result.gap <= 1 or is_excused  # An infinite gap is true, and proves nothing.


def test_that_hunt_finds_a_false_gap_if_rounding_is_ignored(monkeypatch):
    monkeypatch.setattr("ccdnb._operators.counted.CountedOperator.rounding", 0.0)
    monkeypatch.setattr("ccdnb._proof.rounding.allowance", lambda *arguments: 0.0)
    monkeypatch.setattr("ccdnb._run.proving.objective_error", lambda *arguments: 0.0)
    with warnings.catch_warnings(action="ignore"):
        trials = (proofs.trial(seed) for seed in range(1, 200, 2))
        assert any(trial.result.gap < trial.error for trial in trials)
