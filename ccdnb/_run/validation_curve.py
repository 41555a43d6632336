"""How well each α predicted the data that were held out."""

from dataclasses import dataclass
from typing import Any

from ccdnb._run.axes import given_or_new
from ccdnb._types import Array


@dataclass(frozen=True, eq=False, repr=False)
class ValidationCurve:
    """What `solve_cross_validated` tried. It is the result's `validation`.

    Attributes
    ----------
    alphas : ndarray
        The values of α, in rising order.
    misfits : ndarray
        For each, the mean misfit of a held-out datum, per unit of α. Under least squares that is
        half the mean squared weighted residual.
    held_out : ndarray
        In the shape of d: true for the data that the search did not fit.
    chosen : float
        The α that was chosen, which may lie between two that were tried.

    Examples
    --------
    >>> import numpy as np
    >>> from ccdnb import solve_cross_validated
    >>> rng = np.random.default_rng(0)
    >>> A = rng.normal(size=(400, 300))
    >>> d = rng.normal(A[:, :5].sum(axis=1))
    >>> int(solve_cross_validated(A, d, share=0.25).validation.held_out.sum())
    100
    """

    alphas: Array
    misfits: Array
    held_out: Array
    chosen: float

    def __repr__(self) -> str:
        return f"<ValidationCurve of {self.alphas.size} values, chosen={self.chosen:.3g}>"

    def plot(self, ax: Any = None) -> Any:
        """Draw the held-out misfit against α, and mark the choice.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        ax = given_or_new(ax)
        ax.plot(self.alphas, self.misfits, "o-", color="black", markersize=3)
        ax.axvline(self.chosen, color="C3", label=f"α = {self.chosen:.2g}")
        scale = "log" if 0 < 10 * self.misfits.min() < self.misfits.max() else "linear"
        ax.set(xscale="log", yscale=scale, xlabel="α", ylabel="misfit of a held-out datum")
        if self.alphas.max() > 10 * self.alphas.min():
            ax.tick_params(axis="x", which="minor", labelbottom=False)
        ax.legend()
        return ax
