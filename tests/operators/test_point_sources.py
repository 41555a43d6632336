import numpy as np
import pytest
from numpy.testing import assert_allclose

import ccdnb


def test_it_matches_mogis_formula_to_double_precision(rng):
    sources, points = rng.uniform(100, 9000, (700, 3)), rng.uniform(0, 9000, (600, 2))
    look = rng.standard_normal((600, 3))
    offsets = np.column_stack([points, np.zeros(600)])[:, None] - sources * [1, 1, -1]
    fields = 0.7 / np.pi * offsets / np.linalg.norm(offsets, axis=2, keepdims=True) ** 3
    matrix = np.einsum("ijk,ik->ij", fields, look)
    operator = ccdnb.PointSources(sources, points, look, poisson=0.3)
    volumes, weights = 1e6 * rng.standard_normal(700), rng.random(600)
    assert_allclose(operator @ volumes, matrix @ volumes, atol=1e-13)
    assert_allclose(
        operator.column_norms(weights), np.linalg.norm(weights * matrix.T, axis=1), 1e-13
    )
    assert ccdnb.dot_test(operator) < 1e-13
    components = ccdnb.PointSources(sources, points, poisson=0.3) @ volumes
    assert_allclose(components.reshape(-1, 3), np.einsum("ijk,j->ik", fields, volumes), atol=1e-13)


def test_its_vertical_component_is_the_papers_kernel(rng):
    points, u = 0.2 * np.indices((6, 7)).reshape(2, -1).T, rng.standard_normal(42)
    scattered = ccdnb.PointSources(np.column_stack([points, np.full(42, 0.5)]), points, [0, 0, 1])
    gridded = ccdnb.Deformation((6, 7), spacing=0.2, depth=0.5, scale=0.75 / np.pi / 0.2**2)
    assert_allclose(scattered @ u, gridded @ u, atol=1e-13)


def test_a_source_above_ground_is_refused():
    with pytest.raises(ValueError, match="positive depth"):
        ccdnb.PointSources([[0, 0, -1]], [[0, 0]])
