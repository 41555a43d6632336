import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal
from reference import Opaque, small_problem
from scipy.sparse.linalg import LinearOperator

import ccdnb

METHODS = ["subspace", "ccd", "rcg", "admm", "fista", "ista"]
A, d = small_problem(0, 8, 12)


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"d": d[:-1]}, ValueError, r"d has shape \(7,\), but A has shape \(8, 12\)"),
        ({"d": np.ones((8, 3))}, ValueError, "several right-hand sides"),
        ({"d": np.where(d == d[2], np.nan, d)}, ValueError, "d contains NaN.*index 2"),
        ({"d": d + np.inf}, ValueError, "d contains NaN or inf"),
        ({"d": ["a"] * 8}, TypeError, "d must hold numbers"),
        ({"A": "matrix"}, TypeError, "matvec"),
        ({"A": np.ones(8)}, ValueError, "A must be a matrix"),
        ({"alpha": 0}, ValueError, "alpha must be positive"),
        ({"alpha": np.nan}, ValueError, "alpha must be positive"),
        ({"lam": -1}, ValueError, "lam must be positive"),
        ({"tol": -1}, ValueError, "tol must be"),
        ({"budget": 0}, ValueError, "budget must be"),
        ({"memory": 2.5}, ValueError, "memory must be"),
        ({"method": "newton"}, ValueError, "unknown method 'newton'.*subspace"),
        ({"method": "fista", "B": ccdnb.TV(12)}, ValueError, "needs B to be the identity"),
        ({"method": "ccd", "cg_steps": 3}, ValueError, "cg_steps applies to"),
        ({"B": np.eye(5)}, ValueError, "B has shape"),
        ({"B": ccdnb.TV((3, 5))}, ValueError, "TV's shape"),
        ({"B": []}, ValueError, "empty list"),
        ({"B": ccdnb.L1(weights=[1, 2])}, ValueError, "L1 weights has shape"),
        ({"x0": np.ones(3)}, ValueError, "x0 has shape"),
        ({"bounds": (1, 0)}, ValueError, "lower bound exceeds"),
        ({"bounds": 0}, ValueError, "pair"),
        ({"bounds": (np.nan, None)}, ValueError, "NaN"),
        ({"weights": -np.ones(8)}, ValueError, "weights must not be negative"),
        ({"weights": np.zeros(8)}, ValueError, "every datum is masked"),
        ({"callback": 3}, TypeError, "callback"),
        ({"subspace": 3}, TypeError, "subspace"),
        ({"checkpoint": "no/such/folder/run.npz"}, FileNotFoundError, "no folder"),
    ],
)
def test_bad_input_is_named_before_a_is_applied(change, error, cause):
    operator = Opaque(A)
    with pytest.raises(error, match=cause):
        ccdnb.solve(**{"A": operator, "d": d, "alpha": 1.0} | change)
    assert operator.forward == operator.backward == 0


@pytest.mark.parametrize("method", ["ccd", "subspace"])
def test_a_buffer_larger_than_ram_is_refused(method):
    n = 2_000_000
    with pytest.raises(MemoryError, match=r"GB.*smaller memory"):
        ccdnb.solve(ccdnb.Identity(n), np.ones(n), 1.0, method=method, memory=1_000_000)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("wrap", [Opaque, np.asarray, sp.csr_array])
def test_nan_in_the_operator_is_named(method, wrap):
    with pytest.raises(ValueError, match=r"^A.* NaN or inf"):
        ccdnb.solve(wrap(np.where(A[1, 1] == A, np.nan, A)), d, 10.0, method=method)


def test_a_transposed_image_is_refused():
    with pytest.raises(ValueError, match=r"expect \(3, 4\)"):
        ccdnb.solve(ccdnb.Identity(12), np.ones((4, 3)), 1.0, ccdnb.TV((3, 4)))


@pytest.mark.parametrize("method", METHODS)
def test_zero_data_give_a_zero_model(method):
    result = ccdnb.solve(A, 0 * d, 1.0, method=method)
    assert (result.converged, result.gap, result.objective) == (True, 0, 0)
    assert_array_equal(result.x, np.zeros(12))


@pytest.mark.parametrize("method", METHODS)
def test_a_zero_operator_gives_a_zero_model(method):
    result = ccdnb.solve(Opaque(0 * A), d, 1.0, method=method)
    assert result.converged
    assert not result.x.any()


def test_integers_are_converted_and_not_rescaled():
    x = ccdnb.solve(np.eye(3, dtype=int), np.array([200, 0, 7], np.uint8), 0.5, tol=1e-12).x
    assert x == pytest.approx([198, 0, 5], abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_inputs_are_never_modified(method):
    inputs = {"A": A.copy(), "d": d.copy(), "x0": np.ones(12), "weights": np.ones(8)}
    for array in inputs.values():
        array.flags.writeable = False
    assert ccdnb.solve(alpha=10.0, method=method, bounds=(-1, 0.5), **inputs).converged


@pytest.mark.parametrize("method", METHODS)
def test_an_operator_may_reuse_its_output_and_spoil_its_input(method):
    def in_place(matrix):
        out = np.empty(len(matrix))

        def product(x):
            out[:], x[:] = matrix @ x, np.nan
            return out

        return product

    careless = LinearOperator(A.shape, in_place(A), in_place(A.T), dtype=float)
    expected = ccdnb.solve(Opaque(A), d, 10.0, method=method).x
    assert ccdnb.solve(careless, d, 10.0, method=method).x == pytest.approx(expected, abs=1e-5)


def test_import_loads_neither_matplotlib_nor_snakemake():
    code = "import sys, ccdnb; print({'matplotlib', 'snakemake', 'click'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
