"""The preconditioner of an inner ADMM step, G + α/λ WᵀΓ⁻¹W, inverted by Woodbury's identity.

G stands for BᵀB, the L2 terms and the metric together, in a frame where it is easily inverted.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ccdnb._methods.subspace.metrics.base import Metric
from ccdnb._methods.subspace.metrics.diagonal import Cosine
from ccdnb._penalties.gram import factorise_sparse
from ccdnb._problem import Problem
from ccdnb._rows import Rows
from ccdnb._transforms.cosine import CosineTransform
from ccdnb._types import Array, Shape
from ccdnb._workspace import Workspace
from ccdnb.kernels._directions import dot
from ccdnb.kernels._elastic_net import cholesky, cholesky_solve
from ccdnb.kernels._splitting import divide, weighted_gram
from ccdnb.kernels._threaded import expand, project

from .carriers import Applied, AppliedInFrame, Carrier, Copied

_TRUSTED_CONDITION = 1e5  # Beyond it, Wd is not what Woodbury's identity says it is.
_RIDGE = 1e-13  # Of the largest entry, since B and the metric may leave a direction free.


class Solution(NamedTuple):
    """What comes with a direction d = G⁻¹(v − Wᵀμ)."""

    mu: Array
    Wd: Array
    slope: float  # dᵀ(v − Wᵀμ)
    of_B: float | None  # ‖Bd‖², if that comes free.


class System(ABC):
    """It holds nothing but what it can rebuild, to the bit, from the rows."""

    grid: Shape = ()  # Its frame is the cosines of this grid, or else the model's entries.
    carrier: type[Carrier] = Applied  # How the metric is to be carried in that frame.
    rows: Rows

    def __init__(self, problem: Problem, metric: Metric, dtype: type) -> None:
        self.problem, self.metric, self.dtype = problem, metric, dtype
        self._key: Hashable = None
        self._epoch = -1
        self._coupling = np.empty((0, 0))  # The lower triangle of W G⁻¹ Wᵀ, for the lasting rows.

    def to_frame(self, x: Array, work: Workspace) -> Array:
        return CosineTransform(self.grid).forward(x, work) if self.grid else x

    def from_frame(self, x: Array, work: Workspace) -> Array:
        return CosineTransform(self.grid).inverse(x, work) if self.grid else x

    @abstractmethod
    def _invert(self, lam: float, shift: float) -> None:
        """Prepare to divide by G = BᵀB + LᵀL / λ + shift × D, or by something like it."""

    @abstractmethod
    def _divide(self, v: Array, out: Array) -> tuple[float, float | None]:
        """out ← G⁻¹v. Returns vᵀout, and ‖B out‖² if that comes free."""

    @abstractmethod
    def _couple(self, coupling: Array, first: int) -> None:
        """Fill in the coupling's rows from `first` on."""

    def prepare(self, rows: Rows, lam: float, shift: float, ridge: Array) -> None:
        """Factorise Woodbury's k × k matrix, for ridge = λΓ/α. Under one G, it only gains rows."""
        key = shift, lam * self.problem.quadratic.norm
        known = len(self._coupling) if (key, rows.epoch) == (self._key, self._epoch) else 0
        if key != self._key:
            self._invert(lam, shift)
        self.rows, self._key, self._epoch = rows, key, rows.epoch
        coupling = np.zeros_like(ridge)
        coupling[:known, :known] = self._coupling[:known, :known]
        self._couple(coupling, known)
        self._coupling = coupling[: rows.lasting, : rows.lasting]
        self._ridge, self._factor = ridge, coupling + ridge
        self.condition = (coupling.diagonal() / ridge.diagonal()).max(initial=0)
        cholesky(self._factor, _least_eigenvalue(ridge) / 2)

    def solve(self, v: Array, offset: Array, out: Array) -> Solution:
        """Write d = G⁻¹(v − Wᵀμ) to `out`, where ridge μ = offset + Wd. It overwrites v."""
        W = self.rows.held
        self._divide(v, out)
        mu = cholesky_solve(self._factor, offset + project(W, out))
        expand(W, -mu, v)
        sums = self._divide(v, out)
        is_trusted = self.condition <= _TRUSTED_CONDITION
        return Solution(mu, self._ridge @ mu - offset if is_trusted else project(W, out), *sums)


def _least_eigenvalue(matrix: Array) -> float:
    """No pivot of a larger matrix lies below it."""
    is_diagonal = np.count_nonzero(matrix) <= len(matrix)
    values = matrix.diagonal() if is_diagonal else abs(np.linalg.eigvalsh(matrix))
    return float(values.min(initial=np.inf))


class DiagonalSystem(System):
    """Each term is replaced by a diagonal, in cosines unless all are multiples of the identity."""

    def __init__(self, problem: Problem, metric: Metric, dtype: type) -> None:
        super().__init__(problem, metric, dtype)
        space, of_B = problem.space, problem.penalty.majorant.values
        self._of_B: Array = np.broadcast_to(of_B, space.size).astype(dtype)
        self._of_L = problem.quadratic.majorant.values
        if metric.in_cosines or of_B.size > 1 or self._of_L.size > 1:
            self.grid = metric.grid
        is_foreign = self.grid and not metric.in_cosines
        self._of_D = metric.diagonal.mean(keepdims=True) if is_foreign else metric.diagonal
        self._of_D = space.widen(np.broadcast_to(self._of_D, space.seen))
        self._inverse: Array = np.empty(space.size, dtype)
        if self.grid and metric.is_local:
            self.carrier = Copied
        elif isinstance(metric, Cosine):
            self.carrier = AppliedInFrame

    def _invert(self, lam: float, shift: float) -> None:
        total = np.multiply(shift, self._of_D, out=self._inverse, dtype=self.dtype)
        total += self._of_B
        if self._of_L.any():
            total += self._of_L / lam
        np.reciprocal(total, out=total)

    def _divide(self, v: Array, out: Array) -> tuple[float, float | None]:
        slope, of_B = divide(v, self._inverse, self._of_B, out)
        return slope, of_B if self.problem.penalty.is_diagonal else None

    def _couple(self, coupling: Array, first: int) -> None:
        weighted_gram(self.rows.held, self._inverse, coupling, first, len(self.rows))


class FactorisedSystem(System):
    """For sparse terms that no diagonal comes close to, under a pointwise metric."""

    def __init__(self, problem: Problem, metric: Metric, dtype: type) -> None:
        super().__init__(problem, metric, dtype)
        B, L = problem.penalty.sparse(), problem.quadratic.sparse()
        self._of_B, self._of_L = B.T @ B, L.T @ L

    def _invert(self, lam: float, shift: float) -> None:
        ridge = _RIDGE * self._of_B.diagonal().max()
        space = self.problem.space
        diagonal = space.widen(np.broadcast_to(self.metric.diagonal.astype(float), space.seen))
        of_D = sp.diags_array(np.maximum(shift * diagonal, ridge))
        self._solve = factorise_sparse(self._of_B + self._of_L / lam + of_D)

    def _divide(self, v: Array, out: Array) -> tuple[float, None]:
        out[:] = self._solve(v.astype(float, copy=False))
        return dot(v, out), None

    def _couple(self, coupling: Array, first: int) -> None:
        W = self.rows.held
        for i in range(first, len(W)):
            divided = self._solve(self.problem.space.widen(W[i].astype(float)))
            coupling[i, : i + 1] = project(W[: i + 1], divided)
