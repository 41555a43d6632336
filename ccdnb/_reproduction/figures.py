"""The paper's ten figures. They read saved results and solve nothing."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ccdnb._types import Array

from .experiments import coordinates
from .results import Results, Trace
from .style import (
    PAGE_WIDTH,
    PAIRS,
    lam_titles,
    lettered,
    look,
    magnify,
    panels,
    plain_log_ticks,
    set_titles,
    shared_legend,
)

_SOURCE = "source strength (arbitrary units)"
_DISPLACEMENT = "displacement (arbitrary units)"
_SOURCE_TICKS = {-10: "−10", -1: "−1", 0: "0", 1: "1", 10: "10"}
_INSET = (0.48, 0.54, 0.47, 0.32)  # Under the rivals' curves, and over CCD's.


def convergence(
    results: Results,
    rivals: Callable[[float], list[Trace]],
    titles: list[str],
    minimiser_error: float | None = None,
    sharey: str = "row",
) -> Figure:
    figure, axes = panels(len(results.lams), 2.9, sharey=sharey)
    for ax, lam in zip(axes, results.lams, strict=True):
        for trace in results.ccd(lam), *rivals(lam):
            ax.semilogy(trace.pairs, trace.error, **look(trace))
        ax.set(xlabel=PAIRS, xlim=(0, results.budgets[-1]))
        ax.grid(alpha=0.25)
    for ax in axes:
        if minimiser_error is not None and minimiser_error > ax.get_ylim()[0]:
            ax.axhline(minimiser_error, color="0.4", linewidth=0.8, label="the minimiser's error")
    for ax in axes[::2]:
        ax.set_ylabel("relative model error")
    for ax in axes:
        plain_log_ticks(ax.yaxis)
    set_titles(axes, titles)
    shared_legend(figure)
    return figure


def denoising_images(results: Results) -> Figure:
    picture, budget = results.settings["picture"], results.budgets[-1]
    images = {"clean": results.data["truth"], "noisy": results.data["noisy"]}
    ccd = results.run("ccd", lam=picture["lam"], memory=picture["memory"])
    rcg = results.run("rcg", lam=picture["lam"], cg_steps=picture["cg_steps"])
    for trace in ccd, rcg:
        images[f"{look(trace, with_lam=True)['label']}, {budget} pairs"] = trace.models[str(budget)]
    figure, axes = panels(4, 3.6)
    for ax, image in zip(axes, images.values(), strict=True):
        shown = ax.imshow(image, cmap="gray", vmin=0, vmax=1)
        ax.set(xlabel="x (pixels)", ylabel="y (pixels)")
    figure.colorbar(shown, ax=axes, label="intensity (0 to 1)", shrink=0.6)
    set_titles(axes, list(images))
    return figure


def convergence_against_rcg(results: Results) -> Figure:
    return convergence(results, results.rcg, lam_titles(results))


def spikes_data(results: Results) -> Figure:
    x, data = coordinates(results.settings), results.data
    figure, (model, observed) = panels(2, 2.9)
    model.plot(x, data["truth"], color="black")
    model.set(xlabel="x (km)", ylabel=_SOURCE)
    observed.plot(x, data["noisy"], color="0.65", linewidth=0.6, label="noisy")
    observed.plot(x, data["clean"], color="black", label="clean")
    observed.set(xlabel="x (km)", ylabel=_DISPLACEMENT)
    observed.legend()
    set_titles([model, observed], ["true model", "surface displacement"])
    return figure


def _strip(ax: Any, results: Results, trace: Trace, budget: int) -> None:
    """One method's model. In one frame, three sets of spikes would hide each other."""
    x, truth = coordinates(results.settings), results.data["truth"]
    is_spike, style = truth != 0, look(trace)
    ax.plot(x, trace.models[str(budget)], **style | {"linestyle": "-", "linewidth": 1})
    circles = {"fillstyle": "none", "markersize": 4.5, "label": "true amplitudes"}
    ax.plot(x[is_spike], truth[is_spike], "ko", **circles)
    ax.text(0.012, 0.07, style["label"], color=style["color"], transform=ax.transAxes, size=8)
    # On a linear scale that reached the true amplitudes, the slower methods would be flat lines.
    ax.set_yscale("symlog", linthresh=1)
    ax.set_yticks(list(_SOURCE_TICKS), _SOURCE_TICKS.values(), size=8)
    ax.set_ylim(2 * abs(truth).max() * np.array([-1, 1]))
    ax.grid(axis="y", alpha=0.25)


