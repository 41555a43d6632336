"""Denoising of a line under any banded B, such as second differences, by an interior-point method.

Write Bu = up − down, with both parts positive, and let the multiplier y have the slacks w − y and
w + y. Mehrotra's predictor and corrector drive each part times its slack to zero. Their Newton
system is banded once the unknowns are ordered along the line, so an iteration takes linear time,
however long the model's straight runs are.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from ccdnb._methods.base import Iterate, Options, Solver
from ccdnb._problem import Problem
from ccdnb._types import Array

_WIDEST_ROW = 12  # From its first entry to its last.
_MOST_ROWS_PER_POINT = 4
_TO_THE_EDGE = 0.99
_FINISHED = 1e-15  # Of the objective: complementarity that is lost in rounding.


def is_banded_denoising(problem: Problem) -> bool:
    B, operand = problem.penalty, problem.A.inner.operand
    is_real_line = problem.A.inner.is_real and max(B.grid) == B.columns
    if not (operand.is_identity and is_real_line) or B.box or B.is_identity:
        return False
    if any(norm.parts > 1 for norm in B.norms) or B.rows > _MOST_ROWS_PER_POINT * B.columns:
        return False
    matrix = B.sparse()
    if matrix is None:
        return False
    first, last = _row_extents(matrix)
    return bool((last - first).max() < _WIDEST_ROW)


def _row_extents(matrix: Any) -> tuple[Array, Array]:
    """The first and last column of each row that is not empty."""
    matrix = sp.csr_array(matrix, copy=True)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    is_used = np.diff(matrix.indptr) > 0
    return matrix.indices[matrix.indptr[:-1][is_used]], matrix.indices[
        matrix.indptr[1:][is_used] - 1
    ]


class BandedInteriorPoint(Solver):
    """B's rows are multiplied by their weights, so that |y| ≤ 1."""

    name = "interior"
    saved = ("u", "y", "parts", "slacks", "gradient", "misfit")
    certify_every = 1
    iteration_cap, patience = 200, 20
    cheap_work = np.inf

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self._weights = np.concatenate([norm.row_weights() for norm in self.B.norms]).astype(float)
        weighted = sp.csr_array(sp.diags_array(self._weights) @ self.B.sparse())
        self._used = np.flatnonzero(abs(weighted).sum(axis=1))
        self._matrix = weighted[self._used]
        self._gain = abs(self._matrix).max()
        squares = np.ones(self.B.columns) if self.A.weights is None else self.A.weights**2
        self._curvature = float(squares.max())
        # A masked stretch may leave the model free. This ridge does not move the fixed point.
        self._diagonal = np.maximum(squares / self._curvature, 1e-14)

        first, last = _row_extents(self._matrix)
        self._order = np.argsort(np.r_[np.arange(self.B.columns), (first + last) / 2], stable=True)
        joined = sp.block_array([[None, self._matrix.T], [self._matrix, None]], format="csr")
        self._entries = sp.coo_array(joined[self._order][:, self._order] / self._gain)
        self._width = int(abs(self._entries.row - self._entries.col).max())

    def start(self) -> Iterate:
        self.u = self.problem.initial_model()[0].astype(float)
        self._centre()
        return self._report()

    def _centre(self) -> None:
        """Start well inside, at the scale of the data's own roughness."""
        Bu, d = self._matrix @ self.u, self.problem.d
        data = d if self.A.weights is None else self.A.weights * d / self._curvature
        margin = abs(self._matrix @ data).mean() + abs(Bu).mean() or 1.0
        self.parts = np.maximum([Bu, -Bu], 0) + margin
        self.y, self.slacks = np.zeros(Bu.size), np.ones((2, Bu.size))

    def step(self) -> Iterate:
        products = self.parts * self.slacks
        if products.sum() > _FINISHED * (self.parts.sum() + self.misfit):
            direction = self._newton(self.gradient)
            _, _, of_parts, of_slacks = direction(np.zeros_like(products))
            reach = self._reach(of_parts, of_slacks)
            predicted = np.mean((self.parts + reach * of_parts) * (self.slacks + reach * of_slacks))
            aim = predicted**3 / products.mean() ** 2 - of_parts * of_slacks
            of_u, of_y, of_parts, of_slacks = direction(aim)
            t = _TO_THE_EDGE * self._reach(of_parts, of_slacks)
            self.u, self.y = self.u + t * of_u, self.y + t * of_y
            self.parts, self.slacks = self.parts + t * of_parts, self.slacks + t * of_slacks
        return self._report()

    def _newton(self, gradient: Array) -> Callable[[Array], tuple[Array, Array, Array, Array]]:
        """Factorise, and return the step as a function of the products that it aims at."""
        from scipy.linalg.lapack import dgbtrf, dgbtrs

        # In these units all blocks but the last are of order one, as pivoting needs.
        stiffness, gain, width = self.problem.alpha * self._curvature, self._gain, self._width
        compliance = (self.parts / self.slacks).sum(axis=0) * stiffness / gain**2
        bands = np.zeros((3 * width + 1, self._order.size), order="F")
        entries = self._entries
        bands[2 * width + entries.row - entries.col, entries.col] = entries.data
        bands[2 * width] = np.r_[self._diagonal, -compliance][self._order]
        factors, pivots, _ = dgbtrf(bands, width, width, overwrite_ab=True)
        force = -(gradient + self._matrix.T @ self.y) / stiffness
        Bu = self._matrix @ self.u

        def direction(aim: Array) -> tuple[Array, Array, Array, Array]:
            wanted = aim / self.slacks
            side = np.r_[force, (wanted[0] - wanted[1] - Bu) / gain]
            side[self._order] = dgbtrs(factors, width, width, side[self._order], pivots)[0]
            of_u, of_y = side[: self.u.size], side[self.u.size :] * (stiffness / gain)
            of_slacks = np.array([-of_y, of_y])
            return of_u, of_y, wanted - self.parts * (1 + of_slacks / self.slacks), of_slacks

        return direction

    def _reach(self, of_parts: Array, of_slacks: Array) -> float:
        """The longest step, up to 1, that keeps the parts and the slacks positive."""
        return 1 / max(1.0, -(of_parts / self.parts).min(), -(of_slacks / self.slacks).min())

    def _report(self) -> Iterate:
        u = self.u.astype(self.B.dtype)
        r = self.A.apply(u) - self.problem.d
        self.gradient, self.misfit = self.problem.alpha * self.A.adjoint(r), self.problem.misfit(r)
        y = np.zeros(self.B.rows)
        y[self._used] = self._weights[self._used] * np.clip(self.y, -1, 1)
        return Iterate(u, self.B.apply(u), self.misfit, self.gradient, lambda: y)

    def change_alpha(self, alpha: float) -> Iterate:
        self.problem.alpha = alpha
        self._centre()
        return self._report()
