"""PyTorch's and JAX's arrays. The `test` extra has only JAX: install PyTorch to test it too."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from reference import Optimum, small_problem

import ccdnb
from ccdnb import ConvergenceWarning, Status

N = 24
A, D = small_problem(0, 40, N)
TWISTED, COMPLEX_D = A * 1j ** np.arange(N), (1 + 2j) * D
TV, ZERO = ccdnb.TV(N), np.zeros(N)
# One process imports each library, and compiles its operations.
pytestmark = pytest.mark.xdist_group("tensors")


class Arrays:
    """Makes and checks one library's arrays of one precision."""

    def __init__(self, xp, kind, is_single):
        self.xp, self.kind, self.real = xp, kind, np.float32 if is_single else np.float64

    def __call__(self, x):
        x = np.asarray(x)
        return self.xp.asarray(x.astype(np.result_type(self.real, x.dtype.type(0).item() * 1.0)))

    def check(self, x, like):
        like = self(like)
        assert isinstance(x, self.kind)
        assert (x.dtype, x.shape) == (like.dtype, like.shape)
        return x

    def read(self, x, like=ZERO):
        return np.asarray(self.check(x, like))

    def squares(self, A=A, d=D):
        A, d = self(A), self(d)
        return lambda u: (abs(A @ u - d) ** 2).sum() / 2


@pytest.fixture(scope="module", params=["jax", "torch"])
def arrays(request):
    if request.param == "torch":
        torch = pytest.importorskip("torch")
        return Arrays(torch, torch.Tensor, is_single=False)
    import jax

    return Arrays(jax.numpy, jax.Array, is_single=True)


@pytest.fixture(scope="module")
def optimum():
    return Optimum(A, D, 20.0, reference.tv((N,)))


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


def test_neither_library_is_imported_for_numpy():
    program = "import ccdnb, sys; ccdnb.L2(target=[1.0]); print({'jax', 'torch'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


def test_a_value_alone_is_differentiated(arrays):
    squares, calls, states = arrays.squares(), [], []
    result = ccdnb.minimize(
        lambda u: calls.append(1) or squares(arrays.check(u, ZERO)),
        arrays(ZERO),
        arrays(20.0),
        TV,
        bounds=(arrays(0.0), arrays(ZERO + 0.5)),
        convex=True,
        callback=states.append,
    )
    optimum = Optimum(A, D, 20.0, reference.tv((N,)), bounds=(0, 0.5))
    assert optimum.gap(arrays.read(result.x)) <= result.gap <= 1e-3
    assert result.forward == len(calls)
    assert optimum.objective(arrays.read(states[0].x)) == pytest.approx(states[0].objective, 1e-4)


@pytest.mark.parametrize("leaves_the_library", [False, True])
def test_a_loss_may_give_its_own_gradient(arrays, optimum, leaves_the_library):
    matrix, d = (A, D) if leaves_the_library else (arrays(A), arrays(D))

    def fun(u):
        r = matrix @ (arrays.read(u) if leaves_the_library else arrays.check(u, ZERO)) - d
        return r @ r / 2, matrix.T @ r

    assert optimum.gap(arrays.read(ccdnb.minimize(fun, arrays(ZERO), 20.0, TV).x)) < 1e-3


def test_complex_gradients_and_adjoints_follow_our_convention(arrays):
    optimum, x0 = Optimum(TWISTED, COMPLEX_D, 20.0, is_complex=True), arrays(ZERO + 0j)
    for result in (
        ccdnb.minimize(arrays.squares(TWISTED, COMPLEX_D), x0, 20.0),
        ccdnb.solve(arrays(TWISTED).__matmul__, arrays(COMPLEX_D), 20.0, x0=x0),
    ):
        assert result.converged
        assert optimum.gap(arrays.read(result.x, ZERO + 0j)) < 1e-3


def test_a_real_x0_makes_the_model_real(arrays):
    matrix, d = arrays(TWISTED), arrays(COMPLEX_D)
    result = ccdnb.solve(lambda u: matrix @ (u + 0j), d, 20.0, x0=arrays(ZERO))
    stacked = (np.concatenate([x.real, x.imag]) for x in (TWISTED, COMPLEX_D))
    assert Optimum(*stacked, 20.0).gap(arrays.read(result.x)) <= result.gap <= 1e-3


