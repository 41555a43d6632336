"""Poisson's misfit at the edge of its domain: empty fields, open bounds, and wide ranges."""

import cvxpy as cp
import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from reference import Opaque
from scipy import ndimage

import ccdnb

SIDE = 12
BLUR = np.array(
    [
        ndimage.gaussian_filter(unit.reshape(SIDE, SIDE), 0.9, mode="constant").ravel()
        for unit in np.eye(SIDE**2)
    ]
)
OBJECT = np.pad(np.add.outer(np.linspace(1, 2, 6), np.zeros(5)), ((2, 4), (3, 4))).ravel()
TV = ccdnb.TV((SIDE, SIDE), isotropic=True)


def least(counts, background, alpha, low, high):
    u = cp.Variable(SIDE**2)
    deviance = cp.sum(cp.kl_div(counts, BLUR @ u + background))
    limits = ([] if low is None else [u >= low]) + ([] if high is None else [u <= high])
    cost = reference.tv((SIDE, SIDE), isotropic=True)(u) + alpha * deviance
    return cp.Problem(cp.Minimize(cost), limits).solve("CLARABEL")


@pytest.mark.parametrize(
    ("brightness", "background", "bounds"),
    [(0.7, 0.0, (0, None)), (15, 0.2, (None, None)), (15, 0.0, (None, 20))],
    ids=["dim", "unbounded", "upper bound"],
)
def test_an_object_in_an_empty_field_is_proven(brightness, background, bounds, rng):
    counts, misfit = rng.poisson(brightness * BLUR @ OBJECT + background), ccdnb.Poisson(background)
    result = ccdnb.solve(Opaque(BLUR), counts, 2.0, TV, misfit=misfit, bounds=bounds, tol=1e-4)
    assert result.converged
    assert result.forward < 150
    assert 1 - least(counts, background, 2.0, *bounds) / result.objective <= result.gap + 1e-7
    assert (BLUR @ result.x + background).min() > -1e-10


def test_a_run_at_the_floor_resumes_to_the_same_bits(rng, tmp_path):
    problem = Opaque(BLUR), rng.poisson(15 * BLUR @ OBJECT), 2.0, TV
    options = {"misfit": ccdnb.Poisson(), "bounds": (None, None), "tol": 0}
    for maxiter in 7, 14:
        resumed = ccdnb.solve(*problem, maxiter=maxiter, checkpoint=tmp_path / "run", **options)
    assert_array_equal(resumed.x, ccdnb.solve(*problem, maxiter=14, **options).x)


@pytest.mark.parametrize("bounds", [None, (None, 1e7)])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_counts_from_nothing_to_a_million(dtype, bounds):
    """With A = I, the minimiser is the counts times α / (α + 1)."""
    counts = np.array([0, 1, 1e6, 0, 30, 4e3, 2, 0, 7e4, 500], dtype)
    A = np.eye(counts.size, dtype=dtype)
    result = ccdnb.solve(A, counts, 4.0, misfit=ccdnb.Poisson(), bounds=bounds)
    assert result.converged
    assert result.objective == pytest.approx(4 * np.log(1.25) * counts.sum(dtype=float), rel=1e-4)


@pytest.mark.parametrize("hide", ["weight", "mask"])
def test_a_masked_datum_needs_no_background(hide):
    d, background = np.array([9.0, np.nan]), np.array([2.0, np.nan])
    if hide == "mask":
        d, background = np.ma.masked_invalid(d), np.ma.masked_invalid(background)
    weights = [1, 0] if hide == "weight" else None
    result = ccdnb.solve(np.eye(2), d, 2.0, weights=weights, misfit=ccdnb.Poisson(background))
    assert_allclose(result.x, [4, 0], atol=0.01)
    with pytest.raises(ValueError, match=r"background.*where the weight is not zero"):
        ccdnb.solve(np.eye(2), [9.0, 1.0], 2.0, misfit=ccdnb.Poisson(background))


def test_counts_that_no_model_explains_are_named():
    with pytest.raises(ValueError, match=r"first at index 2.*background, or a weight of zero"):
        ccdnb.solve(np.diag([1.0, 2.0, 0.0]), [1, 4, 2], 1.0, misfit=ccdnb.Poisson())
