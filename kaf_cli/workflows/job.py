"""One run over some data: where its work is done, whom it tells, and which series have failed."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar

from kaf_cli.batch.runner import Runner
from kaf_cli.errors import KafError
from kaf_cli.filters.settings import Setting
from kaf_cli.io.sources.source import display_name, located
from kaf_cli.series.series import Series
from kaf_cli.store.archive import ModelFileError
from kaf_cli.store.collection import Collection, Name
from kaf_cli.wording import listed, quoted
from kaf_cli.workflows.tasks import Done, Task

Item = TypeVar("Item")
Result = TypeVar("Result")
Remark = tuple[str | None, str]  # a series' id, and a sentence about it

JOBS = Setting(
    "jobs", "Work on this many series or filters at once (default 1). 0 uses every core.", int, 0, 1024
)
MOST_ALIKE = 3  # series that each get their own line for one kind of remark


def _ignore(_: object) -> None:
    pass


def _no_progress(title: str, total: int) -> AbstractContextManager[Callable[[int], None]]:
    return nullcontext(_ignore)


@dataclass(frozen=True)
class Listener:
    """`progress` takes a title and a total, and yields a function to call with each amount done."""

    note: Callable[[str], None] = _ignore
    warn: Callable[[str], None] = _ignore  # data was lost, nothing was learnt, or a result is probably wrong
    error: Callable[[str], None] = _ignore  # one series of many has failed
    progress: Callable[[str, int], AbstractContextManager[Callable[[int], None]]] = _no_progress


class Failures:
    """A lone series' failure ends the run. Of many, each is told at once and the rest go on."""

    def __init__(self, source: str, on_error: Callable[[str], None]) -> None:
        self._source, self._on_error = source, on_error
        self.names: dict[str, str] = {}  # with their messages

    def add(self, name: str | None, error: KafError, algo: str | None = None) -> None:
        message = str(error) if isinstance(error, ModelFileError) else located(self._source, str(error))
        if name is None and algo is None:
            raise type(error)(message)
        self.tell(", ".join(filter(None, (name, algo))), message, series=name is not None)

    def tell(self, name: str, message: str, *, series: bool = True) -> None:
        self.names[name] = message
        self._on_error(f"{'series ' + quoted(name) if series else name}: {message}")

    def sifted(self, done: Done[Result]) -> list[Result]:
        """The results, once the failures have been told."""
        for name, error in done.failures:
            self.add(name, error)
        return done.results

    def summary(self) -> str:
        return f"{display_name(self._source)}: {len(self.names):,} failed: {listed(list(self.names))}."


class Job:
    def __init__(self, source: str, listener: Listener | None = None, runner: Runner | None = None) -> None:
        """`source` names the data in messages."""
        self.listener, self.runner = listener or Listener(), runner or Runner()
        self.note, self.warn = self.listener.note, self.listener.warn
        self.failures = Failures(source, self.listener.error)

    def tell(self, notes: Iterable[Remark] = (), warnings: Iterable[Remark] = ()) -> None:
        """Pass on remarks about single series, summarised where many are alike."""
        for say, remarks in ((self.note, notes), (self.warn, warnings)):
            for text in summarised(remarks):
                say(text)

    def map(
        self, title: str, function: Callable[[Item], Result], items: Sequence[Item]
    ) -> Iterator[Result | KafError]:
        """Each item's result or error, in order."""
        progress = self.listener.progress if len(items) > 1 else _no_progress
        with progress(title, len(items)) as advance:
            for result in self.runner.map(function, items):
                yield result
                advance(1)

    def each_block(
        self, title: str, function: Callable[[Task[Any]], Done[Result]], tasks: Sequence[Task[Any]]
    ) -> Iterator[Done[Result]]:
        """Like `map`. If a block can't even be opened, all of its task's series fail."""
        total = sum(len(task.names) for task in tasks)
        with (self.listener.progress if total > 1 else _no_progress)(title, total) as advance:
            for task, done in zip(tasks, self.runner.map(function, tasks), strict=True):
                yield Done([], [(name, done) for name in task.names]) if isinstance(done, KafError) else done
                advance(len(task.names))

    def named(
        self, collection: Collection, all_series: Iterable[Series], *, may_be_new: bool = False
    ) -> Iterator[tuple[Name, Series]]:
        """Each series that has not failed, with its name in the collection. One with no place fails."""
        for series in all_series:
            try:
                name = collection.name_for(series.id, may_be_new=may_be_new)
            except KafError as error:
                if series.id not in self.failures.names:
                    self.failures.add(series.id, error)
                continue
            if name not in self.failures.names:
                yield name, series


def summarised(remarks: Iterable[Remark]) -> Iterator[str]:
    """Remarks are of one kind if they differ only in their numbers.

    >>> [*summarised((name, f"Found {count} gaps.") for count, name in enumerate("abcd", 2))]
    ["Series 'a': Found 2 gaps. Likewise for 'b', 'c', 'd'."]
    """
    kinds: dict[str, list[Remark]] = {}
    for name, text in remarks:
        kinds.setdefault(re.sub(r"[-+]?\d[\d.,:eT+-]*|s\b", "", text), []).append((name, text))
    for alike in kinds.values():
        lines = (text if name is None else f"Series {quoted(name)}: {text}" for name, text in alike)
        names = list(dict.fromkeys(str(name) for name, _ in alike))
        if len(names) > MOST_ALIKE:
            yield f"{next(lines)} Likewise for {listed(names[1:], 5)}."
        else:
            yield from dict.fromkeys(lines)
