"""The penalties that users pass as B."""

import numbers
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ccdnb import _checks as check
from ccdnb._types import OperatorLike

_MOST_AXES = 32


class L1:
    """The penalty Σ weightsᵢ |(operator u)ᵢ|, which favours sparse models.

    Parameters
    ----------
    operator : array, sparse matrix or operator, optional
        What is to be sparse: the model itself by default. It is taken to be cheap, so its
        applications are not counted. Complex entries count by their modulus.
    weights : float or array, optional
        One for all rows of the operator, or one for each; 1 by default. A zero leaves that row
        unpenalised.

    Examples
    --------
    >>> import numpy as np
    >>> from ccdnb import solve
    >>> solve(np.eye(2), [3.0, 3.0], 1.0, L1(weights=[1.0, 0.0]), tol=1e-12).x.round(4)
    array([2., 3.])
    """

    def __init__(self, operator: OperatorLike = None, weights: ArrayLike | None = None) -> None:
        self.operator = operator
        self.weights = check.non_negative("L1 weights", 1.0 if weights is None else weights).copy()

    def __repr__(self) -> str:
        return f"L1(operator={self.operator!r}, weights={self.weights!r})"


class L21:
    """Group sparsity: the sum of the lengths along one axis of (operator u).reshape(shape).

    The entries of a group vanish together. That suits several models with one support, and, with a
    gradient as the operator, colour images whose channels share their edges.

    Parameters
    ----------
    shape : sequence of int
        How to arrange the rows of the operator, in C order.
    axis : int or sequence of int
        The axis, or axes, that a group runs along.
    operator : array, sparse matrix or operator, optional
        The identity by default.
    weights : float or array, optional
        One for all groups, or one for each, in `shape` without `axis`; 1 by default.

    Examples
    --------
    >>> import numpy as np
    >>> from ccdnb import solve
    >>> d = np.array([[3.0, 0.3], [4.0, 0.4]])
    >>> solve(np.eye(4), d, 1.0, L21((2, 2), axis=0), tol=1e-12).x.round(4) + 0.0
    array([[2.4, 0. ],
           [3.2, 0. ]])
    """

    def __init__(
        self,
        shape: int | Sequence[int],
        axis: int | Sequence[int] = 0,
        operator: OperatorLike = None,
        weights: ArrayLike | None = None,
    ) -> None:
        self.shape = check.grid_shape(shape, _MOST_AXES)
        self._axes = _read_axes("axis", axis, len(self.shape))
        self.axis, self.operator = axis, operator
        self.weights = check.non_negative("L21 weights", 1.0 if weights is None else weights).copy()

    def __repr__(self) -> str:
        return (
            f"L21({self.shape}, axis={self.axis}, operator={self.operator!r}, "
            f"weights={self.weights!r})"
        )


class L2:
    """The penalty weight/2 ‖operator u − target‖²: Tikhonov's, or a tie to a background model.

    It costs no application of A. Listed beside `L1`, it gives the elastic net. Only the default
    method takes it.

    Parameters
    ----------
    operator : array, sparse matrix or operator, optional
        The identity by default.
    weight : float
        The inverse of the variance that is allowed about the target.
    target : float or array, optional
        One value for all rows of the operator, or one for each; 0 by default.

    Examples
    --------
    >>> import numpy as np
    >>> from ccdnb import solve
    >>> solve(np.eye(2), [4.0, 0.0], 1.0, L2(target=[2.0, 2.0]), tol=1e-12).x.round(4)
    array([3., 1.])
    """

    def __init__(
        self, operator: OperatorLike = None, weight: float = 1.0, target: ArrayLike | None = None
    ) -> None:
        self.operator = operator
        self.weight = check.positive("L2 weight", weight, or_zero=True)
        if np.ma.is_masked(target):
            raise ValueError("L2 target has masked entries; leave those rows out of its operator")
        values = check.numeric("L2 target", 0.0 if target is None else target)
        self.target = check.finite("L2 target", values).copy()

    def __repr__(self) -> str:
        return f"L2(operator={self.operator!r}, weight={self.weight}, target={self.target!r})"


class TV:
    """Total variation, which favours blocky models or, in the second order, piecewise linear ones.

    Parameters
    ----------
    shape : int or sequence of int
        The grid, of one to three axes, in C order.
    isotropic : bool
        Sum the length of the vector of differences at each point, instead of the absolute value of
        each difference as the paper does.
    spacing : float or sequence of float, optional
        The distance between points: one for all axes, or one for each. Differences are divided by
        it, and second differences by its square.
    weight : float
        A factor on the whole penalty.
    order : {1, 2}
        1 takes forward differences. 2 takes u[i − 1] − 2 u[i] + u[i + 1] along each axis, with no
        mixed terms. No difference crosses the grid's edge.
    axes : int or sequence of int, optional
        The axes to take differences along; all by default.

    Examples
    --------
    >>> import numpy as np
    >>> from ccdnb import solve
    >>> solve(np.eye(4), [0.0, 0.0, 4.0, 4.0], 1.0, TV(4)).x.round(4)
    array([0.5, 0.5, 3.5, 3.5])
    """

    def __init__(
        self,
        shape: int | Sequence[int],
        isotropic: bool = False,
        spacing: float | Sequence[float] | None = None,
        weight: float = 1.0,
        order: int = 1,
        axes: int | Sequence[int] | None = None,
    ) -> None:
        self.shape = check.grid_shape(shape, 3)
        self.isotropic = bool(isotropic)
        self.spacing = check.grid_spacing(spacing, len(self.shape))
        self.weight = check.positive("TV weight", weight, or_zero=True)
        self.order = check.whole("TV order", order, 1)
        if self.order > 2:
            raise ValueError(f"TV order must be 1 or 2, not {order}")
        every_axis = range(len(self.shape))
        self.axes = _read_axes("axes", every_axis if axes is None else axes, len(self.shape))

    def __repr__(self) -> str:
        return (
            f"TV({self.shape}, isotropic={self.isotropic}, spacing={self.spacing}, "
            f"weight={self.weight}, order={self.order}, axes={self.axes})"
        )


Term = L1 | L21 | L2 | TV


def _read_axes(name: str, value: int | Sequence[int], count: int) -> tuple[int, ...]:
    """Distinct axes in order, where a negative one counts from the end."""
    axes = np.atleast_1d(np.asarray(value, object)).tolist()
    for axis in axes:
        if isinstance(axis, bool) or not isinstance(axis, numbers.Integral):
            raise TypeError(f"{name} must be a whole number or several, not {value!r}")
        if int(axis) not in range(-count, count):
            raise ValueError(f"{name} names axis {axis}, but the shape has {count} axes")
    distinct = sorted({int(axis) % count for axis in axes})
    if not axes or len(distinct) < len(axes):
        raise ValueError(f"{name} must name at least one axis, and none twice, not {value!r}")
    return tuple(distinct)
