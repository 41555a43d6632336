"""The computations on the synthetic data. Each returns what its result file holds."""

from typing import Any

import numpy as np

import ccdnb
from ccdnb._types import Array

from .experiments import Settings, model_shape, operator, penalty

Record = dict[str, Any]


def compile_kernels() -> None:
    for shape in (8,), (8, 8):
        A = ccdnb.Deformation(shape, spacing=1.0, depth=2.0)
        d, B = np.arange(A.shape[0]), ccdnb.TV(shape) if len(shape) > 1 else None
        for method in "ccd", "subspace":
            ccdnb.solve(A, d, 1.0, B, method=method, memory=4, tol=0, maxiter=10)


def _dense(A: Any) -> Array:
    return A @ np.eye(A.shape[1])


def condition(settings: Settings, lam: float) -> Record:
    """κ of FᵀF = αAᵀA + λBᵀB."""
    alpha, shape = settings["alpha"], model_shape(settings)
    if settings["name"] == "denoising":
        largest = 8 * np.cos(np.pi / (2 * settings["size"])) ** 2
        return {"kappa": (alpha + lam * largest) / alpha}
    A = operator(settings)
    B = ccdnb.Gradient(shape) if penalty(settings) else ccdnb.Identity(A.shape[1])
    values = np.linalg.eigvalsh(_dense(alpha * A.H @ A + lam * B.H @ B))
    return {"kappa": values[-1] / values[0]}


def _first_data(data: Record) -> Array:
    return next(iter(data["noisy"].values()))


def minimiser(data: Record, settings: Settings) -> Record:
    A, B = operator(settings), penalty(settings)
    result = ccdnb.solve(A, _first_data(data), settings["alpha"], B, tol=1e-9)
    return {"x": result.x, "gap": result.gap}


def l_curve(data: Record, settings: Settings, first: float, last: float, count: int) -> Record:
    alphas = np.geomspace(first, last, count)
    path = ccdnb.solve_path(operator(settings), _first_data(data), alphas, penalty(settings))
    return {
        "alphas": alphas,
        "residual_norms": path.residual_norms,
        "penalties": path.penalties,
        "pairs": max(path.forward, path.adjoint),
        "errors": np.array([_relative_distance(result.x, data["truth"]) for result in path]),
    }


def run(
    data: Record,
    exact: Record | None = None,
    *,
    settings: Settings,
    options: Record,
    seeds: list[int],
) -> Record:
    A, limit = operator(settings), settings["budgets"][-1]
    # The paper counts N_c pairs for an iteration of RCG, one for any other, and none for set-up.
    cost = options.get("cg_steps", 1)
    given = options | {"tol": 0, "maxiter": limit // cost}
    if options["method"] in ("fista", "ista") and "step" not in options:
        given["step"] = 1 / (settings["alpha"] * np.linalg.norm(_dense(A), 2) ** 2)
    elif options["method"] == "admm" and "lam" in options:
        A = _dense(A)  # So that the exact step is a Cholesky solve.
    elif "lam" not in options and options["method"] in ("subspace", "admm"):
        given = options | {"tol": 1e-9 * (options["method"] == "subspace"), "budget": limit}
    traces = {
        str(seed): _trace(A, data["noisy"][str(seed)], data["truth"], exact, settings, given)
        for seed in seeds
    }
    return {"options": given, "seeds": traces}


def _trace(
    A: Any, d: Array, truth: Array, exact: Record | None, settings: Settings, options: Record
) -> Record:
    cost = options.get("cg_steps", 1)
    errors, distances, models = [], [], {}

    def watch(state: ccdnb.State) -> None:
        errors.append(_relative_distance(state.x, truth))
        if exact:
            distances.append(_relative_distance(state.x, exact["x"]))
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


def _relative_distance(x: Array, reference: Array) -> float:
    return float(np.linalg.norm(x - reference) / np.linalg.norm(reference))
