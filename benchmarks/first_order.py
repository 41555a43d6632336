"""Restarted FISTA and the primal-dual method, as a careful user writes them in NumPy.

Each spends one pair an iteration, and is told ‖A‖ at no charge.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ccdnb._types import Array

from . import fused
from .measure import Watch
from .penalties import Sparsity
from .task import Task


def momentum(t: float) -> tuple[float, float]:
    """Nesterov's next t, and the weight of the last move."""
    following = (1 + math.sqrt(1 + 4 * t * t)) / 2
    return following, (t - 1) / following


def smooth_gradient(task: Task, A: Any, u: Array) -> Array:
    """The gradient of all but the penalty."""
    residual = A.matvec(u) - task.d
    if task.huber is not None:
        np.clip(residual, -task.huber, task.huber, out=residual)
    gradient = np.multiply(task.alpha, A.rmatvec(residual), dtype=u.dtype)
    if task.background is not None:
        gradient += task.damping * (u - task.background)
    return gradient


def lipschitz(task: Task) -> float:
    return task.alpha * task.squared_norm + task.damping


def proximal_map(task: Task, step: float, dual_steps: int) -> Callable[[Array], Array]:
    """The map from v to the u within the bounds that minimises step × penalty(u) + ‖u − v‖²/2.

    For TV it takes accelerated steps on the dual (Beck and Teboulle), from where it last stopped.
    """
    penalty = task.penalty
    dual = penalty.apply(task.zero())

    def shrink(v: Array) -> Array:
        return task.clip(v - penalty.project(penalty.apply(v).copy(), step).ravel())

    def primal(v: Array, y: Array) -> Array:
        u = penalty.adjoint(y)
        return task.clip(np.subtract(v, u, out=u))

    def denoise(v: Array) -> Array:
        nonlocal dual
        ahead, t = dual, 1.0
        for _ in range(dual_steps):
            u = primal(v, ahead)
            u *= 1 / penalty.squared_norm
            new = penalty.apply(u)
            new += ahead
            penalty.project(new, step)
            t, weight = momentum(t)
            ahead = np.subtract(new, dual, out=dual)
            ahead *= weight
            ahead += new
            dual = new
        return primal(v, dual)

    return shrink if isinstance(penalty, Sparsity) else denoise


def _restarted_fista(
    task: Task,
    A: Any,
    iterations: int,
    watch: Watch | None,
    step: float,
    prox: Callable[[Array], Array],
    u: Array,
) -> Array:
    """The momentum restarts when it points uphill (O'Donoghue and Candès), which costs no A."""
    ahead, t = u, 1.0
    for _ in range(iterations):
        target = smooth_gradient(task, A, ahead)
        target *= -step
        target += ahead
        new = prox(target)
        move = new - u
        if np.vdot(np.subtract(ahead, new, out=target), move).real > 0:
            t = 1.0
        t, weight = momentum(t)
        move *= weight
        move += new
        u, ahead = new, move
        if watch:
            watch(u)
    return u


def fista(
    task: Task,
    A: Any,
    iterations: int,
    watch: Watch | None,
    *,
    step: float,
    dual_steps: int = 0,
    start: Array | None = None,
) -> Array:
    """`step` is in units of 1/L. Theory allows 1, and on a quadratic anything below 4/3."""
    step /= lipschitz(task)
    prox = proximal_map(task, step, dual_steps)
    u = task.zero() if start is None else start
    return _restarted_fista(task, A, iterations, watch, step, prox, u)


def fused_fista(
    task: Task, A: Any, iterations: int, watch: Watch | None, *, step: float, inner_steps: int
) -> Array:
    """The same with the compiled proximal map, for the tasks that `fused.suits`."""
    step /= lipschitz(task)
    prox = fused.proximal_map(task, step, inner_steps)
    return _restarted_fista(task, A, iterations, watch, step, prox, task.zero())


def primal_dual_steps(task: Task, ratio: float, share: float) -> tuple[float, float, float]:
    """τ = ratio/L, and the dual steps for A and B. A has its `share` of τ Σ σ ‖K‖² = 1."""
    tau = ratio / lipschitz(task)
    of_A = share / (tau * task.squared_norm)
    of_B = (1 - share) / (tau * task.penalty.squared_norm)
    return tau, of_A, of_B


def misfit_dual_prox(task: Task, step: float, y: Array) -> Array:
    """The proximal map of the misfit's conjugate, in place."""
    y -= step * task.d
    y *= 1 / (1 + step / task.alpha)
    if task.huber is not None:
        np.clip(y, -task.alpha * task.huber, task.alpha * task.huber, out=y)
    return y


def model_prox(task: Task, step: float, u: Array) -> Array:
    """The proximal map of the damping and the bounds, in place."""
    if task.background is not None:
        u += step * task.damping * task.background
        u *= 1 / (1 + step * task.damping)
    return task.clip(u)


def primal_dual(
    task: Task, A: Any, iterations: int, watch: Watch | None, *, ratio: float, share: float
) -> Array:
    """Chambolle and Pock's method, with one dual variable for the misfit and one for Bu."""
    tau, of_A, of_B = primal_dual_steps(task, ratio, share)
    penalty, u, ahead = task.penalty, task.zero(), task.zero()
    data_dual, penalty_dual = np.zeros_like(task.d), penalty.apply(task.zero())
    for _ in range(iterations):
        data_dual += of_A * A.matvec(ahead)
        misfit_dual_prox(task, of_A, data_dual)
        penalty_dual += penalty.apply(of_B * ahead)
        penalty.project(penalty_dual)
        new = penalty.adjoint(penalty_dual)
        new += A.rmatvec(data_dual)
        new *= -tau
        new += u
        model_prox(task, tau, new)
        u, ahead = new, 2 * new - u
        if watch:
            watch(u)
    return u


def fistas(task: Task) -> dict[str, partial]:
    """The FISTA that suits the task, by name, with the setting from which its tuning starts."""
    if isinstance(task.penalty, Sparsity):
        return {"FISTA": partial(fista, step=1.3)}
    if fused.suits(task):
        return {"fused FISTA": partial(fused_fista, inner_steps=10, step=1.0)}
    return {"FISTA": partial(fista, dual_steps=10, step=1.0)}


def peers(task: Task) -> dict[str, partial]:
    return fistas(task) | {"primal-dual": partial(primal_dual, ratio=10, share=0.5)}
