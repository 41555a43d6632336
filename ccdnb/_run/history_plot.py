"""The plot of a run's objective and gap."""

from typing import Any

import numpy as np

from ccdnb._run.axes import given_or_new
from ccdnb._types import Array

_OBJECTIVE_COLOUR, _GAP_COLOUR = "black", "tab:blue"


def plot_history(
    history: dict[str, Array], end: dict[str, float], label: str, ax: Any = None
) -> Any:
    """`end` has the same keys. A final check can add to the counts and prove a closer gap.

    `label` says what `forward` counts.
    """
    from matplotlib.ticker import MaxNLocator

    ax = given_or_new(ax)
    cost, objective, gap = (np.append(history[k], end[k]) for k in ("forward", "objective", "gap"))
    iterations = np.arange(1, cost.size)
    if iterations.size > 1 and cost[0] == cost[-2]:  # A method that works on A's entries.
        cost, label = np.append(iterations, iterations[-1]), "iterations"

    ax.plot(cost, objective, ".-", color=_OBJECTIVE_COLOUR, label="objective")
    ax.set(
        xlabel=label, ylabel="objective", yscale="log" if _spans_decades(objective) else "linear"
    )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))

    is_shown = np.isfinite(gap) & (gap > 0)  # Zero has no place on a logarithmic axis.
    if is_shown.any():
        right = ax.twinx()
        right.plot(cost[is_shown], gap[is_shown], ".-", color=_GAP_COLOUR, label="proven gap")
        right.set_yscale("log")
        right.set_ylabel("proven gap", color=_GAP_COLOUR)
        right.tick_params(axis="y", which="both", labelcolor=_GAP_COLOUR)
    else:
        note = "the gap is zero" if gap[-1] == 0 else "no gap was proven"
        ax.text(0.97, 0.95, note, transform=ax.transAxes, ha="right", va="top", color=_GAP_COLOUR)
    return ax


def _spans_decades(values: Array) -> bool:
    finite = values[np.isfinite(values)]
    return bool(finite.size and 0 < 10 * finite.min() < finite.max())