def test_a_lone_function_takes_arrays_like_x0_and_every_call_counts(arrays):
    matrix, calls, grid = arrays(A), [], ZERO.reshape(4, 6)
    weights = np.linspace(0.5, 1, D.size)

    def forward(u):
        calls.append(1)
        return (matrix @ arrays.check(u, grid).ravel()).reshape(8, 5)

    options = {"x0": arrays(grid), "weights": arrays(weights.reshape(8, 5))}
    result = ccdnb.solve(forward, D.reshape(8, 5), 20.0, ccdnb.TV((4, 6)), **options)
    optimum = Optimum(weights[:, None] * A, weights * D, 20.0, reference.tv((4, 6)))
    assert optimum.gap(arrays.read(result.x, grid)) <= result.gap <= 1e-3
    assert result.forward == len(calls)


def as_pair(arrays, matrix):
    tensor, (rows, columns) = arrays(matrix), matrix.shape
    return (
        lambda u: tensor @ arrays.check(u, np.zeros(columns)),
        lambda r: arrays.check(r, np.zeros(rows)) @ tensor,
    )


@pytest.mark.parametrize("form", ["pair", "tensor", "numpy"])
def test_data_of_a_library_bring_an_answer_in_kind(arrays, optimum, form):
    operator, B = (
        {"pair": as_pair(arrays, matrix), "tensor": arrays(matrix), "numpy": matrix}[form]
        for matrix in (A, np.diff(np.eye(N), axis=0))
    )
    result = ccdnb.solve(operator, arrays(D), 20.0, [ccdnb.L1(B)])
    assert result.converged
    assert optimum.gap(arrays.read(result.x)) <= 1e-3
    assert ccdnb.dot_test(operator, arrays(D)) < 1e-4


def test_the_other_front_doors(arrays, optimum):
    forward, d, x0 = arrays(A).__matmul__, arrays(D), arrays(ZERO)
    path = ccdnb.solve_path(forward, d, arrays([1.0, 20.0]), TV, x0=x0)
    assert optimum.gap(arrays.read(path[1].x)) < 1e-3
    for jacobian in arrays(A), as_pair(arrays, A):
        bent = ccdnb.solve_nonlinear(forward, lambda u, J=jacobian: J, d, 20.0, TV, x0=x0)
        assert optimum.gap(arrays.read(bent.x)) < 1e-3
    noise = path[0].residual_norm / D.size**0.5
    fitted = ccdnb.solve_discrepancy(forward, d, noise, TV, x0=x0)
    assert np.linalg.norm(A @ arrays.read(fitted.x) - D) == pytest.approx(noise * 40**0.5, 0.03)
    chosen = ccdnb.solve_cross_validated(forward, d, TV, x0=x0, share=0.3)
    assert Optimum(A, D, chosen.alpha, reference.tv((N,))).gap(arrays.read(chosen.x)) < 1e-3
    held = ccdnb.solve_constrained(forward, d, arrays(np.ones((1, N))), arrays([1.0]), x0=x0)
    assert arrays.read(held.x).sum() == pytest.approx(1, 1e-3)


def test_an_interrupted_run_is_kept_saved_and_resumed(arrays, tmp_path):
    squares, calls = arrays.squares(), []

    def fun(u):
        calls.append(1)
        if len(calls) == 5:
            raise RuntimeError("the node went down")
        return squares(u)

    with pytest.raises(RuntimeError, match="went down") as caught:
        ccdnb.minimize(fun, arrays(ZERO), 20.0, TV, checkpoint=tmp_path / "run")
    best = caught.value.result
    best.save(tmp_path / "best.npz")
    assert_array_equal(ccdnb.load(tmp_path / "best.npz").x, arrays.read(best.x))
    assert "shape (24,)" in repr(best)
    resumed = ccdnb.minimize(fun, arrays(ZERO), 20.0, TV, checkpoint=tmp_path / "run")
    assert resumed.forward == len(calls) - 1
    assert_array_equal(resumed.x, ccdnb.minimize(squares, arrays(ZERO), 20.0, TV).x)


