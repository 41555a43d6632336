"""Objects that live on Dask workers, and tasks that run beside them and outlast a worker's death.

Left to itself, Dask may move an object to an idle worker. So each task is pinned to its object's
home. A pinned task would wait for ever for a home that has died, so a `Job` submits it again.
"""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any, NamedTuple

import dask
from dask.utils import SerializableLock
from distributed import Future, wait

from ccdnb._types import Array

_SECONDS_BETWEEN_ROLL_CALLS = 0.5
_SECONDS_TO_FETCH = 10  # At the first attempt.
_SUSPECTS_NAMED = 8


class _Resident(NamedTuple):
    """A task that was given up may still be running, and an object may keep state in a call."""

    content: Any
    lock: SerializableLock


def build_on_workers(
    client: Any, build: Callable[[Any], Any], items: Sequence[Any]
) -> list[Future]:
    """Neighbouring items share a worker where they can, so that few partial sums have to travel."""
    threads = [worker for worker, count in client.nthreads().items() for _ in range(count)]

    def preference(position: int) -> dict[str, Any]:
        if not 0 < len(threads) < len(items):
            return {}
        worker = threads[position * len(threads) // len(items)]
        return {"workers": [worker], "allow_other_workers": True}

    return [
        client.submit(_build, build, item, pure=False, **preference(position))
        for position, item in enumerate(items)
    ]


class Job:
    """One call of `task(object, position, vector)` for each of the objects.

    The vector is `shared`, which is sent to the cluster once, or else the object's entry in `own`.
    """

    def __init__(
        self,
        client: Any,
        residents: list[Future],
        task: Callable[[Any, int, Any], Any],
        *,
        shared: Array | None = None,
        own: Sequence[Array] | None = None,
    ) -> None:
        self._client, self._residents, self._task = client, residents, task
        self._shared, self._own = shared, own
        self._sent: Future | None = None
        # For a range of positions, the sum of their results; for a single one, its result.
        self._futures: dict[range, Future] = {}
        self._pins: dict[int, str] = {}
        self._attempts: Counter[int] = Counter()
        self._allowed_failures = dask.config.get("distributed.scheduler.allowed-failures")

    def each(self) -> list[Any]:
        """The results, in order."""
        return self._run([range(i, i + 1) for i in range(len(self._residents))])

    def total(self) -> tuple[Any, ...]:
        """The sum of results that are tuples, entry by entry.

        The workers add the sums of the two halves, recursively, wherever the objects live. So the
        rounding depends only on the number of objects.
        """
        return self._run([range(len(self._residents))])[0]

    def _run(self, wanted: list[range]) -> list[Any]:
        results: dict[range, Any] = {}
        patience = _SECONDS_TO_FETCH
        try:
            while missing := [span for span in wanted if span not in results]:
                holders = self._holders()
                self._forget_lost_work(holders)
                if self._sent is None and self._shared is not None:
                    self._sent = self._send()
                try:
                    for span in missing:
                        self._submit(span, holders)
                except CancelledError:  # The shared vector was lost with its only holder.
                    continue
                self._wait_while_alive(missing, set().union(*holders.values()))
                results |= self._fetch(missing, patience)
                patience *= 2  # A result may only be slow to arrive.
        finally:
            # A traceback would keep these alive, and the cluster at work on them.
            for future in filter(None, [self._sent, *self._futures.values()]):
                future.release()
        return [results[span] for span in wanted]

    def _holders(self) -> dict[Any, list[str]]:
        """The workers that hold each result, once Dask has built every object that is missing."""
        work = [*self._futures.values(), *filter(None, [self._sent])]
        while True:
            wait(self._residents)
            _raise_any_error(self._residents)
            with suppress(CancelledError):  # Of work that is lost at this very moment.
                holders = self._client.who_has(
                    self._residents + [future for future in work if not future.cancelled()]
                )
                if all(holders.get(resident.key) for resident in self._residents):
                    return holders
            time.sleep(_SECONDS_BETWEEN_ROLL_CALLS)  # The scheduler knew of a death before we did.

    def _forget_lost_work(self, holders: dict[Any, list[str]]) -> None:
        """Keep the results that a worker holds, and the tasks that can still run."""
        if self._sent is not None and not holders.get(self._sent.key):
            self._sent, self._pins = None, {}
        self._pins = {
            position: worker
            for position, worker in self._pins.items()
            if worker in holders[self._residents[position].key]
        }

        def is_of_use(span: range, future: Future) -> bool:
            can_run = len(span) == 1 and span[0] in self._pins and not future.cancelled()
            return can_run or bool(holders.get(future.key))

        self._futures = {s: future for s, future in self._futures.items() if is_of_use(s, future)}

    def _send(self) -> Future:
        """It goes to one worker, and each of the others fetches it from a peer."""
        for _ in range(self._allowed_failures):
            try:
                return self._client.scatter(self._shared, hash=False)
            except OSError:  # That worker has just died.
                time.sleep(_SECONDS_BETWEEN_ROLL_CALLS)
        return self._client.scatter(self._shared, hash=False)

    def _submit(self, span: range, holders: dict[Any, list[str]]) -> Future:
        if span in self._futures:
            return self._futures[span]
        if len(span) == 1:
            future = self._submit_task(span[0], home=holders[self._residents[span[0]].key][0])
        else:
            halves = [self._submit(half, holders) for half in _halves(span)]
            # Adding frees memory, so it goes before any task that is waiting.
            future = self._client.submit(_add, *halves, pure=False, priority=1)
        self._futures[span] = future
        return future

    def _submit_task(self, position: int, home: str) -> Future:
        if self._attempts[position] > self._allowed_failures:
            raise RuntimeError(self._why_given_up(position))
        self._attempts[position] += 1
        self._pins[position] = home
        vector = self._sent if self._own is None else self._own[position]
        arguments = self._task, self._residents[position], position, vector
        return self._client.submit(_call, *arguments, pure=False, workers=[home])

    def _why_given_up(self, position: int) -> str:
        deaths = self._attempts[position]
        suspects = [i for i, n in self._attempts.items() if n == deaths and i not in self._pins]
        named = ", ".join(map(str, (suspects or [position])[:_SUSPECTS_NAMED]))
        return (
            f"a worker died {deaths} times while it held the items at these positions: {named}"
            f"{', ...' if len(suspects) > _SUSPECTS_NAMED else ''}. One of them may crash its "
            "process or exhaust its memory; see the workers' logs. Dask's setting "
            f"distributed.scheduler.allowed-failures allows {self._allowed_failures}"
        )

    def _wait_while_alive(self, spans: list[range], workers: set[str]) -> None:
        while True:
            try:
                wait([self._futures[span] for span in spans], timeout=_SECONDS_BETWEEN_ROLL_CALLS)
                is_over = True
            except CancelledError:
                is_over = True
            except TimeoutError:
                alive = set(self._client.nthreads())
                is_over, workers = not workers <= alive, alive  # A newcomer may hold a sum.
            _raise_any_error(list(self._futures.values()))
            if is_over:
                return
            self._drop_what_is_added()

    def _drop_what_is_added(self) -> None:
        added = [s for s, f in self._futures.items() if len(s) > 1 and f.status == "finished"]
        for span in added:
            for half in _halves(span):
                self._futures.pop(half, None)

    def _fetch(self, spans: list[range], patience: float) -> dict[range, Any]:
        results = {}
        for span in spans:
            if self._futures[span].status == "finished":
                # A result that is lost with its worker at this moment would be awaited for ever.
                with suppress(TimeoutError, CancelledError):
                    results[span] = self._futures[span].result(timeout=patience)
        return results


def _raise_any_error(futures: list[Future]) -> None:
    for future in futures:
        if future.status == "error":
            future.result()


def _halves(span: range) -> tuple[range, range]:
    return span[: len(span) // 2], span[len(span) // 2 :]


def _build(build: Callable[[Any], Any], item: Any) -> _Resident:
    return _Resident(build(item), SerializableLock())


def _call(task: Callable[..., Any], resident: _Resident, position: int, vector: Any) -> Any:
    with resident.lock:
        return task(resident.content, position, vector)


def _add(first: tuple[Any, ...], second: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(a + b for a, b in zip(first, second, strict=True))
