"""Ways to raise the bound of a dual point that satisfies the equation, at no cost in pairs.

Each is a generator that improves the point in place, and pauses whenever it is worth judging. It
yields by what factor it may yet lower the excess, so that a futile effort can be dropped.
"""

from collections.abc import Iterator

import numpy as np

from ccdnb._types import Array
from ccdnb.kernels._directions import length
from ccdnb.kernels._splitting import add_multiple

from .dual_point import DualPoint

# Alternating projections: the rounds in a turn, and how far each goes past its target.
_ROUNDS, _OVERSHOOT, _MOMENTUM = 5, 1.9, 0.5
# By what factor they may yet lower the excess after their first turn, and after the last ones.
_FIRST_PROMISE, _LAST_PROMISES = 12, (1.7, 1.5, 1.4)
# Douglas and Rachford's iteration: its relaxation, its pull toward Bu as a share of y's own size,
# and the same factor after each of its turns.
_RELAXATION, _PULL, _PROMISES = 1.6, 0.004, (12, 5, 3, 2)
# Cutting planes: how many join in a round, for each direction of the span, and in how many rounds.
_PLANES, _PLANE_ROUNDS = 6, 4


def tighten(point: DualPoint, rounds: int) -> Iterator[float]:
    """`rounds` is about how many projections the effort is worth."""
    is_fixed_by_p = point.B.is_separable and point.equation.free.rows == 0
    if is_fixed_by_p and point.iterate.span and point.equation.balance.mask is None:
        _cut(point)
        yield 1.0
        return
    _alternate(point)
    yield _FIRST_PROMISE
    for _ in range(2):  # After a near miss, going on costs less than starting again later.
        if rounds >= len(_PROMISES) * _ROUNDS:
            yield from _reflect(point, rounds // len(_PROMISES))
        for promise in _LAST_PROMISES:
            _alternate(point)
            yield promise


def _clipped(point: DualPoint, y: Array) -> Array:
    point.B.clip_multiplier(y)
    return y


def _overshoot(point: DualPoint, y: Array) -> None:
    """Move y toward its limits, and beyond."""
    inside = _clipped(point, y.copy())
    y *= 1 - _OVERSHOOT
    add_multiple(_OVERSHOOT, inside, y)


def _moves_p(point: DualPoint, turn: int) -> bool:
    """Moving p costs as much again as a projection. It is needed if y has little freedom."""
    return turn % (_ROUNDS if point.y.size > 1.5 * point.force.size else 2) == 0


def _alternate(point: DualPoint) -> None:
    """Project in turn onto the limits and the equation, which soon makes y nearly feasible."""
    ahead = point.y.copy()
    for turn in range(_ROUNDS):
        _overshoot(point, ahead)
        point.project(ahead, _moves_p(point, turn))
        previous, point.y, ahead = point.y, ahead, point.y
        ahead *= -_MOMENTUM
        add_multiple(1 + _MOMENTUM, point.y, previous)


def _reflect(point: DualPoint, rounds: int) -> Iterator[float]:
    """Slower, but it also moves toward the best of the feasible points."""
    Bu = point.B.centred(point.iterate.Bu)[: point.B.box_rows.start]
    pull = _PULL * point.B.usual_radius / (length(Bu) or 1.0)
    lag = np.zeros_like(point.y)
    for promise in _PROMISES:
        for turn in range(rounds):
            aim = point.y - lag
            add_multiple(pull, Bu, aim[: Bu.size])
            add_multiple(_RELAXATION, _clipped(point, aim), lag)
            del aim
            add_multiple(1 - _RELAXATION, point.y, lag)
            point.y[:] = lag
            point.project(point.y, _moves_p(point, turn))
            lag -= point.y
        yield promise


def _cut(point: DualPoint) -> None:
    """For B = I, y is −force. Find the best p in the span, under the limits that come closest."""
    from scipy.optimize import nnls

    norm, W = point.B.norms[0], point.data.rows
    weights = np.broadcast_to(norm.weights, W.width // norm.parts)
    unlimited = point.best_move()
    scale, is_free = length(unlimited), point.push_sizes() == 0
    normals: Array = np.empty((0, len(W)))
    rooms: Array = np.empty(0)
    y = point.y
    if scale == 0:
        return
    for _ in range(_PLANE_ROUNDS):
        groups = y.reshape(norm.parts, -1)
        sizes = np.linalg.norm(groups, axis=0)
        shares = is_free * sizes / weights
        if len(rooms) and shares.max() <= 1:
            break
        count = min(_PLANES * len(W), int(np.count_nonzero(shares)))
        if count == 0:
            return
        near = np.argpartition(shares, -count)[-count:]
        outward = groups[:, near] / (sizes * weights)[near]
        entries = (np.arange(norm.parts)[:, None] * weights.size + near).ravel()
        rows = np.einsum("kpn,pn->nk", W.columns(entries).reshape(len(W), -1, count), outward)
        room = 1 - np.sum(outward * point.y.reshape(norm.parts, -1)[:, near], axis=0)
        normals, rooms = np.vstack([normals, rows]), np.append(rooms, room)
        # Lawson and Hanson's least distance: the shortest x with scale × normals @ x ≥ needed.
        system = np.vstack([scale * normals.T, -rooms - normals @ unlimited])
        system /= np.maximum(np.linalg.norm(system, axis=0), np.finfo(float).tiny)
        last = np.eye(len(system))[-1]
        try:
            miss = system @ nnls(system, last)[0] - last
        except (RuntimeError, np.linalg.LinAlgError):
            return
        if not miss[-1] < 0:
            return
        move, y = unlimited - scale * miss[:-1] / miss[-1], point.y.copy()
        W.add_to(y, -move)
    point.shift(move)
