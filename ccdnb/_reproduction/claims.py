"""The claims of the paper's three experiments, each with a test that follows its wording."""

import math

import numpy as np

from ccdnb._types import Array

from . import measures, plan
from .experiments import coordinates
from .markdown import listed
from .study import Repeat, Study, below_one, context
from .verdicts import Claim, Role, Row

_PRINTED_KAPPA = 1.8
_PRINTED_SAVING = 10
ABOUT = math.sqrt(2)  # The factor within which we let a number pass for "about" another.

_LEAD = "CCD's error is up to {} times its rival's"
_APART = "with A and Aᵀ counted apart"  # That halves every budget.
_CONTRAST = "the trend is broken (a ratio of {})"
_NOT_AT_BEST = (
    "The paper expects no lead where κ is smallest, so that column is shown and not judged."
)


def _is_about(ratios: Array) -> Array:
    return (ratios >= 1 / ABOUT) & (ratios <= ABOUT)


def _lead_rows(study: Study, budget: int) -> list[Row]:
    """CCD over the best RCG: as we read the paper, and under each other reading of it."""
    ratio = measures.over_best_rcg
    readings = {
        _APART: study.values(ratio, budget // 2),
        "with a pair for each restart of RCG": study.values(ratio, budget, restart_pairs=1),
    }
    if study.first.name in plan.INVERSIONS:
        distances = study.values(ratio, budget, "distance")
        readings["with errors measured from the minimiser"] = distances
    return [
        below_one(f"after {budget} pairs", study.values(ratio, budget)),
        *(below_one(label, values, Role.ALTERNATIVE) for label, values in readings.items()),
    ]


def _variant_rows(study: Study, measure: measures.Measure) -> list[Row]:
    return [
        below_one(f"with {name}", study.values(measure, index), Role.ALTERNATIVE)
        for index, name in study.variants.items()
    ]


def _repeated_rows(
    repeats: list[Repeat], measure: measures.Measure, budget: int, suffix: str = ""
) -> list[Row]:
    return [
        below_one(each.label + suffix, each.values(measure, budget), each.role) for each in repeats
    ]


def _early_lead_rows(study: Study) -> list[Row]:
    ours, *readings = _lead_rows(study, study.early)
    printed, ratio = study.repeats[0], measures.over_best_rcg
    halved = printed.values(ratio, study.early // 2)
    return [
        ours,
        *_repeated_rows([printed], ratio, study.early),
        below_one(f"{printed.label}, and {_APART}", halved, Role.ALTERNATIVE),
        *_variant_rows(study, measures.variant_over_best_rcg),
        *readings,
    ]


def _late_lead_rows(study: Study) -> list[Row]:
    ours, *readings = _lead_rows(study, study.late)
    return [ours, *_repeated_rows(study.repeats, measures.over_best_rcg, study.late), *readings]


def _lead_claim(topic: str, statement: str, study: Study, rows: list[Row]) -> Claim:
    """A lead that the paper claims wherever the least-squares step is not at its easiest."""
    test = "CCD's error over its rival's must be below 1."
    judged = ~study.is_best_conditioned
    return Claim(topic, statement, test, study.columns, judged, rows, _NOT_AT_BEST, _LEAD)


def _halves(study: Study) -> str:
    lams, ill = np.array(study.lams), study.is_ill_conditioned
    return f"the largest at λ = {listed(lams[ill])}, over the smallest at λ = {listed(lams[~ill])}"


def _lead_grows_with_kappa(study: Study, topic: str, section: str) -> Claim:
    rows = [
        below_one(row.label, study.contrast(row.values), row.role)
        for row in _early_lead_rows(study)
    ]
    return Claim(
        topic,
        f"CCD's lead is greatest where the least-squares step is ill-conditioned ({section}).",
        f"Of the ratios of CCD's error to the best RCG's, {_halves(study)}, must be below 1.",
        ["ill over well conditioned"],
        np.array([study.has_contrast]),
        rows,
        worded=_CONTRAST,
    )


def _trade_off(study: Study, topic: str, statement: str, errors: dict[str, Array]) -> Claim:
    def row(label: str, values: Array, role: Role = Role.OURS) -> Row:
        return below_one(label, np.hstack([values, study.contrast(values)]), role)

    late = f", after {study.late} pairs"
    variants = [
        *_repeated_rows(study.repeats[:1], measures.ccd_error, study.early),
        *_variant_rows(study, measures.variant_error),
        *_repeated_rows(study.repeats, measures.ccd_error, study.late, late),
    ]
    return Claim(
        topic,
        statement,
        f"The first columns give errors. Of those, {_halves(study)}, must be below 1. A row that "
        f'starts with "with" is CCD\'s, after {study.early} pairs unless it says otherwise.',
        [*study.columns, "ill over well conditioned"],
        np.array([False] * len(study.lams) + [study.has_contrast]),
        [
            *(row(label, values) for label, values in errors.items()),
            *(row(each.label, each.values, each.role) for each in variants),
        ],
        worded=_CONTRAST,
    )


def _ccd_errors(study: Study) -> dict[str, Array]:
    return {
        f"CCD after {budget} pairs": study.values(measures.ccd_error, budget)
        for budget in study.first.budgets
    }


def _condition_number(study: Study) -> Claim:
    kappas = study.kappas[None]
    return Claim(
        "the printed condition number",
        f"At the smallest λ, the least-squares step has κ = {_PRINTED_KAPPA} (§5.1).",
        "κ of FᵀF must round to that. It does not depend on the noise.",
        study.columns,
        study.is_best_conditioned,
        [Row("κ", kappas, kappas.round(1) == _PRINTED_KAPPA)],
    )


def _tie(study: Study) -> Claim:
    ccd = study.values(measures.ccd_error, study.late)
    rcg = study.values(measures.simplest_rcg_error, study.late)
    return Claim(
        "the tie in well-conditioned denoising",
        "At the smallest λ, CCD and RCG with a single step perform equally well (§5.1).",
        "Their errors must differ by less than RCG's own error does from seed to seed.",
        study.columns,
        study.is_best_conditioned,
        [
            Row("CCD's error over RCG's", ccd / rcg, abs(ccd - rcg) <= np.ptp(rcg, axis=0)),
            context(f"RCG's error, with N_c = {min(study.settings['cg_steps'])}", rcg),
        ],
    )


def _less_sensitive(study: Study) -> Claim:
    both = np.array([measures.sensitivities(results) for results in study.by_seed])
    ratios = both[:, :1] / both[:, 1:]
    return Claim(
        "CCD's lower sensitivity to λ",
        "CCD may be less sensitive than RCG to a poor choice of λ (§5.1).",
        "A method's sensitivity is its error at its worst λ over that at its best. CCD's must be "
        "below that of the least sensitive RCG.",
        ["CCD", "RCG", "CCD over RCG"],
        np.array([False, False, study.has_contrast]),
        [below_one("sensitivity", np.hstack([both, ratios]))],
    )


def denoising_claims(study: Study) -> list[Claim]:
    lead = _lead_claim(
        "CCD's lead in ill-conditioned denoising",
        "At larger λ, CCD outperforms RCG once it has gathered enough directions (§5.1).",
        study,
        _lead_rows(study, study.late),
    )
    return [_condition_number(study), _tie(study), lead, _less_sensitive(study)]


def _leads_on_spikes(study: Study) -> list[Claim]:
    def over_fista(budget: int, repeats: list[Repeat]) -> list[Row]:
        step = study.settings["printed_fista_step"]
        printed = study.values(measures.over_fista, budget, step=step)
        return [
            below_one(f"after {budget} pairs", study.values(measures.over_fista, budget)),
            *_repeated_rows(repeats, measures.over_fista, budget),
            below_one("with FISTA's printed step on our A", printed, Role.ALTERNATIVE),
        ]

    early = "Early on, CCD resolves the spikes more accurately than {} (Figure 4)."
    late = f"CCD keeps its lead over {{}} after {study.late} pairs (Figure 5)."
    fista_early = over_fista(study.early, study.repeats[:1])
    fista_early += _variant_rows(study, measures.variant_over_fista)
    rows = {
        ("early", "RCG", early): _early_lead_rows(study),
        ("early", "FISTA", early): fista_early,
        ("late", "RCG", late): _late_lead_rows(study),
        ("late", "FISTA", late): over_fista(study.late, study.repeats),
    }
    return [
        _lead_claim(f"CCD's {when} lead over {rival} on spikes", said.format(rival), study, found)
        for (when, rival, said), found in rows.items()
    ]


def _follows_admm(study: Study) -> Claim:
    def row(label: str, rates: Array, role: Role = Role.OURS) -> Row:
        return Row(label, rates, _is_about(rates), role)

    rate = measures.rate_over_admm
    repeated = [row(each.label, each.values(rate), each.role) for each in study.repeats]
    departures = [
        context(
            f"greatest distance between their {quantity}s, in %",
            study.values(measures.departure_from_admm, quantity),
        )
        for quantity in ("error", "objective")
    ]
    return Claim(
        "CCD's matching the rate of exact ADMM",
        "Once it has gathered enough directions, CCD converges at a rate comparable to that of "
        "exact ADMM (Figure 7).",
        f"A rate is the fall in the logarithm of the error from iteration {study.early} to "
        f"{study.late}. CCD's over exact ADMM's must be about 1.",
        study.columns,
        np.ones(len(study.lams), bool),
        [row("ratio of the rates", study.values(rate)), *departures, *repeated],
        "A ratio well above 1 means that CCD lagged at first, and then caught up.",
    )


def _fista_wins_late(study: Study) -> Claim:
    def wins(label: str, ratios: Array, role: Role = Role.OURS) -> Row:
        return Row(label, ratios, (ratios < 1) == study.is_best_conditioned, role)

    def is_late(label: str, iterations: Array, role: Role = Role.OURS) -> Row:
        return Row(
            label, iterations, iterations > study.early, role, "FISTA leads from iteration {}"
        )

    ratio, crossing = measures.fista_over_splitting, measures.fista_takes_the_lead
    printed, since = study.repeats[0], "the iteration from which FISTA leads CCD"
    return Claim(
        "FISTA's late win at a badly chosen λ",
        "FISTA overtakes CCD and exact ADMM only where λ is badly chosen for them, and too late to "
        "matter (§5.2).",
        "FISTA's error over the lower of theirs must be below 1 where κ is smallest, and nowhere "
        f"else. It must take the lead only after iteration {study.early}.",
        study.columns,
        np.ones(len(study.lams), bool),
        [
            wins(f"after {study.late} pairs", study.values(ratio, study.late)),
            *(
                wins(each.label, each.values(ratio, study.late), each.role)
                for each in study.repeats
            ),
            is_late(since, study.values(crossing)),
            is_late(f"that iteration, {printed.label}", printed.values(crossing), Role.PRINTED),
        ],
        worded="FISTA's error is {} times theirs",
    )


def _fista_step(study: Study) -> Claim:
    printed, x = study.settings["printed_fista_step"], coordinates(study.settings)
    ratio = np.array([[study.first.run("fista").options["step"] / printed]])
    unweighted = ratio * (x[1] - x[0]) ** 2
    return Claim(
        "the printed largest step of FISTA",
        f"The largest step that FISTA may take is {printed:g} (§5.2).",
        "That step is 1 / (α‖A‖²). Over the printed one, it must be about 1. It does not depend on "
        "the noise.",
        ["over the printed step"],
        np.array([True]),
        [
            Row("with the cell's size as the quadrature weight", ratio, _is_about(ratio)),
            Row("with no weight", unweighted, _is_about(unweighted), Role.ALTERNATIVE),
        ],
        "Our figures give FISTA its true largest step, since a smaller one would handicap it. The "
        "other claims are also tried with A scaled to make the printed step true.",
        "the true step is {} times the printed one",
    )


def spike_claims(study: Study) -> list[Claim]:
    admm_errors = {
        f"exact ADMM after {budget} iterations": study.values(measures.admm_error, budget)
        for budget in study.first.budgets
    }
    trade_off = _trade_off(
        study,
        "the trade-off between κ and speed on spikes",
        "A worse-conditioned least-squares step goes with faster convergence, for CCD and for "
        "exact ADMM (§5.2).",
        _ccd_errors(study) | admm_errors,
    )
    return [
        *_leads_on_spikes(study),
        _lead_grows_with_kappa(study, "the lead's growth with κ on spikes", "§5.2"),
        trade_off,
        _follows_admm(study),
        _fista_wins_late(study),
        _fista_step(study),
    ]


def _a_tenth(study: Study) -> Claim:
    def row(label: str, savings: Array, role: Role = Role.OURS) -> Row:
        return Row(label, savings, savings >= round(_PRINTED_SAVING / ABOUT), role)

    saving, printed, half = measures.pairs_to_match, study.repeats[0], study.early // 2
    return Claim(
        "the tenfold saving over RCG",
        "Where the least-squares step is poorly conditioned, CCD needs about a tenth of RCG's "
        "applications of A (§5.3).",
        f"To reach the error that CCD has after {study.early} pairs, the best RCG must need at "
        f"least {_PRINTED_SAVING / ABOUT:.0f} times as many. ∞ means that it has not reached it "
        f"after {study.late}.",
        study.columns,
        study.is_ill_conditioned,
        [
            row("the best RCG", study.values(saving, study.early)),
            context(
                f"RCG with N_c = {min(study.settings['cg_steps'])} alone",
                study.values(saving, study.early, simplest_only=True),
            ),
            row(_APART, study.values(saving, half), Role.ALTERNATIVE),
            row(printed.label, printed.values(saving, study.early), Role.PRINTED),
            row(f"{printed.label}, and {_APART}", printed.values(saving, half), Role.ALTERNATIVE),
        ],
        "The paper's Figure 9 takes the best N_c, so we judge by that. Counted apart, CCD has "
        f"{half} pairs. On the printed numbers that matters, because its error "
        "[falls and then rises](README.md#the-pressure-as-the-text-states-it).",
        "the saving is at most {} times, on any seed",
    )


def pressure_claims(study: Study) -> list[Claim]:
    early, *alternatives = _early_lead_rows(study)
    late = below_one(f"after {study.late} pairs", study.values(measures.over_best_rcg, study.late))
    suffix = f", after {study.late} pairs"
    repeated = _repeated_rows(study.repeats, measures.over_best_rcg, study.late, suffix)
    lead = Claim(
        "CCD's lead over RCG on pressure",
        "CCD resolves the blocks faster than the best RCG (§5.3).",
        "CCD's error over its rival's must be below 1.",
        study.columns,
        np.ones(len(study.lams), bool),
        [early, *alternatives, late, *repeated],
        "Higher blocks, or a larger c, give larger data and noise, which the same α regularises "
        "less. A method that converges faster then fits the noise sooner. The printed c with our "
        "level of noise, which is the caption's, mixes two of the paper's statements, and is the "
        "least likely reading.",
        _LEAD,
    )
    trade_off = _trade_off(
        study,
        "the trade-off between κ and speed on pressure",
        "The values of λ with the worst conditioning give the fastest convergence (§5.3).",
        _ccd_errors(study),
    )
    growth = _lead_grows_with_kappa(study, "the lead's growth with κ on pressure", "§5.3")
    return [lead, growth, trade_off, _a_tenth(study)]
