"""Taking a collection through a table or a stream, a batch of rows at a time."""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Ints
from kaf_cli.errors import KafError
from kaf_cli.files import WriteError
from kaf_cli.filters.base import DivergedError
from kaf_cli.forecast.forecaster import Forecaster, Predictions
from kaf_cli.io.table import Table
from kaf_cli.series.series import Series
from kaf_cli.workflows.admission import Admission
from kaf_cli.workflows.answers import Answer, Sink
from kaf_cli.workflows.checkpoint import Checkpoint
from kaf_cli.workflows.collection import Collection, Match
from kaf_cli.workflows.job import Job
from kaf_cli.workflows.signals import Stop, Stopped, stopping
from kaf_cli.workflows.source import Source

BATCH_ROWS, BATCH_ROWS_FOR_A_SERIES = 1 << 14, 200  # of a table
LONG_GAP = 1000  # steps: enough to suggest a mistyped time


@dataclass(frozen=True)
class Update:
    """How rows are taken."""

    learn: bool = False
    restart: bool = False
    level: float | None = None


class Part(NamedTuple):
    """One series' rows in a batch."""

    series: Series
    name: str | None  # of its forecaster
    places: Ints | None  # of the rows in the input, where series may be interleaved

    def between(self, start: int, stop: int) -> "Part":
        if self.places is None:
            return Part(self.series[start:stop], self.name, None)
        rows = slice(*np.searchsorted(self.places, [start, stop]))
        return Part(self.series[rows], self.name, self.places[rows])


