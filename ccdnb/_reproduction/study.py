"""One experiment on every noise seed, from which the rows of a claim's table are made."""

from typing import Any, NamedTuple

import numpy as np

from ccdnb._types import Array

from . import plan
from .markdown import lam_headings
from .measures import Measure
from .results import Results, VariantResults
from .verdicts import Role, Row


def tabulate(by_seed: list[Results], measure: Measure, *arguments: Any, **options: Any) -> Array:
    """`measure(results, lam, ...)`, with a row for each seed and a column for each λ."""
    return np.array(
        [[measure(each, lam, *arguments, **options) for lam in each.lams] for each in by_seed]
    )


class Repeat(NamedTuple):
    """The experiment again, in another setting."""

    label: str
    role: Role
    by_seed: list[Results]

    def values(self, measure: Measure, *arguments: Any) -> Array:
        return tabulate(self.by_seed, measure, *arguments)


class Study:
    def __init__(self, config: plan.Config, experiment: str) -> None:
        self.config = config
        self.by_seed = [Results(config, experiment, seed) for seed in config["seeds"]]
        self.first = self.by_seed[0]
        self.settings, self.lams = self.first.settings, self.first.lams
        self.early, self.late = self.first.budgets[0], self.first.budgets[-1]
        self.columns = lam_headings(self.lams)
        self.kappas = np.array([self.first.kappa(lam) for lam in self.lams])

    @property
    def has_contrast(self) -> bool:
        return len(self.lams) > 1

    @property
    def is_best_conditioned(self) -> Array:
        return self.kappas == self.kappas.min()

    @property
    def is_ill_conditioned(self) -> Array:
        """The half of the values of λ with the larger κ."""
        return self.kappas >= np.median(self.kappas)

    @property
    def variants(self) -> dict[int, str]:
        """Each variant that changes something: its index, and what it changes."""
        listed = enumerate(plan.variants(self.settings))
        return {index: variant_name(self.first, variant) for index, variant in listed if variant}

    @property
    def repeats(self) -> list["Repeat"]:
        """The variants that ran to the larger budget. The first is on the printed numbers."""
        name, seeds = self.first.name, plan.long_seeds(self.config)
        return [
            Repeat(
                f"with {variant_name(self.first, variant)}",
                Role.ALTERNATIVE if index else Role.PRINTED,
                [VariantResults(self.config, name, seed, index) for seed in seeds],
            )
            for index, variant in enumerate(plan.long_variants(self.config, name))
        ]

    def values(self, measure: Measure, *arguments: Any, **options: Any) -> Array:
        return tabulate(self.by_seed, measure, *arguments, **options)

    def contrast(self, values: Array) -> Array:
        """The largest value where κ is large over the smallest where it is not, as a column."""
        ill = self.is_ill_conditioned
        return (values[:, ill].max(axis=1) / values[:, ~ill].min(axis=1, initial=np.inf))[:, None]


def variant_name(results: Results, variant: dict[str, float]) -> str:
    changes = []
    if "amplitude" in variant:
        wording = "spikes of amplitude {:g}" if results.name == "spikes" else "blocks of ±{:g} MPa"
        changes.append(wording.format(variant["amplitude"]))
    if "scale_factor" in variant:
        factor = variant["scale_factor"]
        changes.append("c as printed" if factor == 1 else f"{factor:g} times the printed c")
    if "fista_step" in variant:
        changes.append("A scaled to FISTA's printed step")
    # The paper gives two levels, so its c must not be quoted without one.
    if "noise_level" in variant or variant.get("scale_factor") == 1:
        level = variant.get("noise_level", results.settings["noise"]["level"])
        changes.append(f"noise of {100 * level:g} %")
    return " and ".join(changes) or "the model of the figures"


def below_one(label: str, ratios: Array, role: Role = Role.OURS) -> Row:
    return Row(label, ratios, ratios < 1, role)


def context(label: str, values: Array) -> Row:
    return Row(label, values, np.ones(values.shape, bool), Role.CONTEXT)
