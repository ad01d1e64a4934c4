"""One run over some data: where its work is done, whom it tells, and which series have failed."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, TypeVar

from kaf_cli.batch.runner import Runner
from kaf_cli.errors import KafError
from kaf_cli.evaluation.training import Pass
from kaf_cli.filters.settings import Setting
from kaf_cli.forecast.archive import ModelFileError
from kaf_cli.io.sources.source import display_name, located
from kaf_cli.series.series import Series
from kaf_cli.wording import listed, quoted

Item = TypeVar("Item")
Result = TypeVar("Result")
Remark = tuple[str | None, str]  # a series' id, and a sentence about it

JOBS = Setting(
    "jobs", "Work on this many series or filters at once (default 1). 0 uses every core.", int, 0, 1024
)
MOST_ALIKE = 3  # series that each get their own line for one kind of remark


class HasSeries(Protocol):
    @property
    def series(self) -> Series: ...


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

    def attempt(self, name: str | None, work: Callable[[], Result]) -> Result | None:
        try:
            return work()
        except KafError as error:
            self.add(name, error)
            return None

    def sift(self, names: Iterable[str | None], results: Iterable[Result | KafError]) -> Iterator[Result]:
        """The results that are not errors."""
        for name, result in zip(names, results, strict=True):
            if isinstance(result, KafError):
                self.add(name, result)
            else:
                yield result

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

    def passes(
        self, title: str, function: Callable[..., Result], tasks: Sequence[HasSeries], how: Pass
    ) -> Iterator[Result | KafError]:
        """Like `map`, for a function that takes a task, and a Pass as `how`."""
        if len(tasks) != 1 or not self.runner.stays_here(1):
            yield from self.map(title, partial(function, how=how), tasks)
            return
        # One long series reports its own rows, which a worker elsewhere can't.
        with self.listener.progress(title, len(tasks[0].series)) as advance:
            results = list(self.runner.map(partial(function, how=replace(how, on_rows=advance)), tasks))
        yield from results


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
