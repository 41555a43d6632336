"""A misfit of the user's own: its public base class, and the form in which the solver asks it."""

import math
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np

from ccdnb import _checks as check
from ccdnb._operators.adapter import from_planes, to_planes
from ccdnb._types import Array

from . import base

_TRIED_SIZES = (0.01, 1.0, 100.0)  # Of the residuals on which it is tested, as shares of the data.
_TOLERANCE = 1e-5
_ROUNDING_PER_DATUM = 1e-14  # A cost such as log cosh r loses its digits near zero.


class Misfit(ABC):
    """The base class for a misfit of your own, which `misfit=` takes.

    A misfit is a convex function of the residual r = weights × (Au − d), per unit of α. It has a
    continuous slope, is never negative, and is best scaled to be about r² / 2 near zero. A subclass
    gives `value`, `slope`, `curvature` and `conjugate`, and also `gauge` if the slope is bounded.
    Each gets an array of its own, in the shape of d and in double precision, which is complex if
    the data are.

    The proof of the gap rests on these methods. A solve first tries them on a few residuals, and
    raises a ValueError if they contradict each other.

    Examples
    --------
    >>> import numpy as np
    >>> from ccdnb import solve
    >>> class Lopsided(Misfit):  # Too high a prediction costs four times as much as too low a one.
    ...     def curvature(self, r):
    ...         return np.where(r > 0, 4.0, 1.0)
    ...     def slope(self, r):
    ...         return self.curvature(r) * r
    ...     def value(self, r):
    ...         return np.sum(self.curvature(r) * r**2) / 2
    ...     def conjugate(self, p):
    ...         return np.sum(p**2 / self.curvature(p)) / 2
    >>> solve(np.eye(2), [3.0, -3.0], 1.0, misfit=Lopsided(), tol=1e-10).x.round(3)
    array([ 2.  , -2.75])
    """

    @abstractmethod
    def value(self, r: Array) -> float:
        """The cost of all the data.

        Parameters
        ----------
        r : ndarray
            The weighted residual.

        Returns
        -------
        float
            The sum over the data; inf if r lies outside the misfit's domain.
        """

    @abstractmethod
    def slope(self, r: Array) -> Array:
        """The gradient of `value`.

        Parameters
        ----------
        r : ndarray
            The weighted residual.

        Returns
        -------
        ndarray
            Like r. For complex data: the slope along the real part, plus i times the other.
        """

    @abstractmethod
    def curvature(self, r: Array) -> Array | float:
        """The curvature of a parabola that stands in for each datum's cost near r.

        It decides only the speed. The second derivative will do; where that vanishes, as in the
        tails of a robust misfit, `abs(slope / r)` is better.

        Parameters
        ----------
        r : ndarray
            The weighted residual.

        Returns
        -------
        float or ndarray
            One positive number for all the data, or one for each.
        """

    @abstractmethod
    def conjugate(self, p: Array) -> float:
        """The convex conjugate: the largest Re⟨p, r⟩ − value(r) over all r.

        Parameters
        ----------
        p : ndarray
            Slopes, whose `gauge` is at most 1.

        Returns
        -------
        float
            The sum over the data.
        """

    def gauge(self, p: Array) -> float:
        """How far p lies toward the limit of the slopes, beyond which the conjugate is infinite.

        Parameters
        ----------
        p : ndarray
            Any slopes.

        Returns
        -------
        float
            What p must be divided by to reach that limit: `abs(p).max() / h` if no slope exceeds h.
            The default, 0, says that there is no limit.
        """
        return 0.0


