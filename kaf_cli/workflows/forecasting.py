"""Forecasting the series of a collection."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.errors import KafError, UsageError
from kaf_cli.evaluation.plots.traces import MOST_SERIES, Trace
from kaf_cli.forecast.forecaster import Forecaster
from kaf_cli.forecast.model_file import Packed
from kaf_cli.forecast.pending import origin
from kaf_cli.forecast.predictions import Wanted
from kaf_cli.io.table import Table
from kaf_cli.series.series import Series
from kaf_cli.wording import listed
from kaf_cli.workflows.answers import Answer
from kaf_cli.workflows.collection import Collection, Unpacker
from kaf_cli.workflows.job import Job
from kaf_cli.workflows.joining import Outcome
from kaf_cli.workflows.remarks import tell

RECENT = 80  # values that are given with a forecast, to set it in scale

NO_PLAN = (
    "The model uses the known columns {}, so a forecast needs their next values. Give them in a --future "
    "file, or in rows with an empty value at the end of the data."
)
ONLY_TIMES = (
    "The model has no known columns, so --future gives only the times. To use others, train with --known."
)


@dataclass(frozen=True)
class Outlook:
    """What to forecast. By default it is the whole plan, or else the horizon that was trained for."""

    horizon: int | None = None
    until: str | None = None
    wanted: Wanted = field(default_factory=Wanted)
    total: bool = False

    def __post_init__(self) -> None:
        if self.horizon is not None and self.until is not None:
            raise UsageError("Give --horizon or --until, not both.")


class _Order(NamedTuple):
    packed: Packed
    future: Series | None


def forecast(
    collection: Collection,
    outlook: Outlook,
    job: Job,
    *,
    future: Table | None = None,
    names: Iterable[str | None] = (),
) -> Iterator[Answer]:
    """A forecast for each series named, or else for all, as soon as it is made. No model changes."""
    orders, outcomes = list(_orders(collection, future, list(names), job)), []
    results = job.map("Forecasting", partial(_fill, unpacker=collection.unpacker, outlook=outlook), orders)
    for outcome, answer in job.failures.sift((order.packed.id for order in orders), results):
        outcomes += [outcome] * bool(outcome.notes or outcome.warnings)
        if answer:
            yield answer
    tell(outcomes, job)


def traces(
    collection: Collection, outlook: Outlook, future: Table | None, names: list[str | None]
) -> list[Trace]:
    """For a picture, the steps of the first few series' forecasts, each after its history."""
    answers = forecast(
        collection, replace(outlook, total=False), Job(""), future=future, names=names[:MOST_SERIES]
    )
    shown = [Trace.ahead(origin(collection[each.name])[0], each.made) for each in answers]
    return shown + shown[-1:] * (len(names) - len(shown))  # the picture only counts the others


def _orders(
    collection: Collection, future: Table | None, names: list[str | None], job: Job
) -> Iterator[_Order]:
    known, plans = collection.schema.known if collection.schema else (), {}
    if future:
        asked = {None, *names}
        plans = dict(collection.named((each for each in future.series if not names or each.id in asked), job))
    elif known and not any(collection[name].timeline.pending for name in names or collection):
        raise KafError(NO_PLAN.format(listed(known)))  # once, and not for each series
    if future and not known:
        job.warn(ONLY_TIMES)
    for name in names or collection:
        if name in job.failures.names:
            continue
        if future and name not in plans:
            job.failures.add(name, KafError("--future has no rows for this series. Add them."))
        else:
            yield _Order(collection.packed(name), plans.get(name))


def _fill(order: _Order, unpacker: Unpacker, outlook: Outlook) -> tuple[Outcome, Answer | None]:
    forecaster, outcome = unpacker(order.packed), Outcome(order.packed.id)
    if not forecaster.timeline.rows_seen and not forecaster.timeline.pending and forecaster.id is not None:
        outcome.warnings.append("It has no forecast yet, since its first period is still open.")
        return outcome, None
    forecaster, outcome.warnings = origin(forecaster)
    timeline, horizon, known = forecaster.timeline, outlook.horizon, None
    if order.future or timeline.pending:
        outcome.warnings.clear()  # the plan says where the forecast starts
        known = _planned(forecaster, order.future, outlook)
        horizon = len(known)
    elif forecaster.schema and forecaster.schema.known:
        raise KafError(NO_PLAN.format(listed(forecaster.schema.known)))
    elif outlook.until is not None:
        horizon = timeline.rows_until(outlook.until)
    level, quantiles = outlook.wanted
    made = forecaster.forecast(horizon, level=level, quantiles=quantiles, known=known, total=outlook.total)
    outcome.notes += made.notes
    outcome.warnings += [*made.warnings, *filter(None, [timeline.date_warning()])]
    return outcome, Answer(
        forecaster.id, timeline.label_column, made, history=forecaster.history[-RECENT:].copy()
    )


def _planned(forecaster: Forecaster, future: Series | None, outlook: Outlook) -> Floats:
    """The known columns of the steps to forecast. The forecaster passes the empty rows before those."""
    timeline, horizon = forecaster.timeline, outlook.horizon
    if outlook.until is not None:
        horizon = timeline.rows_until(outlook.until) - timeline.plan(future, 1).rows.start
        if horizon < 1:
            raise KafError(f"--until {outlook.until} is before the first time in --future.")
    known, rows = timeline.plan(future, horizon)
    pending, timeline.pending = timeline.pending, None
    if pending and rows.start:
        exog = np.full((rows.start, pending.exog.shape[1]), np.nan)
        forecaster.update(Series.of(np.full(rows.start, np.nan), exog, known[: rows.start]))
    return known[rows]
