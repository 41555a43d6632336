"""Where a result's plot is drawn."""

from typing import Any


def given_or_new(ax: Any) -> Any:
    """The user's axes, or those of a new figure. Only a new figure imports pyplot."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]