def test_a_plain_infinity_shortens_a_step(arrays):
    def fun(u):
        return (u - 0.01 * arrays.xp.log(u)).sum() if u.min() > 0 else np.inf

    result = ccdnb.minimize(fun, arrays(ZERO + 3), 4.0, tol=1e-5)
    assert_allclose(arrays.read(result.x), 0.008, rtol=0.02)


def test_what_cannot_be_differentiated_or_is_not_linear_is_named(arrays):
    matrix, d, x0 = arrays(A), arrays(D), arrays(ZERO)
    for fun in lambda u: np.asarray(u).sum(), lambda u: d.sum():
        with pytest.raises(TypeError, match="cannot differentiate fun"):
            ccdnb.minimize(fun, x0)
    with pytest.raises(TypeError, match=r"one number.*shape \(24,\)"):
        ccdnb.minimize(lambda u: u**2, x0)
    with pytest.raises(TypeError, match="x0 must give the model's shape"):
        ccdnb.solve(matrix.__matmul__, d, 1.0)
    with pytest.raises(ValueError, match=r"A\(0\) is not zero"):
        ccdnb.solve(lambda u: matrix @ u + 1e-3, d, 1.0, x0=x0)
    with pytest.raises(TypeError, match="cannot differentiate A"):
        ccdnb.solve(lambda u: matrix @ arrays(np.asarray(u)), d, 1.0, x0=x0)
    for bent in lambda u: matrix @ (u * (u > 0)), lambda u: matrix @ u**2:
        with pytest.warns(ConvergenceWarning, match="not linear|clips"):
            assert not ccdnb.solve(bent, d, 20.0, x0=x0).converged


def test_jax_s_own_complex_gradient_is_named_as_unconjugated():
    import jax

    arrays = Arrays(jax.numpy, jax.Array, is_single=True)
    fun = jax.value_and_grad(arrays.squares(TWISTED, COMPLEX_D))
    with pytest.warns(ConvergenceWarning, match="conjugate"):
        assert ccdnb.minimize(fun, arrays(ZERO + 0j), 20.0).status is Status.WRONG_GRADIENT


def test_jax_in_double_precision(optimum):
    import jax

    with jax.enable_x64():
        arrays = Arrays(jax.numpy, jax.Array, is_single=False)
        result = ccdnb.solve(arrays(A).__matmul__, D, 20.0, TV, x0=arrays(ZERO), tol=1e-9)
        assert optimum.gap(arrays.read(result.x)) < 1e-7


@pytest.mark.parametrize("mode", ["enable_grad", "no_grad", "inference_mode"])
def test_a_module_is_an_operator_and_keeps_its_parameters(torch, optimum, mode):
    layer = torch.nn.Linear(N, D.size, bias=False)
    layer.weight.data[:] = torch.asarray(A)
    x0 = torch.zeros(N, requires_grad=True)
    with getattr(torch, mode)():
        result = ccdnb.solve(layer, torch.asarray(D), 20.0, TV, x0=x0)
    assert result.x.dtype == torch.float32
    assert optimum.gap(result.x.numpy()) <= result.gap <= 1e-3
    assert layer.weight.grad is None
    with pytest.raises(TypeError, match="cannot differentiate fun"):
        ccdnb.minimize(lambda u: layer(u.detach()).sum(), x0)


def test_a_loss_may_call_backward_itself_or_change_its_model(torch, optimum):
    squares = Arrays(torch, torch.Tensor, is_single=True).squares()

    def by_hand(u):
        value = squares(u.requires_grad_())
        value.backward()
        return value, u.grad

    for fun in by_hand, lambda u: squares(u.mul_(2) / 2):
        result = ccdnb.minimize(fun, torch.zeros(N, dtype=torch.bfloat16), 20.0, TV)
        assert optimum.gap(result.x.numpy()) < 1e-3


def test_the_example_that_the_manual_does_not_run(torch):
    script = Path(__file__).parents[2] / "examples" / "pytorch_camera.py"
    subprocess.run([sys.executable, script], env=os.environ | {"MPLBACKEND": "agg"}, check=True)
