"""The one driver, which takes a file or a stream through a model: to train it, to resume it or to predict.

It keeps the model in step with its answers, and so saves it only past rows whose answers are safely written.
"""

import math
import select
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from functools import partial, reduce
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from kaf_cli.errors import KafError
from kaf_cli.files import WriteError
from kaf_cli.filters.base import DivergedError
from kaf_cli.forecast.block import Block
from kaf_cli.series.series import Series
from kaf_cli.series.timeline import Timeline
from kaf_cli.store.collection import Collection, Name
from kaf_cli.store.records import Packed, Shared, pack
from kaf_cli.workflows.checkpoint import Checkpoint
from kaf_cli.workflows.continuation import Outcome
from kaf_cli.workflows.job import Job
from kaf_cli.workflows.newcomers import from_first_value
from kaf_cli.workflows.refits import later_pools
from kaf_cli.workflows.remarks import tell, tell_if_behind, tell_if_stale
from kaf_cli.workflows.scoring import Runs
from kaf_cli.workflows.signals import Stop, Stopped, stopping
from kaf_cli.workflows.sinks import Answer, Sink
from kaf_cli.workflows.source import Source
from kaf_cli.workflows.tasks import Done, Task, Work, is_whole, new_tasks, opened, perform, tasks_of
from kaf_cli.workflows.update import Arrival, Progress, Update

if TYPE_CHECKING:
    from kaf_cli.io.table import Table

QUIET = 5.0  # seconds of silence, after which a replay of old rows is taken to be over
NO_VALUE = "It is new and has no value yet, so it was left out. It joins the model with its first value."


