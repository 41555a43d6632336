"""What ccdnb needs of an array library."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ccdnb._types import Array

Tensor = Any  # An array of PyTorch's or JAX's.
Pullback = Callable[[Array], Array]


class Library(ABC):
    """PyTorch or JAX, on the device and in the precision of one of the user's arrays."""

    name: str

    def __init__(self, device: Any, is_single: bool) -> None:
        self.device, self.precision = device, np.dtype(np.float32 if is_single else np.float64)

    def rounded(self, x: Array) -> Array:
        """A copy in this precision, which is complex if x is."""
        return x.astype(np.result_type(self.precision, 1j if np.iscomplexobj(x) else 1.0), "C")

    @abstractmethod
    def tensor(self, x: Array) -> Tensor:
        """A copy of x, which the user may keep or change."""

    @staticmethod
    @abstractmethod
    def numpy(x: Tensor) -> Array:
        """The values on the CPU, perhaps not a copy. Half precision becomes single."""

    @abstractmethod
    def trace(self, function: Callable[[Tensor], Any], x: Array) -> tuple[Any, Pullback | None]:
        """Call the function once, for what it returns and the adjoint of its derivative at x.

        There is no adjoint unless it returns one array, which the library can follow back to x.
        """
