"""figures/claims.md: a verdict on each claim, and then the choices that the verdicts rest on."""

from . import choices, claims
from .claims import Claim
from .markdown import lam_headings, listed, table
from .plan import Config
from .results import Results

# The printed step counts as the largest allowed if it is within this factor of it.
_STEP_FACTOR = 2

_INTRODUCTION = """# The paper's claims

The workflow computes this page from its runs. An error is ‖u − u_true‖ / ‖u_true‖, and a pair is
one application of A and one of Aᵀ. The best RCG has the N_c with the least error in that
comparison. CCD is our stable form, and not [the printed recurrence](#the-printed-recurrence). The
verdicts rest on [our choices](#where-the-paper-is-silent), and on criteria that are ours too.

Values are for noise seed {seed}, and each verdict is checked on {count} seeds. A value in
**bold** fails its criterion on every seed, unless it says on how many. One in *italics* is at a λ
of which the paper does not make the claim, and is not judged."""

_CONCEDED = (
    "The paper itself expects no advantage for CCD where the least-squares step is well "
    "conditioned, as it is at λ = {lam:g}."
)


def verdict(failures: dict[float, int], seeds: int) -> str:
    """`failures` counts, for each λ that is judged, the seeds on which the claim fails."""
    always = [lam for lam, count in failures.items() if count == seeds]
    sometimes = [lam for lam, count in failures.items() if count > 0 and lam not in always]
    if len(always) == len(failures):
        return "does not reproduce"
    parts = []
    if always:
        parts.append(f"reproduces except at λ = {listed(always)}")
    if sometimes:
        parts.append(f"depends on the seed at λ = {listed(sometimes)}")
    return "; ".join(parts) or "reproduces"


def claim_row(claim: Claim, by_seed: list[Results]) -> list[str]:
    cells, failures = [], {}
    for lam in by_seed[0].lams:
        findings = [claim.measure(results, lam) for results in by_seed]
        text = findings[0].text
        if claim.only_at is not None and lam != claim.only_at:
            cells.append(f"*{text}*")
            continue
        failures[lam] = len([finding for finding in findings if not finding.holds])
        if failures[lam] == 0:
            cells.append(text)
        elif failures[lam] == len(by_seed):
            cells.append(f"**{text}**")
        else:
            cells.append(f"**{text}** (fails on {failures[lam]} of {len(by_seed)})")
    description = f"**{claim.statement}** {claim.criterion}"
    return [description, *cells, f"**{verdict(failures, len(by_seed))}**"]


def _claims_table(config: Config, experiment: str, listed_claims: list[Claim]) -> str:
    by_seed = [Results(config, experiment, seed) for seed in config["seeds"]]
    headings = ["claim, and criterion", *lam_headings(by_seed[0].lams), "verdict"]
    return table(headings, [claim_row(claim, by_seed) for claim in listed_claims])


def _fista_step(spikes: Results) -> str:
    printed = spikes.settings["printed_fista_step"]
    largest = spikes.run("fista").options["step"]
    factor = max(largest / printed, printed / largest)
    outcome = "reproduces" if factor <= _STEP_FACTOR else "does not reproduce"
    return (
        f"One claim has no λ: that FISTA's step of {printed:g} is the largest allowed, which we "
        f"take to mean within a factor of {_STEP_FACTOR} of 1 / (α‖A‖²). That is {largest:.2g}, so "
        f"the claim **{outcome}**."
    )


def report(config: Config) -> str:
    denoising = Results(config, "denoising")
    spikes = Results(config, "spikes")
    pressure = Results(config, "pressure")
    paragraphs = [
        _INTRODUCTION.format(seed=config["seeds"][0], count=len(config["seeds"])),
        "## Denoising",
        _claims_table(config, "denoising", claims.denoising_claims(denoising)),
        _CONCEDED.format(lam=min(denoising.lams, key=denoising.kappa)),
        "## Spiky sources",
        _claims_table(config, "spikes", claims.spike_claims(spikes)),
        _CONCEDED.format(lam=min(spikes.lams, key=spikes.kappa)),
        _fista_step(spikes),
        "## Blocky pressure",
        _claims_table(config, "pressure", claims.pressure_claims(pressure)),
        "## The printed recurrence",
        *choices.printed_recurrence(spikes),
        "## Where the paper is silent",
        "### The true models, the noise and the scale",
        *choices.stand_ins(spikes, pressure),
        "### Counting and comparing",
        *choices.readings([denoising, spikes, pressure]),
        "### The other choices",
        choices.remaining(denoising, spikes),
    ]
    return "\n\n".join(paragraphs) + "\n"
