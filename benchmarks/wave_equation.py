"""Least-squares migration on Devito, beside FISTA with and without the illumination."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse.linalg import LinearOperator

import ccdnb
from ccdnb._types import Array

from .cells import Row
from .gradient_peers import fista
from .gradient_race import ACCURACY, pairs_to, shown
from .losses import Fit
from .penalties import Sparsity, Variation
from .task import Task, matrix_free, observe

# In units of a cell, and of the time that a wave takes through one at the surface.
_SHAPE, _RIM, _SHOTS, _STEPS, _DT, _PEAK = (64, 40), 10, 4, 240, 0.4, 0.11
_MOST = 600  # Pairs for FISTA.
_FLOOR = 0.01  # Under the illumination, as a share of its median.


def born() -> tuple[LinearOperator, Array]:
    """From a relative change in squared speed to traces, and the source wavefields' energy.

    The grid's first axis counts the shots, so that one call of Devito fires them all.
    """
    import devito as dv

    dv.configuration["log-level"] = "ERROR"
    whole = (_SHOTS, *(n + 2 * _RIM for n in _SHAPE))
    inside = np.s_[:, _RIM:-_RIM, _RIM:-_RIM]
    grid = dv.Grid(whole, extent=tuple(n - 1.0 for n in whole))
    stiffness, sponge, model = (dv.Function(name=name, grid=grid) for name in ("c", "a", "m"))
    stiffness.data[:] = (_DT * np.linspace(0.95, 1.35, whole[2])) ** 2
    sponge.data[:] = np.pad(np.ones(_SHAPE), _RIM, "linear_ramp", end_values=0.88)
    p = dv.TimeFunction(name="p", grid=grid, time_order=2, space_order=4)
    drive = dv.TimeFunction(name="drive", grid=grid, time_order=0, save=_STEPS)

    def near_the_surface(name: str, places: list[tuple[int, int]]):
        points = np.array([(shot, _RIM + x, _RIM + 1) for shot, x in places], float)
        sizes = {"npoint": len(places), "nt": _STEPS}
        return dv.SparseTimeFunction(name=name, grid=grid, coordinates=points, **sizes)

    def stepped(earlier, source=0):
        return sponge * (2 * p - sponge * earlier + stiffness * (p.dy2 + p.dz2 + source))

    def fire(operator) -> None:
        p.data_with_halo[:] = 0
        operator.apply(time_m=0, time_M=_STEPS - 1)

    shots = near_the_surface("shots", list(enumerate(np.linspace(5, 58, _SHOTS).astype(int))))
    traces = near_the_surface("traces", list(np.ndindex(_SHOTS, _SHAPE[0])))
    phase = (np.pi * (_PEAK * _DT * np.arange(_STEPS) - 1.2)) ** 2
    shots.data[:] = ((1 - 2 * phase) * np.exp(-phase))[:, None]
    incident = [dv.Eq(drive, p.dy2 + p.dz2), dv.Eq(p.forward, stepped(p.backward))]
    fire(dv.Operator([*incident, shots.inject(p.forward, shots)]))
    scatter = dv.Operator(
        [dv.Eq(p.forward, stepped(p.backward, model * drive)), traces.interpolate(p.forward)]
    )
    returning = dv.Eq(p.backward, stepped(p.forward)), traces.inject(p.backward, stiffness * traces)
    migrate = dv.Operator([*returning, dv.Eq(model, model + drive * p.backward)])

    def forward(u: Array) -> Array:
        model.data[:] = 0
        model.data[inside] = np.broadcast_to(u, (_SHOTS, *_SHAPE))
        fire(scatter)
        return np.array(traces.data)

    def adjoint(r: Array) -> Array:
        model.data[:], traces.data[:] = 0, r
        fire(migrate)
        return np.array(model.data[inside]).sum(axis=0)

    energy = (np.array(drive.data) ** 2).sum(axis=0)[inside].sum(axis=0).ravel()
    A = matrix_free(_SHAPE, traces.shape, forward, adjoint, np.float32)
    return A, energy / np.median(energy) + _FLOOR


def _tasks(A: LinearOperator) -> Iterator[tuple[str, Task]]:
    """Folded beds that are cut by a fault; and their boundaries."""
    x, z = np.indices(_SHAPE)
    beds = np.digitize(z - 3 * np.cos(x / 9) + 4 * (x > 44 - z / 3), [9, 15, 22, 30])
    blocks = np.array([0, 0.1, -0.05, 0.15, 0.02])[beds]
    for name, truth, penalty in (
        ("beds, TV", blocks, Variation(_SHAPE)),
        ("reflectors, L1", np.diff(blocks, prepend=0), Sparsity(_SHAPE)),
    ):
        d = observe(A, truth, 0.1, 76).astype(np.float32)
        # The noise then costs a fifth as much as the truth's penalty.
        alpha = 0.4 * penalty.value(truth) / float(np.sum((A @ truth.ravel() - d) ** 2))
        yield name, Task(A, d, alpha, penalty)


def _as_a_fit(task: Task) -> Fit:
    def loss(u: Array) -> tuple[float, Array]:
        r = task.A @ u - task.d
        return task.alpha * np.sum(r * r, dtype=float) / 2, task.alpha * task.A.rmatvec(r)

    return Fit(loss, np.zeros(task.A.shape[1]), task.penalty)


def _longest_steps(task: Task, illumination: Array) -> Array:
    """For α = 1. A quadratic allows anything below 4/3 of the inverse curvature."""
    A, gains = task.A, illumination**-0.5
    scaled = LinearOperator(A.shape, lambda u: A @ (gains * u), lambda r: gains * A.rmatvec(r))
    return 1.3 / (illumination * replace(task, A=scaled).squared_norm)


def rows() -> Iterator[Row]:
    A, illumination = born()
    ccdnb.dot_test(A)
    tasks = dict(_tasks(A))
    lights = {"FISTA": np.ones(A.shape[1]), "FISTA, illumination": illumination}
    steps = {peer: _longest_steps(tasks["beds, TV"], light) for peer, light in lights.items()}
    for name, task in tasks.items():
        plain, lit = task.solve(), task.solve(illumination=illumination)
        goal = (1 + ACCURACY) * min(plain.objective, lit.objective)
        row: Row = {"problem": name, "ccdnb": pairs_to(plain, goal)}
        row["ccdnb, illumination"] = pairs_to(lit, goal)
        for peer, step in steps.items():
            row[peer] = shown(fista(_as_a_fit(task), goal, _MOST, step=step / task.alpha), _MOST)
        yield row | {"a plain call, with its proof": max(plain.forward, plain.adjoint)}
