"""Training a collection on a table, afresh or from where it stands."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from kaf_cli.errors import KafError
from kaf_cli.forecast.pending import split_end
from kaf_cli.forecast.pooling import fit_pool, wants_pool
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.sample import MOST_VALUES, Sample, drawn
from kaf_cli.forecast.select.choice import require_moderate
from kaf_cli.forecast.traits import given_traits, groups_of
from kaf_cli.io.table import Table
from kaf_cli.models.shared.pool import Pool
from kaf_cli.series.panel import Panel
from kaf_cli.series.series import Series
from kaf_cli.series.timeline import Timeline
from kaf_cli.store.collection import Collection
from kaf_cli.store.records import Shared
from kaf_cli.workflows.continuation import Continuation
from kaf_cli.workflows.driver import Driver
from kaf_cli.workflows.job import Job
from kaf_cli.workflows.scoring import Runs, Scoring
from kaf_cli.workflows.update import Update


def train(table: Table, request: Request, scoring: Scoring, job: Job) -> tuple[Collection, Runs]:
    """A model for each series that does not fail."""
    pool = pool_of([split_end(series)[0] for series in table.series], request)
    shared = Shared(table.schema, pool, scoring.wanted.quantiles)
    driver = Driver(
        Collection(shared), Update(shared, Continuation(learn=True), scoring.wanted, scoring, request), job
    )
    driver.take_table(table)
    return driver.collection, driver.runs


def resume(
    collection: Collection, table: Table, continuation: Continuation, scoring: Scoring, job: Job
) -> Runs:
    """Learn the rows that the collection has not seen. A series that fails stays as it was."""
    collection.remember(table.schema, scoring.wanted.quantiles)
    driver = Driver(
        collection, Update(collection.shared, replace(continuation, learn=True), scoring.wanted, scoring), job
    )
    driver.take_table(table)
    return driver.runs


def pool_of(all_series: Sequence[Series], request: Request) -> Pool | None:
    """None if the request has no use for one, or the series are too few."""
    if not wants_pool(request, len(all_series)):
        return None
    sample = []
    for series in drawn(all_series, lambda each: each.values, grouped=bool(groups_of(all_series[0].id))):
        with suppress(KafError):  # the series fails, and is told of, when it is trained
            timeline = Timeline.start(series)
            rows = Panel.of_steps([timeline.steps_of(series)], series.exog.shape[1], series.known.shape[1])
            require_moderate(rows.table)
            sample.append((rows.recent(MOST_VALUES), given_traits(series, timeline, request)))
    return fit_pool(Sample(sample, len(all_series), _span(all_series)), request)


def _span(all_series: Sequence[Series]) -> tuple[float, float]:
    ends = np.array([each.clock[[0, -1]] for each in all_series if each] or [np.full(2, np.nan)])
    return (0, max(map(len, all_series))) if np.isnan(ends).any() else (ends.min(), ends.max())
