"""Faults draw a warning even where the noise model absorbs them, and give no cancelling sources."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import ccdnb
from benchmarks import sources
from benchmarks.scenes import LOOKS, mogi

UNEXPLAINED = "Point sources do not explain the data"


@pytest.fixture
def points(rng):
    return rng.uniform(-10e3, 10e3, (250, 2))


def invert(points, los, rng, noise=0.001):
    observations = ccdnb.Observations(points, rng.normal(los, noise), LOOKS[1])
    inversion = ccdnb.invert(observations, spacing=1200)
    return inversion.sources, " ".join(inversion.summary["warnings"])


@pytest.mark.parametrize(
    ("locking", "noise"),
    [(1500, 0.001), (6000, 0.001), (3000, 0.004)],
    ids=["imitated by sources", "clear by its RMS", "clear by its likelihood"],
)
def test_a_smooth_step_is_not_passed_off_as_atmosphere(points, rng, locking, noise):
    along, across = (points @ [[0.6, -0.8], [0.8, 0.6]]).T
    los = 0.04 * np.arctan(across / locking) * np.exp(-((along / 8000) ** 2))
    warnings = invert(points, los, rng, noise)[1]
    assert UNEXPLAINED in warnings
    assert "such as an earthquake makes, leaves" in warnings


@pytest.mark.parametrize("seed", range(4))
def test_a_smooth_atmosphere_that_resembles_a_step_is_none(points, rng, seed):
    covariance = np.exp(-cdist(points, points, "sqeuclidean") / 7000**2) + 1e-6 * np.eye(250)
    air = np.linalg.cholesky(covariance) @ np.random.default_rng(seed).normal(0, 0.005, 250)
    assert UNEXPLAINED not in invert(points, air, rng)[1]


@pytest.mark.parametrize(("bend", "is_named"), [(0, True), (3000, False)])
def test_sources_in_a_row_are_named_although_they_fit(points, rng, bend, is_named):
    row = [-4000, 0, 2800, 2e6], [0, bend, 2800, 2e6], [4000, 0, 2800, 2e6]
    found, warnings = invert(points, sum(mogi(points, LOOKS[1], s) for s in row), rng)
    assert len(found["x"]) == 3
    assert ("they line up" in warnings) == (UNEXPLAINED in warnings) == is_named


def test_two_sources_that_cancel_are_not_listed():
    """This oblique fault is imitated by ±1.4e8 m³ at one place, each uncertain by 1.5e11."""
    inversion = sources.invert(sources.rupture_scene(3011))
    assert (abs(inversion.sources["volume"]) > inversion.sources["volume_sigma"]).all()
    assert "cannot be told from zero" in " ".join(inversion.summary["warnings"])
