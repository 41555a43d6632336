"""The noise of every block, estimated around a model, and the whitening that follows from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ccdnb._types import Array

from .blocks import Block
from .covariance import Covariance, Shape
from .linear import orthonormal, without
from .mogi import Stations
from .survey import Terms, spans_of

# However clean the data, their noise is at least this share of their spread, and so many metres.
_LEAST_NOISE, _LEAST_METRES = 1e-3, 1e-12
# An outlier is this many standard deviations off what all other data predict for it.
_OUTLYING, _MOST_OUTLIERS = 5.0, 0.05
_ENOUGH_FOR_OUTLIERS = 12
_MEDIAN_DEVIATION = 0.6745  # Of a standard normal variable.


@dataclass(frozen=True, eq=False)
class BlockNoise:
    block: Block
    terms: tuple[str, ...]
    whitener: Array  # For a scale of 1.
    covariance: Covariance | None = None
    shape: Shape | None = None
    outliers: Array = field(default_factory=lambda: np.empty(0, int))
    scale: float = 1.0
    freedom: float = 1.0  # Data, less this block's share of all that is fitted.

    @cached_property
    def nuisance(self) -> Array:
        """Whitened columns: the terms', and one that frees each outlier."""
        terms = self.whitener @ self.block.columns(self.terms)
        return np.hstack([terms, self.whitener[:, self.outliers]])

    @cached_property
    def basis(self) -> Array:
        return orthonormal(self.nuisance)

    @property
    def unit(self) -> float:
        """For a scale of 1, the typical error of predicting a datum from those before it."""
        return float(1 / np.median(np.diag(self.whitener)))

    @property
    def least_scale(self) -> float:
        block = self.block
        least = max(_LEAST_NOISE * block.values.std(), _LEAST_METRES) / self.unit
        # A few residuals are no ground for trusting data more than their own sigmas do.
        return max(least, 1.0) if block.has_sigma and not block.is_dense else least

    def surprises(self, residual: Array, slopes: Array) -> tuple[Array, Array]:
        """How many standard deviations each datum is off what the others predict; the outliers."""
        columns = np.hstack([self.block.columns(self.terms), slopes])
        basis, whitened = orthonormal(self.whitener @ columns), self.whitener @ residual
        energies = np.einsum("ij,ij->j", self.whitener, self.whitener)

        def leave_one_out(basis: Array) -> Array:
            left = energies - np.sum((basis.T @ self.whitener) ** 2, axis=0)
            errors = self.whitener.T @ without(basis, whitened)
            return errors / np.sqrt(np.maximum(left, 1e-6 * energies))

        def standardised(errors: Array) -> Array:
            return errors / max(np.median(abs(errors)) / _MEDIAN_DEVIATION, self.least_scale)

        first = scores = standardised(leave_one_out(basis))
        freedom = len(residual) - basis.shape[1]
        if freedom < _ENOUGH_FOR_OUTLIERS:
            return np.zeros(len(residual)), np.empty(0, int)
        bar = _OUTLYING * (1 + 15 / freedom)  # The median of a few errors is itself uncertain.
        outliers: list[int] = []
        while abs(scores).max() > bar and len(outliers) < _MOST_OUTLIERS * freedom:
            # An outlier also spoils its neighbours' predictions, so the worst go first.
            worst = np.flatnonzero(abs(scores) > max(bar, 0.8 * abs(scores).max()))
            outliers += list(worst)
            basis = orthonormal(np.hstack([basis, self.whitener[:, worst]]))
            scores = standardised(leave_one_out(basis))
        return first, np.array(outliers, int)

    def reshaped(self, residual: Array, slopes: Array) -> "BlockNoise":
        """With the covariance and the outliers that suit this residual."""
        noise = self._with_covariance(residual, slopes)
        outliers = noise.surprises(residual, slopes)[1]
        has_new_outliers = np.setdiff1d(outliers, self.outliers).size > 0
        noise = replace(noise, outliers=outliers)
        return noise._with_covariance(residual, slopes) if has_new_outliers else noise

    def least_deviance(self, residual: Array, slopes: Array) -> float:
        """−2 log likelihood with all nuisance terms, and the covariance that suits this residual.

        So it compares two models that would each call for another estimate of the noise.
        """
        noise = replace(self, terms=self.block.required + self.block.optional)
        noise = noise._with_covariance(residual, slopes)
        basis = orthonormal(np.hstack([noise.nuisance, noise.whitener @ slopes]))
        left = without(basis, noise.whitener @ residual)
        log_determinant = -2 * np.log(np.diag(noise.whitener)).sum()
        return float(len(left) * math.log(max(float(left @ left), 1e-300)) + log_determinant)

    def _with_covariance(self, residual: Array, slopes: Array) -> "BlockNoise":
        if self.covariance is None:
            return self
        fixed = np.hstack([self.block.columns(self.terms), slopes])
        shape = self.covariance.fit(residual, fixed, self.outliers, self.shape)
        if shape == self.shape:
            return self
        return replace(self, shape=shape, whitener=self.covariance.whitener(shape))


