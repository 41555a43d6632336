"""The paper's ten figures, and two of our own. They read saved results and solve nothing."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from PIL import Image

from ccdnb._api.lcurve import plot_l_curve
from ccdnb._files import atomic
from ccdnb._types import Array

from . import plan
from .experiments import coordinates
from .results import Results, Trace, read
from .style import RC, look, panels, plain_log_ticks, set_titles, shared_legend

_PAIRS = "pairs (applications of A and of Aᵀ)"
_SOURCE, _DISPLACEMENT = "source strength (arbitrary units)", "displacement (arbitrary units)"


def draw(name: str, config: plan.Config, outputs: list[Path]) -> None:
    with matplotlib.rc_context(RC):  # type: ignore[arg-type]
        figure = globals()[name](*(Results(config, shown) for shown in plan.FIGURES[name]))
        for path in outputs:
            with atomic(path) as partial:
                if path.suffix == ".pdf":
                    figure.savefig(partial, format="pdf", metadata={"CreationDate": None})
                else:
                    _save_small_png(figure, partial)


def _save_small_png(figure: Figure, path: Path) -> None:
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=110)
    Image.open(buffer).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(
        path, "png", optimize=True
    )


def _lam_titles(results: Results) -> list[str]:
    kappas = (results.kappa(lam) for lam in results.lams)
    digits = (f"{kappa:.3g}" if kappa < 100 else f"{kappa:.0f}" for kappa in kappas)
    return [f"λ = {lam:g},  κ = {kappa}" for lam, kappa in zip(results.lams, digits, strict=True)]


def _convergence(results: Results, rivals: Callable[[float], list[Trace]]) -> Figure:
    figure, axes = panels(len(results.lams), 2.9, sharey="row")
    for ax, lam in zip(axes, results.lams, strict=True):
        for trace in results.ccd(lam), *rivals(lam):
            ax.semilogy(trace.pairs, trace.error, **look(trace))
        ax.set(xlabel=_PAIRS, xlim=(0, results.budgets[-1]))
        ax.grid(alpha=0.25)
    for ax in axes[::2]:
        ax.set_ylabel("relative model error")
        plain_log_ticks(ax.yaxis)
    set_titles(axes, _lam_titles(results))
    shared_legend(figure)
    return figure


def fig01_denoising_images(results: Results) -> Figure:
    picture, budget = results.settings["picture"], results.budgets[-1]
    images = {"clean": results.data["truth"], "noisy": results.data["noisy"]}
    for method, option in ("ccd", "memory"), ("rcg", "cg_steps"):
        trace = results.run(method, lam=picture["lam"], **{option: picture[option]})
        images[f"{look(trace, True)['label']}, {budget} pairs"] = trace.models[str(budget)]
    figure, axes = panels(4, 3.6)
    for ax, image in zip(axes, images.values(), strict=True):
        shown = ax.imshow(image, cmap="gray", vmin=0, vmax=1)
        ax.set(xlabel="x (pixels)", ylabel="y (pixels)")
    figure.colorbar(shown, ax=axes, label="intensity (0 to 1)", shrink=0.6)
    set_titles(axes, list(images))
    return figure


def fig02_denoising_convergence(results: Results) -> Figure:
    return _convergence(results, results.rcg)


def fig03_spikes_data(results: Results) -> Figure:
    x, data = coordinates(results.settings), results.data
    figure, (model, observed) = panels(2, 2.9)
    model.plot(x, data["truth"], color="black")
    model.set(xlabel="x (km)", ylabel=_SOURCE)
    observed.plot(x, data["noisy"], color="#d62728", linewidth=0.6, label="noisy")
    observed.plot(x, data["clean"], color="black", label="clean")
    observed.set(xlabel="x (km)", ylabel=_DISPLACEMENT)
    observed.legend()
    set_titles([model, observed], ["true model", "surface displacement"])
    return figure


def _spike_models(results: Results, budget: int) -> Figure:
    x, truth = coordinates(results.settings), results.data["truth"]
    figure, axes = panels(len(results.lams), 2.9)
    for ax, lam in zip(axes, results.lams, strict=True):
        for trace in results.ccd(lam), results.best_rcg(lam, budget), results.run("fista"):
            ax.plot(x, trace.models[str(budget)], **look(trace))
        spikes = x[truth != 0]
        marks = {"transform": ax.get_xaxis_transform(), "label": "true positions"}
        ax.plot(spikes, 0 * spikes + 0.02, "k^", markersize=4, **marks)
        ax.set(xlabel="x (km)", ylabel=_SOURCE)
    figure.suptitle(f"After {budget} pairs, with the best $N_c$ in each panel")
    set_titles(axes, _lam_titles(results))
    shared_legend(figure)
    return figure


def fig04_spikes_early(results: Results) -> Figure:
    return _spike_models(results, results.budgets[0])


def fig05_spikes_late(results: Results) -> Figure:
    return _spike_models(results, results.budgets[-1])


def fig06_spikes_convergence(results: Results) -> Figure:
    return _convergence(results, lambda lam: [*results.rcg(lam), results.run("fista")])


def fig07_spikes_admm(results: Results) -> Figure:
    figure = _convergence(results, lambda lam: [results.run("admm", lam=lam), results.run("fista")])
    for ax in figure.axes:
        ax.set_xlabel("iterations (one pair each for CCD and FISTA)")
    return figure


def _map(ax: Any, results: Results, values: Array, limit: float) -> Any:
    x = coordinates(results.settings)
    edges = [x[0] - (x[1] - x[0]) / 2, x[-1] + (x[1] - x[0]) / 2]
    ax.set(xlabel="x (km)", ylabel="y (km)")
    return ax.imshow(values, "RdBu_r", vmin=-limit, vmax=limit, origin="lower", extent=2 * edges)


def fig08_pressure_data(results: Results) -> Figure:
    figure, axes = panels(2, 3.0)
    labels = {"truth": "pressure change (MPa)", "noisy": "vertical displacement (mm)"}
    for ax, (key, label) in zip(axes, labels.items(), strict=True):
        values = results.data[key]
        figure.colorbar(_map(ax, results, values, abs(values).max()), label=label)
    set_titles(axes, ["true model", "noisy data"])
    return figure


def fig09_pressure_models(results: Results) -> Figure:
    lam, limit = results.settings["picture"]["lam"], abs(results.data["truth"]).max()
    shown = [(t, n) for n in results.budgets for t in (results.ccd(lam), results.best_rcg(lam, n))]
    figure, axes = panels(4, 3.5)
    for ax, (trace, budget) in zip(axes, shown, strict=True):
        image = _map(ax, results, trace.models[str(budget)], limit)
    figure.colorbar(image, ax=axes, label="pressure change (MPa)", shrink=0.6, extend="both")
    set_titles(axes, [f"{look(trace, True)['label']}, {budget} pairs" for trace, budget in shown])
    return figure


def fig10_pressure_convergence(results: Results) -> Figure:
    return _convergence(results, results.rcg)


def extra_distance(*inversions: Results) -> Figure:
    def closest(traces: list[Trace]) -> Trace:
        return min(traces, key=lambda trace: trace.distance[-1])

    figure, axes = panels(2, 3.9, sharey=True)
    for ax, results in zip(axes, inversions, strict=True):
        traces = [
            results.run("subspace"),
            closest([results.ccd(lam) for lam in results.lams]),
            closest([trace for lam in results.lams for trace in results.rcg(lam)]),
            results.run("admm"),
            *(results.run(method) for method in ("fista", "ista") if results.name == "spikes"),
        ]
        for trace in traces:
            ax.loglog(trace.spent, trace.distance, **look(trace, True))
        ax.axhline(0.01, color="grey", linewidth=0.6)
        ax.set(xlabel="pairs, set-up included", ylim=(1e-4, 2))
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2, fontsize="small")
    axes[0].set_ylabel("relative distance to the minimiser")
    figure.suptitle(
        "Not in the paper: every method on a matrix-free A; CCD and RCG at their best λ"
    )
    set_titles(axes, [results.name for results in inversions])
    return figure


def extra_l_curve(results: Results) -> Figure:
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