class Driver:
    def __init__(
        self,
        collection: Collection,
        update: Update,
        job: Job,
        sink: Sink | None = None,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self.collection, self.job, self.sink, self.checkpoint = collection, job, sink, checkpoint
        self.update = replace(update, saves=checkpoint is not None)
        self.met: dict[Name, None] = {}  # the series that have taken rows, in order
        self.runs = Runs()  # of a training
        self._saved = collection.snapshot()
        self._separate: list[Name] = []  # the series that are saved as they stood, whatever they take
        self._behind: dict[Name, Outcome] = {}  # those whose last rows in a stream were older than the model
        self._warned: set[Name] = set()  # of that, or of having no value

    def take_table(self, table: "Table", *, keep: bool = True) -> None:
        """With `keep`, the collection is left past the table's rows. That costs packing each block."""
        learn, title = self.update.continuation.learn, "Training" if self.update.scoring else "Predicting"
        if learn and keep and len(self.collection):
            self._fill_absent(table)
        outcomes: list[Outcome] = []
        arrivals = self._arrivals(table.series, table.unfinished, outcomes)
        with self._running():
            tasks = self._tasks(arrivals, live=False)
            with self._refitting(tasks):
                if len(arrivals) == 1 and self.job.runner.stays_here(1):
                    outcomes += self._take_in_parts(title, tasks[0])
                else:
                    outcomes += self._take_side_by_side(title, self.update, tasks, keep)
        order = {each.name: place for place, each in enumerate(arrivals)}
        self.runs.arrange(order)
        self.met = dict.fromkeys(name for name in order if name in self.met)
        tell(sorted(outcomes, key=lambda each: order.get(each.name, -1)), self.job)
        if learn and not self.update.request:
            tell_if_stale(outcomes, self.job)

    def follow(self, source: Source) -> None:
        """Answer each batch of a stream as it arrives. A worker would cost more than a few rows do."""
        gathers = False
        with self._running():
            for batch in source.batches(self.job, self.collection.schema, self._idle, self._timeline_of):
                outcomes: list[Outcome] = []
                gathers = gathers or any(series.rules.merges for series in batch.series)
                with self._whole():
                    tasks = self._tasks(self._arrivals(batch.series, batch.unfinished, outcomes), live=True)
                    with self._refitting(tasks):
                        outcomes += self._take_here(self.update, tasks)
                for outcome in outcomes:
                    self._behind.pop(outcome.name, None)
                    if outcome.behind and outcome.name not in self._warned:
                        self._behind[outcome.name] = outcome
                tell(outcomes, self.job)
                self._save_if_due()
            with self._whole():
                waiting = [
                    (name, None) for name in self.met if gathers and name not in self.job.failures.names
                ]
                self._take_here(self.update.flush, tasks_of(self.collection, waiting, opened=True))
        self._tell_if_behind()

    def forget_separate_series(self) -> None:
        self.collection.revert(self._separate, self._saved)

    def _arrivals(
        self, all_series: Iterable[Series], unfinished: Iterable[Name], outcomes: list[Outcome]
    ) -> list[Arrival]:
        """New ids are let in only to learn, and only then can a half-written row do lasting harm."""
        if self.update.request:
            return [Arrival(series.id, series) for series in all_series]
        arrivals, learn = [], self.update.continuation.learn
        for name, series in self.job.named(self.collection, all_series, may_be_new=learn):
            if name in self.collection or from_first_value(series):
                arrivals.append(Arrival(name, series, learn and series.id in unfinished, name in self.met))
            elif name not in self._warned:
                outcomes.append(Outcome(name, warnings=[NO_VALUE]))
                self._warned.add(name)
        return arrivals

    def _tasks(self, arrivals: Sequence[Arrival], *, live: bool) -> list[Task[Arrival]]:
        new = [(each.name, each) for each in arrivals if each.name not in self.collection]
        if new and len(self.collection) and not self.update.sibling:
            self.update = replace(self.update, sibling=self._saved.sample)
        old = [(each.name, each) for each in arrivals if each.name in self.collection]
        tasks, by_pool = tasks_of(self.collection, old, opened=live), defaultdict(list)
        for name, each in new:
            by_pool[self.update.refits_before(each.series)].append((name, each))
        return tasks + [
            task for alike in by_pool.values() for task in new_tasks(alike, lambda each: len(each.series))
        ]

    @contextmanager
    def _refitting(self, tasks: Sequence[Task[Arrival]]) -> Iterator[None]:
        """For the work on these tasks, which may pass the time at which the pool is fitted again."""
        update, pools = self.update, later_pools(self.collection, self.update, tasks, self.job)
        self.update = replace(update, pools=pools) if pools else update
        yield
        if pools:
            self.collection.change_pool(pools[max(pools)])
            self.update = replace(update, shared=self.collection.shared)

    def _fill_absent(self, table: "Table") -> None:
        """Where an absent row means zero, so does an absent series, up to the table's last time."""
        if table.series and table.series[0].rules.gap_rule == "zero" and table.series[0].id is not None:
            present, last = (
                {series.id for series in table.series} | table.failures.keys(),
                table.series[0][-1:],
            )
            absent = ((name, last) for name in self.collection if name not in present)
            self._take_side_by_side("Filling", self.update.fill, tasks_of(self.collection, absent), keep=True)

    def _take_in_parts(self, title: str, task: Task[Arrival]) -> list[Outcome]:
        """One series may be long, so its answers are written as they come."""
        started = perform(self.update.open, self.collection.shared, task)
        for progress in self._sifted(started):
            with self.job.listener.progress(
                title, sum(len(each.rows) for (each,) in progress.parts if each)
            ) as advance:
                while progress.parts:
                    with self._whole():
                        # In case the answers don't get out, the work is done on a copy.
                        progress.block = progress.block.copy() if self.checkpoint else progress.block
                        try:
                            advance(self.update.take(progress))
                        except KafError as error:
                            self._sifted(Done([], [(task.names[0], error)]))
                            return []
                        if not progress.parts:
                            self.update.finish(progress)
                        self._commit(progress.answers, [progress.block], progress.outcomes)
                        progress.answers = []
                    self._save_if_due()
            return progress.outcomes
        return []

    def _take_side_by_side(
        self, title: str, work: Work[Any, Progress], tasks: list[Task[Any]], keep: bool
    ) -> list[Outcome]:
        """The series may be interleaved, so their answers are written together. A report need not wait."""
        answers: list[Answer] = []
        blocks: list[Packed] = []
        outcomes: list[Outcome] = []
        for done in self.job.each_block(title, partial(_packed, work, self.collection.shared, keep), tasks):
            for own_answers, block, own_outcomes in self._sifted(done):
                answers += own_answers
                outcomes += own_outcomes
                blocks += filter(None, [block])
                self._take_runs(own_outcomes)
        self._commit(_in_order(answers), blocks, outcomes)
        return outcomes

    def _take_here(self, work: Work[Any, Progress], tasks: list[Task[Any]]) -> list[Outcome]:
        made = []
        for task in tasks:
            # A lone series that is not saved needs no way back, and a copy would slow each line.
            in_place = not self.checkpoint and len(self.collection) == 1
            made += self._sifted(perform(work, self.collection.shared, task, in_place=in_place))
        outcomes = [outcome for each in made for outcome in each.outcomes]
        self._commit(
            _in_order([answer for each in made for answer in each.answers]),
            [each.block for each in made],
            outcomes,
        )
        return outcomes

    def _sifted(self, done: Done[Any]) -> list[Any]:
        """The results. A series whose filter has diverged goes back to where it was last saved."""
        if diverged := [name for name, error in done.failures if isinstance(error, DivergedError)]:
            self.collection.revert(diverged, self._saved)
        return self.job.failures.sifted(done)

    def _commit(
        self, answers: Sequence[Answer], blocks: Sequence[Packed | Block], outcomes: Sequence[Outcome]
    ) -> None:
        """Write the answers, and only then count the models that gave them."""
        with self._whole():
            if self.sink and answers:
                self.sink.write(answers)
            for block in blocks:
                self.collection.put(block)
            self._take_runs(outcomes)
            self._separate += [each.name for each in outcomes if each.separate]
            self.met |= dict.fromkeys(each.name for each in outcomes)
            if self.checkpoint and blocks:
                self.checkpoint.changed()

    def _take_runs(self, outcomes: Sequence[Outcome]) -> None:
        for outcome in outcomes:
            if outcome.run:
                self.runs.add(outcome.run)
                outcome.run = None

    @contextmanager
    def _running(self) -> Iterator[None]:
        """However the block ends, the output is finished, and then the model is saved."""
        with stopping(Stop.AFTERWARDS):
            try:
                with stopping(Stop.AT_ONCE):
                    yield
            except WriteError:
                raise  # unsaved, so that the next run answers these rows again
            except (KafError, Stopped, BrokenPipeError):
                if self.met:
                    with suppress(BrokenPipeError, Stopped):  # what is stuck there was never committed
                        self._finish_output()
                    self._save()
                raise
            self._finish_output()
            self._save()

    def _whole(self) -> AbstractContextManager[None]:
        """For the work on one batch, which a signal must not cut in two if the model will be saved."""
        return stopping(Stop.AFTERWARDS if self.checkpoint else Stop.AT_ONCE)

    def _finish_output(self) -> None:
        if self.sink:
            self.sink.finish()

    def _save_if_due(self) -> bool:
        """Whether it saved."""
        due = self.checkpoint is not None and self.checkpoint.seconds_left() == 0
        if due := due and (self.sink is None or self.sink.secure()):
            self._save()
        return due

    def _save(self) -> None:
        if self.checkpoint:
            with stopping(Stop.AFTERWARDS):
                now = self.collection.snapshot()
                now.revert(self._separate, self._saved)
                now.close()
                self.checkpoint.save(now)
                self._saved = now

    def _timeline_of(self, id: Name) -> Timeline | None:
        name = next(iter(self.collection)) if id is None else id
        is_known = name in self.met or (name in self.collection and not self.update.continuation.restart)
        return self.collection.timeline(name) if is_known else None

    def _idle(self, descriptor: int) -> None:
        """Before a read that may block: warn and save on time, even if the stream stays silent."""
        checkpoint = self.checkpoint
        while True:
            until_save = checkpoint.seconds_left() if checkpoint else math.inf
            seconds = min(until_save, QUIET if self._behind else math.inf)
            if seconds == math.inf or select.select([descriptor], [], [], min(seconds, 1e6))[0]:
                return
            if seconds < until_save:
                self._tell_if_behind()
            elif not self._save_if_due():
                checkpoint = None

    def _tell_if_behind(self) -> None:
        tell_if_behind(self._behind.values(), self.job)
        self._warned.update(self._behind)
        self._behind.clear()


def _packed(
    work: Work[Any, Progress], shared: Shared, keep: bool, task: Task[Any]
) -> Done[tuple[list[Answer], Packed | None, list[Outcome]]]:
    """Do one task, perhaps in a worker, and pack its whole block again."""
    task = task if is_whole(task) else opened(task, shared)
    made, failures = perform(work, shared, task)
    block = None
    if keep and made and task.block and (len(made) > 1 or failures or not is_whole(task)):
        block, rows = (
            cast(Block, opened(task, shared).block).copy(),
            dict(zip(task.names, task.rows, strict=True)),
        )
        for each in made:
            block.put(np.array([rows[name] for name in each.block.ids]), each.block)
    elif keep and made:
        block = reduce(Block.followed_by, [each.block for each in made])
    answers, outcomes = (
        [a for each in made for a in each.answers],
        [o for each in made for o in each.outcomes],
    )
    return Done([(answers, pack(block) if block else None, outcomes)], failures)


def _in_order(answers: list[Answer]) -> list[Answer]:
    """That of the input, where it is not that of the blocks."""
    return sorted(
        answers, key=lambda each: each.places[0] if each.places is not None and len(each.places) else 0
    )
