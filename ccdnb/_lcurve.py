"""The L-curve plot."""

from typing import Any

import numpy as np

from ccdnb._types import Array


def plot_l_curve(alphas: Array, residual_norms: Array, penalties: Array, ax: Any = None) -> Any:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    # A model with no penalty has no place on a logarithmic axis.
    shown = [i for i in np.argsort(alphas) if penalties[i] > 1e-6 * penalties.max()]
    ax.loglog(residual_norms[shown], penalties[shown], "o-", color="black", markersize=3)
    for i in shown[:: max(len(shown) // 6, 1)]:
        point = residual_norms[i], penalties[i]
        ax.annotate(f"α = {alphas[i]:.2g}", point, (5, 3), textcoords="offset points", size="small")
    ax.margins(0.15, 0.08)
    ax.set(xlabel="residual ‖Au − d‖", ylabel="penalty ‖Bu‖₁")
    return ax
