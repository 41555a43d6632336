import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import gradient_matrix
from scipy.sparse.linalg import LinearOperator

import ccdnb


def deformation_case(shape, spacing):
    points = np.indices(shape).reshape(len(shape), -1).T * spacing
    squared = ((points[:, None] - points) ** 2).sum(axis=-1)
    matrix = 3 * np.prod(spacing) * 0.4 / (0.4**2 + squared) ** 1.5
    return ccdnb.Deformation(shape, spacing=spacing, depth=0.4, scale=3), matrix


CASES = {
    "identity": lambda: (ccdnb.Identity(4), np.eye(4)),
    "gradient 1-D": lambda: (ccdnb.Gradient(5), gradient_matrix((5,))),
    "gradient 2-D": lambda: (ccdnb.Gradient((3, 4), (1, 5)), gradient_matrix((3, 4), (1, 5))),
    "gradient 3-D": lambda: (ccdnb.Gradient((2, 3, 4), 2), gradient_matrix((2, 3, 4), (2, 2, 2))),
    "line, direct": lambda: deformation_case((40,), (0.1,)),
    "line, FFT": lambda: deformation_case((701,), (0.01,)),
    "plane, direct": lambda: deformation_case((5, 7), (0.2, 0.1)),
    "plane, matrices": lambda: deformation_case((17, 22), (0.2, 0.1)),
    "plane, FFT": lambda: deformation_case((9, 70), (0.2, 0.1)),
}


@pytest.mark.parametrize("case", CASES)
def test_operator_matches_its_formula_and_passes_the_dot_test(rng, case):
    operator, matrix = CASES[case]()
    x, y = (rng.standard_normal(n) for n in matrix.shape[::-1])
    assert isinstance(operator, LinearOperator)
    assert_allclose(operator @ x, matrix @ x, atol=1e-11)
    assert_allclose(operator.H @ (1j * y), matrix.T @ (1j * y), atol=1e-11)
    assert (operator @ x.astype(np.float32)).dtype == np.float32
    assert ccdnb.dot_test(operator) < 1e-13


def test_dot_test_names_a_wrong_adjoint(rng):
    M = rng.standard_normal((6, 6)) + 1j * rng.standard_normal((6, 6))
    unconjugated = LinearOperator(M.shape, M.__matmul__, M.T.__matmul__, dtype=complex)
    with pytest.raises(ValueError, match="not the adjoint"):
        ccdnb.dot_test(unconjugated)
