"""The computations on the synthetic data. Each returns what its result file holds."""

from itertools import islice
from typing import Any

import numpy as np
from scipy.sparse.linalg import svds

import ccdnb
from ccdnb._types import Array

from .experiments import Settings, model_shape, operator, penalty
from .lasso import exact_lasso, lasso_gap
from .tv_fista import tv_fista

Record = dict[str, Any]

MINIMISER_GAP = 1e-9
_LARGEST_DENSE = 1000  # Columns. Beyond that, all the singular values take seconds.


def compile_kernels(methods: list[str]) -> None:
    """Take a few steps on a tiny problem of each kind."""
    penalty_by_shape = {(8,): None, (8, 8): ccdnb.TV((8, 8))}
    for shape, B in penalty_by_shape.items():
        A = ccdnb.Deformation(shape, spacing=1.0, depth=2.0)
        d = np.arange(A.shape[0])
        for method in methods:
            ccdnb.solve(A, d, 1.0, B, method=method, memory=4, tol=0, maxiter=10)


def dense(A: Any) -> Array:
    return A @ np.eye(A.shape[1])


def largest_step(A: Any, alpha: float) -> float:
    """The longest step that ISTA and FISTA may take."""
    if A.shape[1] <= _LARGEST_DENSE:
        norm = np.linalg.norm(dense(A), 2)
    else:
        (norm,) = svds(A, 1, v0=np.ones(A.shape[1]), return_singular_vectors=False)
    return float(1 / (alpha * norm**2))


def condition(settings: Settings, lam: float) -> Record:
    """κ of FᵀF = αAᵀA + λBᵀB."""
    alpha, shape = settings["alpha"], model_shape(settings)
    if settings["name"] == "denoising":
        # AᵀA is I, and the eigenvalues of BᵀB, a Laplacian on a square, run from zero to this.
        largest = 8 * np.cos(np.pi / (2 * settings["size"])) ** 2
        return {"kappa": (alpha + lam * largest) / alpha}
    A = operator(settings)
    B = ccdnb.Identity(A.shape[1]) if penalty(settings) is None else ccdnb.Gradient(shape)
    eigenvalues = np.linalg.eigvalsh(dense(alpha * A.H @ A + lam * B.H @ B))
    return {"kappa": eigenvalues[-1] / eigenvalues[0]}


def _first_data(data: Record) -> Array:
    return next(iter(data["noisy"].values()))


def with_first_seed(by_seed: dict[str, Record]) -> Record:
    """The format has the first seed's results at its top level, and every seed's under "seeds"."""
    return next(iter(by_seed.values())) | {"seeds": by_seed}


def minimiser(data: Record, settings: Settings) -> Record:
    A, B, alpha = operator(settings), penalty(settings), settings["alpha"]
    by_seed = {}
    if B is None:  # Figure 6 shows this one, and must not move with the default method.
        A = dense(A)
        for seed, d in data["noisy"].items():
            x = exact_lasso(A, d, alpha)
            by_seed[seed] = {"x": x, "gap": lasso_gap(A, d, alpha, x)}
    else:
        for seed, d in data["noisy"].items():
            result = ccdnb.solve(A, d, alpha, B, tol=MINIMISER_GAP)
            by_seed[seed] = {"x": result.x, "gap": result.gap}
    return with_first_seed(by_seed)


def l_curve(data: Record, settings: Settings, first: float, last: float, count: int) -> Record:
    alphas = np.geomspace(first, last, count)
    path = ccdnb.solve_path(operator(settings), _first_data(data), alphas, penalty(settings))
    return {
        "alphas": alphas,
        "residual_norms": path.residual_norms,
        "penalties": path.penalties,
        "pairs": max(path.forward, path.adjoint),
        "errors": np.array([relative_distance(result.x, data["truth"]) for result in path]),
    }


def run(
    data: Record,
    exact: Record | None = None,
    *,
    settings: Settings,
    options: Record,
    seeds: list[int],
) -> Record:
    A = operator(settings)
    given = options | _limits(options, settings["budgets"][-1])
    if options["method"] in ("fista", "ista") and "step" not in options:
        given["step"] = largest_step(A, settings["alpha"])
    if options["method"] == "admm" and "lam" in options:
        A = dense(A)  # So that the exact step is a Cholesky solve.
    is_tv_fista = options["method"] == "fista" and penalty(settings) is not None
    follow = _tv_fista_trace if is_tv_fista else _trace
    traces: Record = {}
    for seed in map(str, seeds):
        minimiser = None if exact is None else exact["seeds"][seed]["x"]
        trace = follow(A, data["noisy"][seed], data["truth"], minimiser, settings, given)
        is_drawn = not traces  # The figures show the first seed, and the models are large.
        traces[seed] = trace if is_drawn else trace | {"models": {}}
    return {"options": given, "seeds": traces}


def several(data: Record, settings: Settings, runs: Record, seeds: list[int]) -> Record:
    """Each of the named runs, with no distances from the minimiser."""
    return {
        "runs": {
            name: run(data, settings=settings, options=options, seeds=seeds)
            for name, options in runs.items()
        }
    }


def _limits(options: Record, budget: int) -> Record:
    """The paper's runs count iterations. The two that it does not have pay for every pair."""
    if options["method"] == "subspace":
        return {"tol": MINIMISER_GAP, "budget": budget}
    if options["method"] == "admm" and "lam" not in options:
        return {"tol": 0.0, "budget": budget}
    return {"tol": 0, "maxiter": budget // pairs_per_iteration(options)}


def pairs_per_iteration(options: Record) -> int:
    """The paper counts N_c for RCG, one for any other method, and none for set-up."""
    return options.get("cg_steps", 1)


def _trace(
    A: Any, d: Array, truth: Array, exact: Array | None, settings: Settings, options: Record
) -> Record:
    cost = pairs_per_iteration(options)
    errors, distances, models = [], [], {}

    def watch(state: ccdnb.State) -> None:
        errors.append(relative_distance(state.x, truth))
        if exact is not None:
            distances.append(relative_distance(state.x, exact))
        for budget in settings["budgets"]:
            if state.iteration * cost <= budget:
                models[str(budget)] = state.x

    result = ccdnb.solve(A, d, settings["alpha"], penalty(settings), callback=watch, **options)
    return {
        "pairs": cost * np.arange(1, result.iterations + 1),
        "spent": np.maximum(result.history["forward"], result.history["adjoint"]),
        "objective": result.history["objective"],
        "error": np.array(errors),
        "distance": np.array(distances),
        "models": models,
    }


def _tv_fista_trace(
    A: Any, d: Array, truth: Array, exact: Array | None, settings: Settings, options: Record
) -> Record:
    alpha, B = settings["alpha"], ccdnb.Gradient(truth.shape)
    iterates = list(islice(tv_fista(A, d, alpha, B, options["step"]), options["maxiter"]))
    objectives = [abs(B @ u).sum() + alpha / 2 * np.sum((A @ u - d.ravel()) ** 2) for u in iterates]
    models = np.reshape(iterates, (-1, *truth.shape))
    pairs = np.arange(1, len(models) + 1)
    return {
        "pairs": pairs,
        "spent": pairs,
        "objective": np.array(objectives),
        "error": np.array([relative_distance(u, truth) for u in models]),
        "distance": np.array([relative_distance(u, exact) for u in models if exact is not None]),
        "models": {str(budget): models[budget - 1] for budget in settings["budgets"]},
    }


def relative_distance(x: Array, reference: Array) -> float:
    return float(np.linalg.norm(x - reference) / np.linalg.norm(reference))
