"""Least squares without data vectors. Settings make small problems take the way of large ones."""

import tracemalloc
import warnings

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from reference import Opaque, Optimum, small_problem

import ccdnb
from ccdnb._methods.subspace.curvature.least_squares import ResidualPairs
from ccdnb._methods.subspace.method import SubspaceMethod

GRID, N = (6, 8), 48
PENALTIES = {
    "l1": (None, reference.l1()),
    "tv": (ccdnb.TV(GRID), reference.tv(GRID)),
    "isotropic": (ccdnb.TV(GRID, isotropic=True), reference.tv(GRID, isotropic=True)),
}


@pytest.fixture(params=["double rows", "single rows"])
def states(request, tune, monkeypatch):
    """The method's state, once for each step."""
    tune(curvature={"small": 0})
    if request.param == "single rows":
        tune(admm={"single_unknowns": 0}, strategy={"large": 0})
    seen, step = [], SubspaceMethod.step
    monkeypatch.setattr(SubspaceMethod, "step", lambda *both: step(*both) or seen.append(both[1]))
    return seen


@pytest.mark.parametrize("options", [{}, {"bounds": (0, 0.7)}, {"memory": 5}], ids=str)
@pytest.mark.parametrize("name", PENALTIES)
def test_no_gap_on_the_way_is_below_the_true_one(name, options, states):
    (A, d), (B, penalty) = small_problem(0, 70, N), PENALTIES[name]
    optimum = Optimum(A, d, 20.0, penalty, bounds=options.get("bounds", (None, None)))
    optimum.check(Opaque(A), d, 20.0, B, tol=5e-4, **options)
    assert isinstance(states[-1].pairs, ResidualPairs)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("decay", [1, 1e-6])
def test_the_rows_never_claim_more_curvature_than_a_has(decay, dtype, states, rng):
    """WᵀW ≤ AᵀA says that the implied data vectors are no longer than orthonormal ones."""
    left, _, right = np.linalg.svd(rng.standard_normal((90, N)), full_matrices=False)
    gains = np.geomspace(1, decay / 3, N)
    A, d = (left * gains @ right).astype(dtype), rng.standard_normal(90).astype(dtype)
    ccdnb.solve(Opaque(A), d, 1e3, ccdnb.TV(GRID), tol=0, maxiter=60)
    pairs = states[-1].pairs
    W = np.array([pairs.W.row(i) for i in range(len(pairs.W))], float)
    rounding = 3 * np.sqrt(np.trace(pairs.errors))
    assert len(W) > 8
    assert np.linalg.norm(W @ right.T / np.hypot(gains, rounding), 2) < 1.01


def test_a_run_resumes_to_the_same_bits_and_only_for_the_same_a(states, tmp_path):
    (A, d), B, path = small_problem(1, 70, N), ccdnb.TV(GRID), tmp_path / "run"
    reference.check_resuming((Opaque(A), d, 20.0), B, None, path)
    A[:, 5] *= 1.01
    with pytest.raises(ValueError, match="differs in A"):
        ccdnb.solve(Opaque(A), d, 20.0, B, checkpoint=path)


def test_a_subspace_saves_pairs_on_other_data_and_is_refused_for_another_a(states, rng):
    (A, d), (B, penalty) = small_problem(2, 70, N), PENALTIES["tv"]
    subspace = ccdnb.solve(Opaque(A), d, 20.0, B).subspace
    d = rng.normal(A @ np.repeat([1.0, -1.0, 0.5], N // 3), 0.02)
    again = Optimum(A, d, 20.0, penalty).check(Opaque(A), d, 20.0, B, subspace=subspace)
    assert again.forward < ccdnb.solve(Opaque(A), d, 20.0, B).forward
    robust = ccdnb.solve(Opaque(A), d, 20.0, B, subspace=subspace, huber=1e3)
    assert robust.objective == pytest.approx(again.objective, rel=1e-5)
    with pytest.raises(ValueError, match="another A"):
        ccdnb.solve(Opaque(A * np.linspace(1, 1.001, N)), d, 20.0, B, subspace=subspace)


def test_a_path_is_proven_at_each_alpha(states):
    (A, d), (B, penalty) = small_problem(3, 70, N), PENALTIES["tv"]
    for result in ccdnb.solve_path(Opaque(A), d, [2.0, 20.0, 200.0], B):
        assert Optimum(A, d, result.alpha, penalty).gap(result.x) <= result.gap <= 1e-6


@pytest.mark.parametrize("gain", [0, 1e-9, 1e-7, 1e-4])
def test_a_constant_that_a_barely_sees_gives_no_false_proof(gain, states, rng):
    A, d = small_problem(4, 70, N)
    A += (gain * rng.standard_normal(70) - A.mean(axis=1))[:, None]
    d += 5 * A.sum(axis=1) / max(np.linalg.norm(A.sum(axis=1)), 1e-3 * (gain == 0))
    with warnings.catch_warnings(action="ignore"):
        result = ccdnb.solve(Opaque(A), d, 20.0, ccdnb.TV(GRID), tol=1e-3)
    A += A.sum(axis=1)[:, None] * (1 / gain if gain else 0) / N  # The same optimum, well scaled.
    assert 1 - Optimum(A, d, 20.0, reference.tv(GRID)).value / result.objective <= result.gap
    assert result.converged or 0 < gain < 1e-6


@pytest.mark.parametrize(("error", "status"), [(0.01, "INEXACT_ADJOINT"), (3, "WRONG_ADJOINT")])
def test_a_false_adjoint_is_noticed(error, status, states, rng):
    A, d = small_problem(5, 70, N)
    pair = A.dot, (A * rng.normal(1, error, A.shape)).T.dot
    with warnings.catch_warnings(action="ignore"):
        result = ccdnb.solve(pair, d, 20.0, ccdnb.TV(GRID))
    assert result.status.name == status
    assert error > 1 or Optimum(A, d, 20.0, reference.tv(GRID)).gap(result.x) < 0.01


@pytest.mark.parametrize("memory", [None, 3, np.inf])
def test_many_data_are_held_at_most_five_times(memory):
    (A, d), copies = small_problem(6, 70, N), 6000
    tall = lambda u: np.tile(A @ u, copies), lambda r: A.T @ r.reshape(copies, -1).sum(axis=0)
    problem = tall, np.tile(d, copies), 20.0 / copies, ccdnb.TV(GRID)
    ccdnb.solve(*problem, memory=memory)  # Compiling allocates too.
    tracemalloc.start()
    result = ccdnb.solve(*problem, memory=memory)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= 5 * problem[1].nbytes
    assert_allclose(result.objective, Optimum(A, d, 20.0, reference.tv(GRID)).value, rtol=1e-3)


def test_the_users_data_are_left_alone(states):
    A, d = small_problem(7, 70, N)
    before = d.copy()
    ccdnb.solve(A, d, 20.0, ccdnb.TV(GRID))
    assert_array_equal(d, before)
