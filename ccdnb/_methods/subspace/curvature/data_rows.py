"""Curvature from stored data vectors. It serves any misfit, and loses no digits."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ccdnb._dual_points import Span
from ccdnb._methods.subspace.line_search import Profile
from ccdnb._methods.subspace.stand_in import Advance
from ccdnb._misfits.base import Misfit
from ccdnb._rows import Rows
from ccdnb._types import Array, Shape
from ccdnb.kernels._directions import dot, length
from ccdnb.kernels._threaded import project_out

from .base import Curvature, Expansion, Pairs, Proposal, Shown, padded
from .domain import Edge, edge_crossed_by
from .reuse import Subspace, confirm, leading
from .trust import Trust

_ROUNDING_UNITS = 8  # A new part of a vector that is smaller than this is rounding.


@dataclass(kw_only=True)
class DataPairs(Pairs):
    """Q has one more row than W while that waits for its product with Aᵀ."""

    Q: Rows
    residual: Array = field(default_factory=lambda: np.empty(0))
    dual: Array = field(default_factory=lambda: np.empty(0))  # The coordinates of a dual point.
    last_change: float | None = None  # The largest entry of the last step's image.
    last_step: Array | None = None  # While its row waits.
    edge: Edge | None = None  # Once a step has met the edge of the misfit's domain.
    trust: Trust = field(default_factory=Trust)
    mirror: Rows | None = field(init=False, default=None)  # W, as the inner solver wants it.


class DataRows(Curvature[DataPairs]):
    """The misfit's slope always lies in the span of Q, so its coordinates give the gradient."""

    @property
    def loss(self) -> Misfit:
        """The misfit that the steps see."""
        edge = self.pairs.edge
        return edge.relaxed(self.problem.loss) if edge else self.problem.loss

    @property
    def count(self) -> int:
        return len(self.pairs.Q)

    @property
    def c(self) -> Array:
        return padded(self.pairs.recent[0], self.count)

    @property
    def value(self) -> float:
        return self.loss.value(self.pairs.residual)

    def gradient(self) -> Array:
        return self.pairs.W.combined(self.c[: len(self.pairs.W)], self.A.columns)

    def start(self, subspace: Subspace | None) -> Array:
        if subspace is not None and len(subspace._Q):
            confirm(subspace, self.A)
            kept = leading(subspace, self.pairs.capacity)
            self.pairs.Q = Rows((kept @ subspace._Q).astype(subspace._Q.dtype))
            self.pairs.W = Rows((kept @ subspace._W).astype(subspace._W.dtype))
            self.pairs.gain = max(map(length, self.pairs.W.held), default=0.0)
        u, r = self.problem.initial_model()
        self.start_at(r)
        return u

    def start_at(self, r: Array) -> None:
        self.pairs.residual, self.pairs.last_step = r, None
        self.pairs.trust = Trust()
        c, new = self._widen(self.loss.slope(r))
        self.pairs.recent = c[None]
        if new:
            self.pairs.trust.unverified = np.eye(c.size)[-1]
        self.complete()
        self.forget_dual()

    def relinearise(self, r: Array, keep_rows: bool) -> None:
        """For an A that has changed: make the slope the first row, whose Aᵀ is thus exact."""
        pairs = self.pairs
        pairs.edge, pairs.last_step = pairs.edge and pairs.edge.without_anchor(), None
        pairs.recent, pairs.trust = pairs.recent[:, : len(pairs.W)], Trust()
        pairs.Q.keep(len(pairs.W))
        slope = self.loss.slope(r)
        if not (keep_rows and slope.any() and self.count):
            self._rotate(np.empty((0, self.count)))
            pairs.gain = 0.0
            self.start_at(r)
            return
        self._rotate(np.linalg.qr(pairs.Q.along(slope)[:, None], "complete")[0].T)
        pairs.residual, pairs.Q.held[0] = r, slope / length(slope)
        pairs.W.held[0] = self.A.adjoint(pairs.Q.held[0])[: pairs.W.width]
        pairs.recent[0] = length(slope) * np.eye(self.count)[0]
        self.forget_dual()

    @property
    def is_waiting(self) -> bool:
        return len(self.pairs.W) < len(self.pairs.Q)

    def complete(self) -> bool:
        if not self.is_waiting:
            return False
        pairs = self.pairs
        w = self.A.adjoint(pairs.Q.held[-1])[: pairs.W.width]
        self._reserve(pairs.W, self.count)
        pairs.W.append(w)
        s, pairs.last_step, pairs.gain = pairs.last_step, None, max(pairs.gain, length(w))
        if s is not None and self._corrects_adjoint:
            self._match_image(s[: pairs.W.width])
        return True

    @property
    def _corrects_adjoint(self) -> bool:
        return self.A.adjoint_is_inexact and self.loss.is_quadratic

    def _match_image(self, s: Array) -> None:
        """Broyden's update: the least change after which Ws gives the last step's image."""
        W = self.pairs.W
        errors = (self.pairs.recent[1] - W.along(s)) / dot(s, s)
        for w, error in zip(W.held, errors, strict=True):
            w += error * s
        W.epoch += 1

    def expansion(self) -> Expansion:
        self._make_room()
        pairs = self.pairs
        self._last_curvature = self.loss.curvature_within(pairs.residual, pairs.last_change)
        gamma, weighting = self._weigh_data(self._last_curvature)
        self._weighting, c = weighting, pairs.trust.discounted(self.c)
        return Expansion(self.value, c, gamma, weighting, self._rows_in)

    def _weigh_data(self, curvature: Array | None) -> tuple[Array, Array]:
        """Γ = Q diag(1 / curvature) Qᵀ and its inverse. Single precision would lose its rank."""
        if curvature is None or not self.count:
            return np.eye(self.count), np.eye(self.count)
        values, vectors = np.linalg.eigh(self.pairs.Q.gram_in_double(1 / curvature))
        values = np.maximum(values, max(1 / curvature.max(), 1e-14 * values[-1]))
        return vectors * values @ vectors.T, vectors / values @ vectors.T

    def _rows_in(self, grid: Shape, dtype: Any) -> Rows:
        W, mirror = self.pairs.W, self.pairs.mirror
        if not grid and dtype == W.held.dtype:
            self.pairs.mirror = None
            return W
        if mirror is None or (mirror.grid, mirror.held.dtype) != (grid, dtype):
            mirror = self.pairs.mirror = Rows(np.empty((0, W.width), dtype), grid)
        if mirror.epoch != W.epoch:
            mirror.keep(0)
            mirror.epoch = W.epoch
        mirror.reserve(W.slots)
        for w in W.held[len(mirror) :]:
            mirror.append(mirror.to_frame(w))
        return mirror

    def advance(self, proposal: Proposal) -> Advance:
        s, coordinates = proposal.line.s, proposal.coordinates
        pairs, As = self.pairs, self.A.apply(s)
        r, pairs.dual, pairs.last_change = pairs.residual, coordinates, float(abs(As).max())
        if self._corrects_adjoint:
            pairs.trust.weigh(pairs.W.along(s), pairs.Q.along(As))
        self._watch_floor(proposal.line.u, r, As)
        loss = self.loss
        line = _profile(loss, r, As)
        t, is_polishing = proposal.search(line)
        curvature = self._last_curvature
        missed = None if curvature is None else self._missed(As, curvature)
        if t > 0:
            change = loss.slope_change(r, As if t == 1 else t * As)
            pairs.residual = r + t * As
        else:  # Even a step that is not taken tells something about A.
            change = As if curvature is None else (curvature * As).astype(As.dtype)
        if pairs.edge and t > 0:
            descent = dot(As, As if curvature is None else curvature * As) / 2
            change += pairs.edge.review(self.problem.loss, pairs.residual, descent)
        image, new = self._widen(change)
        self._note_step(image, t)
        pairs.last_step = s if new else None
        return Advance(t, is_polishing, (new / (t or 1.0)) ** 2 if missed is None else missed)

    def _watch_floor(self, u: Array, r: Array, As: Array) -> None:
        pairs = self.pairs
        if pairs.edge is None and not self.problem.loss.is_quadratic:
            pairs.edge = edge_crossed_by(self.problem.loss, r, As)
        if pairs.edge and pairs.edge.anchor is None:
            pairs.edge.drop_anchor(self.problem, u, r)

    def _missed(self, As: Array, curvature: Array) -> float:
        seen = self.pairs.Q.along(As)
        return max(dot(As, curvature * As) - seen @ self._weighting @ seen, 0.0)

    def probe(self, u: Array, v: Array) -> tuple[Array, float]:
        coordinates, new = self._learn(v, self.problem.loss.typical_curvature)
        return self.pairs.W.combined(coordinates, self.pairs.W.width), new

    def explore(self, u: Array, x: Array) -> tuple[float, float]:
        coordinates, new = self._learn(x, None)
        return length(coordinates), new

    def _learn(self, x: Array, weights: Array | None) -> tuple[Array, float]:
        """Returns the coordinates of weights × Ax, and how much of that was new."""
        self._make_room()
        image = self.A.apply(x.astype(self.A.inner.dtype, copy=False))
        if weights is not None:
            image *= weights
        found = self._widen(image)
        self.complete()
        return found

    def _widen(self, x: Array) -> tuple[Array, float]:
        """Let Q span x. Returns its coordinates, and the length of its new part."""
        Q, q = self.pairs.Q, x.copy()
        coordinates = project_out(Q.held, q)
        new = length(q)
        if new <= _ROUNDING_UNITS * np.finfo(q.dtype).eps * length(x) or len(Q) == Q.width:
            return coordinates, 0.0
        self._reserve(Q, len(Q) + 1)
        Q.append(np.divide(q, new, out=q))
        coordinates = np.append(coordinates, new)
        self.pairs.trust.verify(coordinates)
        return coordinates, new

    def _rotate(self, rotation: Array) -> None:
        super()._rotate(rotation)
        self.pairs.dual = rotation @ padded(self.pairs.dual, self.count)
        self.pairs.trust.rotate(rotation)
        self.pairs.Q.rotate(rotation)

    def forget_dual(self) -> None:
        self.pairs.dual = self.c[: len(self.pairs.W)]

    def within_domain(self, u: Array) -> tuple[Array, Array]:
        """The model, drawn back if it lies below the misfit's floor, and its residual."""
        edge, r = self.pairs.edge, self.pairs.residual
        inside, r = edge.within_domain(self.problem.loss, u, r) if edge else (u, r)
        return u if inside is u else self.problem.penalty.feasible(inside), r

    def shown(self, u: Array) -> Shown:
        pairs, W, (u, r) = self.pairs, self.pairs.W, self.within_domain(u)
        dual = padded(pairs.dual, len(W))
        gradient = W.combined(self.problem.alpha * dual, self.A.columns)
        span = Span(pairs.Q.held[: len(W)], W.held, W.epoch, dual, r)
        return Shown(u, self.problem.misfit(r), gradient, span)

    def release(self) -> Subspace:
        return Subspace(self.pairs.Q.held[: len(self.pairs.W)], self.pairs.W.held)


def _profile(loss: Misfit, r: Array, As: Array) -> Profile:
    slope = dot(loss.slope(r), As)
    if loss.is_quadratic:
        return Profile.parabola(loss.value(r), slope, dot(As, As))
    return Profile(loss.value(r), slope, partial(_change, loss, r, As), is_parabola=False)


def _change(loss: Misfit, r: Array, As: Array, t: float) -> float:
    return loss.change(r, As if t == 1 else t * As)
