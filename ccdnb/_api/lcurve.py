"""The L-curve plot."""

from typing import Any

import numpy as np

from ccdnb._run.axes import given_or_new
from ccdnb._types import Array


def plot_l_curve(alphas: Array, residual_norms: Array, penalties: Array, ax: Any = None) -> Any:
    ax = given_or_new(ax)
    # A model with no penalty has no place on a logarithmic axis.
    shown = [i for i in np.argsort(alphas) if penalties[i] > 1e-6 * penalties.max()]
    ax.loglog(residual_norms[shown], penalties[shown], "o-", color="black", markersize=3)
    labelled = -np.inf
    spacing = np.ptp(np.log(penalties[shown])) / 12 if shown else 0.0
    for i in shown:
        if np.log(penalties[i]) < labelled + spacing:  # Points crowd together at the corner.
            continue
        labelled, point = np.log(penalties[i]), (residual_norms[i], penalties[i])
        ax.annotate(f"α = {alphas[i]:.2g}", point, (5, 3), textcoords="offset points", size="small")
    ax.margins(0.25, 0.08)
    ax.set(xlabel="residual ‖Au − d‖", ylabel="penalty ‖Bu‖₁")
    return ax
