"""The saved results of one experiment on one seed, as the figures and the claims look them up."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ccdnb._files import read_archive
from ccdnb._types import Array

from . import plan


@cache
def read(path: str) -> dict[str, Any]:
    return read_archive(path, "paper-data", "paper-run")


class Trace(NamedTuple):
    """One run, iteration by iteration."""

    options: dict[str, Any]
    pairs: Array  # As the paper counts them.
    spent: Array  # As the operator counted them, set-up included.
    objective: Array
    error: Array  # Relative to the true model.
    distance: Array  # Relative to the minimiser.
    models: dict[str, Array]

    def at(self, budget: int, quantity: str = "error") -> float:
        return float(getattr(self, quantity)[self.pairs <= budget][-1])

    def pairs_to_reach(self, error: float) -> float:
        reached = self.pairs[self.error <= error]
        return float(reached[0]) if reached.size else np.inf


class Results:
    def __init__(self, config: plan.Config, experiment: str, seed: int | None = None) -> None:
        self.name, self.settings = experiment, config[experiment]
        self.seed = config["seeds"][0] if seed is None else seed

    @property
    def lams(self) -> list[float]:
        return self.settings["lams"]

    @property
    def budgets(self) -> list[int]:
        return self.settings["budgets"]

    @property
    def data(self) -> dict[str, Any]:
        stored = read(plan.DATA.format(experiment=self.name))
        return stored | {"noisy": stored["noisy"][str(self.seed)]}

    def kappa(self, lam: float) -> float:
        return read(plan.path_at(plan.CONDITION, self.name, lam))["kappa"]

    def run(self, method: str, **options: float) -> Trace:
        stored = self._stored_run({"method": method} | options)
        return Trace(stored["options"], **stored["seeds"][str(self.seed)])

    def _stored_run(self, options: plan.Config) -> dict[str, Any]:
        return read(plan.RUN.format(experiment=self.name, run=plan.run_name(**options)))

    def minimiser_error(self) -> float:
        exact, truth = (
            self._of_seed(plan.MINIMISER.format(experiment=self.name)),
            self.data["truth"],
        )
        return float(np.linalg.norm(exact["x"] - truth) / np.linalg.norm(truth))

    def ccd(self, lam: float) -> Trace:
        return self.run("ccd", lam=lam, memory=self.settings["memory"])

    def rcg(self, lam: float) -> list[Trace]:
        return [self.run("rcg", lam=lam, cg_steps=n) for n in self.settings["cg_steps"]]

    def best_rcg(self, lam: float, budget: int) -> Trace:
        return min(self.rcg(lam), key=lambda trace: trace.at(budget))

    def simplest_rcg(self, lam: float) -> Trace:
        return self.run("rcg", lam=lam, cg_steps=min(self.settings["cg_steps"]))

    def _of_seed(self, path: str) -> dict[str, Any]:
        return read(path)["seeds"][str(self.seed)]

    def recurrence_errors(self, algorithm: int, lam: float) -> Array:
        """Errors by iteration: the stable form's, then the printed one's at each tolerance."""
        stored = self._of_seed(plan.printed_path(algorithm, lam))
        return np.vstack([stored["stable"], stored["errors"]])

    def steered_distances(self, lam: float) -> Array:
        """The same rows for Algorithm 2, measured from the solution of its own problem."""
        return self._of_seed(plan.printed_path(2, lam))["distances"]

    def variant_errors(self, lam: float) -> dict[str, Any]:
        return self._of_seed(plan.path_at(plan.VARIANTS, self.name, lam))

    def variant_references(self) -> dict[str, Any]:
        return self._of_seed(plan.VARIANT_REFERENCES)

    def largest_data(self) -> Array:
        """The largest clean datum of each variant."""
        return read(plan.path_at(plan.VARIANTS, self.name, self.lams[0]))["largest_datum"]


class FirstSeedResults(Results):
    """The runs that the paper's figures show, which do not wait for the other seeds."""

    def _stored_run(self, options: plan.Config) -> dict[str, Any]:
        stored = read(plan.FIRST_SEED.format(experiment=self.name, group=plan.group_of(options)))
        return stored["runs"][plan.run_name(**options)]


class VariantResults(Results):
    """The runs under one of `plan.long_variants`: by default, on the paper's printed numbers."""

    def __init__(
        self, config: plan.Config, experiment: str, seed: int | None = None, variant: int = 0
    ) -> None:
        super().__init__(config, experiment, seed)
        self.variant = variant

    def _stored_run(self, options: plan.Config) -> dict[str, Any]:
        stored = read(plan.LONG_VARIANTS.format(experiment=self.name, group=plan.group_of(options)))
        return stored["variants"][str(self.variant)]["runs"][plan.run_name(**options)]
