"""The paragraphs of the claims page that say what we chose, and what each choice changes."""

import math
from collections.abc import Callable

import numpy as np

from ccdnb._types import Array

from . import plan
from .experiments import coordinates
from .markdown import lam_headings, listed, number, table
from .results import Results, Trace

_DIVERGED = 10  # An error that no useful model has: zero has an error of 1.


def printed_recurrence(spikes: Results) -> list[str]:
    def outcome(errors: Array) -> str:
        is_sound = errors < _DIVERGED  # False for NaN too.
        if is_sound.all():
            return f"{errors[-1]:.3f}"
        return f"**diverges at {np.argmin(is_sound) + 1}**"

    rows = []
    for index, tolerance in enumerate(plan.printed_tolerances(spikes.settings)):
        outcomes = [outcome(spikes.printed_errors(lam)[index]) for lam in spikes.lams]
        rows.append([f"as printed, δ ≤ {tolerance:g} sᵀs", *outcomes])
    rows.append(["the stable form", *(outcome(spikes.ccd(lam).error) for lam in spikes.lams)])
    return [
        "Algorithm 4 discards a direction whose δ is below a tolerance, and the paper gives none. "
        f"This is the error on the spikes after {spikes.budgets[-1]} pairs, or the pair at which "
        f"it passes {_DIVERGED}. Rounding sets off the divergence, so that pair varies between "
        "machines. A loose tolerance postpones it, at the price of discarding useful directions. "
        "In exact arithmetic the stable form is the same, until a direction is discarded.",
        table(["recurrence", *lam_headings(spikes.lams)], rows),
        "![The printed recurrence beside the stable form](extra_divergence.png)",
    ]


def _variant_name(variant: dict[str, float]) -> str:
    changes = [f"{key.replace('_', ' ')} {value:g}" for key, value in variant.items()]
    return ", ".join(changes) or "as in the figures"


def _variants_table(results: Results) -> str:
    by_lam = [results.variant_errors(lam) for lam in results.lams]
    rows = []
    for index, variant in enumerate(plan.variants(results.settings)):
        errors = [(stored["ccd"][index], stored["rcg"][index]) for stored in by_lam]
        cells = [f"{number(ccd)} ({number(ccd / rcg)})" for ccd, rcg in errors]
        rows.append([_variant_name(variant), number(by_lam[0]["largest_datum"][index]), *cells])
    return table([results.name, "largest datum", *lam_headings(results.lams)], rows)


def stand_ins(spikes: Results, pressure: Results) -> list[str]:
    stored = spikes.variant_minimisers()
    minimisers = [
        [
            _variant_name(variant),
            f"{stored['error'][index]:.3f}",
            ", ".join(f"{share:.0%}" for share in stored["shares"][index]),
        ]
        for index, variant in enumerate(plan.variants(spikes.settings))
    ]
    amplitudes = np.abs(spikes.settings["amplitudes"])
    values = [block["value"] for block in pressure.settings["blocks"]]
    return [
        f"The paper does not give its true models. Our {amplitudes.size} spikes have amplitudes "
        f"of {amplitudes.min():g} to {amplitudes.max():g}. Since α is fixed, the amplitude sets "
        "how strongly the penalty acts, and so whether even the exact minimiser finds the spikes. "
        "A row with an amplitude gives that size to every spike or block.",
        table(["spikes", "the minimiser's error", "share of each spike in its cell"], minimisers),
        f"Our blocks of pressure have values of {listed(values)} MPa. We multiply the printed c by "
        f"a scale factor of {pressure.settings['scale_factor']:g}, so that the surface moves by "
        "millimetres, as in the paper's plot. Its text gives a noise level of 0.0015 and its "
        f"caption 0.15; we use {pressure.settings['noise']['level']:g}. These tables give CCD's "
        "error at the smaller budget, and in brackets its ratio to the best RCG's.",
        _variants_table(spikes),
        _variants_table(pressure),
    ]


def _value_after(trace: Trace, iterations: int, quantity: str = "error") -> float:
    if iterations == 0:
        return 1.0  # The model is still zero.
    return float(getattr(trace, quantity)[iterations - 1])


