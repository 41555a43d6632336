"""Type names shared across the package."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Shape = tuple[int, ...]
# An array, a SciPy sparse matrix, or anything with shape, matvec and rmatvec.
OperatorLike = Any
