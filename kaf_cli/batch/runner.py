"""Running a job on each item. Results and their order are the same wherever it runs."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from typing import Any, Protocol, Self, TypeVar

from kaf_cli.batch.cores import usable_cores
from kaf_cli.errors import KafError, UsageError
from kaf_cli.threads import one_thread

Item = TypeVar("Item")
Result = TypeVar("Result")

PARCELS_FOR_A_WORKER = 16  # enough to even out slow and quick items
LARGEST_PARCEL = 64


class Workers(Protocol):
    count: int

    def map(self, function: Callable[[Any], Any], parcels: Sequence[Any]) -> Iterator[Any]: ...


class Runner:
    """A job and its items must pickle. Workers start when first needed, and stop with the `with` block."""

    def __init__(self, jobs: int = 1, scheduler: str | None = None) -> None:
        """`jobs=0` uses every core that the process may."""
        self.jobs, self.scheduler = jobs or usable_cores(), scheduler
        self._stack = ExitStack()
        self._workers: Workers | None = None

    def __enter__(self) -> Self:
        if self.scheduler:  # a wrong address should not wait for the data to be read
            from kaf_cli.batch.cluster import cluster

            self._start(cluster(self.scheduler))
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def stays_here(self, count: int) -> bool:
        """Whether this many items run in this process."""
        return not self.scheduler and min(self.jobs, count) <= 1

    def map(self, job: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result | KafError]:
        """Each item's result, or its error: one bad item does not stop the rest."""
        if self.stays_here(len(items)):
            yield from (_attempt(job, item) for item in items)
            return
        if self._workers is None:
            from kaf_cli.batch.processes import processes

            self._start(processes(min(self.jobs, len(items))))
        assert self._workers
        size = max(1, min(math.ceil(len(items) / self._workers.count / PARCELS_FOR_A_WORKER), LARGEST_PARCEL))
        parcels = [items[start : start + size] for start in range(0, len(items), size)]
        for results in self._workers.map(partial(_attempt_all, job), parcels):
            yield from results

    def _start(self, workers: AbstractContextManager[Workers]) -> None:
        self._workers = self._stack.enter_context(workers)


def _attempt(job: Callable[[Item], Result], item: Item) -> Result | KafError:
    try:
        return job(item)
    except UsageError:
        raise  # it would be the same for every item
    except KafError as error:
        return error.with_traceback(None)


@one_thread
def _attempt_all(job: Callable[[Item], Result], items: Sequence[Item]) -> list[Result | KafError]:
    return [_attempt(job, item) for item in items]
