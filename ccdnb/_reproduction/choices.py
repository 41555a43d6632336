"""What we chose where the paper is silent: the first table of the claims page, and its end."""

import math

import numpy as np

from . import plan
from .markdown import listed, number, spread, table
from .results import Results
from .study import Study, variant_name


def settings_table(spikes: Study, pressure: Study) -> str:
    c, printed_step = spikes.settings["scale"], spikes.settings["printed_fista_step"]
    step = spikes.first.run("fista").options["step"]
    factor, displacement = pressure.settings["scale_factor"], pressure.first.largest_data()[0]
    in_text, level = pressure.settings["printed_noise_level"], pressure.settings["noise"]["level"]
    rows = [
        [
            "CCD's recurrence",
            "one pass of Gram–Schmidt, and a tolerance that is not given",
            "[a stable form](../docs/algorithms.md#the-direction-buffer), in both runs",
            "it is the same in exact arithmetic until a direction is discarded",
        ],
        [
            "the image and the true models",
            "not given",
            "[stand-ins](#where-the-paper-is-silent), in both runs",
            "so only the shapes of the curves can be compared",
        ],
        [
            "the scale of A, for spikes",
            f"c = {c:g}, and a largest step of {printed_step:g} for FISTA",
            f"c = {c:g}, which makes that step {step:.2g}",
            "they cannot both hold. The second run keeps the step, and multiplies A by "
            f"{math.sqrt(step / printed_step):.3g}",
        ],
        [
            "the scale of A, for pressure",
            f"c = {pressure.settings['scale']:g}, with no units",
            f"{factor:g} times that",
            f"our blocks then move the surface by {number(displacement)} mm, and not by "
            f"{displacement / factor / 1000:.2g} m. The second run has c as printed",
        ],
        [
            "the noise, for pressure",
            f"{100 * in_text:g} % in the text, and 15 % in a caption",
            f"{100 * level:g} %",
            "the other experiments have the caption's level. The second run has the text's",
        ],
        [
            "a budget of 100",
            '"combined applications" of A and Aᵀ',
            "100 of each",
            "the caption of Figure 9 equates them with iterations. We try 50 of each too",
        ],
    ]
    return table(["", "the paper's setting", "ours", "why"], rows)


def _minimisers_table(spikes: Study) -> str:
    stored = [results.variant_references() for results in spikes.by_seed]
    rows = [
        [
            variant_name(spikes.first, variant),
            spread(np.array([each["error"][index] for each in stored])),
            ", ".join(f"{share:.0%}" for share in stored[0]["shares"][index]),
        ]
        for index, variant in enumerate(plan.variants(spikes.settings))
    ]
    return table(["true model", "the minimiser's error", "share of each spike in its cell"], rows)


def _largest_data(pressure: Study) -> str:
    largest = pressure.first.largest_data()
    names = [variant_name(pressure.first, each) for each in plan.variants(pressure.settings)]
    rows = [[name, listed([datum])] for name, datum in zip(names, largest, strict=True)]
    return table(["true model", "largest displacement (mm)"], rows)


def stand_ins(spikes: Study, pressure: Study) -> list[str]:
    amplitudes = np.abs(spikes.settings["amplitudes"])
    values = [block["value"] for block in pressure.settings["blocks"]]
    return [
        f"The paper does not give its true models. Our {amplitudes.size} spikes have amplitudes "
        f"of {amplitudes.min():g} to {amplitudes.max():g}. Since α is fixed, the amplitude sets "
        "how strongly the penalty acts, and so whether even the exact minimiser finds the spikes:",
        _minimisers_table(spikes),
        f"Our blocks of pressure have values of {listed(values)} MPa. The paper prints the "
        "constant c of its operator, but not the units that go with it. We multiply it by "
        f"{pressure.settings['scale_factor']:g}, so that the surface moves by millimetres, the "
        "unit of the paper's Figure 8, and not by metres. Its text gives noise of 0.15 % and its "
        f"caption 15 %; we use {100 * pressure.settings['noise']['level']:g} %.",
        _largest_data(pressure),
        f"These variants of the pressure were run for {pressure.early} pairs only.",
    ]


def readings(studies: list[Study]) -> str:
    grids = [f"{listed(each.settings['cg_steps'])} for {each.first.name}" for each in studies]
    return (
        '- We read "100 combined applications" as 100 pairs, since the caption of Figure 9 equates '
        "them with iterations. Counting A and Aᵀ apart would halve every budget.\n"
        "- Our RCG carries its residual over, so N_c steps cost N_c pairs. One that computed it "
        "afresh would pay a pair for each restart.\n"
        f"- The paper gives N_c only for denoising. We try {'; '.join(grids)}.\n"
        "- The paper does not define its error. We measure from the true model, and not from the "
        "minimiser of the objective."
    )


def _picture_memory(denoising: Results) -> str:
    picture, budget = denoising.settings["picture"], denoising.budgets[-1]
    lam = picture["lam"]
    error = denoising.run("ccd", lam=lam, memory=picture["memory"]).at(budget)
    text = f"At λ = {lam:g}, the final error is {error:.4f} in Figure 1"
    if lam in denoising.lams:
        text += f" and {denoising.ccd(lam).at(budget):.4f} in Figure 2"
    return text


def remaining(denoising: Results, spikes: Results) -> str:
    smallest_lam = min(denoising.lams)
    kappa = denoising.kappa(smallest_lam)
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
            "No method is charged for set-up or monitoring",
            f"On the spikes, CCD's {ccd.pairs[-1]} iterations take {ccd.spent[-1]} pairs in all",
        ],
    ]
    return table(["our choice", "what it changes"], rows)
