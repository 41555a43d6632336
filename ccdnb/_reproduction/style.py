"""One look per method, and the pieces that panels are made of."""

from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, FuncFormatter, LogLocator, NullFormatter

from ccdnb._types import Array

from .markdown import number
from .results import Results, Trace

PAIRS = "pairs (applications of A and of Aᵀ)"
RC = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "legend.frameon": False,
    "legend.handlelength": 3.5,
    "lines.linewidth": 1.3,
    "figure.constrained_layout.use": True,
}
_METHODS: dict[str, tuple[str, str, Any]] = {
    "ccd": ("CCD", "#d62728", "-"),
    "rcg": ("RCG", "#1f77b4", "--"),
    "fista": ("FISTA", "#2ca02c", "-"),
    "ista": ("ISTA", "#bcbd22", ":"),
    "admm": ("exact ADMM", "#ff9f1c", "-."),
    "subspace": ("subspace", "#9400d3", "-"),
}
# RCG's dashes lengthen as N_c grows.
_RCG_DASHES = {
    1: (0, (1, 1.3)),
    5: (0, (3, 1.5)),
    10: (0, (8, 2)),
    20: (0, (8, 1.5, 1, 1.5, 1, 1.5)),
}
PAGE_WIDTH = 8.4  # inches
_MARGIN = 0.3  # inches, for a title or a legend
_MOST_ENTRIES_IN_A_ROW = 5
_CROWDED = 0.15  # Of a panel's height.

Curve = tuple[Array, Array, dict[str, Any]]  # x, y and a `look`.


def colour_of(method: str) -> str:
    return _METHODS[method][1]


def look(trace: Trace, with_lam: bool = False) -> dict[str, Any]:
    options = trace.options
    label, colour, dashes = _METHODS[options["method"]]
    if "cg_steps" in options:
        label += f", $N_c$ = {options['cg_steps']}"
        dashes = _RCG_DASHES.get(options["cg_steps"], dashes)
    if "memory" in options:
        label += f", m = {options['memory']}"
    if with_lam and "lam" in options:
        label += f", λ = {options['lam']:g}"
    layer = 2 if dashes == "-" else 3  # A solid line would hide a broken one beneath it.
    return {"label": label, "color": colour, "linestyle": dashes, "zorder": layer}


def lam_titles(results: Results) -> list[str]:
    return [f"λ = {lam:g},  κ = {number(results.kappa(lam))}" for lam in results.lams]


def panels(count: int, height: float, **sharing: Any) -> tuple[Figure, list[Any]]:
    """A figure of `count` panels in two columns, each `height` inches tall."""
    rows = (count + 1) // 2
    figure = Figure(figsize=(PAGE_WIDTH, height * rows + _MARGIN))
    axes = list(figure.subplots(rows, 2, squeeze=False, **sharing).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def lettered(titles: list[str]) -> list[str]:
    return [f"({letter}) {title}" for letter, title in zip(ascii_lowercase, titles, strict=False)]


def set_titles(axes: list[Any], titles: list[str]) -> None:
    for ax, title in zip(axes, lettered(titles), strict=False):
        ax.set_title(title)


def magnify(ax: Any, curves: list[Curve], bounds: tuple[float, float, float, float]) -> None:
    """Repeat curves in an inset, if the panel's logarithmic scale crowds them into a thin band."""
    values = np.concatenate([y for _, y, _ in curves])
    bottom, top = ax.get_ylim()
    if np.log(values.max() / values.min()) > _CROWDED * np.log(top / bottom):
        return
    inset = ax.inset_axes(bounds, xscale=ax.get_xscale(), xlim=ax.get_xlim())
    for x, y, style in curves:
        inset.plot(x, y, **style, linewidth=1)
    inset.tick_params(labelsize=7, pad=1.5, length=2)


def shared_legend(figure: Figure) -> None:
    entries = {line.get_label(): line for ax in figure.axes for line in ax.lines}
    columns = len(entries) if len(entries) <= _MOST_ENTRIES_IN_A_ROW else (len(entries) + 1) // 2
    figure.legend(handles=entries.values(), loc="outside lower center", ncols=columns)


def plain_log_ticks(axis: Any) -> None:
    """0.2, 0.5, 1 reads more easily than powers of ten over a short range."""
    low, high = axis.get_view_interval()
    is_nearly_linear = high <= 5 * low
    if is_nearly_linear:
        axis.set_major_locator(AutoLocator())
    else:
        is_long = high > 50 * low
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_long else (1, 2, 3, 5, 7)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