class Feed:
    """However the input ends, the model is saved as it stood after the last rows that were answered.

    Without a `sink`, the rows are only the history for a forecast.
    """

    def __init__(
        self,
        collection: Collection,
        update: Update,
        job: Job,
        sink: Sink | None = None,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self._collection, self._update, self._job = collection, update, job
        self._sink, self._checkpoint = sink, checkpoint
        self._diverged: set[str | None] = set()

    def follow(self, source: Source) -> list[str | None]:
        """Take a file or a stream, and return the ids of the forecasters that it met."""
        schema = self._collection.schema
        # Mere history is read to its end, so that its first rows can be known again however they arrive.
        if not source.is_stream or not (self._sink or self._checkpoint):
            return self.take(source.read(self._job, schema, headline=False), pipe=source.is_stream)
        self._begin(pipe=True, history=False)
        return self._run(self._stream(source))

    def take(self, table: Table, *, pipe: bool = False) -> list[str | None]:
        self._begin(pipe=pipe, history=self._sink is None)
        return self._run(self._table(table))

    def _begin(self, *, pipe: bool, history: bool) -> None:
        learn, restart = self._update.learn, self._update.restart
        self._admission = Admission(
            self._collection, self._job, learn=learn, restart=restart, pipe=pipe, history=history
        )

    def _run(self, batches: Iterable[list[Part]]) -> list[str | None]:
        with stopping(Stop.AFTERWARDS):
            cause = self._take_all(batches)
            if self._sink:
                try:
                    with stopping(Stop.IF_STALLED):
                        self._sink.finish(self._collection.first)
                except (Stopped, BrokenPipeError) as error:
                    if not isinstance(cause, Stopped | BrokenPipeError):
                        raise error
            self._save(secure=False)
            self._admission.tell()
        if cause:
            raise cause
        return list(self._admission.met)

    def _take_all(self, batches: Iterable[list[Part]]) -> BaseException | None:
        """Returns what cut the input short, if that leaves rows worth keeping."""
        try:
            with stopping(Stop.AT_ONCE):
                for batch in batches:
                    # With no model to keep whole, only the writing need hold back a signal.
                    with stopping(Stop.AFTERWARDS if self._checkpoint else Stop.AT_ONCE):
                        self._take(batch)
        except WriteError:
            raise  # unsaved, so that the next run answers these rows again
        except (KafError, Stopped, BrokenPipeError) as cause:
            if not self._admission.met:
                raise
            return cause
        return None

    def _table(self, table: Table) -> Iterator[list[Part]]:
        parts = self._admitted(table.series, table.places)
        self._admission.tell()
        size = max(BATCH_ROWS, BATCH_ROWS_FOR_A_SERIES * len(parts))
        total = sum(len(part.series) for part in parts)
        end = max((int(part.places[-1]) + 1 for part in parts if part.places is not None), default=total)
        with self._job.listener.progress("Predicting", total) as advance:
            for start in range(0, end, size):
                batch = [piece for part in parts if len((piece := part.between(start, start + size)).series)]
                yield batch
                advance(sum(len(part.series) for part in batch))

    def _stream(self, source: Source) -> Iterator[list[Part]]:
        wait = partial(self._checkpoint.idle, save=self._save) if self._checkpoint else None
        for batch in source.batches(self._job, self._collection.schema, wait):
            ends = np.cumsum([len(series) for series in batch.series])
            places = [] if batch.order is None else np.split(np.argsort(batch.order), ends[:-1])
            if parts := self._admitted(batch.series, places):
                self._admission.tell()
                yield parts

    def _admitted(self, all_series: list[Series], all_places: list[Ints]) -> list[Part]:
        parts = []
        for series, places in zip_longest(all_series, all_places):
            with stopping(Stop.AFTERWARDS):
                match = self._admission.admit(series)
            if match and (count := len(match.series)):
                parts.append(
                    Part(match.series, match.forecaster.id, None if places is None else places[-count:])
                )
        return parts

    def _take(self, batch: list[Part]) -> None:
        batch = [part for part in batch if part.series.id not in self._job.failures.names]
        matches = [Match(part.series, self._collection[part.name]) for part in batch]
        step = partial(_step, update=self._update, on_copy=self._checkpoint is not None)
        answers, refused = [], []
        for part, result in zip(batch, self._job.runner.map(step, matches), strict=True):
            if isinstance(result, KafError):
                refused.append((part, result))
                continue
            forecaster, made, absent = result
            answers.append(Answer(forecaster, made, part.places))
            if absent >= LONG_GAP:
                self._job.note(
                    f"Stepped through {absent:,} absent steps on the way to {made.times[-1]}; see --gaps."
                )
        if self._sink and answers:
            with stopping(Stop.IF_STALLED):
                self._sink.write(answers)
        for answer in answers:
            self._collection.put(answer.forecaster)
        self._diverged.update(part.name for part, error in refused if isinstance(error, DivergedError))
        for part, error in refused:
            self._give_up(part, error)
        if self._checkpoint:
            self._checkpoint.changed(self._save)

    def _give_up(self, part: Part, error: KafError) -> None:
        """But first take the rows before the one refused, which is found by halving."""
        if isinstance(error, DivergedError) or len(part.series) == 1:
            self._job.failures.add(part.series.id, error)
            return
        middle = len(part.series) // 2
        for half in (part.series[:middle], part.series[middle:]):
            self._take([Part(half, part.name, None)])

    def _save(self, *, secure: bool = True) -> None:
        if self._checkpoint is None:
            return
        if secure and self._sink:
            self._sink.secure()
        # The steps before a filter diverges are already astray, so its series goes back to the last save.
        last = self._checkpoint.last_saved() if self._diverged else Collection()
        earlier = [
            *(last[name] for name in self._diverged if name in last),
            *self._admission.displaced.values(),
        ]
        self._checkpoint.save(Collection([*self._collection.values(), *earlier]))


def _step(match: Match, update: Update, on_copy: bool) -> tuple[Forecaster, Predictions, int]:
    """Also how many steps the calendar had that the rows lacked."""
    series, forecaster = match.series, deepcopy(match.forecaster) if on_copy else match.forecaster
    before = forecaster.model.fence.steps
    made = forecaster.update(series, learn=update.learn, level=update.level)
    return forecaster, made, forecaster.model.fence.steps - before - len(series)
