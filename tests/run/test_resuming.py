"""Wherever a run is interrupted, it resumes to the bits of an unbroken one."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
import stored_runs
from numpy.testing import assert_array_equal
from reference import Opaque, small_problem

import ccdnb
from ccdnb import Status
from ccdnb._api.posing import pose
from ccdnb._files import read_archive
from ccdnb._methods.active_set.method import ActiveSet, ActiveSetSettings
from ccdnb._methods.subspace.softening import Softening
from ccdnb._options import Options
from ccdnb._run import policy, stages
from ccdnb._run.migration import upgraded

A, d = small_problem(0, 20, 24)
GRID = (4, 6)
TV, NOISY = ccdnb.TV(GRID, isotropic=True), np.random.default_rng(0).standard_normal(24)
BLURRED = {"A": Opaque(A), "d": d, "alpha": 10.0}
DENOISED = {"A": ccdnb.Identity(24), "d": NOISY, "alpha": 1.0}
CALLS = {
    "subspace": BLURRED | {"B": TV},
    "subspace, settling": BLURRED | {"B": TV, "certify": False},
    "subspace, cut short": BLURRED | {"tol": 0, "budget": 9},
    "ccd": BLURRED | {"B": TV, "method": "ccd", "tol": 1e-2, "x0": NOISY},
    "ccd, settling": BLURRED | {"B": TV, "method": "ccd", "certify": False},
    "rcg": BLURRED | {"B": TV, "method": "rcg", "tol": 1e-2, "bounds": (0, None)},
    "fista": BLURRED | {"method": "fista", "tol": 1e-2},
    "active set": BLURRED | {"A": A, "tol": 0, "maxiter": 3},
    "line": DENOISED | {"B": ccdnb.TV(24)},
    "interior": DENOISED | {"B": sp.csr_array(np.diff(np.eye(24), 2, axis=0))},
    "fused denoiser": DENOISED | {"B": TV, "tol": 0, "maxiter": 16},
    "other denoiser": DENOISED | {"B": ccdnb.TV(GRID, weights=1 + NOISY.reshape(GRID) ** 2)},
}


def resumed_everywhere(call, folder, most=6):
    """The unbroken result, after checking it against runs resumed from up to `most` iterations."""
    path = folder / "run"

    def keep(state):
        shutil.copy(path, folder / str(state.iteration))

    whole = ccdnb.solve(**call, checkpoint=path, callback=keep)
    last = whole.iterations
    assert last > 0
    for iteration in {*np.linspace(1, last, most - 1).astype(int), max(last - 1, 1)}:
        resumed = ccdnb.solve(**call, checkpoint=folder / str(iteration))
        assert_array_equal(resumed.x, whole.x)
        assert repr(resumed) == repr(whole)
        assert (resumed.stages, resumed.lam) == (whole.stages, whole.lam)
        for name, column in whole.history.items():
            assert_array_equal(resumed.history[name], column)
    return whole


@pytest.mark.parametrize("name", CALLS)
def test_each_method_and_each_stopping_rule(name, tmp_path):
    resumed_everywhere(CALLS[name], tmp_path)


def test_a_dear_proof_at_the_end_of_a_run_that_is_cut_short(tmp_path, monkeypatch):
    monkeypatch.setattr("ccdnb._proof.certificate.Certificate.is_quick", False)
    call = BLURRED | {"B": TV, "method": "ccd", "tol": 0, "maxiter": 49}
    whole = resumed_everywhere(call, tmp_path, most=3)
    assert whole.gap < whole.history["gap"][-1]


def test_a_stalled_run_does_not_regain_its_patience(tmp_path, monkeypatch):
    monkeypatch.setattr(stages, "policy_for", lambda method: policy.Policy(patience=8))
    with pytest.warns(ccdnb.ConvergenceWarning, match="stalled"):
        resumed_everywhere(BLURRED | {"method": "ista", "step": 1e-12}, tmp_path)


def test_just_before_a_plain_call_gives_up_full_accuracy(tmp_path, monkeypatch):
    monkeypatch.setattr(policy, "_CHEAP_STEPS", 48 * 20)
    monkeypatch.setattr(policy, "_FULL_ACCURACY_ITERATIONS", 10)
    call = CALLS["other denoiser"] | {"alpha": 0.7}
    whole = resumed_everywhere(call, tmp_path)
    assert (whole.status, whole.iterations) == (Status.PROVEN_LOOSELY, 20)
    assert whole.history["gap"][-2] < 1e-3


def test_before_and_after_one_method_gives_way_to_another(tmp_path, monkeypatch):
    monkeypatch.setattr(ActiveSet, "settings", ActiveSetSettings(most_columns=2, most_rounds=1))
    whole = resumed_everywhere(BLURRED | {"A": A, "tol": 0, "maxiter": 6}, tmp_path, most=7)
    assert whole.stages == ("active-set", "subspace")


@pytest.mark.parametrize("method", ["subspace", "ccd"])
def test_a_settled_run_goes_on_to_a_proof(method, tmp_path):
    call = BLURRED | {"B": TV, "method": method, "checkpoint": tmp_path / "run"}
    ccdnb.solve(**call, tol=0, maxiter=2)
    settled, seen = ccdnb.solve(**call, certify=False), []
    proven = ccdnb.solve(**call, callback=seen.append)
    assert (settled.status, proven.status) == (Status.SETTLED, Status.PROVEN)
    assert seen[0].iteration == settled.iterations + 1


@pytest.mark.parametrize(
    "change",
    [{"costly": True}, {"lam": 2.0}, {"cg_steps": 2}, {"x0": NOISY}],
    ids=lambda change: next(iter(change)),
)
def test_an_option_that_changes_the_iterates_is_refused(change, tmp_path):
    call = BLURRED | {"method": "rcg", "tol": 0, "maxiter": 1, "checkpoint": tmp_path / "run"}
    ccdnb.solve(**call)
    with pytest.raises(ValueError, match=rf"differs in {next(iter(change))}\)"):
        ccdnb.solve(**call | change)


RELEASE = Path(__file__).parents[1] / "released" / "104dfa9"
RELEASED_CALLS = stored_runs.calls(dict(np.load(RELEASE / "inputs.npz")))


@pytest.mark.parametrize("name", RELEASED_CALLS)
def test_a_checkpoint_of_format_3_shows_its_answer_without_a_step(name, tmp_path):
    path = shutil.copy(RELEASE / f"checkpoint_{name}.npz", tmp_path)
    before = ccdnb.load(RELEASE / f"result_{name}.npz")
    resumed = RELEASED_CALLS[name](checkpoint=path, tol=0, maxiter=before.iterations)
    assert (resumed.iterations, resumed.stages) == (before.iterations, before.stages)
    assert before.objective * (1 - before.gap) <= resumed.objective * (1 + 1e-5)
    assert resumed.objective * (1 - resumed.gap) <= before.objective
    assert resumed.objective <= before.objective * (1 + 1e-5)


@pytest.mark.parametrize(("name", "dtype"), [("single", np.float32), ("tv", np.float64)])
def test_a_bound_of_format_2_is_trusted_only_in_double_precision(name, dtype):
    path = RELEASE.with_name("7672cf4") / f"checkpoint_subspace_{name}.npz"
    run = read_archive(path, "checkpoint")["run"]
    assert run["assessment"]["bound"] > 0
    operator = pose(A.astype(dtype), d.astype(dtype), 1.0, None, Options()).A
    assessment = upgraded(run, 2, operator)["assessment"]
    is_trusted = assessment["prover"]["bound"] > 0 or assessment["latest"]["excess"] < np.inf
    assert is_trusted == (dtype is np.float64)


def test_a_result_reports_its_memory_and_keeps_it(tmp_path):
    for method, memory in ("subspace", 7), ("ccd", 7), ("rcg", None):
        ccdnb.solve(**BLURRED, method=method, memory=7, tol=0, maxiter=2).save(tmp_path / "result")
        assert ccdnb.load(tmp_path / "result").memory == memory
    assert ccdnb.load(RELEASE / "result_ccd.npz").memory is None


def test_while_a_huge_alpha_is_softened(tmp_path, monkeypatch, rng):
    factors, follow = [], Softening.follow

    def noting(self, *shares, **named):
        follow(self, *shares, **named)
        factors.append(self.factor)

    monkeypatch.setattr(Softening, "follow", noting)
    wide = rng.standard_normal((40, 80))
    call = {"A": Opaque(wide), "d": wide[:, :4].sum(axis=1), "alpha": 1e7, "tol": 0, "maxiter": 30}
    resumed_everywhere(call, tmp_path)
    assert min(factors) < 1
