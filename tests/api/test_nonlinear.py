"""`solve_nonlinear` ends where its own linearisation, solved by CVXPY, gains nothing."""

import numpy as np
import pytest
import reference
from reference import Opaque, Optimum

import ccdnb

N = 30
A = np.random.default_rng(0).random((40, N)) / 8
TRUTH = np.repeat([0.2, 1.5, 0.6], N // 3)
MODELS = {
    "transmission": (lambda u: np.exp(-A @ u), lambda u: -np.exp(-A @ u)[:, None] * A),
    "logarithm": (lambda u: A @ np.log(u), lambda u: A / u),  # Long steps leave its domain.
    "saturation": (np.tanh, lambda u: np.diag(1 - np.tanh(u) ** 2)),  # The identity, at zero.
}
STARTS = {"transmission": 0.0, "logarithm": 4.0, "saturation": 0.0}


def solve(name, rng, **options):
    forward, jacobian = MODELS[name]
    d, x0 = rng.normal(forward(TRUTH), 0.002), np.full(N, STARTS[name])
    wrap = options.pop("wrap", Opaque)
    arguments = forward, lambda u: wrap(jacobian(u)), d, 1e4, ccdnb.TV(N)
    return ccdnb.solve_nonlinear(*arguments, x0=x0, **options), d


@pytest.mark.parametrize(
    "options", [{}, {"wrap": np.asarray}, {"bounds": (0.3, 5)}, {"huber": 0.002}], ids=str
)
@pytest.mark.parametrize("name", MODELS)
def test_the_model_is_stationary(name, options, rng):
    (result, d), (forward, jacobian) = solve(name, rng, tol=1e-6, **options), MODELS[name]
    assert (result.status, result.converged) == (ccdnb.Status.STATIONARY, True)
    assert result.gap == result.history["gap"].min() == np.inf
    assert (np.diff(result.history["objective"]) <= 1e-12 * result.objective).all()
    J, terms = jacobian(result.x), {k: v for k, v in options.items() if k != "wrap"}
    linear = Optimum(J, d - forward(result.x) + J @ result.x, 1e4, reference.tv((N,)), **terms)
    assert linear.objective(result.x) == pytest.approx(result.objective, rel=1e-9)
    assert linear.gap(result.x) < 1e-5


def test_a_linear_model_gives_what_solve_does(rng):
    d, weights = rng.normal(A @ TRUTH, 0.01), np.arange(40) % 3
    options = {"weights": weights, "x0": np.zeros((5, 6))}
    arguments = d, 100.0, ccdnb.TV((5, 6))
    result = ccdnb.solve_nonlinear(lambda u: A @ u.ravel(), lambda u: A, *arguments, **options)
    assert result.x.shape == (5, 6)
    assert result.objective == pytest.approx(
        ccdnb.solve(A, *arguments, **options).objective, rel=2e-6
    )


@pytest.mark.parametrize("budget", [2, 5, 12])
def test_a_budget_is_kept(budget, rng):
    with pytest.warns(ccdnb.ConvergenceWarning, match="budget"):
        result, _ = solve("transmission", rng, budget=budget)
    assert max(result.forward, result.adjoint) <= budget


def test_a_wrong_jacobian_does_not_converge(rng):
    with pytest.warns(ccdnb.ConvergenceWarning, match="derivative of forward"):
        assert not solve("transmission", rng, wrap=np.negative)[0].converged


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"method": "ccd"}, TypeError, "method is not an option"),
        ({"jacobian": A}, TypeError, "jacobian must be a function"),
        ({"forward": lambda u: u}, ValueError, r"forward\(u\) has shape"),
        ({"forward": lambda u: A @ np.log(u)}, ValueError, r"forward\(x0\) contains NaN"),
    ],
)
def test_bad_input_is_named(change, error, cause):
    call = {"forward": A.dot, "jacobian": lambda u: A, "d": A @ TRUTH, "alpha": 1.0}
    with pytest.raises(error, match=cause):
        ccdnb.solve_nonlinear(**call | change, x0=np.zeros(N))


@pytest.mark.parametrize("name", ["transmission", "logarithm"])
def test_a_jacobian_is_used_only_while_forward_was_last_at_its_model(name, rng):
    (forward, jacobian), last, uses = MODELS[name], [None], []

    def remembering(u):
        last[0] = u.copy()
        return forward(u)

    def reading(u):
        def check(product):
            uses.append(np.array_equal(u, last[0]))
            return product

        J = check(jacobian(u))
        return lambda v: check(J @ v), lambda r: check(J.T @ r)

    d, x0 = rng.normal(forward(TRUTH), 0.002), np.full(N, 9.0)
    result = ccdnb.solve_nonlinear(remembering, reading, d, 1e4, ccdnb.TV(N), x0=x0, bounds=(0, 4))
    assert result.converged
    assert len(uses) > 20
    assert all(uses)


def test_forward_is_never_called_outside_the_bounds_and_each_call_is_counted(rng):
    (forward, jacobian), models, products = MODELS["transmission"], [], []

    def operator(u):
        products.append(Opaque(jacobian(u)))
        return products[-1]

    functions = lambda u: models.append(u) or forward(u), operator
    options = {"x0": np.zeros(N), "bounds": (0.3, 1)}
    result = ccdnb.solve_nonlinear(*functions, forward(TRUTH), 1e4, ccdnb.TV(N), **options)
    assert 0.3 <= np.min(models) <= np.max(models) <= 1
    assert result.forward == len(models) + sum(J.forward for J in products)


def test_tgv_serves_a_linear_model_as_in_solve(rng):
    arguments = rng.normal(A @ TRUTH, 0.01), 100.0, ccdnb.TGV(N)
    result = ccdnb.solve_nonlinear(A.dot, lambda u: A, *arguments, x0=np.zeros(N))
    assert result.x.shape == (N,)
    assert result.objective == pytest.approx(ccdnb.solve(A, *arguments).objective, rel=1e-5)


@pytest.mark.parametrize("pause", [1, 3, 6])
def test_a_checkpoint_resumes_to_the_same_bits_and_only_for_the_same_model(pause, tmp_path):
    def run(name, **options):
        return solve(name, np.random.default_rng(0), tol=0, **options)

    (whole, d), path = run("transmission", maxiter=8), tmp_path / "run"
    for maxiter in pause, 8:
        resumed = run("transmission", maxiter=maxiter, checkpoint=path)[0]
    np.testing.assert_array_equal(resumed.x, whole.x)
    assert (resumed.forward, resumed.adjoint) == (whole.forward, whole.adjoint)
    other = lambda u: np.exp(-1.01 * A @ u), MODELS["transmission"][1], d, 1e4, ccdnb.TV(N)
    with pytest.raises(ValueError, match="differs in A"):
        ccdnb.solve_nonlinear(*other, x0=np.zeros(N), checkpoint=path)
