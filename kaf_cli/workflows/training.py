"""Training a collection on a table, afresh or from where it stands."""

import pickle
import time
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kaf_cli.errors import KafError
from kaf_cli.evaluation.report import Run
from kaf_cli.evaluation.training import Pass, Scored
from kaf_cli.forecast.forecaster import Forecaster
from kaf_cli.forecast.model_file import Packed, Shared, pack
from kaf_cli.forecast.pending import split_end
from kaf_cli.forecast.pooling import fit_pool
from kaf_cli.forecast.predictions import Wanted
from kaf_cli.forecast.request import Request
from kaf_cli.io.table import Table
from kaf_cli.series.series import Series
from kaf_cli.workflows.collection import Collection
from kaf_cli.workflows.job import Job
from kaf_cli.workflows.joining import Joining, Outcome
from kaf_cli.workflows.remarks import add_advice, tell, tell_if_stale
from kaf_cli.workflows.retuning import retune
from kaf_cli.workflows.updater import Arrival, Updater, answer_pending, arrivals, fill_absent

MOST_UNPACKED = 1000  # runs


class Trained(NamedTuple):
    outcome: Outcome
    packed: Packed | None = None
    run: Run | None = None


class Runs(Sequence[Run]):
    """What training showed of each series. Those past the first thousand are packed, to save memory."""

    def __init__(self) -> None:
        self._runs: list[Run | bytes] = []

    def add(self, run: Run) -> None:
        self._runs.append(run if len(self) < MOST_UNPACKED else zlib.compress(pickle.dumps(run), 1))

    def __len__(self) -> int:
        return len(self._runs)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return [self[each] for each in range(len(self))[place]]
        run = self._runs[place]
        return pickle.loads(zlib.decompress(run)) if isinstance(run, bytes) else run


def train(table: Table, request: Request, how: Pass, job: Job) -> tuple[Collection, Runs]:
    """A forecaster for each series that does not fail."""
    pool = fit_pool([split_end(series)[0] for series in table.series], request)
    shared = Shared(table.schema, pool, quantiles=tuple(how.quantiles))
    arrived = [Arrival(series.id, None, series) for series in table.series]
    collection = Collection(shared)
    results = job.passes("Training", partial(_afresh, request=request, shared=shared), arrived, how)
    return collection, _gathered(collection, arrived, results, job)[0]


def resume(collection: Collection, table: Table, joining: Joining, how: Pass, job: Job) -> Runs:
    """Learn the rows that the collection has not seen. A series that fails stays as it was."""
    collection.remember(table.schema, tuple(how.quantiles))
    fill_absent(collection, table, job)
    arrived = arrivals(collection, table, job, learn=True)
    updater = Updater.of(collection, replace(joining, learn=True))
    results = job.passes("Training", partial(_further, updater=updater), arrived, how)
    runs, outcomes = _gathered(collection, arrived, results, job)
    tell_if_stale(outcomes, job)
    return runs


def retuned(collection: Collection, runs: Sequence[Run], job: Job) -> Runs:
    """Retune the collection. Each series gets a run with its new settings, and its errors if it had a run."""
    retune(collection, job)
    places, renewed = {run.report.id: place for place, run in enumerate(runs)}, Runs()
    for name, forecaster in collection.items():
        if name in places:
            run = runs[places[name]]
            renewed.add(run._replace(report=replace(run.report, facts=forecaster.facts())))
        else:
            nothing = Pass().over(forecaster, Series.of([]))
            renewed.add(Pass().run(forecaster, nothing, time.perf_counter(), training_error=False))
    return renewed


def _gathered(
    collection: Collection, arrived: list[Arrival], results: Iterable[Trained | KafError], job: Job
) -> tuple[Runs, list[Outcome]]:
    runs, outcomes = Runs(), []
    for outcome, packed, run in job.failures.sift((each.series.id for each in arrived), results):
        outcomes.append(outcome)
        if packed and run:
            collection.put(packed)
            runs.add(run)
    tell(outcomes, job)
    return runs, outcomes


def _afresh(arrival: Arrival, request: Request, shared: Shared, how: Pass) -> Trained:
    began, (rows, pending) = time.perf_counter(), split_end(arrival.series)
    forecaster = Forecaster.untrained(rows, request, shared.schema, shared.pool)
    scored = _scored(forecaster, rows, pending, how)
    return _finished(
        forecaster, Outcome(arrival.name), how.run(forecaster, scored, began, training_error=True)
    )


def _further(arrival: Arrival, updater: Updater, how: Pass) -> Trained:
    began, outcome = time.perf_counter(), Outcome(arrival.name)
    if not (opened := updater.open(arrival, outcome)):
        return Trained(outcome)
    forecaster, rows, pending = opened
    scored = _scored(forecaster, rows, pending, how)
    return _finished(forecaster, outcome, how.run(forecaster, scored, began, training_error=False))


def _scored(forecaster: Forecaster, rows: Series, pending: Series, how: Pass) -> Scored:
    scored = how.over(forecaster, rows)
    if len(pending) and (how.keep or not np.isnan(pending.values).all()):
        made = answer_pending(forecaster, pending, Wanted(how.level, how.quantiles))
        scored.tally.add(made)
        scored.predictions.extend([made] * how.keep)
    forecaster.timeline.hold(pending)
    return scored


def _finished(forecaster: Forecaster, outcome: Outcome, run: Run) -> Trained:
    add_advice(forecaster, outcome)
    return Trained(outcome, pack(forecaster), run)
