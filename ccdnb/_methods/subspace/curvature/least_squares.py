"""Least squares on gradient rows: of all data vectors, only the residual is kept."""

import math
from dataclasses import dataclass, field

import numpy as np

from ccdnb._dual_points import ImpliedSpan, LastStep, along_one_direction
from ccdnb._methods.subspace.line_search import Profile
from ccdnb._methods.subspace.stand_in import Advance
from ccdnb._operators.witness import sketch
from ccdnb._rows import Rows
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length
from ccdnb.kernels._splitting import add_multiple

from .base import Proposal, Shown, padded
from .gradient_rows import GradientPairs, GradientRows, Image
from .reuse import Subspace, confirm, leading

# A gain of A is drowned if it is below this many times the rows' error along it, and yet above this
# share of the largest gain.
_CLEAR, _UNSEEN = 10, 1e-10


@dataclass(kw_only=True)
class ResidualPairs(GradientPairs):
    """The dual point that the last model suggests is scale × r₀ + Qᵀ move."""

    residual: Array = field(default_factory=lambda: np.empty(0))
    last: LastStep | None = None  # While it waits for its Aᵀ, the gradient is that of its r₀.
    share: float = 1.0  # Of the proposed step, which the last one took.
    drowns_a_gain: bool = False  # That a proof needs.
    scale: float = 1.0
    move: Array = field(default_factory=lambda: np.empty(0))


