"""Scoring new or saved models on the last part of each series."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from kaf_cli.forecast.advice import advice_on
from kaf_cli.forecast.block import Block
from kaf_cli.forecast.pooling import wants_pool
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.select.choice import TooShortError
from kaf_cli.io.table import Table
from kaf_cli.models.shared.pool import Pool
from kaf_cli.report.metrics import mase_scale
from kaf_cli.report.report import Run
from kaf_cli.series.series import Series
from kaf_cli.series.timeline import Timeline
from kaf_cli.store.collection import Collection
from kaf_cli.store.records import Shared
from kaf_cli.workflows.continuation import rows_in_common
from kaf_cli.workflows.holdout import Holdout
from kaf_cli.workflows.job import Job
from kaf_cli.workflows.scoring import Scoring
from kaf_cli.workflows.tasks import Done, Task, new_tasks, perform, tasks_of
from kaf_cli.workflows.train import pool_of

Entry = tuple[Series, Request, Pool | None]  # a series, and how to train a new model on it
FEW_SHARED_ROWS = 1 / 3  # of a table's; a short series, or one that ended early, can leave so few


def evaluate(table: Table, request: Request, holdout: Holdout, scoring: Scoring, job: Job) -> list[Run]:
    """A run for each series that does not fail, by a model trained on the rows before its test part."""
    every = score_new("Evaluating", table, tasks_for(table, request, holdout, job), holdout, scoring, job)
    runs = [run for done in every for some in job.failures.sifted(done) for run in some]
    job.tell((run.report.id, note) for run in runs for note in run.notes)
    return runs


def evaluate_saved(
    collection: Collection,
    table: Table,
    holdout: Holdout,
    scoring: Scoring,
    job: Job,
    *,
    restart: bool = False,
) -> list[Run]:
    """The collection is left as it was. With `restart`, the table does not continue the model's series."""
    tasks, shared = tasks_of(collection, job.named(collection, table.series)), collection.shared
    with _watching("Evaluating", table, tasks, scoring, job) as watched:
        work = partial(_score_saved, holdout=holdout, scoring=watched, shared=shared, restart=restart)
        every = job.each_block("Evaluating", partial(perform, work, shared), tasks)
        runs = {run.report.id: run for done in every for some in job.failures.sifted(done) for run in some}
    return [runs[series.id] for series in table.series if series.id in runs]


def tasks_for(table: Table, request: Request, holdout: Holdout, job: Job) -> list[Task[Entry]]:
    pool = _pool_before_test(table, request, holdout, job)
    return new_tasks(
        ((series.id, (series, request, pool)) for series in table.series), lambda entry: len(entry[0])
    )


def score_new(
    title: str, table: Table, tasks: Sequence[Task[Entry]], holdout: Holdout, scoring: Scoring, job: Job
) -> list[Done[list[Run]]]:
    with _watching(title, table, tasks, scoring, job) as watched:
        work = partial(_score_new, holdout=holdout, scoring=watched, shared=(shared := Shared(table.schema)))
        return list(job.each_block(title, partial(perform, work, shared), tasks))


@contextmanager
def _watching(
    title: str, table: Table, tasks: Sequence[Task[Any]], scoring: Scoring, job: Job
) -> Iterator[Scoring]:
    """One long series reports its own rows, which a worker elsewhere can't."""
    if len(tasks) == len(table.series) == 1 and job.runner.stays_here(1):
        with job.listener.progress(title, len(table.series[0])) as advance:
            yield replace(scoring, on_rows=advance)
    else:
        yield scoring


def _pool_before_test(table: Table, request: Request, holdout: Holdout, job: Job) -> Pool | None:
    if not wants_pool(request, len(table.series)):
        return None
    shared = holdout.before_any_test(table.series)
    used, rows = (sum(map(len, each)) for each in (shared, table.series))
    if used < FEW_SHARED_ROWS * rows:
        job.note(
            f"The pooled model is fitted on only {used:,} of {rows:,} rows, those before the earliest test "
            "part of any series. `kaf train` uses them all, so its model may do better."
        )
    return pool_of(shared, request)


def _score_new(
    no_block: None, entries: Sequence[Entry], holdout: Holdout, scoring: Scoring, shared: Shared
) -> list[Run]:
    began, (_, request, pool) = time.perf_counter(), entries[0]
    trainings, tests = zip(*(holdout.split(series) for series, _, _ in entries), strict=True)
    try:
        block = Block.untrained(trainings, request, pool)
    except TooShortError as error:
        raise TooShortError(f"{error} --test holds back the other {len(tests[0]):,} rows.") from None
    scoring.plain.over(block, trainings)
    notes = [advice_on(block.pipeline, row, None).notes for row in range(len(block))]
    # A season that the model found for itself would give each model a MASE of its own.
    season = (request.season or (1,))[0]
    scales = [mase_scale(Timeline.start(each).steps_of(each).values, season) for each in trainings]
    runs = zip(holdout.score(block, tests, scoring, shared.schema, began), scales, notes, strict=True)
    return [run._replace(report=replace(run.report, scale=scale), notes=own) for run, scale, own in runs]


def _score_saved(
    block: Block,
    all_series: Sequence[Series],
    holdout: Holdout,
    scoring: Scoring,
    shared: Shared,
    restart: bool,
) -> list[Run]:
    """Each series is brought to its test part, without learning any row a second time."""
    separate: list[Series | None] = []
    began, old, new, tests, marks = time.perf_counter(), [], [], [], []
    for row, (series, timeline) in enumerate(zip(all_series, block.timelines, strict=True)):
        (before, test), seen = holdout.split(series, saved=True), timeline.count_seen(series)
        passed = 0 if restart else rows_in_common(block, row, series)
        continues = 0 < passed <= len(before)
        passed = passed if continues else min(seen, len(before))
        separate.append(series if not continues and (restart or timeline.overlaps(series)) else None)
        old.append(before[: 0 if continues else passed])
        new.append(before[passed:])
        tests.append(test)
        scale = mase_scale(block.history(row), (block.pipeline.settings[row].season or (1,))[0])
        marks.append({"scale": scale, "training_error": seen > len(before)})
    block.restart(separate)
    scoring.plain.over(block, old, learn=False)
    scoring.plain.over(block, new, learn=holdout.learn)
    runs = zip(holdout.score(block, tests, scoring, shared.schema, began), marks, strict=True)
    return [run._replace(report=replace(run.report, **own)) for run, own in runs]  # type: ignore[arg-type]
