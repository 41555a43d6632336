import math

import numpy as np
import pytest
import reference
import scipy.sparse as sp
from reference import Opaque, Optimum, distance, small_problem
from scipy.sparse.linalg import LinearOperator

import ccdnb
from benchmarks import problems
from ccdnb._methods.subspace.method import SubspaceMethod

TARGETS = {"spikes": 21, "pressure": 25, "ricker": 30, "sensing": 19, "deblur": 30}
ADMM_BASED = ["subspace", "ccd", "rcg", "admm"]


def pairs(run):
    return max(run.forward, run.adjoint)


@pytest.mark.parametrize("name", TARGETS)
def test_a_plain_call_meets_the_pair_target_and_converges(name):
    (problem, minimiser), close = problems.solved(name), []

    def watch(state):
        if distance(state.x, minimiser) <= 0.01:
            close.append(pairs(state))

    result = ccdnb.solve(Opaque(problem.A), problem.d, problem.alpha, problem.B, callback=watch)
    assert (result.method, result.converged) == ("subspace", True)
    assert close[0] <= TARGETS[name]
    assert distance(result.x, minimiser) <= 0.01


@pytest.mark.parametrize("method", ADMM_BASED)
@pytest.mark.parametrize("B", [None, ccdnb.TV((6, 10))])
def test_units_do_not_matter(method, B):
    A, d = small_problem(1, 40, 60)
    plain = ccdnb.solve(Opaque(A), d, 30.0, B, method=method)
    for of_A, of_d in (1e6, 1), (1e-6, 1), (1, 1e6), (1, 1e-6):
        scaled = ccdnb.solve(Opaque(of_A * A), of_d * d, 30 / (of_A * of_d), B, method=method)
        assert pairs(scaled) == pytest.approx(pairs(plain), rel=0.2)
        assert distance(scaled.x * of_A / of_d, plain.x) < 1e-3


@pytest.mark.parametrize("memory", [None, 10])
@pytest.mark.parametrize(
    "problem", [problems.spikes(n=200), problems.pressure(n=14)], ids=["L1", "TV"]
)
def test_the_objective_never_rises_even_long_past_convergence(problem, memory, monkeypatch):
    """A callback is shown the best model so far, so this watches the method's own iterates."""
    values, step = [], SubspaceMethod.step

    def watched(method, state):
        step(method, state)
        values.append(problem.objective(state.u))

    monkeypatch.setattr(SubspaceMethod, "step", watched)
    options = {"memory": memory, "tol": 0, "maxiter": 400}
    result = ccdnb.solve(Opaque(problem.A), problem.d, problem.alpha, problem.B, **options)
    assert len(values) == 400
    assert np.diff(values).max() <= 1e-13 * values[-1]
    assert result.gap < 1e-4


def test_the_gap_goes_on_closing_once_the_objective_is_exact_to_rounding():
    problem = problems.deblur(n=24)
    assert ccdnb.solve(problem.A, problem.d, problem.alpha, problem.B, tol=1e-11).gap <= 1e-11


@pytest.mark.parametrize("alpha", np.geomspace(0.002, 0.008, 6))
def test_jumps_that_the_data_barely_place_do_not_stall_the_inner_solve(alpha, rng):
    A = ccdnb.Deformation(200, spacing=0.01, depth=0.05) @ np.eye(200)
    d = rng.normal(A @ np.repeat([0.0, 1.0, -0.5, 0.0], 50), 0.5)
    result = ccdnb.solve(Opaque(A), d, alpha, ccdnb.TV(200), budget=50)
    assert result.converged
    assert result.objective <= (1 + 1e-6) * Optimum(A, d, alpha, reference.tv((200,))).value


@pytest.mark.parametrize("seed", range(12))
def test_the_gap_is_never_below_the_true_one(seed):
    rng = np.random.default_rng(seed)
    A, d = small_problem(seed, rng.integers(6, 40), 24)
    if seed % 3 == 1:
        A = A[:, :4] @ rng.standard_normal((4, 24))
    elif seed % 3 == 2:
        A = A - A.mean(axis=1, keepdims=True)
    B, penalty = (ccdnb.TV((4, 6)), reference.tv((4, 6))) if seed % 4 else (None, reference.l1())
    alpha = 10 ** rng.uniform(0, 3)
    optimum = Optimum(A, d, alpha, penalty)
    for method in ADMM_BASED + ["fista", "ista"] * (B is None):
        for budget in 1, 2, 3, 7, 30, 200:
            operator, states = Opaque(A), []
            result = ccdnb.solve(
                operator, d, alpha, B, method=method, tol=0, budget=budget, callback=states.append
            )
            assert max(operator.forward, operator.backward) <= budget
            assert all(run.gap >= optimum.gap(run.x) for run in [result, *states[::9]])
        assert result.gap < math.inf
    assert optimum.gap(ccdnb.solve(Opaque(A), d, alpha, B).x) <= 1e-6


