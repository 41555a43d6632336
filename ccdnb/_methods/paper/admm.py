"""ADMM with the least-squares step solved exactly (Algorithm 1)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ccdnb._iterate import Iterate
from ccdnb._options import Options
from ccdnb._penalties.gram import DiagonalGram, factorise_sparse
from ccdnb._problem import Problem
from ccdnb._types import Array

from .rcg import RcgSettings, RcgState, RestartedCG


@dataclass(frozen=True)
class AdmmSettings(RcgSettings):
    """Which systems are factorised, and how the others are solved."""

    dense_unknowns: int = 6000  # Any explicit system is factorised up to this size,
    sparse_unknowns: int = 300_000  # and one of two stencils up to this.
    row_length: int = 60  # Of a stencil's AᵀA, on average.
    ridge_roundings: int = 1000  # A and B may share a null vector, which this ridge holds.
    cg_tolerance: float = 1e-10  # Or this many roundings, if that is more:
    cg_roundings: int = 100
    stiffness: float = 1e4  # Under CG.
    direct_stiffness: float = 1e12
    relaxation: float = 1.7  # Of a direct step. A given λ asks for the paper's iteration instead.


def is_denoising(problem: Problem) -> bool:
    """Whether A is the identity, and a transform diagonalises BᵀB."""
    return problem.A.is_identity and isinstance(problem.penalty.gram, DiagonalGram)


def is_stencil(matrix: Any, longest: int = AdmmSettings.row_length) -> bool:
    """Whether this is a sparse matrix whose AᵀA has rows no longer than this, on average."""
    if not sp.issparse(matrix):
        return False
    row_lengths = np.diff(sp.csr_array(matrix).indptr).astype(float)
    return bool(row_lengths @ row_lengths <= longest * matrix.shape[1])


class ExactADMM(RestartedCG):
    """ADMM by a transform or a factorisation where the structure allows, or else by tight CG."""

    name = "admm"
    settings: AdmmSettings = AdmmSettings()

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self._is_denoising = is_denoising(problem)
        self._is_direct = self._is_denoising or self._normal_matrices is not None
        self._sparse_matrix = self.A.matrix() if is_stencil(self.A.inner.matrix) else None
        self._factors: dict[tuple[float, float], Callable[[Array], Array]] = {}
        if self._is_direct and options.lam is None:
            self.relaxation = self.settings.relaxation

    @property
    def stiffness(self) -> float:
        return self.settings.direct_stiffness if self._is_direct else self.settings.stiffness

    @cached_property
    def _normal_matrices(self) -> tuple[Any, Any] | None:
        """AᵀA and BᵀB, if both are explicit and their sum is cheap to factorise."""
        A, size = self.A.matrix(), self.B.columns
        if A is None or size > self.settings.sparse_unknowns or (B := self.B.sparse()) is None:
            return None
        if size > self.settings.dense_unknowns and not (is_stencil(A) and is_stencil(B)):
            return None
        A = A.astype(float, copy=False)
        if not is_stencil(B):
            B = B.toarray()
        return A.T @ A, B.T @ B

    def update_model(self, state: RcgState) -> None:
        problem, settings, split = self.problem, self.settings, state.split
        if not self._is_direct:
            rtol = max(settings.cg_tolerance, settings.cg_roundings * problem.eps)
            self.conjugate_gradients(state, 10 * self.B.columns + 100, rtol)
            return
        if self._is_denoising:
            self.A.charge_pair()
            state.r = self.B.gram.solve(problem.alpha / split.lam, split.pull(self.B, self._Bd))
            state.u, state.gradient = problem.d + state.r, problem.alpha * state.r
            return
        # As a correction to u, so that the next solve removes the rounding of this one.
        u = state.u + self._solve(self.descent(state), split.lam)
        r = self.A.apply(u) - problem.d
        state.u, state.r, state.gradient = u, r, problem.alpha * self.A.adjoint(r)

    @cached_property
    def _Bd(self) -> Array:
        return self.B.apply(self.problem.d)

    def _solve(self, w: Array, lam: float) -> Array:
        """(FᵀF)⁻¹w."""
        if (key := (self.problem.alpha, lam)) not in self._factors:
            self._factors = {key: self._factorise(lam)}
        return self._factors[key](w.astype(float)).astype(w.dtype)

    def _factorise(self, lam: float) -> Callable[[Array], Array]:
        from scipy.linalg import cho_factor, cho_solve

        assert self._normal_matrices is not None
        ATA, BTB = self._normal_matrices
        system = self.problem.alpha * ATA + lam * BTB
        # This proximal term leaves the fixed point as it is.
        share = self.settings.ridge_roundings * self.problem.eps
        ridge = share * np.where(system.diagonal() > 0, system.diagonal(), 1)
        if sp.issparse(system):
            return factorise_sparse(system + sp.diags_array(ridge))
        system[np.diag_indices_from(system)] += ridge
        factor = cho_factor(system.T, overwrite_a=True)
        return lambda w: cho_solve(factor, w, check_finite=False)

    def iterate(self, state: RcgState) -> Iterate:
        iterate, is_summed = super().iterate(state), not self._is_direct
        return iterate._replace(sums_gradients=is_summed, sparse_matrix=self._sparse_matrix)

    def follow_alpha(self, state: RcgState, previous: float) -> None:
        state.gradient = state.gradient * (self.problem.alpha / previous)
        state.steps, state.next_review = 0, self.settings.first_review

    def advice(self, state: RcgState) -> str:
        return "" if self.options.lam is None else "Another lam, or lam=None, may help."