class LeastSquaresRows(GradientRows[ResidualPairs]):
    """Each step applies Aᵀ to the new residual, so the gradient collects no rounding."""

    @property
    def value(self) -> float:
        return self._slope_length**2 / 2

    @property
    def _slope_length(self) -> float:
        return length(self.pairs.residual)

    def start(self, subspace: Subspace | None) -> Array:
        pairs = self.pairs
        self.A.forget_products()
        if subspace is not None and len(subspace):
            self._adopt(subspace)
        u, pairs.residual = self.problem.initial_model()
        pairs.gradient, size = self.A.adjoint(pairs.residual), self._slope_length
        if not self.count:  # Nothing tells the coordinates of r in the rows of another run.
            first = Image(np.empty(0), size**2, 0.0)
            pairs.recent = self._add_row(pairs.gradient, first, self.A.rounding * size)[None]
        return u

    def _adopt(self, subspace: Subspace) -> None:
        confirm(subspace, self.A)
        pairs, kept = self.pairs, leading(subspace, self.pairs.capacity - 1)
        pairs.W = Rows(kept.astype(subspace._W.dtype) @ subspace._W, subspace._grid)
        pairs.gain = max(map(length, pairs.W.held), default=0.0)
        self.A.norm = max(self.A.norm, pairs.gain)
        errors = subspace._errors
        if errors is None:
            errors = self.A.rounding**2 * np.eye(len(subspace))
        pairs.errors = kept @ errors @ kept.T + self._storage_errors(self._eps)

    @property
    def is_waiting(self) -> bool:
        return self.pairs.last is not None

    @property
    def needs_data_vectors(self) -> bool:
        """Under an inexact adjoint, Pythagoras gives no lengths."""
        return self.A.adjoint_is_inexact or self.pairs.drowns_a_gain

    def complete(self) -> bool:
        pairs, count = self.pairs, self.count
        if (last := pairs.last) is None:
            return False
        fresh = self.A.adjoint(pairs.residual)
        change = np.subtract(fresh, pairs.gradient, out=pairs.gradient)
        pairs.last, pairs.gradient = None, fresh
        image = Image(last.known, last.image_length**2, last.length)
        error = self.A.rounding * (last.earlier_length + self._slope_length)
        coordinates = self._add_row(change, image, error)
        self._note_step(coordinates, pairs.share)
        pairs.move = padded(pairs.move, self.count) - pairs.scale * coordinates
        return self.count > count

    def advance(self, proposal: Proposal) -> Advance:
        s, coordinates = proposal.line.s, proposal.coordinates
        pairs, r, size = self.pairs, self.pairs.residual, self._slope_length
        pairs.scale, pairs.move = coordinates[-1] / self._lever, coordinates[:-1]
        As, image, slope = self._apply(s)
        t, is_polishing = proposal.search(Profile.parabola(size**2 / 2, slope, image.energy))
        if t > 0:
            lengths = t * image.step_length, t * math.sqrt(image.energy), size
            overlaps = size**2 + t * slope, dot(r, self.problem.d)
            pairs.last, pairs.share = LastStep(t * image.known, *lengths, *overlaps), t
            add_multiple(t, As, r)
        elif image.energy and self.A.affords(forward=0, adjoint=1):
            # Even a step that is not taken tells something about A.
            self._note_step(self._learn(s, As, image)[1], 0.0)
        return Advance(t, is_polishing, image.missed)

    def _apply(self, s: Array) -> tuple[Array, Image, float]:
        """As, what is known of it, and the misfit's slope along s."""
        pairs, As = self.pairs, self.A.apply(s)
        slope, size = dot(pairs.residual, As), length(s[: pairs.W.width])
        self.A.note_dot_test(slope, dot(pairs.gradient, s), size * self._slope_length)
        return As, Image(pairs.W.along(s), dot(As, As), size), slope

    def _learn(self, s: Array, As: Array, image: Image) -> tuple[Array, Array]:
        """Returns AᵀAs, and the coordinates of As."""
        normal, size = self.A.adjoint(As), math.sqrt(image.energy)
        self.A.note_dot_test(image.energy, dot(normal, s), image.step_length * size)
        return normal, self._add_row(normal, image, self.A.rounding * size)

    def _new_part(self, coordinates: Array, image: Image) -> float:
        return float(coordinates[-1]) if coordinates.size > image.known.size else 0.0

    def probe(self, u: Array, v: Array) -> tuple[Array, float]:
        self._make_room()
        Av, image, _ = self._apply(v)
        if not self.A.witness.size:
            self.A.witness = sketch(Av)
        normal, coordinates = self._learn(v, Av, image)
        return normal[: self.pairs.W.width], self._new_part(coordinates, image)

    def explore(self, u: Array, x: Array) -> tuple[float, float]:
        self._make_room()
        x, pairs = x.astype(self.A.inner.dtype, copy=False), self.pairs
        Ax, image, _ = self._apply(x)
        gain, noise = math.sqrt(image.energy), math.sqrt(np.trace(pairs.errors))
        is_seen = gain > max(_UNSEEN * pairs.gain, self.A.rounding)
        pairs.drowns_a_gain |= is_seen and gain < _CLEAR * along_one_direction(noise, x.size)
        return gain, self._new_part(self._learn(x, Ax, image)[1], image)

    def _rotate(self, rotation: Array) -> None:
        self.pairs.move = rotation @ padded(self.pairs.move, self.count)
        super()._rotate(rotation)

    def forget_dual(self) -> None:
        self.pairs.scale, self.pairs.move = 1.0, np.empty(0)

    def shown(self, u: Array) -> Shown:
        pairs, alpha, r = self.pairs, self.problem.alpha, self.pairs.residual
        size, scale = self._slope_length, float(pairs.scale)
        still = np.zeros(self.count), 0.0, 0.0
        last = pairs.last or LastStep(*still, size, size**2, dot(r, self.problem.d))
        span = ImpliedSpan(pairs.W, pairs.errors, r, last, scale, padded(pairs.move, self.count))
        return Shown(u, alpha * size**2 / 2, alpha * scale * pairs.gradient, span)

    def release(self) -> Subspace:
        W, no_data = self.pairs.W, np.empty((0, self.A.rows), self.A.inner.dtype)
        count = len(W) if self.A.witness.size else 0  # Without it, nothing could confirm them.
        errors = self.pairs.errors[:count, :count]
        return Subspace(no_data, W.held[:count], W.grid, errors, self.A.witness)