class Custom(base.Misfit):
    """It turns flat real vectors into the user's arrays and back, and checks what it is given."""

    def __init__(self, given: Misfit) -> None:
        self._given, self._name = given, type(given).__name__

    def __repr__(self) -> str:
        return self._name

    def posed(self, data: base.Data) -> Self:
        posed = super().posed(data)
        posed._check_duality()
        at_rest = np.zeros(data.d.size)
        if (
            math.isfinite(posed.value(at_rest))
            and ((typical := posed.curvature(at_rest)) != 1).any()
        ):
            posed.typical_curvature = typical
        return posed

    def _ask(self, method: str, x: Array, *, real: bool = True) -> Array:
        argument = from_planes(x.astype(float, copy=False), self.data.planes == 2)
        with np.errstate(all="ignore"):  # A trial step may leave the domain.
            answer = getattr(self._given, method)(argument.reshape(self.data.shape))
        return check.numeric(f"what {self._name}.{method} returns", answer, real=real)

    def _number(self, method: str, x: Array) -> float:
        answer = self._ask(method, x)
        if answer.size != 1:
            raise ValueError(
                f"{self._name}.{method} must return one number for all the data, not an array of "
                f"shape {answer.shape}"
            )
        return math.inf if np.isnan(answer) else float(answer.item())

    def value(self, r: Array) -> float:
        if (value := self._number("value", r)) < -_ROUNDING_PER_DATUM * r.size:
            raise ValueError(
                f"{self._name}.value gave {value:g}, but the gap is a share of the objective, so a "
                "misfit must never be negative; subtract its least value"
            )
        return max(value, 0.0)

    def slope(self, r: Array) -> Array:
        name, is_complex = f"what {self._name}.slope returns", self.data.planes == 2
        slope = check.finite(name, self._ask("slope", r, real=not is_complex))
        if slope.shape not in {self.data.shape, (math.prod(self.data.shape),)}:
            raise ValueError(f"{name} has shape {slope.shape}, but d has {self.data.shape}")
        return to_planes(slope, is_complex, r.dtype)

    def curvature(self, r: Array) -> Array:
        name = f"what {self._name}.curvature returns"
        curvature = check.spread(name, self._ask("curvature", r), self.data.shape).astype(float)
        if not (check.finite(name, curvature) > 0).all():
            raise ValueError(f"{name} must be positive, but the least is {curvature.min():g}")
        return np.tile(curvature, self.data.planes)

    def conjugate(self, p: Array) -> float:
        return self._number("conjugate", p)

    def gauge(self, p: Array) -> float:
        if p.size == self.data.d.size:
            return self._number("gauge", p)
        anywhere = np.repeat(p, self.data.d.size // p.size)  # One datum's error, of either sign.
        return max(self._number("gauge", anywhere), self._number("gauge", -anywhere))

    def identity(self) -> dict[str, Any]:
        """By what it computes, since its parameters are unknown."""
        return {"misfit": np.array([self.value(r) for r in self._trials()])}

    def _trials(self) -> list[Array]:
        d = self.data.d.astype(float)
        noise = np.random.default_rng(0).standard_normal(d.size) * (np.sqrt(np.mean(d**2)) or 1.0)
        return [d / 2, -d / 2, *(size * noise for size in _TRIED_SIZES)]

    def _check_duality(self) -> None:
        """value(r) + conjugate(p) ≥ ⟨p, r⟩, with equality if p is the slope at r."""
        trials = [(r, value) for r in self._trials() if math.isfinite(value := self.value(r))]
        for r, value in trials:
            p = self.slope(r)
            if self.gauge(p) > 1 + _TOLERANCE:
                raise ValueError(f"{self._name}.gauge exceeds 1 at a slope that its `slope` gives")
            found, expected = self.conjugate(p), p @ r - value
            if math.isfinite(found) and abs(found - expected) > self._slack(p, r):
                raise ValueError(
                    f"{self._name}'s value, slope and conjugate disagree: at p = slope(r), the "
                    f"conjugate is {found:.8g}, but <p, r> - value(r) is {expected:.8g}"
                )
            if self.gauge(beyond := 2 * p) <= 1:
                found = self.conjugate(beyond)
                if any(found < beyond @ x - v - self._slack(beyond, x) for x, v in trials):
                    raise ValueError(
                        f"{self._name}.conjugate is too small at steep slopes; if the misfit's "
                        "slope is bounded, give it a `gauge`"
                    )

    def _slack(self, p: Array, r: Array) -> float:
        return _TOLERANCE * float(abs(p) @ abs(r)) + _ROUNDING_PER_DATUM * r.size