def _ratio(
    results: Results, lam: float, budget: int, quantity: str = "error", restart_pairs: int = 0
) -> float:
    """CCD's value over the best RCG's, if each restart cost RCG `restart_pairs` more."""
    rivals = [
        _value_after(trace, budget // (trace.options["cg_steps"] + restart_pairs), quantity)
        for trace in results.rcg(lam)
    ]
    return _value_after(results.ccd(lam), budget, quantity) / min(rivals)


def _readings_table(results: Results) -> str:
    budget = results.budgets[0]
    fewest_steps = min(results.settings["cg_steps"])

    def against_fewest_steps(lam: float) -> float:
        rcg = results.run("rcg", lam=lam, cg_steps=fewest_steps)
        return results.ccd(lam).at(budget) / rcg.at(budget)

    ratios: dict[str, Callable[[float], float]] = {
        "as we read it": lambda lam: _ratio(results, lam, budget),
        "A and Aᵀ counted apart": lambda lam: _ratio(results, lam, budget // 2),
        "a pair for each restart": lambda lam: _ratio(results, lam, budget, restart_pairs=1),
        f"N_c = {fewest_steps} alone": against_fewest_steps,
    }
    if results.name in plan.INVERSIONS:
        ratios["distance to the minimiser"] = lambda lam: _ratio(results, lam, budget, "distance")
    rows = [
        [reading, *(f"{ratio(lam):.3f}" for lam in results.lams)]
        for reading, ratio in ratios.items()
    ]
    return table([results.name, *lam_headings(results.lams)], rows)


def readings(experiments: list[Results]) -> list[str]:
    grids = [f"{listed(each.settings['cg_steps'])} for {each.name}" for each in experiments]
    return [
        '- We read "100 combined applications" as 100 pairs, since the caption of Figure 9 equates '
        "them with iterations. Counting A and Aᵀ apart would halve every budget.\n"
        "- Our RCG carries its residual over, so N_c steps cost N_c pairs. One that computed it "
        "afresh would pay a pair for each restart.\n"
        f"- The paper gives N_c only for denoising. We try {'; '.join(grids)}.\n"
        "- The paper does not define its error. We measure from the true model, and not from the "
        "minimiser.",
        "These tables give CCD's error over the best RCG's at the smaller budget, under each "
        "other reading. Below 1, CCD is ahead.",
        *map(_readings_table, experiments),
    ]


def _picture_memory(denoising: Results) -> str:
    picture, budget = denoising.settings["picture"], denoising.budgets[-1]
    lam = picture["lam"]
    error = denoising.run("ccd", lam=lam, memory=picture["memory"]).at(budget)
    text = f"At λ = {lam:g}, the final error is {error:.4f} in Figure 1"
    if lam in denoising.lams:
        text += f" and {denoising.ccd(lam).at(budget):.4f} in Figure 2"
    return text


def remaining(denoising: Results, spikes: Results) -> str:
    budget, smallest_lam = spikes.budgets[-1], min(denoising.lams)
    kappa = denoising.kappa(smallest_lam)
    largest_step = spikes.run("fista")
    printed_step = spikes.run("fista", step=spikes.settings["printed_fista_step"])
    x = coordinates(spikes.settings)
    unweighted_step = largest_step.options["step"] * (x[1] - x[0]) ** 2
    ccd = spikes.ccd(spikes.lams[0])
    rows = [
        [
            "The image is Matplotlib's public-domain portrait of Grace Hopper, scaled to [0, 1]",
            "Not varied. The denoising errors cannot be compared with the paper's own",
        ],
        [
            "The positions of the spikes and blocks are those of `workflow/config.yaml`",
            "Not varied. The inversions' errors cannot be compared with the paper's own",
        ],
        [
            "The noise is scaled to its level after filtering, and on a plane its cut is a circle",
            "Not varied. Scaling first would leave slightly less noise",
        ],
        [
            f"Denoising has m = {denoising.settings['picture']['memory']} in Figure 1 and "
            f"m = {denoising.settings['memory']} in Figure 2; the paper gives both for the latter",
            _picture_memory(denoising),
        ],
        [
            "κ is the condition number of FᵀF",
            f"That of F would be {math.sqrt(kappa):.2f} for denoising at λ = {smallest_lam:g}",
        ],
        [
            "The quadrature weight is the size of a cell",
            f"With no weight, FISTA's largest step would be {unweighted_step:.2g}",
        ],
        [
            "FISTA takes its largest step",
            f"Its error at {budget} pairs is {largest_step.at(budget):.3f}, and with the printed "
            f"step {printed_step.at(budget):.3f}",
        ],
        [
            "No method is charged for set-up or monitoring",
            f"On the spikes, CCD's {ccd.pairs[-1]} iterations take {ccd.spent[-1]} pairs in all",
        ],
    ]
    return table(["our choice", "what it changes"], rows)
