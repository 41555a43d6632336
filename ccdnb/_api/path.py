"""Choosing α: a path over many values, and the discrepancy principle."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccdnb import _checks as check
from ccdnb._methods.subspace.curvature.reuse import Subspace
from ccdnb._operators.fields import Fields, with_inferred_fields
from ccdnb._options import Options
from ccdnb._run.continuation import Continuation
from ccdnb._run.result import Result
from ccdnb._types import Array, OperatorLike

from .discrepancy import fit_noise
from .posing import pose
from .running import prepare
from .tensors import takes_tensors

_FOR_SEVERAL_ALPHAS = {field.name for field in fields(Options)} - {
    "method",
    "cg_steps",
    "step",
    "check_adjoint",
}


@dataclass(frozen=True, eq=False, repr=False)
class AlphaPath:
    """What `solve_path` returns: a sequence with one `Result` per α, in the order given.

    Attributes
    ----------
    results : tuple of Result
        Each counts its own share of the applications of A.
    subspace : Subspace or None
        What the whole path learned about A.

    Examples
    --------
    >>> import numpy as np
    >>> path = solve_path(np.eye(2), [3.0, 0.0], [1.0, 2.0], tol=1e-12)
    >>> path.residual_norms.round(4)
    array([1. , 0.5])
    """

    results: tuple[Result, ...]
    subspace: Subspace | None = None

    def __len__(self) -> int:
        return len(self.results)

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __getitem__(self, index: int) -> Result:
        return self.results[index]

    def __repr__(self) -> str:
        return (
            f"<AlphaPath of {len(self)} results, {sum(r.converged for r in self)} converged, "
            f"forward={self.forward}, adjoint={self.adjoint}>"
        )

    @property
    def alphas(self) -> Array:
        """The α of each result."""
        return np.array([result.alpha for result in self])

    @property
    def penalties(self) -> Array:
        """The penalty of each result."""
        return np.array([result.penalty for result in self])

    @property
    def residual_norms(self) -> Array:
        """The weighted residual norm of each result."""
        return np.array([result.residual_norm for result in self])

    @property
    def forward(self) -> int:
        """How often the whole path applied A."""
        return sum(result.forward for result in self)

    @property
    def adjoint(self) -> int:
        """How often the whole path applied the adjoint of A."""
        return sum(result.adjoint for result in self)

    def plot(self, ax: Any = None) -> Any:
        """Draw the L-curve: penalty against residual norm.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from ccdnb._api.lcurve import plot_l_curve

        return plot_l_curve(self.alphas, self.residual_norms, self.penalties, ax)


@takes_tensors
def solve_path(
    A: OperatorLike, d: ArrayLike, alphas: ArrayLike, B: Any = None, **options: Any
) -> AlphaPath:
    """Solve for every α, from the smallest up, on one shared subspace.

    Parameters
    ----------
    A, d, B
        As for `solve`.
    alphas : sequence of float
        The weights of the misfit, in any order.
    **options
        Those of `solve`, but for method, cg_steps, step and check_adjoint. The budget and the
        checkpoint cover the whole path, and maxiter each α.

    Returns
    -------
    AlphaPath
        One result per α, in the order given.

    Examples
    --------
    >>> import numpy as np
    >>> path = solve_path(np.eye(2), [3.0, 0.0], [2.0, 1.0], tol=1e-12)
    >>> [round(float(result.x[0]), 4) for result in path]
    [2.5, 2.0]
    """
    values = [check.positive("each of alphas", alpha) for alpha in np.ravel(alphas)]
    if not values:
        raise ValueError("alphas is empty")

    def attempt(fields: Fields) -> AlphaPath:
        sequence = begin_continuation(A, d, B, fields, {"alphas": values}, **options)
        solved = {index: sequence.solve(values[index]) for index in np.argsort(values)}
        results = tuple(solved[index] for index in range(len(values)))
        return AlphaPath(results, sequence.stages.take_subspace())

    return with_inferred_fields(attempt)


@takes_tensors
def solve_discrepancy(
    A: OperatorLike, d: ArrayLike, noise: float, B: Any = None, **options: Any
) -> Result:
    """Choose α so that the RMS residual equals the noise level (the discrepancy principle).

    Under Huber's misfit, residuals beyond both its threshold and four times `noise` are outliers,
    and the RMS is that of the others.

    Parameters
    ----------
    A, d, B
        As for `solve`.
    noise : float
        The standard deviation of a datum, after weighting: in the units of d, or 1 if `weights`
        are inverse standard deviations.
    **options
        Those of `solve_path`.

    Returns
    -------
    Result
        The solution at the α found, which is its `alpha`. It counts the whole search.

    Warns
    -----
    ConvergenceWarning
        If no α fits the data as closely as `noise` asks.

    Examples
    --------
    >>> import numpy as np
    >>> result = solve_discrepancy(np.eye(2), [3.0, -3.0], noise=0.5)
    >>> round(result.alpha, 2), result.x.round(2)
    (2.0, array([ 2.5, -2.5]))
    """
    noise = check.positive("noise", noise)

    def attempt(fields: Fields) -> Result:
        return fit_noise(begin_continuation(A, d, B, fields, {"noise": noise}, **options), noise)

    return with_inferred_fields(attempt)


def options_for_several_alphas(given: dict[str, Any]) -> Options:
    if unknown := sorted(given.keys() - _FOR_SEVERAL_ALPHAS):
        raise TypeError(f"{unknown[0]} is not an option when several values of alpha are solved")
    return Options(**given)


def begin_continuation(
    A: OperatorLike,
    d: ArrayLike,
    B: Any,
    fields: Fields | None = None,
    purpose: dict[str, Any] | None = None,
    /,
    **given: Any,
) -> Continuation:
    """`purpose` holds the arguments that decide which values of α are solved."""
    options = options_for_several_alphas(given)
    return Continuation(prepare(pose(A, d, 1.0, B, options, fields), options), purpose or {})
