"""The denoisers of a line."""

import numpy as np
import pytest
import reference
import scipy.sparse as sp
from numpy.testing import assert_allclose
from reference import Optimum

import ccdnb


@pytest.mark.parametrize("seed", range(20))
def test_tv_denoising_meets_the_optimality_conditions_at_once(seed):
    rng = np.random.default_rng(seed)
    n, alpha = int(10 ** rng.uniform(0.4, 4)), 10 ** rng.uniform(-2, 2)
    d = np.cumsum(rng.normal(size=n) * (rng.random(n) < 0.1)) + rng.normal(0, 0.2, n)
    d = d.round(seed % 3)  # Ties are the hard case.
    result = ccdnb.solve(ccdnb.Identity(n), d, alpha, ccdnb.TV(n))
    assert (result.method, result.converged) == ("direct", True)
    assert result.iterations <= 1
    multiplier, jumps = alpha * np.cumsum(result.x - d), np.diff(result.x)
    assert abs(multiplier[-1]) < 1e-7
    assert abs(multiplier).max() < 1 + 1e-7
    is_jump = abs(jumps) > 1e-10
    assert_allclose(multiplier[:-1][is_jump], np.sign(jumps[is_jump]), atol=1e-7)


@pytest.mark.parametrize("as_matrix", [False, True])
def test_second_differences_take_a_few_banded_solves(as_matrix, rng):
    n = 400
    d, alpha = rng.normal(abs(np.linspace(0, 1, n) - 0.3), 0.05), 100 / n**1.5
    bends = sp.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    result = ccdnb.solve(ccdnb.Identity(n), d, alpha, bends if as_matrix else ccdnb.TV(n, order=2))
    assert result.iterations < 40
    optimum = Optimum(sp.eye_array(n), d, alpha, reference.l1(bends))
    assert optimum.gap(result.x) <= result.gap <= 1e-6


@pytest.mark.parametrize("B", [ccdnb.TV(30), ccdnb.TV(30, order=2), ccdnb.TV((5, 6), True)])
def test_a_denoiser_follows_a_path_and_runs_without_a_tolerance(B, rng):
    A, d = ccdnb.Identity(30), rng.random(30)
    for result in ccdnb.solve_path(A, d, [1.0, 10.0, 100.0], B):
        endless = ccdnb.solve(A, d, result.alpha, B, tol=0, maxiter=300)
        assert result.objective == pytest.approx(endless.objective, rel=1e-5)