class Noise:
    """Whitened data have unit variance, and no part along any nuisance term."""

    def __init__(self, parts: Sequence[BlockNoise]) -> None:
        self.parts = parts
        blocks = [part.block for part in parts]
        self.spans = spans_of(blocks)
        self.stations = Stations.joined([block.stations for block in blocks])
        self.observed = np.concatenate([block.values for block in blocks])
        self.d = self.whiten(self.observed)

    @staticmethod
    def of(blocks: Sequence[Block]) -> "Noise":
        """A start for `around`, with all nuisance terms, on data thinned to a workable number."""
        parts = []
        for block in map(Block.thinned, blocks):
            covariance = Covariance(block) if block.is_dense else None
            whitener = np.diag(1 / np.sqrt(block.variance))
            part = BlockNoise(block, block.required + block.optional, whitener, covariance)
            parts.append(replace(part, scale=part.least_scale))
        return Noise(parts)

    def around(self, predicted: Array, slopes: Array) -> "Noise":
        """Estimated anew, for a model that was free to move along the columns of `slopes`."""
        residual = self.observed - predicted
        parts = [part.reshaped(residual[span], slopes[span]) for part, span in self.pieces()]
        noise = Noise(parts)
        # The blocks share the model, so each one's scale depends on the others'.
        for _ in range(4 if len(parts) > 1 else 1):
            noise = noise._rescaled(residual, slopes)
        return noise

    def _rescaled(self, residual: Array, slopes: Array) -> "Noise":
        basis = orthonormal(self.whiten(slopes))
        left = without(basis, self.whiten(residual))
        parts = []
        for part, span in self.pieces():
            freedom = max(len(part.block) - part.basis.shape[1] - np.sum(basis[span] ** 2), 1.0)
            scale = part.scale / part.block.weight * math.sqrt(left[span] @ left[span] / freedom)
            parts.append(replace(part, scale=max(scale, part.least_scale), freedom=freedom))
        return Noise(parts)

    def with_terms(self, terms: Terms) -> "Noise":
        pairs = zip(self.parts, terms, strict=True)
        return Noise([replace(part, terms=names) for part, names in pairs])

    def pieces(self) -> list[tuple[BlockNoise, slice]]:
        return list(zip(self.parts, self.spans, strict=True))

    @property
    def metres(self) -> float:
        """The typical length that whitening turns into 1."""
        logs = [math.log(part.scale * part.unit / part.block.weight) for part in self.parts]
        return math.exp(np.average(logs, weights=[len(part.block) for part in self.parts]))

    def whiten(self, displacement: Array) -> Array:
        """A matrix has one displacement field per column."""
        out = np.empty(displacement.shape)
        for part, span in self.pieces():
            whitened = without(part.basis, part.whitener @ displacement[span])
            out[span] = part.block.weight / part.scale * whitened
        return out

    def whiten_adjoint(self, whitened: Array) -> Array:
        out = np.empty(whitened.shape)
        for part, span in self.pieces():
            spread = part.whitener.T @ without(part.basis, whitened[span])
            out[span] = part.block.weight / part.scale * spread
        return out

    def deviance(self, whitened_residual: Array) -> float:
        """−2 log likelihood, up to a constant, with each block's scale at its best."""
        total = 0.0
        for part, span in self.pieces():
            misfit = np.sum(whitened_residual[span] ** 2) / part.block.weight**2
            variance = max(misfit / part.freedom, (part.least_scale / part.scale) ** 2)
            total += part.block.weight**2 * (part.freedom * math.log(variance) + misfit / variance)
        return total
