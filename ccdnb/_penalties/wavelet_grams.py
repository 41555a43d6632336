"""Solvers for BᵀB where a wavelet transform is not orthogonal, by a few conjugate gradients."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ccdnb._types import Array

from .gram import DiagonalGram, Gram, IterativeGram

Product = Callable[[Array], Array]


class _Quick(Gram):
    """It converges so soon that a proof may use it as it would an exact solver."""

    def __init__(self, size: int, product: Product, preconditioner: Gram) -> None:
        self._solver = IterativeGram(size, product, preconditioner)

    def divide(self, shift: float, v: Array) -> Array:
        return self._solver.divide(shift, v)

    def multiply(self, x: Array) -> Array:
        return self._solver.multiply(x)


class WholeGram(_Quick):
    """Of all the coefficients. They determine the model, so there is no null space."""

    def __init__(self, size: int, product: Product) -> None:
        super().__init__(size, product, DiagonalGram(np.ones(1)))

    def null_basis(self, size: int, most: int) -> Array:
        return np.empty((0, size))


class DetailGram(_Quick):
    """Of the details alone, which are blind, or nearly so, to the coarse band's own functions."""

    def __init__(self, size: int, product: Product, coarse_functions: list[Array]) -> None:
        """For each axis, the columns of an array span those functions."""
        super().__init__(size, product, _ExactWhereCoarse(size, product, coarse_functions))

    def null_basis(self, size: int, most: int) -> None:
        return None


class _ExactWhereCoarse(Gram):
    """A preconditioner: the identity, plus the true inverse on the span of the coarse functions."""

    def __init__(self, size: int, product: Product, coarse_functions: list[Array]) -> None:
        self._bases = [np.linalg.qr(functions)[0] for functions in coarse_functions]
        self._size, self._product = size, product

    def multiply(self, x: Array) -> Array:
        return self._product(x)

    def divide(self, shift: float, v: Array) -> Array:
        values, vectors = self._eigenpairs
        amounts = self._restrict(v) @ vectors / (values + shift)
        return v + self._prolong(amounts @ vectors.T).ravel()

    @cached_property
    def _eigenpairs(self) -> tuple[Array, Array]:
        """The planes of a complex model share them."""
        count = math.prod(basis.shape[1] for basis in self._bases)
        columns = []
        for unit in np.eye(count):
            function = self._prolong(unit[None]).ravel()
            columns.append(self._restrict(self._product(np.resize(function, self._size)))[0])
        values, vectors = np.linalg.eigh(columns)
        return np.maximum(values, np.finfo(float).eps), vectors

    def _restrict(self, x: Array) -> Array:
        return _along_axes(self._bases, x)

    def _prolong(self, amounts: Array) -> Array:
        return _along_axes([basis.T for basis in self._bases], amounts)


def _along_axes(matrices: list[Array], x: Array) -> Array:
    """Multiply each axis of a grid by its matrix. The result has one row for each plane."""
    x = x.reshape(-1, *map(len, matrices))
    for matrix in matrices:
        x = np.tensordot(x, matrix, (1, 0))
    return x.reshape(len(x), -1)
