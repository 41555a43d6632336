"""The calls behind the stored files. Their inputs are stored too, so no seed has to stay put."""

import numpy as np
from scipy.sparse.linalg import LinearOperator

import ccdnb

GRID = (6, 5)
STORED_AFTER = 6  # Iterations.


def make_inputs():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((24, 30)) / 5
    truth = np.repeat([0.0, 1.0, 0.0, -0.5, 0.0], 6)
    return {
        "A": A,
        "d": A @ truth + 0.02 * rng.standard_normal(24),
        "phases": np.exp(1j * rng.uniform(0, 6, (24, 30))),
        "noisy": truth + 0.1 * rng.standard_normal(30),
        "B": np.diff(np.eye(30), 2, axis=0),
    }


def calls(inputs):
    """Each call by name, as a function of further options."""
    A, d, noisy, B = (inputs[name] for name in ("A", "d", "noisy", "B"))
    hidden = LinearOperator(A.shape, A.__matmul__, A.T.__matmul__, dtype=float)
    complex_A, complex_d = A * inputs["phases"], d * inputs["phases"][:, 0]
    tv, isotropic = ccdnb.TV(GRID), ccdnb.TV(GRID, isotropic=True)

    def call(*arguments, function=ccdnb.solve, **fixed):
        return lambda **options: function(*arguments, **fixed, **options)

    return {
        "subspace_l1": call(hidden, d, 50.0),
        "subspace_tv": call(hidden, d, 50.0, isotropic),
        "subspace_bounds": call(hidden, d, 50.0, tv, bounds=(-0.3, None)),
        "subspace_matrix": call(A, d, 50.0, B),
        "subspace_two_terms": call(A, d, 50.0, [tv, ccdnb.L1(weights=0.1)]),
        "subspace_compressed": call(hidden, d, 5.0, tv, memory=5),
        "subspace_complex": call(complex_A, complex_d, 50.0, isotropic),
        "subspace_by_parts": call(hidden, complex_d, 50.0),
        "subspace_single": call(A.astype("f4"), d.astype("f4"), 50.0, tv),
        "ccd": call(hidden, d, 50.0, tv, method="ccd"),
        "rcg": call(hidden, d, 50.0, tv, method="rcg"),
        "admm": call(A, d, 50.0, tv, method="admm"),
        "admm_image": call(ccdnb.Identity(30), noisy, 5.0, isotropic),
        "admm_line": call(ccdnb.Identity(30), noisy, 5.0, ccdnb.TV(30)),
        "admm_trend": call(ccdnb.Identity(30), noisy, 5.0, B),
        "fista": call(hidden, d, 50.0, method="fista"),
        "ista": call(hidden, d, 5.0, method="ista"),
        "constrained": call(A, d, B[:10], np.zeros(10), function=ccdnb.solve_constrained),
    }