def test_without_a_certificate_the_run_stops_on_residuals_and_says_so(rng):
    A, d = small_problem(2, 80, 60)
    B = 0.1 * rng.standard_normal((10, 60))  # Too large a null space to pay for.
    optimum = Optimum(A, d, 5.0, reference.l1(B))
    for method in "ccd", "rcg", "admm":
        result = ccdnb.solve(Opaque(A), d, 5.0, B, method=method)
        assert result.converged
        # An exact step can balance the null space so well that a gap is proven after all.
        assert result.gap == math.inf or method == "admm"
        assert ("residuals" in result.reason) == (result.gap == math.inf)
        assert optimum.gap(result.x) <= min(1e-5, result.gap)


@pytest.mark.parametrize("method", ADMM_BASED)
def test_an_automatic_lam_copes_with_a_penalty_that_ends_at_zero(rng, method):
    (A, d), B = small_problem(2, 80, 60), rng.standard_normal((10, 60))
    result = ccdnb.solve(Opaque(A), d, 5.0, B, method=method)
    assert Optimum(A, d, 5.0, reference.l1(B)).gap(result.x) < 1e-5


def test_auto_chooses_by_structure():
    d, tv = np.arange(12.0), ccdnb.TV((3, 4))
    blur = sp.eye_array(12) + sp.eye_array(12, k=1)
    chosen = [ccdnb.solve(A, d, 1.0, tv).method for A in (ccdnb.Identity(12), blur, Opaque(blur))]
    assert chosen == ["admm", "admm", "subspace"]


@pytest.mark.parametrize("method", ADMM_BASED)
@pytest.mark.parametrize("B", [None, ccdnb.TV((6, 10))])
def test_x0_is_a_true_warm_start(method, B):
    A, d = small_problem(3, 40, 60)
    cold = ccdnb.solve(Opaque(A), d, 30.0, B, method=method, tol=1e-9)
    warm = ccdnb.solve(Opaque(A), d, 30.0, B, method=method, x0=cold.x, tol=1e-5)
    assert warm.converged
    assert warm.iterations <= 10


def test_an_unconverged_run_warns_at_the_users_line():
    with pytest.warns(ccdnb.ConvergenceWarning, match="budget is spent.*gap") as caught:
        result = ccdnb.solve(
            Opaque(np.vander(np.arange(5.0))), np.arange(5.0) ** 0.5, 10.0, budget=3
        )
    assert not result.converged
    assert caught[0].filename == __file__


def test_a_callback_can_stop_the_run():
    A, d = small_problem(4, 20, 30)
    result = ccdnb.solve(Opaque(A), d, 10.0, tol=0, callback=lambda state: state.iteration == 4)
    assert (result.iterations, result.converged) == (4, False)
    assert "callback" in repr(result)


def test_progress_shows_pairs_and_gap(capsys):
    result = ccdnb.solve(Opaque(small_problem(4, 20, 30)[0]), np.ones(20), 10.0, progress=True)
    shown = capsys.readouterr().err
    assert f"{pairs(result)} pairs" in shown
    assert f"gap {result.gap:.1e}" in shown


@pytest.mark.parametrize("method", [*ADMM_BASED, "fista"])
@pytest.mark.parametrize("spoil", [lambda A: 2 * A.T, lambda A: A, lambda A: -A.T])
def test_a_wrong_adjoint_is_named_and_proves_nothing(method, spoil):
    A, d = small_problem(5, 30, 30)
    wrong = LinearOperator(A.shape, A.__matmul__, spoil(A).__matmul__, dtype=float)
    with pytest.raises(ValueError, match="not the adjoint"):
        ccdnb.solve(wrong, d, 10.0, method=method, check_adjoint=True)
    with pytest.warns(ccdnb.ConvergenceWarning, match="adjoint"):
        result = ccdnb.solve(wrong, d, 10.0, method=method)
    assert (result.converged, result.gap) == (False, math.inf)


def test_a_step_that_is_too_long_is_reported_as_divergence():
    A, d = small_problem(5, 30, 30)
    with pytest.warns(ccdnb.ConvergenceWarning, match="diverged.*step"):
        result = ccdnb.solve(A, d, 10.0, method="ista", step=5.0)
    assert np.isfinite(result.x).all()
