"""The verdict at the head of the claims page."""

from .markdown import in_words
from .verdicts import Claim, Role, Verdict


def _counted(count: int, verb: str, rest: str) -> str:
    return f"{count} {verb}{'s' if count == 1 else ''}{rest}"


def _tally(claims: list[Claim], seeds: int) -> str:
    verdicts = [claim.verdict for claim in claims]
    fates = {
        Verdict.REPRODUCED: ("hold", " on every reading that we tried"),
        Verdict.PARTLY: ("hold", " in part"),
        Verdict.DEPENDS: ("depend", " on a choice that it leaves open"),
        Verdict.NOT_REPRODUCED: ("fail", ""),
    }
    counts = [_counted(verdicts.count(each), *fates[each]) for each in fates if each in verdicts]
    return (
        f"**Of the paper's {len(claims)} testable claims, {in_words(counts)}.** "
        f"We ran its experiments on {seeds} draws of the noise."
    )


def _score(claims: list[Claim], role: Role) -> str:
    verdicts = [verdict for claim in claims if (verdict := claim.verdict_in(role))]
    return f"{verdicts.count(Verdict.REPRODUCED)} of {len(verdicts)}"


def _experiment(claims: list[Claim]) -> str:
    score = f"{_score(claims, Role.OURS)} claims hold"
    if any(claim.rows_as(Role.PRINTED) for claim in claims):
        return f"{score} in our setting, and {_score(claims, Role.PRINTED)} on the printed numbers."
    return f"{score}."


def summary(by_experiment: dict[str, list[Claim]], stability: Claim, seeds: int) -> str:
    """The tally, and then a line for each experiment and one for the algorithms."""
    everything = [claim for claims in by_experiment.values() for claim in claims] + [stability]
    lines = [f"- **{title}:** {_experiment(claims)}" for title, claims in by_experiment.items()]
    lines.append(f"- **The algorithms:** {stability.finding}")
    return "\n".join([_tally(everything, seeds), "", *lines])
