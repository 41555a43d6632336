"""`minimize`: a loss that is known only by its value and gradient."""

import cvxpy as cp
import numpy as np
import pytest
import reference
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal
from reference import Opaque, Optimum, small_problem
from scipy import ndimage, optimize, special

import ccdnb
from benchmarks import convex_losses
from ccdnb import ConvergenceWarning, Status

N = 24
A, D = small_problem(0, 40, N)
TV, ZERO = ccdnb.TV(N), np.zeros(N)


def squares(u, A=A, d=D):
    r = A @ u.ravel() - d
    return np.vdot(r, r).real / 2, (A.conj().T @ r).reshape(u.shape)


def robust(u):
    r = A @ u - D
    return special.huber(0.05, r).sum(), A.T @ np.clip(r, -0.05, 0.05)


class Recorded:
    """A loss that keeps the models it was given, and raises at one of its calls."""

    def __init__(self, fun, fails_at=None):
        self.fun, self.models, self.fails_at = fun, [], fails_at

    def __call__(self, u):
        if len(self.models) == self.fails_at:
            raise OSError("the node went down")
        self.models.append(u.copy())
        found = self.fun(u)
        u[...] = np.nan  # The model is the function's to change.
        return found


TERMS = {
    "l1": (None, [reference.l1()]),
    "tv": (ccdnb.TV((4, 6), isotropic=True), [reference.tv((4, 6), isotropic=True)]),
    "with l2": ([TV, ccdnb.L2(weight=0.5)], [reference.tv((N,)), reference.l2(np.eye(N), 0.5)]),
}


@pytest.mark.parametrize("convex", [False, True])
@pytest.mark.parametrize("bounds", [(None, None), (0, 0.6)])
@pytest.mark.parametrize("name", TERMS)
@pytest.mark.parametrize(("loss", "huber"), [(squares, None), (robust, 0.05)])
def test_it_finds_the_optimum_within_the_bounds(loss, huber, name, bounds, convex):
    (B, penalties), fun = TERMS[name], Recorded(loss)
    result = ccdnb.minimize(fun, ZERO, 20.0, B, bounds=bounds, convex=convex)
    optimum = Optimum(A, D, 20.0, *penalties, bounds=bounds, huber=huber)
    assert result.converged
    assert optimum.gap(result.x) <= min(result.gap, 1e-3)
    assert (result.gap <= 1e-3) if convex else (result.gap == np.inf)
    assert result.objective == pytest.approx(optimum.objective(result.x))
    assert result.forward == len(fun.models)
    assert bounds[0] is None or 0 <= np.min(fun.models) <= np.max(fun.models) <= 0.6


def test_tgv_agrees_with_solve():
    result = ccdnb.minimize(squares, ZERO, 20.0, ccdnb.TGV(N), tol=1e-6)
    assert result.objective == pytest.approx(ccdnb.solve(A, D, 20.0, ccdnb.TGV(N)).objective, 1e-5)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_a_complex_model_keeps_its_shape_and_precision(dtype):
    matrix, d = A * 1j ** np.arange(N), (1 + 2j) * D
    fun = Recorded(lambda u: squares(u, matrix, d))
    result = ccdnb.minimize(fun, np.zeros((4, 6), dtype), 20.0)
    assert {(u.shape, u.dtype) for u in [*fun.models, result.x]} == {((4, 6), np.dtype(dtype))}
    assert Optimum(matrix, d, 20.0, is_complex=True).gap(result.x) < 1e-3


@pytest.mark.parametrize("constant", [-D @ D / 2, -3.0, 1e6])
def test_a_quadratic_with_any_constant_needs_about_the_pairs_of_solve(constant):
    """With the first constant, it is the loss of someone who has only AᵀA."""
    normal, b, optimum = A.T @ A, A.T @ D, Optimum(A, D, 20.0, reference.tv((N,)))

    def fun(u):
        return u @ (normal @ u / 2 - b) + D @ D / 2 + constant, normal @ u - b

    result = ccdnb.minimize(fun, ZERO, 20.0, TV)
    assert optimum.gap(result.x) < 1e-3
    assert result.forward <= ccdnb.solve(Opaque(A), D, 20.0, TV, tol=1e-3).forward + 2


def test_nan_shortens_a_step():
    def barrier(u):
        return np.sum(u - 0.01 * np.log(u)), 1 - 0.01 / u

    fun = Recorded(barrier)
    result = ccdnb.minimize(fun, np.full(5, 3.0), 4.0, tol=1e-8)
    assert np.min(fun.models) < 0
    assert result.x == pytest.approx(0.008, rel=1e-3)


