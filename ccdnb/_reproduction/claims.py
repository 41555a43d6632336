"""The paper's checkable claims, each measured from the saved runs against a stated criterion."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from .plan import Config
from .results import Results

# The measured value in words, and whether it meets the criterion.
Finding = tuple[str, bool]


class Claim(NamedTuple):
    experiment: str
    statement: str
    criterion: str
    measure: Callable[[Results], Finding]
    is_comparative: bool = True


def _listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.0f}" if value >= 100 else f"{value:.3g}" for value in values)


def _condition_number(results: Results) -> Finding:
    lam = min(results.lams)
    return f"κ = {results.kappa(lam):.4f} at λ = {lam:g}", round(results.kappa(lam), 1) == 1.8


def _equal_performance(results: Results) -> Finding:
    lam, budget = min(results.lams), results.budgets[-1]
    ccd, rcg = results.ccd(lam).at(budget), results.best_rcg(lam, budget).at(budget)
    return f"errors {ccd:.4f} and {rcg:.4f} at λ = {lam:g}", abs(ccd / rcg - 1) <= 0.02


def _less_sensitive(results: Results) -> Finding:
    budget = results.budgets[-1]
    by_lam = [[results.ccd(lam), *results.rcg(lam)] for lam in results.lams]
    errors = [[trace.at(budget) for trace in method] for method in zip(*by_lam, strict=True)]
    ccd, *rcg = (max(method) / min(method) for method in errors)
    return f"CCD {ccd:.3g}; RCG {_listed(rcg)}", ccd < min(rcg)


def _ahead(results: Results, rival: str, stage: int, lams: slice) -> Finding:
    budget = results.budgets[stage]

    def ratio(lam: float) -> float:
        other = results.best_rcg(lam, budget) if rival == "RCG" else results.run("fista")
        return results.ccd(lam).at(budget) / other.at(budget)

    ratios = [ratio(lam) for lam in sorted(results.lams)[lams]]
    return _listed(ratios), max(ratios) < 1


def _approaches_admm(results: Results) -> Finding:
    budget = results.budgets[-1]
    ratios = [
        results.ccd(lam).at(budget, "objective")
        / results.run("admm", lam=lam).at(budget, "objective")
        for lam in sorted(results.lams)
    ]
    return ", ".join(f"{r:.5f}" for r in ratios), all(abs(r - 1) <= 0.02 for r in ratios)


def _fista_wins_late(results: Results) -> Finding:
    lam, budget = max(results.lams), results.budgets[-1]
    traces = results.run("fista"), results.ccd(lam), results.run("admm", lam=lam)
    fista, ccd, admm = (trace.at(budget) for trace in traces)
    text = f"FISTA {fista:.3f}, CCD {ccd:.3f}, exact ADMM {admm:.3f} at λ = {lam:g}"
    return text, fista < min(ccd, admm)


def _trade_off(results: Results) -> Finding:
    lams = sorted(results.lams, key=results.kappa, reverse=True)
    errors = [results.ccd(lam).at(results.budgets[0]) for lam in lams]
    text = f"κ {_listed(map(results.kappa, lams))}; errors {_listed(errors)}"
    return text, all(a < b for a, b in pairwise(errors))


def _a_tenth(results: Results) -> Finding:
    early, late = results.budgets
    ratios = []
    for lam in sorted(results.lams, key=results.kappa, reverse=True):
        target = results.ccd(lam).at(early)
        ratios.append(min(trace.pairs_to_reach(target) for trace in results.rcg(lam)) / early)
    return _listed(ratios).replace("inf", f"over {late / early:g}"), min(
        ratios[0], late / early
    ) >= 7


def _fista_step(results: Results) -> Finding:
    step, budget = results.settings["printed_fista_step"], results.budgets[-1]
    largest, printed = results.run("fista"), results.run("fista", step=step)
    text = (
        f"largest step {largest.options['step']:.2g}, printed {step:g}; "
        f"errors at {budget} pairs {largest.at(budget):.3f} and {printed.at(budget):.3f}"
    )
    return text, 0.5 <= largest.options["step"] / step <= 2


def _claims(config: Config) -> list[Claim]:
    def ahead(experiment: str, rival: str, stage: int, lams: slice = slice(None)) -> Claim:
        settings = config[experiment]
        best = "the best RCG" if rival == "RCG" else rival
        return Claim(
            experiment,
            f"CCD is ahead of {rival} at {settings['budgets'][stage]} pairs",
            f"CCD's error over that of {best} is below 1 "
            f"at λ = {_listed(sorted(settings['lams'])[lams])}",
            partial(_ahead, rival=rival, stage=stage, lams=lams),
        )

    # The paper itself excepts the λ at which the least-squares step is well conditioned.
    but_smallest = slice(min(len(config["denoising"]["lams"]) - 1, 1), None)
    but_largest = slice(max(len(config["spikes"]["lams"]) - 1, 1))
    trade_off = (
        "Worse conditioning goes with faster convergence",
        "at the smaller budget, CCD's error rises each time κ falls",
        _trade_off,
    )
    return [
        Claim("denoising", "κ = 1.8 at λ = 1", "κ rounds to 1.8", _condition_number, False),
        Claim(
            "denoising",
            "CCD and RCG perform equally at λ = 1",
            "the final errors of CCD and the best RCG differ by at most 2 %",
            _equal_performance,
        ),
        ahead("denoising", "RCG", 0, but_smallest),
        Claim(
            "denoising",
            "CCD is less sensitive to λ",
            "the largest final error over the smallest, across λ, is lower than for any N_c",
            _less_sensitive,
        ),
        *(ahead("spikes", rival, n, but_largest) for rival in ("RCG", "FISTA") for n in (0, 1)),
        Claim(
            "spikes",
            "CCD approaches exact ADMM",
            "the ratio of their final objectives is within 2 % of 1, at every λ",
            _approaches_admm,
        ),
        Claim(
            "spikes",
            "FISTA wins late at λ = 100",
            "its final error is below CCD's and exact ADMM's",
            _fista_wins_late,
        ),
        Claim("spikes", *trade_off),
        Claim(
            "spikes",
            "FISTA's step is the largest that is allowed",
            "the printed step is within a factor of 2 of 1 / (α‖A‖²)",
            _fista_step,
            False,
        ),
        *(ahead("pressure", "RCG", stage) for stage in (0, 1)),
        Claim("pressure", *trade_off),
        Claim(
            "pressure",
            "CCD needs about a tenth of RCG's applications",
            "to match CCD's error at the smaller budget, the best RCG needs at least 7 times the "
            "pairs at the largest κ (listed by falling κ)",
            _a_tenth,
        ),
    ]


def _row(claim: Claim, config: Config) -> str:
    seeds = config["seeds"] if claim.is_comparative else config["seeds"][:1]
    findings = [claim.measure(Results(config, claim.experiment, seed)) for seed in seeds]
    held = sum(holds for _, holds in findings)
    verdict = {len(seeds): "reproduces", 0: "does not reproduce"}.get(held, "depends on the seed")
    tally = f"{held} of {len(seeds)}" if claim.is_comparative else "–"
    cells = (
        claim.experiment,
        claim.statement,
        claim.criterion,
        findings[0][0],
        tally,
        f"**{verdict}**",
    )
    return f"| {' | '.join(cells)} |\n"


def report(config: Config) -> str:
    return (
        "# The paper's claims\n\n"
        "The workflow computes this page from its runs. An error is ‖u − u_true‖ / ‖u_true‖, and a "
        "pair is one application of A and one of Aᵀ. The best RCG has the N_c with the least error "
        f"in that comparison. Measured values are for noise seed {config['seeds'][0]}. The true "
        "models and the image are stand-ins, since the paper does not give its own.\n\n"
        "| experiment | claim | criterion | measured | seeds where it holds | verdict |\n"
        "|---|---|---|---|---|---|\n"
    ) + "".join(_row(claim, config) for claim in _claims(config))
