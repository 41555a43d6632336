"""A penalty of the user's own, given by its proximal operator."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ccdnb._penalties.given_prox import GivenProx
from ccdnb._penalties.prox_block import ProxBlock
from ccdnb._penalties.space import ModelSpace
from ccdnb._types import Array, OperatorLike

from .base import Part, Term, linear_map, planes_of


def is_pyproximal(candidate: Any) -> bool:
    """PyProximal's operators are known by their attributes alone."""
    return all(callable(getattr(candidate, name, None)) for name in ("prox", "proxdual"))


class Proximal(Term):
    """Any convex penalty or constraint g(operator u), given by its proximal operator.

    No gap can be proven for it. The run ends as with `certify=False`, but only once the optimality
    conditions nearly hold as well. Only the default method takes it.

    Parameters
    ----------
    prox : function or PyProximal operator
        `prox(x, step)` returns the z that minimises g(z) + ‖z − x‖² / (2 step), flat or in the
        shape of x. That is the shape of the result's `x`, or of the operator's output. x is in
        double precision, may be complex, and may be overwritten. A PyProximal operator gets flat
        arrays, and brings its own value.
    value : function, optional
        `value(x)` returns g(x), which is inf where a constraint is broken. Without it the model is
        the same, but the reported objective and penalty leave g out.
    operator : array, sparse matrix, operator or pair of functions, optional
        What g applies to: the model itself by default. Its applications are not counted.

    Examples
    --------
    A model of length at most 1:

    >>> import numpy as np
    >>> from ccdnb import solve
    >>> ball = Proximal(lambda x, step: x / max(1, np.linalg.norm(x)))
    >>> solve(np.eye(2), [3.0, 4.0], 1.0, ball).x.round(3)
    array([0.6, 0.8])
    """

    def __init__(
        self,
        prox: Any,
        value: Callable[[Array], float] | None = None,
        operator: OperatorLike = None,
    ) -> None:
        if isinstance(prox, type) or not (callable(prox) or is_pyproximal(prox)):
            raise TypeError(
                f"prox must be a function of (x, step) or a PyProximal operator, not {prox!r}"
            )
        if value is not None and (not callable(value) or hasattr(value, "shape")):
            raise TypeError(
                f"value must be a function of x, not {type(value).__name__}; "
                "an operator goes in operator="
            )
        self.prox, self.value, self.operator = prox, value, operator

    def __repr__(self) -> str:
        return f"Proximal({self.prox!r}, value={self.value!r}, operator={self.operator!r})"

    def _parts(self, space: ModelSpace) -> list[Part]:
        B, shape = linear_map(self.operator, space)
        if not B.rows or B.norm == 0:
            raise ValueError("Proximal's operator is zero, so its prox never sees the model")
        prox = self.prox.prox if is_pyproximal(self.prox) else self.prox
        planes = planes_of(B, shape)
        if is_pyproximal(self.prox) or is_pyproximal(getattr(prox, "__self__", None)):
            shape = (B.rows // planes,)
        elif self.operator is None:
            shape = space.shape_for_user
        given = GivenProx(prox, self.value, shape, planes == 2)
        if given.ignores_its_step():
            raise ValueError(
                "Proximal's prox goes on moving x when its step is next to zero, so it is not a "
                "proximal operator. Multiply its threshold by step"
            )
        if given.contradicts_itself():
            raise ValueError(
                "Proximal's value and prox disagree: prox(x, step) does not minimise value(z) + "
                "|z - x|^2 / (2 step). Suspect a weight that only one of them has. If the prox is "
                "only approximate, leave out the value"
            )
        if self.value is None and is_pyproximal(self.prox):
            given = _with_own_value(given, self.prox)
        return [ProxBlock(B, given)]


def _with_own_value(given: GivenProx, operator: Any) -> GivenProx:
    """Some of PyProximal's values are missing, and some hold only for real arrays."""
    valued = replace(given, given_value=operator)
    try:
        if not valued.contradicts_itself():
            return valued
    except NotImplementedError:
        return given
    warnings.warn(
        f"the value of PyProximal's {type(operator).__name__} disagrees with its prox here, so the "
        "reported objective leaves it out; pass ccdnb.Proximal(operator, value) with the right one",
        stacklevel=2,
    )
    return given