def test_a_run_that_is_held_at_the_edge_of_the_domain_has_not_converged():
    def fun(u):
        return squares(u) if u.min() >= -0.01 else (np.nan, u)

    with pytest.warns(ConvergenceWarning, match="pass bounds"):
        assert not ccdnb.minimize(fun, ZERO, 20.0, TV).converged


@pytest.mark.parametrize("loss", [squares, robust])
@pytest.mark.parametrize(("factor", "cause"), [(-1, "wrong sign"), (2, "is 2 times"), (0.5, "0.5")])
def test_a_wrong_gradient_is_named_within_a_few_calls(factor, cause, loss):
    with pytest.warns(ConvergenceWarning, match=f"gradient.*{cause}"):
        result = ccdnb.minimize(lambda u: (loss(u)[0], factor * loss(u)[1]), ZERO, 20.0, TV)
    assert (result.status, result.converged) == (Status.WRONG_GRADIENT, False)
    assert result.forward <= 4


@pytest.mark.parametrize("kept", [0, N // 2])
def test_a_gradient_with_missing_entries_is_named(kept):
    def fun(u):
        value, gradient = squares(u)
        return value, np.where(np.arange(N) < kept, gradient, 0)

    with pytest.warns(ConvergenceWarning, match="gradient of fun disagrees"):
        assert ccdnb.minimize(fun, ZERO, 20.0, TV).forward < 60


BLUR = ndimage.gaussian_filter1d(np.eye(60), 2, axis=0)
STEPS = np.repeat([0, 1, 0.3, 2], 15)
BLURRED = np.random.default_rng(0).normal(BLUR @ STEPS, 0.02)


def least(expression_of):
    u = cp.Variable(STEPS.size)
    return cp.Problem(cp.Minimize(cp.tv(u) + expression_of(BLUR @ u))).solve("CLARABEL")


def test_steps_that_are_still_growing_do_not_count_as_settled():
    """The loss is zero near the start, so its first curvature says nothing."""

    def fun(u):
        r = BLUR @ u - BLURRED
        excess = r - np.clip(r, -0.1, 0.1)
        return excess @ excess / 2, BLUR.T @ excess

    optimum = least(lambda z: 50 * cp.sum_squares(cp.pos(cp.abs(z - BLURRED) - 0.1)))
    assert ccdnb.minimize(fun, STEPS, 100.0, ccdnb.TV(60)).objective < 1.001 * optimum


def test_a_loss_with_kinks_is_not_called_settled_short_of_its_optimum():
    def fun(u):
        return abs(BLUR @ u - BLURRED).sum(), BLUR.T @ np.sign(BLUR @ u - BLURRED)

    with pytest.warns(ConvergenceWarning, match="smooth"):
        result = ccdnb.minimize(fun, 0 * STEPS, 10.0, ccdnb.TV(60), budget=1500)
    assert result.status is Status.STALLED


def test_a_start_where_the_loss_is_steeper_by_many_orders():
    counts = np.random.default_rng(0).poisson(np.exp(BLURRED + 2))
    constant = np.sum(special.xlogy(counts, counts) - counts)

    def fun(u):
        z = BLUR @ u
        return np.sum(np.exp(z) - counts * z) + constant, BLUR.T @ (np.exp(z) - counts)

    result = ccdnb.minimize(fun, np.full(60, 30.0), 1.0, ccdnb.TV(60), budget=300)
    assert result.objective < 1.001 * least(lambda z: cp.sum(cp.exp(z)) - counts @ z + constant)


def test_a_far_start_with_a_logistic_loss():
    """The method lowers α for a while, during which the best objective stands still."""
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((100, 60))
    rows *= np.sign(rows[:, :5].sum(axis=1) + rng.standard_normal(100))[:, None]

    def fun(u):
        return np.logaddexp(0, -rows @ u).sum(), -special.expit(-rows @ u) @ rows

    far = ccdnb.minimize(fun, 1e6 * rng.standard_normal(60), 100.0)
    assert far.objective < 1.001 * ccdnb.minimize(fun, np.zeros(60), 100.0, convex=True).objective


@pytest.mark.parametrize("budget", [None, 100])
def test_a_start_on_a_crest_has_not_converged(budget):
    def fun(u):  # Phase retrieval, whose gradient vanishes at zero.
        r = (A @ u) ** 2 - D**2
        return r @ r / 4, A.T @ (r * (A @ u))

    with pytest.warns(ConvergenceWarning, match="flat here"):
        assert ccdnb.minimize(fun, ZERO, 20.0, TV, budget=budget).status is Status.STALLED


def test_a_plateau_is_neither_converged_nor_blamed_on_the_gradient():
    def fun(u):  # Welsch's loss, whose well lies far from the start.
        r = BLUR @ u - BLURRED - 6
        return np.sum(1 - np.exp(-r * r)), BLUR.T @ (2 * r * np.exp(-r * r))

    with pytest.warns(ConvergenceWarning, match="flat here"):
        ccdnb.minimize(fun, 0 * STEPS, 50.0, ccdnb.TV(60), budget=200)


def test_a_curved_valley_of_few_unknowns_keeps_all_its_curvature():
    result = ccdnb.minimize(
        lambda u: (optimize.rosen(u), optimize.rosen_der(u)), np.full(10, -1.2), 100.0, budget=250
    )
    assert result.x == pytest.approx(1, abs=0.03)


def test_the_progress_bar_and_the_plot_count_calls(capsys):
    result = ccdnb.minimize(robust, ZERO, 20.0, TV, progress=True)
    assert f"{result.forward} calls" in capsys.readouterr().err
    assert result.plot(Figure().subplots()).get_xlabel() == "calls of fun"


def test_a_linear_loss_ends_at_its_bound():
    result = ccdnb.minimize(lambda u: (-2 * u.sum(), np.full(N, -2.0)), ZERO, bounds=(0, 1))
    assert_array_equal(result.x, 1)


def test_a_lost_conjugate_is_named():
    def fun(u):
        value, gradient = squares(u, A + 0j, (1 + 0.1j) * D)
        return value, gradient.conj()

    with pytest.warns(ConvergenceWarning, match="conjugate"):
        assert ccdnb.minimize(fun, ZERO + 0j, 20.0).forward <= 4


@pytest.mark.parametrize(
    ("fun", "cause"),
    [
        (lambda u: (squares(u)[0] - 1, squares(u)[1]), "negative"),
        (lambda u: (np.log1p(50 * squares(u)[0]), squares(u)[1] / (0.02 + squares(u)[0])), "plane"),
    ],
)
def test_a_loss_that_is_not_convex_loses_its_proof(fun, cause, tmp_path):
    for _ in "first", "resumed":
        with pytest.warns(ConvergenceWarning, match=f"convex.*{cause}"):
            result = ccdnb.minimize(fun, ZERO, 20.0, TV, convex=True, checkpoint=tmp_path / "run")
        assert result.status is Status.SETTLED
        assert result.gap == result.history["gap"].min() == np.inf


@pytest.mark.parametrize("seed", range(16))
def test_no_gap_is_false(seed):
    result, excess = convex_losses.trial(seed)
    assert excess <= 0
    assert result.gap <= 1


@pytest.mark.parametrize("options", [{}, {"convex": True}, {"checkpoint_every": 5}], ids=str)
def test_no_evaluation_is_lost_or_repeated(options, tmp_path):
    options = options | {"B": TV, "alpha": 20.0, "bounds": (0, None)}
    whole = ccdnb.minimize(unbroken := Recorded(robust), ZERO, **options)
    models, result = [], None
    while result is None:
        fun = Recorded(robust, fails_at=1 + len(models) % 3)
        try:
            result = ccdnb.minimize(fun, ZERO, checkpoint=tmp_path / "run", **options)
        except OSError as error:
            assert error.result.status is Status.INTERRUPTED  # noqa: PT017
        models += fun.models
    assert_array_equal(models, unbroken.models)
    assert_array_equal(result.x, whole.x)
    assert result.forward == whole.forward


@pytest.mark.parametrize("budget", [1, 2, 5])
def test_a_budget_is_kept(budget):
    with pytest.warns(ConvergenceWarning, match="budget"):
        ccdnb.minimize(fun := Recorded(robust), ZERO, 20.0, TV, budget=budget, bounds=(0, 1))
    assert len(fun.models) <= budget


def test_a_start_at_the_optimum_stays_there():
    u = cp.Variable(N)
    cp.Problem(cp.Minimize(cp.tv(u) + 10 * cp.sum(cp.huber(A @ u - D, 0.05)))).solve("CLARABEL")
    result = ccdnb.minimize(robust, u.value, 20.0, TV)
    assert result.converged
    assert result.forward < 30
    assert result.x == pytest.approx(u.value, abs=1e-3)


@pytest.mark.parametrize(
    ("fun", "error", "cause"),
    [
        (A, TypeError, "fun must be a function"),
        (lambda u: 1.0, TypeError, "a value and a gradient"),
        (lambda u: (u, 1.0), ValueError, "one number and then a gradient"),
        (lambda u: (1j, u), ValueError, "must be real"),
        (lambda u: (1.0, u.T), ValueError, r"shape \(6, 4\), but x0 has \(4, 6\)"),
        (lambda u: (np.nan, u), ValueError, r"fun\(x0\) gives NaN"),
        (lambda u: (1.0, u / 0), ValueError, r"fun\(x0\) gives NaN"),
    ],
)
def test_bad_input_is_named(fun, error, cause):
    with pytest.raises(error, match=cause):
        ccdnb.minimize(fun, np.zeros((4, 6)))
