"""The calls behind the stored files. Their inputs are stored too, so no seed has to stay put."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

import ccdnb

GRID, SQUARE, WIDE = (6, 5), (8, 8), (24, 24)
STORED_AFTER = 6  # Iterations.
STORED_LATER = {"proximal_then_subspace": 10}  # Just after the second method has taken over.


def make_inputs():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((24, 30)) / 5
    truth = np.repeat([0.0, 1.0, 0.0, -0.5, 0.0], 6)
    square = np.pad(np.ones((4, 3)), [(1, 3), (2, 3)]).ravel()
    return {
        "A": A,
        "d": A @ truth + 0.02 * rng.standard_normal(24),
        "phases": np.exp(1j * rng.uniform(0, 6, (24, 30))),
        "noisy": truth + 0.1 * rng.standard_normal(30),
        "B": np.diff(np.eye(30), 2, axis=0),
        "image": square + 0.05 * rng.standard_normal(64),
        "scales": 10 ** rng.uniform(-2, 2, 30),
        "counts": rng.poisson(np.abs(A) @ (20 * np.abs(truth)) + 2).astype(float),
        "scene": np.kron(rng.standard_normal((4, 4)), np.ones((6, 6))) + rng.normal(0, 0.1, WIDE),
    }


def call(*arguments, function=ccdnb.solve, **fixed):
    return lambda **options: function(*arguments, **fixed, **options)


def hide(A):
    return LinearOperator(A.shape, A.__matmul__, A.T.__matmul__, dtype=float)


def calls(inputs):
    """Each call that a release's inputs allow, by name, as a function of further options."""
    found = first_calls(inputs)
    if "image" in inputs:
        found |= second_calls(inputs)
    if "counts" in inputs:
        found |= third_calls(inputs)
    return found


def first_calls(inputs):
    A, d, noisy, B = (inputs[name] for name in ("A", "d", "noisy", "B"))
    hidden = hide(A)
    complex_A, complex_d = A * inputs["phases"], d * inputs["phases"][:, 0]
    tv, isotropic = ccdnb.TV(GRID), ccdnb.TV(GRID, isotropic=True)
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


def second_calls(inputs):
    """The terms that came with 7672cf4, and an operator for each metric that it could learn."""
    A, d, noisy, image = (inputs[name] for name in ("A", "d", "noisy", "image"))
    tv, isotropic = ccdnb.TV(GRID), ccdnb.TV(SQUARE, isotropic=True)
    spread = 0.5 * np.eye(8) + 0.25 * (np.eye(8, k=1) + np.eye(8, k=-1))
    blur, gains = hide(np.kron(spread, spread)), hide(np.diag(np.geomspace(0.05, 2.0, 64)))
    nearly_orthogonal = hide(np.eye(30)[::-1] + np.pad(A, [(0, 6), (0, 0)]) / 10)
    return {
        "subspace_huber": call(hide(A), d, 50.0, tv, huber=0.02),
        "subspace_l2": call(hide(A), d, 50.0, [tv, ccdnb.L2(weight=2.0, target=noisy)]),
        "subspace_groups": call(hide(A), d, 50.0, ccdnb.L21(GRID)),
        "subspace_weights": call(hide(A), d, 50.0, tv, weights=np.arange(24) % 3, x0=noisy),
        "subspace_frequency": call(blur, image, 20.0, isotropic),
        "subspace_space": call(gains, image, 20.0, isotropic),
        "subspace_columns": call(hide(A * inputs["scales"]), d, 50.0),
        "subspace_flat": call(nearly_orthogonal, noisy, 5.0, tv),
        "admm_cold": call(ccdnb.Identity(64), image, 5.0, isotropic),
    }


def third_calls(inputs):
    """The misfits, terms and methods that came with 104dfa9."""
    A, d, noisy, B = (inputs[name] for name in ("A", "d", "noisy", "B"))
    counts, scene = inputs["counts"], inputs["scene"].ravel()
    tv, tgv, emission = ccdnb.TV(GRID), ccdnb.TGV(GRID), hide(np.abs(A))
    overlapping = ccdnb.Groups([range(start, start + 6) for start in range(0, 25, 4)])
    smoothing = sparse.diags_array([0.25, 0.5, 0.25], offsets=[-1, 0, 1], shape=(30, 30))
    # Only a large problem is timed. Repeated exposures make it so, and keep the model small.
    shading = sparse.diags_array(np.tile(np.linspace(1, 0.2, WIDE[1]), WIDE[0]))
    exposures = sparse.vstack([shading] * 17, format="csr")
    timed = call(hide(exposures), (exposures @ scene).astype("f4"), 3.0, ccdnb.TV(WIDE), timed=True)
    mosaic = np.tile(inputs["scene"], (2, 2))[:39, :39].astype("f4")  # Too large to factorise.
    return {
        "subspace_poisson": call(emission, counts, 2.0, tv, misfit=ccdnb.Poisson()),
        "subspace_background": call(emission, counts, 2.0, tv, misfit=ccdnb.Poisson(2.0)),
        "subspace_tgv": call(hide(A), d, 50.0, tgv),
        "subspace_target": call(hide(A), d, 50.0, ccdnb.L1(target=noisy)),
        "subspace_overlapping": call(hide(A), d, 50.0, overlapping),
        "subspace_costly": call(hide(A), d, 50.0, tv, costly=True),
        "active_set": call(A, d, 500.0),
        "interior": call(smoothing, noisy, 50.0, sparse.csr_array(B), method="interior"),
        "interior_tgv": call(ccdnb.Identity(30), noisy, 5.0, tgv),
        "admm_tgv": call(ccdnb.Identity(mosaic.size), mosaic.ravel(), 5.0, ccdnb.TGV(mosaic.shape)),
        "proximal": timed,
        "proximal_then_subspace": timed,
    }


def sequences(inputs):
    """The calls that solve for several values of α. Each gives a list of results."""
    A, d, tv = hide(inputs["A"]), inputs["d"], ccdnb.TV(GRID)
    return {
        "path": lambda **options: list(ccdnb.solve_path(A, d, [50.0, 5.0, 200.0], tv, **options)),
        "discrepancy": lambda **options: [ccdnb.solve_discrepancy(A, d, 0.05, tv, **options)],
    }
