"""What the claims measure. Each function gives one number for one noise seed and one λ."""

import math
from collections.abc import Callable

import numpy as np

from ccdnb._types import Array

from .results import Results, Trace

Measure = Callable[..., float]


def _after(trace: Trace, iterations: int, quantity: str) -> float:
    if iterations == 0:
        return 1.0  # The model is still zero.
    return float(getattr(trace, quantity)[iterations - 1])


def over_best_rcg(
    results: Results, lam: float, budget: int, quantity: str = "error", restart_pairs: int = 0
) -> float:
    """CCD's error over the best RCG's, if each restart cost RCG `restart_pairs` more."""
    rivals = [
        _after(trace, budget // (trace.options["cg_steps"] + restart_pairs), quantity)
        for trace in results.rcg(lam)
    ]
    return _after(results.ccd(lam), budget, quantity) / min(rivals)


def over_fista(results: Results, lam: float, budget: int, **step: float) -> float:
    return results.ccd(lam).at(budget) / results.run("fista", **step).at(budget)


def variant_over_best_rcg(results: Results, lam: float, variant: int) -> float:
    errors = results.variant_errors(lam)
    return errors["ccd"][variant] / errors["rcg"][variant]


def variant_over_fista(results: Results, lam: float, variant: int) -> float:
    fista = results.variant_references()["fista"]
    return results.variant_errors(lam)["ccd"][variant] / fista[variant]


def variant_error(results: Results, lam: float, variant: int) -> float:
    return results.variant_errors(lam)["ccd"][variant]


def ccd_error(results: Results, lam: float, budget: int) -> float:
    return results.ccd(lam).at(budget)


def admm_error(results: Results, lam: float, budget: int) -> float:
    return results.run("admm", lam=lam).at(budget)


def simplest_rcg_error(results: Results, lam: float, budget: int) -> float:
    return results.simplest_rcg(lam).at(budget)


def fista_over_splitting(results: Results, lam: float, budget: int) -> float:
    """FISTA's error over the lower of CCD's and exact ADMM's."""
    rival = min(ccd_error(results, lam, budget), admm_error(results, lam, budget))
    return results.run("fista").at(budget) / rival


def fista_takes_the_lead(results: Results, lam: float) -> float:
    """The iteration from which FISTA's error stays below CCD's, or infinity."""
    is_ahead = results.run("fista").error < results.ccd(lam).error
    if not is_ahead[-1]:
        return math.inf
    return float(np.flatnonzero(~is_ahead).max(initial=-1) + 2)


def rate_over_admm(results: Results, lam: float) -> float:
    """How far CCD's error falls between the two budgets, over exact ADMM's, on a log scale."""
    early, late = results.budgets
    ccd, admm = results.ccd(lam), results.run("admm", lam=lam)
    return math.log(ccd.at(early) / ccd.at(late)) / math.log(admm.at(early) / admm.at(late))


def departure_from_admm(results: Results, lam: float, quantity: str) -> float:
    """In per cent, the furthest that CCD's curve lies from exact ADMM's after the first budget."""
    ccd, admm = results.ccd(lam), results.run("admm", lam=lam)
    departure = abs(getattr(ccd, quantity) / getattr(admm, quantity) - 1)
    return 100 * float(departure[ccd.pairs >= results.budgets[0]].max())


def pairs_to_match(results: Results, lam: float, budget: int, simplest_only: bool = False) -> float:
    """The pairs that RCG needs to reach CCD's error at that budget, over the budget."""
    rivals = [results.simplest_rcg(lam)] if simplest_only else results.rcg(lam)
    target = results.ccd(lam).at(budget)
    return min(trace.pairs_to_reach(target) for trace in rivals) / budget


def sensitivities(results: Results) -> Array:
    """Worst final error over best, across λ: CCD's, and that of the least sensitive RCG."""

    def worst_over_best(traces: list[Trace]) -> float:
        errors = [trace.at(results.budgets[-1]) for trace in traces]
        return max(errors) / min(errors)

    by_cg_steps = zip(*map(results.rcg, results.lams), strict=True)
    rcg = min(worst_over_best(list(traces)) for traces in by_cg_steps)
    return np.array([worst_over_best([results.ccd(lam) for lam in results.lams]), rcg])
