"""The fastest peer of each contest, with its setting and iterations, which tuned.json keeps.

That setting spares seconds and not pairs, so fewest_pairs.json keeps a FISTA that is tuned for
those. `python -m benchmarks.tuning [NAME ...]` searches again, for the problems named or for all.
"""

from functools import partial
from typing import Any

from . import contests, stored
from .contests import Contest
from .ladders import LADDERS, Search, try_setting
from .measure import Cost
from .optima import named_problems
from .race import time_peer

_FIRST_BUDGET = 40.0  # Seconds of work for each trial, until some peer has got there.
_MARGIN = 1.15  # Work predicts time only roughly, so a peer this near the best is kept too.


def fastest_peer(contest: Contest) -> Cost:
    """Time the peers that were kept, each for just the iterations that it needs."""
    costs = []
    for entry in stored.read("tuned")[contest.title]:
        method = partial(contest.peers[entry["peer"]], contest.task, **entry["setting"])
        cost = time_peer(
            entry["peer"], method, contest.task.A, entry["iterations"], contest.is_good
        )
        if not cost.finished:
            raise RuntimeError(
                f"{cost.name} no longer reaches {contest.title!r} in its stored iterations; "
                "run python -m benchmarks.tuning on that problem"
            )
        costs.append(cost)
    return min(costs, key=lambda cost: cost.seconds)


def search(contest: Contest) -> list[dict[str, Any]]:
    """The entries of the peers that are fastest, or nearly so."""
    budget, arrived = _FIRST_BUDGET, {}
    for name, peer in contest.peers.items():
        best = Search(contest.task, contest.shortfall, peer, budget)
        print(f"{contest.title}, {name}: {best.setting}, {best.trial}, {best.cost:.2f} s")
        if best.trial.shortfall == 0:
            arrived[name], budget = best, min(budget, _MARGIN * best.cost)
    if not arrived:
        raise RuntimeError(f"no peer reaches {contest.title!r} in {_FIRST_BUDGET:.0f} s")
    return [
        {"peer": name, "setting": best.setting, "iterations": best.trial.iterations}
        for name, best in arrived.items()
        if best.cost <= budget
    ]


def fewest_pairs(title: str) -> int:
    return stored.read("fewest_pairs")[title]["pairs"]


def search_for_pairs(contest: Contest) -> dict[str, Any]:
    """The fastest FISTA, unless its longest step with other inner steps needs fewer pairs."""
    fastest = next(e for e in stored.read("tuned")[contest.title] if e["peer"].endswith("FISTA"))
    name, setting, pairs = fastest["peer"], fastest["setting"], fastest["iterations"]
    for inner_steps in reversed(LADDERS["inner_steps"] if "inner_steps" in setting else ()):
        other = {"inner_steps": inner_steps, "step": max(LADDERS["step"])}
        trial = try_setting(contest.task, contest.shortfall, contest.peers[name], other, pairs)
        if trial.shortfall == 0 and trial.pairs < pairs:
            setting, pairs = other, trial.pairs
    return {"peer": name, "setting": setting, "pairs": pairs}


def main() -> None:
    for name in named_problems("tuning", __doc__, contests.NAMES):
        for contest in contests.on_problem(name):
            stored.replace("tuned", contest.title, search(contest))
            if name in contests.COMPARED_IN_PAIRS:
                stored.replace("fewest_pairs", contest.title, search_for_pairs(contest))


if __name__ == "__main__":
    main()
