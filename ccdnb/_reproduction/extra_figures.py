"""The figures that are not in the paper. They read saved results and solve nothing."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from ccdnb._api.lcurve import plot_l_curve

from . import plan
from .figures import convergence, spike_contest
from .markdown import lam_headings
from .results import Results, Trace, read
from .style import colour_of, look, magnify, panels, set_titles, shared_legend

_PRINTED_LOOKS = (("0.55", "-"), ("black", "--"), ("black", ":"))
_BAND = {"linewidth": 5, "alpha": 0.4}  # The curves that follow it show through.
_ERRORS_SHOWN = (1e-4, 50.0)
_DISTANCES_SHOWN = (1e-14, 1e3)
_INSET = (0.6, 0.07, 0.37, 0.36)


def printed_spikes(results: Results) -> Figure:
    figure = spike_contest(results, lam_headings(results.lams), sharey="none")
    step = results.settings["printed_fista_step"]
    figure.suptitle(f"Figure 6, with A scaled so that FISTA's largest step is the printed {step:g}")
    return figure


def printed_pressure(results: Results) -> Figure:
    figure = convergence(results, results.rcg, lam_headings(results.lams))
    noise = 100 * results.settings["printed_noise_level"]
    figure.suptitle(f"Figure 10, with c as printed and the text's noise of {noise:g} %")
    return figure


def divergence(spikes: Results) -> Figure:
    tolerances, lam = plan.printed_tolerances(spikes.settings), min(spikes.lams)
    iterations = np.arange(1, spikes.budgets[-1] + 1)
    figure, axes = panels(len(plan.PRINTED_ALGORITHMS), 2.7)
    for ax, algorithm in zip(axes, plan.PRINTED_ALGORITHMS, strict=True):
        if algorithm == 2:
            stable, *printed = spikes.steered_distances(lam)
            quantity, limits = "relative distance to its solution", _DISTANCES_SHOWN
        else:
            stable, *printed = spikes.recurrence_errors(algorithm, lam)
            quantity, limits = "relative model error", _ERRORS_SHOWN
        ax.semilogy(iterations, stable, color=colour_of("ccd"), label="stable form", **_BAND)
        for tolerance, errors, (colour, dashes) in zip(tolerances, printed, cycle(_PRINTED_LOOKS)):
            # A run that was given up goes on above the frame.
            shown = np.fmin(errors, 10 * limits[1])
            label = f"printed, at {tolerance:g}"
            ax.semilogy(iterations, shown, color=colour, linestyle=dashes, label=label)
        ax.set(xlabel="iterations", ylabel=quantity, xlim=(0, iterations[-1]), ylim=limits)
        ax.grid(alpha=0.25)
    figure.suptitle(f"Not in the paper: its algorithms as printed, by tolerance, at λ = {lam:g}")
    set_titles(axes, [f"Algorithm {algorithm}" for algorithm in plan.PRINTED_ALGORITHMS])
    shared_legend(figure)
    return figure


def distance(*inversions: Results) -> Figure:
    def closest(traces: list[Trace]) -> Trace:
        return min(traces, key=lambda trace: trace.distance[-1])

    figure, axes = panels(2, 3.9, sharey=True)
    for ax, results in zip(axes, inversions, strict=True):
        traces = [
            results.run("subspace"),
            closest([results.ccd(lam) for lam in results.lams]),
            closest([trace for lam in results.lams for trace in results.rcg(lam)]),
            results.run("admm"),
            results.run("fista"),
        ]
        if results.name == "spikes":
            traces.append(results.run("ista"))
        curves = [(trace.spent, trace.distance, look(trace, with_lam=True)) for trace in traces]
        for pairs, distances, style in curves:
            ax.loglog(pairs, distances, **style)
        ax.axhline(0.01, color="grey", linewidth=0.6)  # Within 1 % of the minimiser.
        ax.set(xlabel="pairs, set-up included", ylim=(1e-4, 2))
        magnify(ax, curves[2:], _INSET)
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2, fontsize="small")
    axes[0].set_ylabel("relative distance to the minimiser")
    figure.suptitle(
        "Not in the paper: our solver (subspace) on a matrix-free A; CCD and RCG at their best λ"
    )
    set_titles(axes, [results.name for results in inversions])
    return figure


def l_curve(results: Results) -> Figure:
    path = read(plan.L_CURVE.format(experiment=results.name))
    figure, (curve, error) = panels(2, 3.3)
    plot_l_curve(path["alphas"], path["residual_norms"], path["penalties"], curve)
    curve.set(xlabel="residual ‖Au − d‖ (mm)", ylabel="total variation (MPa)", xscale="linear")
    curve.margins(x=0.3)
    error.semilogx(path["alphas"], path["errors"], "o-", color="black", markersize=3)
    error.set(xlabel="α (MPa/mm²)", ylabel="relative model error")
    figure.suptitle(f"Not in the paper: {len(path['alphas'])} values of α in {path['pairs']} pairs")
    set_titles([curve, error], [f"L-curve of the {results.name} inversion", "error along the path"])
    return figure
