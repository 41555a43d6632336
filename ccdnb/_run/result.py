"""What a solve returns, and what it shows a callback."""

from dataclasses import dataclass, field, fields
from typing import Any

from ccdnb._files import PathLike, read_archive, write_archive
from ccdnb._methods.subspace.curvature.reuse import Subspace
from ccdnb._status import Status, status_of_stored
from ccdnb._tensors.detection import as_numpy
from ccdnb._types import Array

from .history_plot import plot_history
from .validation_curve import ValidationCurve


class ConvergenceWarning(UserWarning):
    """A run ended before it reached its tolerance, or found its operators at fault.

    Examples
    --------
    To treat it as an error:

    >>> import numpy as np
    >>> import warnings
    >>> import ccdnb
    >>> with warnings.catch_warnings(action="error", category=ConvergenceWarning):
    ...     ccdnb.solve(np.vander([1.0, 2.0, 4.0]), [1.0, 3.0, 2.0], 10.0, maxiter=0)
    ...     # doctest: +ELLIPSIS
    Traceback (most recent call last):
    ccdnb._run.result.ConvergenceWarning: active-set has not converged: maxiter is reached, ...
    """


@dataclass(frozen=True, eq=False)
class State:
    """What a callback sees after each iteration.

    Attributes
    ----------
    x : ndarray
        The model, which is the callback's to keep.
    iteration : int
        How many iterations are completed.
    forward, adjoint : int
        How often A and its adjoint have been applied.
    objective : float
        The objective at x.
    gap : float
        The relative duality gap so far; inf where there is none.

    Examples
    --------
    >>> import numpy as np
    >>> from ccdnb import solve
    >>> states = []
    >>> result = solve(np.vander([1.0, 2.0, 4.0]), [1.0, 3.0, 2.0], 10.0, callback=states.append)
    >>> states[-1].iteration == result.iterations
    True
    """

    x: Array
    iteration: int
    forward: int
    adjoint: int
    objective: float
    gap: float


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The answer of a solve.

    Attributes
    ----------
    x : ndarray
        The model. It is an array of PyTorch's or JAX's if `x0` or d was.
    objective : float
        penalty + α/2 × residual_norm², at x. Another misfit takes the second term's place.
    penalty : float
        ‖Bx‖₁, or the sum of all the terms in B.
    residual_norm : float
        ‖weights × (Ax − d)‖.
    gap : float
        A proven bound on (objective − optimum) / objective; inf where there is none.
    converged : bool
        Whether the run reached its tolerance.
    reason : str
        Why the run ended, in words.
    status : Status
        The same, as a value that a program can test.
    forward, adjoint : int
        How often A and its adjoint were applied, with the set-up and the final check.
    iterations : int
        How many iterations were completed.
    method : str
        The method that ran, or the last of several.
    stages : tuple of str
        Every method that ran, in order. With `timed=True`, this is what the clock chose.
    alpha : float
        The weight of the misfit.
    lam : float or None
        The last ADMM penalty λ, if the method has one.
    history : dict of ndarray
        `objective`, `gap`, `forward` and `adjoint`, with one entry per iteration.
    subspace : Subspace or None
        What the subspace method learned about A. "active-set" leaves at most one direction, and
        other methods None.
    memory : int or None
        How many earlier directions the method could keep, if it keeps any.
    validation : ValidationCurve or None
        The curve by which `solve_cross_validated` chose α.

    Examples
    --------
    >>> import numpy as np
    >>> from ccdnb import solve
    >>> result = solve(np.eye(2), [3.0, 0.0], 1.0, tol=1e-12)
    >>> result.converged, round(result.objective, 6), round(result.penalty, 4)
    (True, 2.5, 2.0)
    """

    x: Array
    objective: float
    penalty: float
    residual_norm: float
    gap: float
    converged: bool
    reason: str
    forward: int
    adjoint: int
    iterations: int
    method: str
    alpha: float
    lam: float | None
    history: dict[str, Array]
    subspace: Subspace | None = field(default=None)
    status: Status | None = None
    stages: tuple[str, ...] = ()
    memory: int | None = None
    validation: ValidationCurve | None = None

    def __repr__(self) -> str:
        return (
            f"Result(method={self.method!r}, converged={self.converged}, reason={self.reason!a},\n"
            f"       objective={self.objective:.9g}, gap={self.gap:.2g}, "
            f"iterations={self.iterations}, forward={self.forward}, adjoint={self.adjoint},\n"
            f"       x=<{self.x.dtype} array of shape {tuple(self.x.shape)}>)"
        )

    def plot(self, ax: Any = None) -> Any:
        """Draw the objective and the gap against applications of A.

        A method that works on A's entries, and applies it no more, is drawn against iterations.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.

        Returns
        -------
        matplotlib.axes.Axes
            The objective's axes. The gap has a twin of them, with its scale on the right.
        """
        end = {"forward": self.forward, "objective": self.objective, "gap": self.gap}
        label = "calls of fun" if self.method == "quasi-newton" else "applications of A"
        return plot_history(self.history, end, label, ax)

    def save(self, path: PathLike) -> None:
        """Write the whole result to one .npz file, atomically and without pickle.

        Parameters
        ----------
        path : str or path
            The file, which `ccdnb.load` reads.
        """
        write_archive(path, "result", to_content(self))


def to_content(result: Result) -> dict[str, Any]:
    content = {item.name: getattr(result, item.name) for item in fields(result)}
    if result.subspace is not None:
        content["subspace"] = {"Q": result.subspace._Q, "W": result.subspace._W}
    if result.validation is not None:
        content["validation"] = vars(result.validation)
    return content | {"x": as_numpy(result.x), "status": result.status and result.status.name}


def from_content(content: dict[str, Any]) -> Result:
    """Format 1 has no status, but each reason is worded from just one. Later ones add fields."""
    stored, name = content["subspace"], content.get("status")
    subspace = Subspace(stored["Q"], stored["W"]) if stored else None
    status = Status[name] if name else status_of_stored(content["reason"])
    stages = tuple(content.get("stages", [content["method"]]))
    content.update(subspace=subspace, status=status, stages=stages)
    if curve := content.get("validation"):
        content["validation"] = ValidationCurve(**curve)
    return Result(**content)


def load(path: PathLike) -> Result:
    """Read a result that `Result.save` wrote, in this or any earlier release.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    Result
        All of it, with its history and subspace.

    Examples
    --------
    >>> import numpy as np
    >>> from tempfile import TemporaryDirectory
    >>> from ccdnb import solve
    >>> with TemporaryDirectory() as folder:
    ...     solve(np.eye(2), [3.0, 0.0], 1.0).save(f"{folder}/result.npz")
    ...     load(f"{folder}/result.npz").converged
    True
    """
    return from_content(read_archive(path, "result"))
