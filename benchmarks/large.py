"""Solves with A behind `matvec` and `rmatvec`, beside the fastest peer."""

from collections.abc import Callable, Iterable, Iterator
from statistics import geometric_mean

import numpy as np

from . import contests, foreign, held_out, optima, problems, terms
from .cells import FEWEST_PAIRS, MEAN, Row, beside, speed_up, spent
from .contests import Contest
from .measure import Cost
from .race import CAN_BE_TIMED, pairs_of, solve_quietly, time_ours, time_plain_call
from .tuning import fastest_peer, fewest_pairs


def _mean(costs: tuple[Cost, ...]) -> Cost:
    seconds = geometric_mean(cost.seconds for cost in costs)
    pairs = round(geometric_mean(cost.pairs for cost in costs))
    return Cost("the best on each", seconds, pairs, all(cost.finished for cost in costs))


def _row(problem: str, peer: Cost, default: Cost, timed: Cost | None = None) -> Row:
    row = {"problem": problem} | beside(default, peer)
    if timed is not None:
        row |= {"`timed=True`": spent(timed), "speed-up, timed": speed_up(timed, peer)}
    return row


def _mean_row(measured: list[list[Cost]], pairs: list[int]) -> Row:
    means = map(_mean, zip(*measured, strict=True))
    return _row(MEAN, *means) | {FEWEST_PAIRS: round(geometric_mean(pairs))}


def _on_the_thirteen(pose: Callable[[str], Contest], ours: Callable[..., Cost]) -> Iterator[Row]:
    measured, pairs = [], []
    for name in contests.THIRTEEN:
        contest = pose(name)
        costs = [fastest_peer(contest), ours(contest)]
        if CAN_BE_TIMED:
            costs.append(ours(contest, timed=True))
        measured.append(costs)
        pairs.append(fewest_pairs(contest.title))
        yield _row(name, *costs) | {FEWEST_PAIRS: pairs[-1]}
    yield _mean_row(measured, pairs)


def _until_good(contest: Contest, **options: bool) -> Cost:
    return time_ours(contest.task, contest.is_good, **options)


def speed() -> Iterator[Row]:
    return _on_the_thirteen(contests.to_objective, _until_good)


def plain_calls() -> Iterator[Row]:
    return _on_the_thirteen(
        contests.beside_plain_call,
        lambda contest, **options: time_plain_call(contest.task, **options),
    )


def without_proof() -> Iterator[Row]:
    ratios = []
    for name, make in contests.THIRTEEN.items():
        least, result = optima.optimum(name), solve_quietly(make(), certify=False)
        arrival = np.flatnonzero(result.history["objective"] <= (1 + 1e-3) * least)[0]
        needed = int(result.history["forward"][arrival])
        ratios.append(pairs_of(result) / needed)
        yield {
            "problem": name,
            "pairs to 1e-3": needed,
            "pairs of the call": pairs_of(result),
            "ratio": ratios[-1],
            "error left": f"{result.objective / least - 1:.0e}",
        }
    yield {"problem": MEAN, "ratio": geometric_mean(ratios)}


def _plain_call(contest: Contest) -> Row:
    # The race has compiled the solver, and these calls are too long to repeat.
    plain = time_plain_call(contest.task, is_compiled=True)
    outside = 1 - plain.in_operator / plain.seconds
    return {"plain call": spent(plain), "of it outside A": f"{100 * outside:.0f} %"}


def _with_plain_calls(names: Iterable[str]) -> Iterator[Row]:
    measured, pairs = [], []
    for name in names:
        contest = contests.to_objective(name)
        measured.append([fastest_peer(contest), _until_good(contest)])
        pairs.append(fewest_pairs(contest.title))
        row = _row(name.replace("_", " "), *measured[-1])
        yield row | _plain_call(contest) | {FEWEST_PAIRS: pairs[-1]}
    yield _mean_row(measured, pairs)


def unseen() -> Iterator[Row]:
    return _with_plain_calls(held_out.MAKERS)


def other_libraries() -> Iterator[Row]:
    return _with_plain_calls(foreign.MAKERS)


def further_terms() -> Iterator[Row]:
    for name, term in terms.TERMS.items():
        contest = contests.to_objective(name)
        row = _row(name.replace("_", " "), fastest_peer(contest), _until_good(contest))
        yield {"term": term} | row


def small() -> Iterator[Row]:
    for name in problems.MAKERS:
        contest = contests.to_minimiser(name)
        yield _row(name, fastest_peer(contest), _until_good(contest))
