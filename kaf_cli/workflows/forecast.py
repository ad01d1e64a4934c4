"""Forecasting the series of a collection."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from kaf_cli.errors import KafError, UsageError
from kaf_cli.forecast.block import Block, Future
from kaf_cli.forecast.pending import move_to_origin
from kaf_cli.forecast.predictions import Wanted
from kaf_cli.io.schema import Schema
from kaf_cli.models.options import NO_FUTURE_KNOWN
from kaf_cli.report.plots.traces import MOST_SERIES, Trace
from kaf_cli.series.series import Series
from kaf_cli.store.collection import Collection, Name
from kaf_cli.wording import listed
from kaf_cli.workflows.continuation import Outcome
from kaf_cli.workflows.job import Job
from kaf_cli.workflows.remarks import tell
from kaf_cli.workflows.sinks import Answer
from kaf_cli.workflows.tasks import perform, split, tasks_of

if TYPE_CHECKING:
    from kaf_cli.io.table import Table

MOST_STEPS = 1 << 18  # of all the series that are forecast at once
RECENT = 80  # values that are given with a forecast, to set it in scale

NO_PLAN = (
    "The model uses the known columns {}, so a forecast needs their next values. Give them in a --future "
    "file, or in rows with an empty value at the end of the data."
)
STILL_OPEN = "It has no forecast yet, since its first period is still open."
ONLY_TIMES = (
    "The model has no known columns, so --future gives only the times. To use others, train with --known."
)


@dataclass(frozen=True)
class Horizon:
    """What to forecast. By default it is the whole plan, or else the horizon that was trained for."""

    horizon: int | None = None
    until: str | None = None
    wanted: Wanted = field(default_factory=Wanted)
    total: bool = False

    def __post_init__(self) -> None:
        if self.horizon is not None and self.until is not None:
            raise UsageError("Give --horizon or --until, not both.")


def forecast(
    collection: Collection,
    ahead: Horizon,
    job: Job,
    *,
    future: "Table | None" = None,
    names: Iterable[Name] = (),
) -> Iterator[Answer]:
    """A forecast for each series named, or else for all, in that order. No model changes."""
    plans = dict(_plans(collection, future, list(names), job))
    whole = tasks_of(collection, plans.items())
    tasks = [
        part
        for task in whole
        for part in split(task, MOST_STEPS // _steps(collection, ahead, task.names[0]) or 1)
    ]
    work = partial(perform, partial(_forecast, ahead=ahead, schema=collection.schema), collection.shared)
    waiting, ready, outcomes = list(plans)[::-1], dict[Name, Answer | None](), []
    for done in job.each_block("Forecasting", work, tasks):
        ready |= dict.fromkeys(name for name, _ in done.failures)
        for outcome, answer in (pair for some in job.failures.sifted(done) for pair in some):
            outcomes += [outcome] * bool(outcome.notes or outcome.warnings)
            ready[outcome.name] = answer
        while waiting and waiting[-1] in ready:
            yield from filter(None, [ready.pop(waiting.pop())])
    tell(outcomes, job)


def traces(collection: Collection, ahead: Horizon, future: "Table | None", names: list[Name]) -> list[Trace]:
    """For a picture, the steps of the first few series' forecasts, each after its history."""
    shown = []
    for each in forecast(
        collection, replace(ahead, total=False), Job(""), future=future, names=names[:MOST_SERIES]
    ):
        move_to_origin(block := collection.series(each.name))
        shown.append(Trace.ahead(each.name, block.timelines[0], block.history(0), each.made))
    return shown + shown[-1:] * (len(names) - len(shown))  # the picture only counts the others


def _plans(
    collection: Collection, future: "Table | None", names: list[Name], job: Job
) -> Iterator[tuple[Name, Series | None]]:
    known, plans = collection.schema.known if collection.schema else (), {}
    if future:
        asked = {None, *names}
        plans = dict(job.named(collection, (each for each in future.series if not names or each.id in asked)))
    elif known and not any(each.pending for block in collection.blocks() for each in block.timelines):
        raise KafError(NO_PLAN.format(listed(known)))  # once, and not for each series
    if future and not known:
        job.warn(ONLY_TIMES)
    for name in names or collection:
        if name in job.failures.names:
            continue
        if future and name not in plans:
            job.failures.add(name, KafError("--future has no rows for this series. Add them."))
        else:
            yield name, plans.get(name)


def _steps(collection: Collection, ahead: Horizon, name: Name) -> int:
    """About how many steps the forecast of this series has. A plan is in memory already."""
    if ahead.until is None:
        return ahead.horizon or 1
    with suppress(KafError):
        return collection.series(name).timelines[0].rows_until(ahead.until)
    return 1


def _forecast(
    block: Block, plans: Sequence[Series | None], ahead: Horizon, schema: Schema | None
) -> list[tuple[Outcome, Answer | None]]:
    unbegun = [
        not (each.rows_seen or each.pending) and id is not None
        for id, each in zip(block.ids, block.timelines, strict=True)
    ]
    made: list[tuple[Outcome, Answer | None]] = [
        (Outcome(id, warnings=[STILL_OPEN]), None) for id in compress(block.ids, unbegun)
    ]
    if made:
        rows = np.flatnonzero(np.logical_not(unbegun))
        return made + (
            _forecast(block.take(rows), [plans[row] for row in rows.tolist()], ahead, schema)
            if len(rows)
            else []
        )

    warnings = move_to_origin(block)
    # A plan says where the forecast starts.
    warnings = [
        [] if plan or each.pending else own
        for plan, each, own in zip(plans, block.timelines, warnings, strict=True)
    ]
    leads, futures = zip(
        *(_future(block, row, plan, ahead, schema) for row, plan in enumerate(plans)), strict=True
    )
    if any(leads):
        block.update(leads)
    for row, each in enumerate(block.forecast(futures, ahead.wanted, total=ahead.total)):
        id, timeline = block.ids[row], block.timelines[row]
        outcome = Outcome(
            id, [*each.notes], [*warnings[row], *each.warnings, *filter(None, [timeline.date_warning()])]
        )
        made.append(
            (outcome, Answer(id, timeline.label_column, each, history=block.history(row)[-RECENT:].copy()))
        )
    return made


def _future(
    block: Block, row: int, plan: Series | None, ahead: Horizon, schema: Schema | None
) -> tuple[Series | None, Future]:
    """Empty rows that a series must pass first, and the rows to forecast."""
    timeline, count, lead = block.timelines[row], ahead.horizon, None
    if plan or timeline.pending:
        if ahead.until is not None:
            count = timeline.rows_until(ahead.until) - timeline.plan(plan, 1).rows.start
            if count < 1:
                raise KafError(f"--until {ahead.until} is before the first time in --future.")
        columns, rows = timeline.plan(plan, count)
        if timeline.take_pending() and rows.start:
            exog = np.full((rows.start, block.context.exogs), np.nan)
            lead = Series.of(np.full(rows.start, np.nan), exog, columns[: rows.start])
        block.require_columns(None, known := columns[rows])
    elif block.context.knowns:
        raise (
            KafError(NO_PLAN.format(listed(schema.known)))
            if schema and schema.known
            else UsageError(NO_FUTURE_KNOWN)
        )
    else:
        count = count if ahead.until is None else timeline.rows_until(ahead.until)
        known = np.empty((count or block.request.horizon or 1, 0))
    return lead, Future(known)
