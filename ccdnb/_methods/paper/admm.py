"""ADMM with the least-squares step solved exactly (Algorithm 1)."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ccdnb._iterate import Iterate
from ccdnb._options import Options
from ccdnb._penalties.gram import DiagonalGram, factorise_sparse
from ccdnb._problem import Problem
from ccdnb._types import Array

from .rcg import RestartedCG

_DENSE_UNKNOWNS = 6000
_SPARSE_UNKNOWNS = 300_000
_SPARSE_ROW_LENGTH = 60


def is_denoising(problem: Problem) -> bool:
    """Whether A is the identity, and a transform diagonalises BᵀB."""
    return problem.A.is_identity and isinstance(problem.penalty.gram, DiagonalGram)


def is_stencil(matrix: Any, longest: int = _SPARSE_ROW_LENGTH) -> bool:
    """Whether this is a sparse matrix whose AᵀA has rows no longer than this, on average."""
    if not sp.issparse(matrix):
        return False
    row_lengths = np.diff(sp.csr_array(matrix).indptr).astype(float)
    return bool(row_lengths @ row_lengths <= longest * matrix.shape[1])


class ExactADMM(RestartedCG):
    """By a transform or a factorisation where the structure allows, and by tight CG otherwise."""

    name = "admm"

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self._is_denoising = is_denoising(problem)
        self._is_direct = self._is_denoising or self._normal_matrices is not None
        self.sums_gradients = not self._is_direct
        if is_stencil(self.A.inner.matrix):
            self.sparse_matrix = self.A.matrix()
        self.stiffness = 1e12 if self._is_direct else 1e4
        self._factors: dict[float, Callable[[Array], Array]] = {}
        if self._is_direct and self.split.is_automatic:
            self.relaxation = 1.7  # A given λ asks for the paper's iteration, which has none.

    @cached_property
    def _normal_matrices(self) -> tuple[Any, Any] | None:
        """AᵀA and BᵀB, if both are explicit and their sum is cheap to factorise."""
        A, size = self.A.matrix(), self.B.columns
        if A is None or size > _SPARSE_UNKNOWNS or (B := self.B.sparse()) is None:
            return None
        if size > _DENSE_UNKNOWNS and not (is_stencil(A) and is_stencil(B)):
            return None
        A = A.astype(float, copy=False)
        if not is_stencil(B):
            B = B.toarray()
        return A.T @ A, B.T @ B

    def update_model(self) -> None:
        if not self._is_direct:
            rtol = max(1e-10, 100 * self.problem.eps)
            self.conjugate_gradients(10 * self.B.columns + 100, rtol)
            return
        if self._is_denoising:
            self.A.charge_pair()
            self.r = self.B.gram.solve(self.problem.alpha / self.lam, self.split.pull(self._Bd))
            self.u, self.gradient = self.problem.d + self.r, self.problem.alpha * self.r
            return
        # As a correction to u, so that the rounding of one solve is mended by the next.
        u = self.u + self._solve(self.descent())
        r = self.A.apply(u) - self.problem.d
        self.u, self.r, self.gradient = u, r, self.problem.alpha * self.A.adjoint(r)

    @cached_property
    def _Bd(self) -> Array:
        return self.B.apply(self.problem.d)

    def _solve(self, w: Array) -> Array:
        """(FᵀF)⁻¹w."""
        if self.lam not in self._factors:
            self._factors = {self.lam: self._factorise()}
        return self._factors[self.lam](w.astype(float)).astype(w.dtype)

    def _factorise(self) -> Callable[[Array], Array]:
        from scipy.linalg import cho_factor, cho_solve

        assert self._normal_matrices is not None
        ATA, BTB = self._normal_matrices
        system = self.problem.alpha * ATA + self.lam * BTB
        # A and B may share a null vector. This proximal term leaves the fixed point as it is.
        ridge = 1000 * self.problem.eps * np.where(system.diagonal() > 0, system.diagonal(), 1)
        if sp.issparse(system):
            return factorise_sparse(system + sp.diags_array(ridge))
        system[np.diag_indices_from(system)] += ridge
        factor = cho_factor(system.T, overwrite_a=True)
        return lambda w: cho_solve(factor, w, check_finite=False)

    def change_alpha(self, alpha: float) -> Iterate:
        self.gradient = self.gradient * (alpha / self.problem.alpha)
        self.problem.alpha, self._factors = alpha, {}
        self.steps, self.next_review = 0, 3
        return self.report(self.B.apply(self.u))

    def advice(self) -> str:
        return "" if self.split.is_automatic else "Another lam, or lam=None, may help."
