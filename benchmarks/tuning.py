"""The peers' best settings on the large problems, which tuned.json keeps.

`python -m benchmarks.tuning [NAME ...]` searches again, for the problems named or for all.
"""

import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from . import first_order, imaging, stored, terms
from .ladders import Search, Setting
from .measure import Method
from .optima import MAKERS, named_problems, optimum
from .penalties import Sparsity
from .task import Task

_FIRST_BUDGET = 20.0  # Seconds of work for each trial, until some peer has got there.
_MARGIN = 1.5  # Work predicts time only roughly, so a peer's trials may cost this much more.


def contests(name: str, task: Task) -> dict[float, dict[str, partial]]:
    """The accuracies to which a problem is raced, each with its peers."""
    if name in terms.MAKERS:
        from . import term_peers  # Its libraries take seconds to import.

        return {1e-3: term_peers.peers(task)}
    if name in imaging.MAKERS:
        return {1e-3: first_order.PEERS, 1e-4: first_order.FISTA}
    return {1e-4: first_order.FISTA}


def _contest(name: str, accuracy: float) -> str:
    return f"{name} to {accuracy:g}"


def tuned(name: str, task: Task, accuracy: float) -> Iterator[tuple[str, list[Method]]]:
    """Each peer with its best settings, the most promising peer first."""
    peers = contests(name, task)[accuracy]
    for peer, settings in stored.read("tuned")[_contest(name, accuracy)].items():
        yield peer, [partial(peers[peer], task, **setting) for setting in settings]


def _price_in_seconds(task: Task) -> Callable[[Setting], float]:
    """A pair comes with one use of B and Bᵀ, and one more for each dual step."""

    def processor_time(work: Callable[[], Any]) -> float:
        return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=7))

    u, prox = task.zero(), first_order.proximal_map(task, 1.0, dual_steps=9)
    of_A = processor_time(lambda: task.A.rmatvec(task.A.matvec(u)))
    if isinstance(task.penalty, Sparsity):
        return lambda _: of_A
    of_B = processor_time(lambda: prox(u)) / 10
    return lambda setting: of_A + of_B * (1 + setting.get("dual_steps", 0))


def _search(task: Task, goal: float, peers: dict[str, partial], for_pairs: bool) -> dict[str, Any]:
    """Each peer's setting of least work and, with `for_pairs`, that of fewest pairs."""
    price, budget, fastest = _price_in_seconds(task), _FIRST_BUDGET, {}
    for name, peer in peers.items():
        fastest[name] = search = Search(task, goal, peer, price, budget)
        budget = min(budget, _MARGIN * search.cost)
        print(f"  {name}: {search.setting}, {search.trial}, {search.cost:.2f} s", flush=True)
    ranking = sorted(peers, key=lambda name: (fastest[name].trial.shortfall, fastest[name].cost))
    settings = {name: [fastest[name].setting] for name in ranking}
    if for_pairs and not isinstance(task.penalty, Sparsity):
        fewest = min(search.trial for search in fastest.values()).pairs
        for name, peer in peers.items():
            search = Search(task, goal, partial(peer, **fastest[name].setting), lambda _: 1, fewest)
            fewest = search.cost
            print(f"  {name}, for pairs: {search.setting}, {search.trial}", flush=True)
            if search.trial.shortfall == 0 and search.setting not in settings[name]:
                settings[name].append(search.setting)
    return settings


def main() -> None:
    for name in named_problems("tuning", __doc__):
        task = MAKERS[name]()
        for accuracy, peers in contests(name, task).items():
            contest, goal = _contest(name, accuracy), (1 + accuracy) * optimum(name)
            print(contest, flush=True)
            settings = _search(task, goal, peers, for_pairs=name in terms.MAKERS)
            stored.replace("tuned", contest, settings)


if __name__ == "__main__":
    main()
