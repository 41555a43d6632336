"""The audit finds what a proof takes on trust: that A and B are linear, and have their adjoints."""

import itertools

import numpy as np
import pytest
from reference import small_problem
from scipy.sparse.linalg import LinearOperator

import ccdnb
from ccdnb import Status
from ccdnb._api.posing import pose
from ccdnb._iterate import Iterate
from ccdnb._options import Options
from ccdnb._proof.audit import audit

A, d = small_problem(0, 30, 20)
ALPHA, U = 20.0, np.linspace(-1, 1, 20)


def finding(**flaws):
    """For an honest iterate under L1, some of whose fields are multiplied by these factors."""
    r = A @ U - d
    iterate = Iterate(U, U, ALPHA / 2 * r @ r, ALPHA * A.T @ r, lambda: np.sign(U))
    flawed = iterate._replace(**{name: getattr(iterate, name) * f for name, f in flaws.items()})
    return iterate, audit(pose(A, d, ALPHA, None, Options()), flawed, A @ U)


def test_an_honest_iterate_passes():
    iterate, found = finding()
    assert found.fault is None
    assert found.discrepancy <= 1e-12 * iterate.misfit


def test_a_slight_flaw_is_measured():
    iterate, _ = finding()
    sizes = {"misfit": iterate.misfit, "gradient": abs(iterate.gradient @ U), "Bu": abs(U).sum()}
    for name, size in sizes.items():
        _, found = finding(**{name: 1 + 1e-6})
        assert found.fault is None
        assert found.discrepancy == pytest.approx(1e-6 * size, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("misfit", Status.NOT_LINEAR),
        ("gradient", Status.WRONG_ADJOINT),
        ("Bu", Status.PENALTY_NOT_LINEAR),
    ],
)
def test_a_gross_flaw_is_named(name, fault):
    assert finding(**{name: 1.05})[1].fault is fault


@pytest.mark.parametrize("method", ["subspace", "rcg"])
def test_a_slight_drift_of_a_is_added_to_the_gap(method):
    calls = itertools.count()

    def drifting(u):  # Too late for the dot tests, and too slight to be called a fault.
        return A @ u * (1 + 1e-5 * (next(calls) > 13))

    with pytest.warns(ccdnb.ConvergenceWarning):
        result = ccdnb.solve((drifting, A.T.dot), d, ALPHA, method=method, tol=1e-10, maxiter=200)
    assert not result.converged
    assert 1e-9 < result.gap < 1e-3


@pytest.mark.filterwarnings("ignore::ccdnb.ConvergenceWarning")
@pytest.mark.parametrize("drift", [1e-5, 1e-2])
def test_a_resumed_run_remembers_what_the_audit_found(drift, tmp_path):
    calls = itertools.count()

    def drifting(u):
        return A @ u * (1 + drift * (next(calls) > 13))

    call = {"method": "rcg", "tol": 1e-8, "maxiter": 150, "checkpoint": tmp_path / "run"}
    first = ccdnb.solve((drifting, A.T.dot), d, ALPHA, **call)
    again = ccdnb.solve((drifting, A.T.dot), d, ALPHA, **call)
    assert (first.converged, first.status is Status.NOT_LINEAR) == (False, drift > 1e-4)
    assert repr(again) == repr(first)


def test_a_penalty_that_is_not_linear_is_never_proven():
    calls, D = itertools.count(), np.diff(np.eye(20), axis=0)
    B = LinearOperator(
        D.shape, lambda u: D @ u * (1 + 0.02 * (next(calls) > 60)), D.T.dot, dtype=float
    )
    with pytest.warns(ccdnb.ConvergenceWarning, match="B is not linear"):
        result = ccdnb.solve(A, d, ALPHA, B, method="rcg", tol=1e-2, maxiter=200)
    assert (result.status, result.gap) == (Status.PENALTY_NOT_LINEAR, np.inf)
