"""An inversion with one of our choices made otherwise, to show how much hangs on that choice."""

from typing import Any

import numpy as np

import ccdnb

from .experiments import Settings, operator, penalty, synthesise
from .runs import MINIMISER_GAP, Record, relative_distance


def varied(settings: Settings, variant: dict[str, float]) -> Settings:
    changed = dict(settings)
    if "amplitude" in variant:
        amplitude = variant["amplitude"]
        if settings["name"] == "spikes":
            changed["amplitudes"] = amplitude * np.sign(settings["amplitudes"])
        else:
            changed["blocks"] = [
                block | {"value": amplitude * np.sign(block["value"])}
                for block in settings["blocks"]
            ]
    if "noise_level" in variant:
        changed["noise"] = settings["noise"] | {"level": variant["noise_level"]}
    if "scale_factor" in variant:
        changed["scale_factor"] = variant["scale_factor"]
    return changed


class _Inversion:
    def __init__(self, settings: Settings, seed: int) -> None:
        data = synthesise(settings, [seed])
        self.truth = data["truth"]
        self.largest_datum = float(abs(data["clean"]).max())
        d = data["noisy"][str(seed)]
        self._problem = operator(settings), d, settings["alpha"], penalty(settings)

    def solve(self, **options: Any) -> ccdnb.Result:
        return ccdnb.solve(*self._problem, **options)

    def error(self, **options: Any) -> float:
        return relative_distance(self.solve(tol=0, **options).x, self.truth)


def compare(settings: Settings, variants: list[Record], seed: int, lam: float) -> Record:
    """The errors of CCD and of the best RCG at the smaller budget, for each variant."""
    budget = settings["budgets"][0]
    ccd, rcg, largest_data = [], [], []
    for variant in variants:
        inversion = _Inversion(varied(settings, variant), seed)
        ccd.append(
            inversion.error(method="ccd", lam=lam, memory=settings["memory"], maxiter=budget)
        )
        errors = [
            inversion.error(method="rcg", lam=lam, cg_steps=steps, maxiter=budget // steps)
            for steps in settings["cg_steps"]
        ]
        rcg.append(min(errors))
        largest_data.append(inversion.largest_datum)
    return {"ccd": np.array(ccd), "rcg": np.array(rcg), "largest_datum": np.array(largest_data)}


def spike_minimisers(settings: Settings, variants: list[Record], seed: int) -> Record:
    """For each variant, the minimiser's error, and how much of each spike it puts in its place."""
    errors, shares = [], []
    for variant in variants:
        inversion = _Inversion(varied(settings, variant), seed)
        minimiser = inversion.solve(tol=MINIMISER_GAP).x
        is_spike = inversion.truth != 0
        errors.append(relative_distance(minimiser, inversion.truth))
        shares.append(minimiser[is_spike] / inversion.truth[is_spike])
    return {"error": np.array(errors), "shares": np.array(shares)}
