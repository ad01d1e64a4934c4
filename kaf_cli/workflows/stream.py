"""Following a stream: each batch of rows is answered as it arrives.

It runs in this process alone, since sending a model to a worker costs more than taking a few rows.
"""

import math
import select
from itertools import pairwise

import numpy as np

from kaf_cli.errors import KafError
from kaf_cli.filters.base import DivergedError
from kaf_cli.forecast.forecaster import Forecaster
from kaf_cli.forecast.pending import split_end
from kaf_cli.series.series import Series
from kaf_cli.series.timeline import Timeline
from kaf_cli.workflows.answers import Answer
from kaf_cli.workflows.job import Job
from kaf_cli.workflows.joining import Outcome
from kaf_cli.workflows.ledger import Ledger
from kaf_cli.workflows.remarks import tell, tell_if_behind
from kaf_cli.workflows.source import Source
from kaf_cli.workflows.updater import Arrival, Updater

MOST_PENDING = 20_000  # empty rows in a run; each further one would cost a pass over them all
QUIET = 5.0  # seconds of silence, after which a replay of old rows is taken to be over


class Follower:
    def __init__(self, updater: Updater, ledger: Ledger, job: Job) -> None:
        self._updater, self._ledger, self._job = updater, ledger, job
        self._behind: dict[str | None, Outcome] = {}  # the series whose last rows were older than the model
        self._peeked: dict[str | None, Forecaster] = {}  # unpacked for the reader, before their first rows
        self._warned: set[str | None] = set()
        self._valueless: set[str | None] = set()

    def follow(self, source: Source) -> None:
        ledger, learn = self._ledger, self._updater.joining.learn
        with ledger.running():
            for batch in source.batches(self._job, ledger.collection.schema, self._idle, self._timeline_of):
                named = ledger.collection.named(batch.series, self._job, may_be_new=learn)
                self._take(list(named), batch.unfinished)
            self._flush()
        self._tell_if_behind()

    def _take(self, named: list[tuple[str | None, Series]], unfinished: frozenset[str | None]) -> None:
        answers: list[Answer] = []
        moved, outcomes = [], []
        with self._ledger.whole():
            for name, series in named:
                outcome = Outcome(name)
                try:
                    if opened := self._opened(series, outcome, len(named)):
                        forecaster, new = opened
                        for rows, pending in self._parts(forecaster, new, series.id in unfinished):
                            answers += self._updater.take(forecaster, rows, pending, outcome)
                        moved.append(forecaster)
                except KafError as error:
                    if isinstance(error, DivergedError):
                        self._ledger.roll_back(name)
                    self._job.failures.add(series.id, error)
                outcomes.append(outcome)
            self._ledger.commit(answers, moved)
        tell(outcomes, self._job)
        self._ledger.save_if_due()

    def _opened(self, series: Series, outcome: Outcome, among: int) -> tuple[Forecaster, Series] | None:
        """The forecaster, and the rows that are new to it."""
        ledger, name, joining = self._ledger, outcome.name, self._updater.joining
        if name in ledger.live:
            forecaster = ledger.working(name, among)
            new = joining.later_rows(forecaster, series, outcome)
        elif opened := self._updater.open(
            Arrival.of(ledger.collection, name, series), outcome, self._peeked.pop(name, None)
        ):
            forecaster, new = opened[0], Series.joined(opened[1:])
            if outcome.separate:
                ledger.pin(name)
        else:
            if name in self._valueless:
                outcome.warnings.clear()
            self._valueless.add(name)
            return None
        if outcome.behind and name not in self._warned:
            self._behind[name] = outcome
        else:
            self._behind.pop(name, None)
        return forecaster, new

    def _parts(self, forecaster: Forecaster, new: Series, unfinished: bool) -> list[tuple[Series, Series]]:
        """In turn, rows to take and rows to hold as pending.

        An empty row may come again, filled in: to a saved model, or after it asked about its known columns.
        """
        timeline, may_return = forecaster.timeline, self._ledger.checkpoint or new.known.shape[1]
        if not may_return or len(timeline.pending or ()) >= MOST_PENDING:
            return [(new, new[:0])]
        starts = [0]
        if new.times and not (timeline.has_repeats or new.rules.repeats):
            sent_again = np.isnan(new.values[:-1]) & (np.diff(new.times.ticks) == 0)
            starts += (np.flatnonzero(sent_again) + 1).tolist()
        last = new[starts[-1] :] if starts[-1] else new
        return [
            *(split_end(new[start:end]) for start, end in pairwise(starts)),
            split_end(last, unfinished=unfinished and self._updater.joining.learn),
        ]

    def _flush(self) -> None:
        """At the end of the stream, take the rows that were waiting for later ones."""
        ledger, answers, moved = self._ledger, [], []
        with ledger.whole():
            for name in [name for name in ledger.live if name not in self._job.failures.names]:
                if rows := ledger.live[name].timeline.flush(saved=ledger.checkpoint is not None):
                    forecaster = ledger.working(name, len(ledger.live))
                    answers += self._updater.take(forecaster, rows, rows[:0], Outcome(name))
                    moved.append(forecaster)
            ledger.commit(answers, moved)

    def _timeline_of(self, id: str | None) -> Timeline | None:
        collection = self._ledger.collection
        name = next(iter(collection)) if id is None else id
        if name in self._ledger.live:
            return self._ledger.live[name].timeline
        if name not in collection or self._updater.joining.restart:
            return None
        if name not in self._peeked:
            self._peeked[name] = collection[name]
        return self._peeked[name].timeline

    def _idle(self, descriptor: int) -> None:
        """Before a read that may block: warn and save on time, even if the stream stays silent."""
        checkpoint = self._ledger.checkpoint
        while True:
            until_save = checkpoint.seconds_left() if checkpoint else math.inf
            seconds = min(until_save, QUIET if self._behind else math.inf)
            if seconds == math.inf or select.select([descriptor], [], [], min(seconds, 1e6))[0]:
                return
            if seconds < until_save:
                self._tell_if_behind()
            elif not self._ledger.save_if_due():
                checkpoint = None

    def _tell_if_behind(self) -> None:
        tell_if_behind(self._behind.values(), self._job)
        self._warned.update(self._behind)
        self._behind.clear()
