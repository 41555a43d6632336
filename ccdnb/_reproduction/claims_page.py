"""figures/claims.md: a summary, each claim with its verdict, and the choices behind them."""

import numpy as np

from . import choices, claims
from .markdown import link_to_heading, number, rough_range, spread, table
from .plan import Config, long_seeds
from .stability_claim import convergence_claim, other_lams
from .study import Study
from .summary import summary
from .verdicts import Claim, Role, Row, Verdict

_SETTINGS = """\
The paper is [*Compressive Conjugate Directions: Linear Theory*](../docs/bibliography.md), and its
method is CCD. It is silent or at odds with itself in places, so we ran its two inversions twice: in
*our setting*, which [Figures 1 to 10](README.md) show, and on its *printed numbers*."""

_HOW_TO_READ = """\
The paper's method, **CCD** (compressive conjugate directions), is ADMM that keeps the search
directions of its least-squares step. Its rivals are **RCG**, which restarts N_c steps of conjugate
gradients in each iteration, **exact ADMM**, which solves that step exactly, and **FISTA**. λ is
ADMM's penalty, and sets the condition number κ of the step.
[The paper's algorithms](../docs/algorithms.md) defines them all.

A *pair* is one application of the operator A and one of its adjoint. An *error* is
‖u − u_true‖ / ‖u_true‖. The *best RCG* has the N_c with the least error in that comparison.

The workflow computes this page from runs on {count} draws of the noise, or *seeds*. A cell gives
the value for seed {seed}, which [the figures](README.md) show, and in brackets its range over all
seeds, unless they agree to three digits. A cell in **bold** fails its test. One in *italics* is not
judged. A row that starts with "with" makes one of [our choices](#where-the-paper-is-silent)
otherwise. To save time, {long_count} of the seeds serve for the printed numbers, and for other
spikes beyond the smaller budget.

- **Reproduced**: the test passes on every seed, wherever the paper makes the claim.
- **Partly**: it passes at some values of λ, or on some seeds. Where the seeds disagree, the effect
  is inside the noise, and the cell says how many pass.
- **Not reproduced**: it fails on every seed, wherever the paper makes the claim.
- **Depends on an unstated choice**: the printed numbers give another verdict than our setting, or
  another choice that the paper leaves open reverses the outcome on every seed, at one λ or more.

The tests are ours. For the paper's "about" and "comparable", we allow a factor of {about:.2f}."""


def _cell(claim: Claim, row: Row, column: int) -> str:
    text = (rough_range if claim.is_chaotic else spread)(row.values[:, column])
    passes = row.passes[:, column]
    if not claim.judged[column] or row.role is Role.CONTEXT:
        return f"*{text}*"
    if passes.all():
        return text
    if passes.any() and not claim.is_chaotic:
        return f"**{text}**, passes on {passes.sum()} of {passes.size}"
    return f"**{text}**"


def claim_table(claim: Claim) -> str:
    columns = range(len(claim.columns))
    rows = [[row.label, *(_cell(claim, row, column) for column in columns)] for row in claim.rows]
    return table(["", *claim.columns], rows)


def _outcome(claim: Claim, role: Role) -> str:
    """The verdict of those rows, with the largest value that fails."""
    verdict = claim.verdict_in(role)
    if verdict is None or verdict is Verdict.REPRODUCED:
        return "reproduced"
    failing = [(row.values[~row.passes & claim.judged], row) for row in claim.rows_as(role)]
    values, row = max(failing, key=lambda pair: pair[0].max(initial=-np.inf))
    words = "partly reproduced" if verdict is Verdict.PARTLY else verdict.value
    return f"{words}: {(row.worded or claim.worded).format(number(values.max()))}"


def caveat(claim: Claim) -> str:
    """What fails and by how much: in our setting, on the printed numbers, and on other choices."""
    if claim.finding or claim.verdict is Verdict.REPRODUCED:
        return claim.finding
    sentences = [f"In our setting it is {_outcome(claim, Role.OURS)}."]
    if claim.rows_as(Role.PRINTED):
        sentences.append(f"On the printed numbers it is {_outcome(claim, Role.PRINTED)}.")
    if reversals := _reversals(claim):
        sentences.append(f"It is reversed {reversals}.")
    return " ".join(sentences)


def _reversals(claim: Claim) -> str:
    return "; ".join(row.label for row in claim.reversals(Role.ALTERNATIVE))


def _verdicts(claim: Claim) -> list[str]:
    readings = claim.verdict_in(Role.OURS), claim.verdict_in(Role.PRINTED)
    separately = [verdict.value if verdict else "" for verdict in readings]
    return [f"**{claim.verdict.value}**", *separately, _reversals(claim)]


def _heading(index: int, claim: Claim) -> str:
    return f"{index}. {claim.topic[0].upper()}{claim.topic[1:]}"


def _section(index: int, claim: Claim) -> list[str]:
    return [
        f"### {_heading(index, claim)}",
        f"**The paper:** {claim.statement}",
        f"**Verdict: {claim.verdict.value}.** {caveat(claim)}".rstrip(),
        f"{claim.test} {claim.remark}".rstrip(),
        claim_table(claim),
    ]


def report(config: Config) -> str:
    studies = [Study(config, name) for name in ("denoising", "spikes", "pressure")]
    denoising, spikes, pressure = studies
    every_claim = {
        "Denoising": claims.denoising_claims(denoising),
        "Spiky sources": claims.spike_claims(spikes),
        "Blocky pressure": claims.pressure_claims(pressure),
    }
    # With only one λ, some claims cannot be tested.
    by_experiment = {
        title: [claim for claim in group if claim.judged.any()]
        for title, group in every_claim.items()
    }
    stability, seeds = convergence_claim(spikes), config["seeds"]

    overview: list[list[str]] = []
    sections = []
    for title, group in (by_experiment | {"The printed recurrence": [stability]}).items():
        sections.append(f"## {title}")
        for claim in group:
            index = len(overview) + 1
            name = link_to_heading(_heading(index, claim))
            overview.append([name, *_verdicts(claim)])
            sections += _section(index, claim)

    paragraphs = [
        "# The paper's claims",
        summary(by_experiment, stability, len(seeds)),
        _SETTINGS,
        choices.settings_table(spikes, pressure),
        "## Every verdict",
        table(["claim", "verdict", "our setting", "printed numbers", "also reversed"], overview),
        "## How to read this page",
        _HOW_TO_READ.format(
            seed=seeds[0], count=len(seeds), long_count=len(long_seeds(config)), about=claims.ABOUT
        ),
        *sections,
        *other_lams(spikes),
        "## Where the paper is silent",
        "### The true models, the noise and the scale",
        *choices.stand_ins(spikes, pressure),
        "### Counting and comparing",
        choices.readings(studies),
        "### The other choices",
        choices.remaining(denoising.first, spikes.first),
    ]
    return "\n\n".join(paragraphs) + "\n"
