"""An inversion with one of our choices made otherwise, to show how much hangs on that choice."""

from typing import Any

import numpy as np

import ccdnb
from ccdnb._types import Array

from .experiments import Settings, operator, penalty, synthesise
from .lasso import exact_lasso
from .runs import (
    Record,
    dense,
    largest_step,
    pairs_per_iteration,
    relative_distance,
    several,
    with_first_seed,
)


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
    if "fista_step" in variant:
        excess = largest_step(operator(changed), settings["alpha"]) / variant["fista_step"]
        changed["scale"] = settings["scale"] * np.sqrt(excess)
    return changed


class _Inversion:
    def __init__(self, settings: Settings, seeds: list[int]) -> None:
        self.settings, self.A, self.B = settings, operator(settings), penalty(settings)
        self.data = synthesise(settings, seeds)
        self.truth = self.data["truth"]

    def solve(self, seed: int, **options: Any) -> Array:
        d = self.data["noisy"][str(seed)]
        return ccdnb.solve(self.A, d, self.settings["alpha"], self.B, **options).x

    def lasso_minimiser(self, seed: int) -> Array:
        return exact_lasso(dense(self.A), self.data["noisy"][str(seed)], self.settings["alpha"])

    def early_error(self, seed: int, **options: Any) -> float:
        iterations = self.settings["budgets"][0] // pairs_per_iteration(options)
        return relative_distance(self.solve(seed, tol=0, maxiter=iterations, **options), self.truth)

    def contest(self, seed: int, lam: float) -> tuple[float, float]:
        """The early errors of CCD and of the best RCG."""
        ccd = self.early_error(seed, method="ccd", lam=lam, memory=self.settings["memory"])
        rcg = [
            self.early_error(seed, method="rcg", lam=lam, cg_steps=steps)
            for steps in self.settings["cg_steps"]
        ]
        return ccd, min(rcg)


def compare(settings: Settings, variants: list[Record], seeds: list[int], lam: float) -> Record:
    """The errors of CCD and of the best RCG at the smaller budget, for each seed and variant.

    The variant that changes nothing repeats the paper's runs, so it is NaN past the first seed.
    """
    inversions = [_Inversion(varied(settings, variant), seeds) for variant in variants]
    by_seed = {}
    for seed in seeds:
        errors = [
            inversion.contest(seed, lam) if variant or seed == seeds[0] else (np.nan, np.nan)
            for variant, inversion in zip(variants, inversions, strict=True)
        ]
        ccd, rcg = np.transpose(errors)
        by_seed[str(seed)] = {"ccd": ccd, "rcg": rcg}
    largest_data = [abs(inversion.data["clean"]).max() for inversion in inversions]
    return with_first_seed(by_seed) | {"largest_datum": np.array(largest_data)}


def run_in_full(
    settings: Settings, variants: list[Record], runs: Record, seeds: list[int]
) -> Record:
    """The named runs to the larger budget, under each variant."""
    by_variant = {}
    for index, variant in enumerate(variants):
        changed = varied(settings, variant)
        by_variant[str(index)] = several(synthesise(changed, seeds), changed, runs, seeds)
    return {"variants": by_variant}


def spike_references(settings: Settings, variants: list[Record], seeds: list[int]) -> Record:
    """What has no λ, for each variant of the spikes.

    That is FISTA's error at the smaller budget, the minimiser's error, and how much of each spike
    the minimiser puts in its place.
    """
    inversions = [_Inversion(varied(settings, variant), seeds) for variant in variants]
    steps = [largest_step(inversion.A, settings["alpha"]) for inversion in inversions]
    by_seed = {}
    for seed in seeds:
        fista, errors, shares = [], [], []
        for inversion, step in zip(inversions, steps, strict=True):
            fista.append(inversion.early_error(seed, method="fista", step=step))
            minimiser = inversion.lasso_minimiser(seed)
            is_spike = inversion.truth != 0
            errors.append(relative_distance(minimiser, inversion.truth))
            shares.append(minimiser[is_spike] / inversion.truth[is_spike])
        found = {"fista": fista, "error": errors, "shares": shares}
        by_seed[str(seed)] = {name: np.array(values) for name, values in found.items()}
    return with_first_seed(by_seed)
