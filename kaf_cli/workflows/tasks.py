"""Work on a block at a time, in which one series' failure costs the others nothing."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from kaf_cli.arrays import Ints
from kaf_cli.errors import KafError, UsageError
from kaf_cli.forecast.block import Block
from kaf_cli.store.collection import Collection, Name
from kaf_cli.store.partition import in_blocks
from kaf_cli.store.records import Packed, Shared, unpack

Item = TypeVar("Item")
Result = TypeVar("Result")
Work = Callable[
    [Any, Sequence[Item]], Result
]  # it is given a copy of the items' series, or None for new ones


class Task(NamedTuple, Generic[Item]):
    """An item for each of some series of one block, or for series that have no model yet."""

    block: Packed | Block | None
    rows: Ints
    names: list[Name]
    items: list[Item]


class Done(NamedTuple, Generic[Result]):
    results: list[Result]
    failures: list[tuple[Name, KafError]]


def tasks_of(
    collection: Collection, named: Iterable[tuple[Name, Item]], *, opened: bool = False
) -> list[Task[Item]]:
    """One for each block that any of these series is in. With `opened`, those blocks stay open."""
    by_block: dict[int, dict[Name, Item]] = {}
    for name, item in named:
        by_block.setdefault(collection.block_of(name), {})[name] = item
    block = collection.opened if opened else collection.stored
    return [
        Task(block(number), collection.rows_of(own), [*own], [*own.values()])
        for number, own in by_block.items()
    ]


def new_tasks(named: Iterable[tuple[Name, Item]], rows_of: Callable[[Item], int]) -> list[Task[Item]]:
    return [
        Task(None, np.arange(len(some)), [name for name, _ in some], [item for _, item in some])
        for some in in_blocks(named, lambda pair: rows_of(pair[1]))
    ]


def opened(task: Task[Item], shared: Shared) -> Task[Item]:
    return task._replace(block=unpack(task.block, shared)) if isinstance(task.block, Packed) else task


def is_whole(task: Task[Item]) -> bool:
    """Whether it is for all the series of a packed block, in their order."""
    return isinstance(task.block, Packed) and task.names == task.block.ids


def perform(
    work: Work[Item, Result], shared: Shared, task: Task[Item], *, in_place: bool = False
) -> Done[Result]:
    """Where the work fails, it is done again on each half of the series, until those at fault are alone."""
    done: Done[Result] = Done([], [])
    parts = [slice(0, len(task.names))]
    while parts:
        part = parts.pop()
        if is_whole(task) and len(task.names[part]) == len(task.names):
            block = opened(task, shared).block  # it is a copy already
        else:
            block = (task := opened(task, shared)).block
            block = block.take(task.rows[part]) if isinstance(block, Block) and not in_place else block
        try:
            done.results.append(work(block, task.items[part]))
        except UsageError:
            raise  # it would be the same for every series
        except KafError as error:
            if (middle := (part.start + part.stop) // 2) == part.start:
                done.failures.append((task.names[part.start], error.with_traceback(None)))
            else:
                parts += slice(middle, part.stop), slice(part.start, middle)
    return done


def split(task: Task[Item], most: int) -> Iterator[Task[Item]]:
    """Into tasks of at most so many series."""
    for start in range(0, len(task.names), most):
        part = slice(start, start + most)
        yield Task(task.block, task.rows[part], task.names[part], task.items[part])