def _spike_models(results: Results, budget: int) -> Figure:
    rows = (len(results.lams) + 1) // 2
    figure = Figure(figsize=(PAGE_WIDTH, 3.9 * rows + 0.3))
    parts = figure.subfigures(rows, 2, squeeze=False).flat
    for part, lam, title in zip(parts, results.lams, lettered(lam_titles(results)), strict=False):
        traces = results.ccd(lam), results.best_rcg(lam, budget), results.run("fista")
        strips = part.subplots(len(traces), sharex=True)
        for ax, trace in zip(strips, traces, strict=True):
            _strip(ax, results, trace, budget)
        strips[0].set_title(title)
        strips[-1].set_xlabel("x (km)")
        part.supylabel(_SOURCE, size="medium")
    figure.suptitle(f"After {budget} pairs, with RCG at its best $N_c$; ○ marks a true amplitude")
    return figure


def spikes_early(results: Results) -> Figure:
    return _spike_models(results, results.budgets[0])


def spikes_late(results: Results) -> Figure:
    return _spike_models(results, results.budgets[-1])


def spike_contest(results: Results, titles: list[str], **options: Any) -> Figure:
    def rivals(lam: float) -> list[Trace]:
        return [*results.rcg(lam), results.run("fista")]

    figure = convergence(results, rivals, titles, **options)
    for ax, lam in zip(figure.axes, results.lams, strict=True):
        magnify(ax, [(trace.pairs, trace.error, look(trace)) for trace in rivals(lam)], _INSET)
    return figure


def spikes_convergence(results: Results) -> Figure:
    return spike_contest(results, lam_titles(results), minimiser_error=results.minimiser_error())


def spikes_against_admm(results: Results) -> Figure:
    def rivals(lam: float) -> list[Trace]:
        return [results.run("admm", lam=lam), results.run("fista")]

    figure = convergence(results, rivals, lam_titles(results), results.minimiser_error())
    for ax in figure.axes:
        ax.set_xlabel("iterations (one pair each for CCD and FISTA)")
    return figure


def _map(ax: Any, results: Results, values: Array, limit: float) -> Any:
    x = coordinates(results.settings)
    half_cell = (x[1] - x[0]) / 2
    low, high = x[0] - half_cell, x[-1] + half_cell
    ax.set(xlabel="x (km)", ylabel="y (km)")
    return ax.imshow(
        values, "RdBu_r", vmin=-limit, vmax=limit, origin="lower", extent=(low, high, low, high)
    )


def pressure_data(results: Results) -> Figure:
    figure, axes = panels(2, 3.0)
    labels = {"truth": "pressure change (MPa)", "noisy": "vertical displacement (mm)"}
    for ax, (key, label) in zip(axes, labels.items(), strict=True):
        values = results.data[key]
        figure.colorbar(_map(ax, results, values, abs(values).max()), label=label)
    set_titles(axes, ["true model", "noisy data"])
    return figure


def pressure_models(results: Results) -> Figure:
    lam, limit = results.settings["picture"]["lam"], abs(results.data["truth"]).max()
    shown = []
    for budget in results.budgets:
        shown += [(results.ccd(lam), budget), (results.best_rcg(lam, budget), budget)]
    figure, axes = panels(4, 3.5)
    for ax, (trace, budget) in zip(axes, shown, strict=True):
        image = _map(ax, results, trace.models[str(budget)], limit)
    figure.colorbar(image, ax=axes, label="pressure change (MPa)", shrink=0.6, extend="both")
    set_titles(
        axes, [f"{look(trace, with_lam=True)['label']}, {budget} pairs" for trace, budget in shown]
    )
    return figure
