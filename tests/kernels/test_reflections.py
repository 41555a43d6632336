"""The fused ADMM step does what the plain steps on z and b do."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ccdnb
from ccdnb._api.posing import pose
from ccdnb._options import Options
from ccdnb._penalties.blocks import Reflection
from ccdnb._workspace import Workspace

LAM, RELAXATION = 2.0, 1.6
TERMS = {
    "l1": lambda shape, weights: ccdnb.L1(weights=weights.ravel()),
    "target": lambda shape, weights: ccdnb.L1(target=weights.ravel()),
    "tv": lambda shape, weights: ccdnb.TV(shape, weights=weights),
    "isotropic": lambda shape, weights: ccdnb.TV(shape, True, spacing=range(1, len(shape) + 1)),
    "tgv": lambda shape, weights: ccdnb.TGV(shape),
}


@pytest.mark.parametrize("kind", ["real", "bounds", "complex"])
@pytest.mark.parametrize("shape", [(1500,), (37, 41), (9, 1, 13), (11, 10, 12)])
@pytest.mark.parametrize("name", TERMS)
def test_one_step(name, shape, kind, rng):
    weights, size = rng.random(shape), np.prod(shape)
    d = np.zeros(size, complex if kind == "complex" else float)
    options = Options(bounds=(-0.3, 0.5) if kind == "bounds" else None)
    B = pose((np.copy, np.copy), d, 1.0, TERMS[name](shape, weights), options).penalty
    Bu, s = B.apply(rng.standard_normal(B.columns)), rng.standard_normal(B.columns)
    t, image = Bu * rng.standard_normal(B.rows), Bu + B.apply(s)  # Rows of zeros keep a t of zero.
    z, b = np.zeros((2, B.rows))
    B.update(t, z, b, LAM)
    assert_allclose(B.multiplier_of(t, LAM), -LAM * b, atol=1e-12)

    force = np.zeros(B.columns)
    B.reflect(Bu, t, Reflection(s, LAM, RELAXATION, force, Workspace()))
    B.update(image, z, b, LAM, RELAXATION)
    assert_allclose(t, z - b, atol=1e-12)
    assert_allclose(force, B.adjoint(z + b - image), atol=1e-11)
