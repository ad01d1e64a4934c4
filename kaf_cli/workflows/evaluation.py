"""Scoring new or saved models on the last part of each series."""

import time
from functools import partial

from kaf_cli.evaluation.holdout import Holdout
from kaf_cli.evaluation.metrics import mase_scale
from kaf_cli.evaluation.report import Run
from kaf_cli.evaluation.training import Pass, Task
from kaf_cli.forecast.forecaster import Forecaster
from kaf_cli.forecast.members.pooled import Pool
from kaf_cli.forecast.options import AUTO
from kaf_cli.forecast.pooling import fit_pool
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.selection.choice import TooShortError
from kaf_cli.io.schema import Schema
from kaf_cli.io.table import Table
from kaf_cli.workflows.collection import Collection
from kaf_cli.workflows.job import Job
from kaf_cli.workflows.joining import is_separate, retold

FEW_SHARED_ROWS = 1 / 3  # of a table's; a short series, or one that ended early, can leave so few


def evaluate(table: Table, request: Request, holdout: Holdout, how: Pass, job: Job) -> list[Run]:
    """A run for each series that does not fail, by a model trained on the rows before its test part."""
    pool = pool_before_test(table, request, holdout, job)
    tasks = [Task(series, request, pool) for series in table.series]
    results = job.passes("Evaluating", partial(score_new, holdout=holdout, schema=table.schema), tasks, how)
    runs = list(job.failures.sift((series.id for series in table.series), results))
    job.tell((run.report.id, note) for run in runs for note in run.notes)
    return runs


def evaluate_saved(
    collection: Collection, table: Table, holdout: Holdout, how: Pass, job: Job, *, restart: bool = False
) -> list[Run]:
    """The collection is left as it was. With `restart`, the table does not continue the model's series."""
    tasks = [Task(*match) for match in collection.matches(table.series, job)]
    results = job.passes("Evaluating", partial(_score_saved, holdout=holdout, restart=restart), tasks, how)
    return list(job.failures.sift((task.series.id for task in tasks), results))


def pool_before_test(table: Table, request: Request, holdout: Holdout, job: Job) -> Pool | None:
    if request.algo != AUTO or request.no_pool or len(table.series) < 2:
        return None
    shared = holdout.before_any_test(table.series)
    used, rows = (sum(map(len, each)) for each in (shared, table.series))
    if used < FEW_SHARED_ROWS * rows:
        job.note(
            f"The pooled model is fitted on only {used:,} of {rows:,} rows, those before the earliest test "
            "part of any series. `kaf train` uses them all, so its model may do better."
        )
    return fit_pool(shared, request)


def score_new(task: Task, how: Pass, holdout: Holdout, schema: Schema) -> Run:
    began, (series, request, pool) = time.perf_counter(), task
    assert isinstance(request, Request)
    training, test = holdout.split(series)
    try:
        forecaster = Forecaster.untrained(training, request, schema, pool)
    except TooShortError as error:
        raise TooShortError(f"{error} --test holds back the other {len(test):,} rows.") from None
    how.plain.over(forecaster, training)
    # A season that the model found for itself would give each model a MASE of its own.
    scale = mase_scale(training.values, (request.season or (1,))[0])
    notes = forecaster.advice().notes
    return holdout.score(forecaster, test, how, began, scale=scale)._replace(notes=notes)


def _score_saved(task: Task, how: Pass, holdout: Holdout, restart: bool) -> Run:
    began, (series, saved, _) = time.perf_counter(), task
    assert isinstance(saved, Forecaster)
    before, test = holdout.split(series, saved=True)
    forecaster, seen = saved.copy(), saved.timeline.count_seen(series)

    # Bring it to the test part, without learning any row a second time.
    passed = 0 if restart else retold(forecaster, series)
    if not 0 < passed <= len(before):
        passed = min(seen, len(before))
        if restart or is_separate(forecaster, series):
            forecaster.restart(series)
        how.plain.over(forecaster, before[:passed], learn=False)
    how.plain.over(forecaster, before[passed:], learn=holdout.learn)

    scale = mase_scale(saved.history, (saved.seasons or (1,))[0])
    return holdout.score(forecaster, test, how, began, scale=scale, training_error=seen > len(before))
