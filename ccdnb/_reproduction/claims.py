"""The paper's checkable claims, each measured at every λ against a stated criterion."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .markdown import number
from .results import Results, Trace

_PRINTED_KAPPA = 1.8
_SAME = 0.02  # Two values that differ by no larger a fraction count as equal.
_ABOUT_TEN = 7  # The least factor that we let pass for ten.


class Finding(NamedTuple):
    text: str
    holds: bool


class Claim(NamedTuple):
    statement: str
    criterion: str
    measure: Callable[[Results, float], Finding]
    only_at: float | None = None  # The one λ of which the paper says it, if not of all.


def _condition_number(results: Results, lam: float) -> Finding:
    kappa = results.kappa(lam)
    return Finding(f"{kappa:.5g}", round(kappa, 1) == _PRINTED_KAPPA)


def _equal_to_rcg(results: Results, lam: float) -> Finding:
    ratio = results.ccd_over_rcg(lam, results.budgets[-1])
    return Finding(f"{ratio:.3f}", abs(ratio - 1) <= _SAME)


def _ahead_of_rcg(results: Results, lam: float, budget: int) -> Finding:
    ratio = results.ccd_over_rcg(lam, budget)
    return Finding(f"{ratio:.3f}", ratio < 1)


def _ahead_of_fista(results: Results, lam: float, budget: int) -> Finding:
    ratio = results.ccd(lam).at(budget) / results.run("fista").at(budget)
    return Finding(f"{ratio:.3f}", ratio < 1)


def _less_sensitive(results: Results, lam: float) -> Finding:
    def losses(traces: list[Trace]) -> list[float]:
        errors = [trace.at(results.budgets[-1]) for trace in traces]
        return [error / min(errors) for error in errors]

    ccd = losses([results.ccd(each) for each in results.lams])
    by_cg_steps = [
        losses([results.run("rcg", lam=each, cg_steps=steps) for each in results.lams])
        for steps in results.settings["cg_steps"]
    ]
    rcg = min(by_cg_steps, key=max)
    here = results.lams.index(lam)
    return Finding(f"{ccd[here]:.2f} ({rcg[here]:.2f})", ccd[here] < max(rcg))


def _follows_admm(results: Results, lam: float, quantity: str) -> Finding:
    ccd, admm = results.ccd(lam), results.run("admm", lam=lam)
    deviation = abs(getattr(ccd, quantity) / getattr(admm, quantity) - 1)
    late = float(np.max(deviation[ccd.pairs >= results.budgets[0]]))
    return Finding(f"{late:.1%} ({deviation.max():.1%})", late <= _SAME)


def _fista_wins_late(results: Results, lam: float) -> Finding:
    budget = results.budgets[-1]
    rival = min(results.ccd(lam).at(budget), results.run("admm", lam=lam).at(budget))
    ratio = results.run("fista").at(budget) / rival
    return Finding(number(ratio), ratio < 1)


def _rises_as_kappa_falls(
    results: Results, lam: float, value_at: Callable[[Results, float], float]
) -> Finding:
    value, kappa = value_at(results, lam), results.kappa(lam)
    worse_conditioned = [other for other in results.lams if results.kappa(other) > kappa]
    holds = all(value_at(results, other) < value for other in worse_conditioned)
    return Finding(f"{value:.3f} ({number(kappa)})", holds)


def _early_ccd_error(results: Results, lam: float) -> float:
    return results.ccd(lam).at(results.budgets[0])


def _early_admm_error(results: Results, lam: float) -> float:
    return results.run("admm", lam=lam).at(results.budgets[0])


def _early_ratio_to_rcg(results: Results, lam: float) -> float:
    return results.ccd_over_rcg(lam, results.budgets[0])


def _a_tenth(results: Results, lam: float) -> Finding:
    early, late = results.budgets
    target = results.ccd(lam).at(early)
    pairs = min(trace.pairs_to_reach(target) for trace in results.rcg(lam))
    if pairs == np.inf:
        return Finding(f"over {late / early:g}", late / early >= _ABOUT_TEN)
    return Finding(number(pairs / early), pairs / early >= _ABOUT_TEN)


def _ahead(results: Results, rival: str) -> list[Claim]:
    measure = {"the best RCG": _ahead_of_rcg, "FISTA": _ahead_of_fista}[rival]
    return [
        Claim(
            f"CCD is ahead of {rival} at {budget} pairs.",
            "The ratio of their errors is below 1",
            partial(measure, budget=budget),
        )
        for budget in results.budgets
    ]


def _conditioning_claims(results: Results) -> list[Claim]:
    rises = f"at {results.budgets[0]} pairs rises whenever κ (in brackets) falls"
    return [
        Claim(
            "CCD's lead is greatest where the conditioning is worst.",
            f"The ratio of its error to the best RCG's {rises}",
            partial(_rises_as_kappa_falls, value_at=_early_ratio_to_rcg),
        ),
        Claim(
            "Worse conditioning goes with faster convergence.",
            f"CCD's error {rises}",
            partial(_rises_as_kappa_falls, value_at=_early_ccd_error),
        ),
    ]


def denoising_claims(results: Results) -> list[Claim]:
    smallest = min(results.lams)
    return [
        Claim(f"κ = {_PRINTED_KAPPA}.", "κ rounds to that", _condition_number, smallest),
        Claim(
            "CCD and the best RCG perform equally.",
            f"The ratio of their final errors is within {_SAME:.0%} of 1",
            _equal_to_rcg,
            smallest,
        ),
        *_ahead(results, "the best RCG"),
        Claim(
            "CCD is less sensitive to λ.",
            "Its final error, over that at its best λ, stays below the largest such ratio of the "
            "least sensitive RCG (in brackets)",
            _less_sensitive,
        ),
    ]


def spike_claims(results: Results) -> list[Claim]:
    follows_admm = [
        Claim(
            f"CCD's {quantity} approaches exact ADMM's.",
            f"The curves stay within {_SAME:.0%} of each other from iteration "
            f"{results.budgets[0]} on (in brackets, from the first)",
            partial(_follows_admm, quantity=quantity),
        )
        for quantity in ("error", "objective")
    ]
    fista_wins_late = Claim(
        "FISTA wins late.",
        "Its final error, over the lower of CCD's and exact ADMM's, is below 1",
        _fista_wins_late,
        max(results.lams),
    )
    admm_trades_off = Claim(
        "Exact ADMM shows the same trade-off.",
        f"Its error at iteration {results.budgets[0]} rises whenever κ (in brackets) falls",
        partial(_rises_as_kappa_falls, value_at=_early_admm_error),
    )
    return [
        *_ahead(results, "the best RCG"),
        *_ahead(results, "FISTA"),
        *follows_admm,
        fista_wins_late,
        *_conditioning_claims(results),
        admm_trades_off,
    ]


def pressure_claims(results: Results) -> list[Claim]:
    a_tenth = Claim(
        "CCD needs about a tenth of RCG's applications.",
        f"To match CCD's error at {results.budgets[0]} pairs, the best RCG needs at least "
        f"{_ABOUT_TEN} times as many",
        _a_tenth,
        max(results.lams, key=results.kappa),
    )
    return [*_ahead(results, "the best RCG"), *_conditioning_claims(results), a_tenth]
