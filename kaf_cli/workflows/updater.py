"""One series' share of an input: from its packed model and its rows, to answers and a later model."""

from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from kaf_cli.forecast.forecaster import Forecaster
from kaf_cli.forecast.model_file import Packed, pack
from kaf_cli.forecast.pending import split_end
from kaf_cli.forecast.predictions import Predictions, Wanted
from kaf_cli.io.table import Table
from kaf_cli.series.series import Series
from kaf_cli.workflows.answers import Answer
from kaf_cli.workflows.collection import Collection, Unpacker
from kaf_cli.workflows.job import Job
from kaf_cli.workflows.joining import Joining, Outcome, from_first_value, newcomer

MOST_PENDING_ZEROS = 1000
LONG_GAP = 1000  # steps: enough to suggest a mistyped time

JOINED = "It is new, and has joined the model."
NO_VALUE = "It is new and has no value yet, so it was left out. It joins the model with its first value."
UNFINISHED = (
    "The last line has no line end. Its value is used for now, and a later export may still correct it."
)


class Arrival(NamedTuple):
    """The rows of an input for one series."""

    name: str | None
    packed: Packed | None  # None for a new id
    series: Series
    unfinished: bool = False  # whether the last row may be half written

    @classmethod
    def of(cls, collection: Collection, name: str | None, series: Series, unfinished: bool = False) -> Self:
        return cls(name, collection.packed(name) if name in collection else None, series, unfinished)


def arrivals(collection: Collection, table: Table, job: Job, *, learn: bool) -> list[Arrival]:
    """New ids are let in only to `learn`, and only then can a half-written row do lasting harm."""
    return [
        Arrival.of(collection, name, series, learn and series.id in table.unfinished)
        for name, series in collection.named(table.series, job, may_be_new=learn)
    ]


def fill_absent(collection: Collection, table: Table, job: Job) -> None:
    """Where an absent row means zero, so does an absent series, up to the table's last time."""
    if not table.series or table.series[0].rules.gap_rule != "zero" or table.series[0].id is None:
        return
    present = {series.id for series in table.series} | table.failures.keys()
    absent = [collection.packed(name) for name in collection if name not in present]
    fill = partial(_filled, other=table.series[0][-1:], unpacker=collection.unpacker)
    for packed in job.failures.sift((each.id for each in absent), job.map("Filling", fill, absent)):
        collection.put(packed)


def _filled(packed: Packed, other: Series, unpacker: Unpacker) -> Packed:
    """Recent zeros stay pending, since the series' rows may yet come in a file of their own."""
    forecaster = unpacker(packed)
    zeros = deepcopy(forecaster.timeline).zeros_until(other)
    if zeros and len(zeros) > MOST_PENDING_ZEROS:
        forecaster.update(forecaster.timeline.zeros_until(other) or zeros)
    elif zeros:
        forecaster.timeline.hold(replace(zeros, id=packed.id))
    return pack(forecaster)


@dataclass(frozen=True)
class Updater:
    """Takes any series of one collection through its rows. It can be sent to a worker."""

    joining: Joining
    wanted: Wanted
    unpacker: Unpacker
    sibling: Packed  # lends a new id its settings and calendar

    @classmethod
    def of(cls, collection: Collection, joining: Joining, wanted: Wanted | None = None) -> Self:
        return cls(
            joining, wanted or Wanted(), collection.unpacker, collection.packed(next(iter(collection)))
        )

    @property
    def advises(self) -> bool:
        """Whether a forecast will build on these rows, so that advice about them matters."""
        return self.joining.learn or self.joining.history

    def open(
        self, arrival: Arrival, outcome: Outcome, unpacked: Forecaster | None = None
    ) -> tuple[Forecaster, Series, Series] | None:
        """The forecaster, the new rows that are final, and those that are not. None if an id can't join."""
        series = arrival.series
        if arrival.packed:
            forecaster = unpacked or self.unpacker(arrival.packed)
            new = self.joining.first_rows(forecaster, series, outcome)
        elif joined := newcomer(series, self.unpacker(self.sibling)):
            forecaster, new = joined, from_first_value(self.joining.first_rows(joined, series, outcome))
            forecaster.limit(self.unpacker.low, self.unpacker.high)
            outcome.notes.append(JOINED)
        else:
            outcome.warnings.append(NO_VALUE)
            return None
        outcome.notes += [UNFINISHED] * (arrival.unfinished and len(new) > 0)
        return forecaster, *split_end(new, unfinished=arrival.unfinished)

    def take(self, forecaster: Forecaster, rows: Series, pending: Series, outcome: Outcome) -> list[Answer]:
        """Move the forecaster past the rows, and have it hold the pending ones. Both get their answers."""
        answers, timeline, (level, quantiles) = [], forecaster.timeline, self.wanted
        if len(rows):
            expected = forecaster.steps + len(timeline.pending or ()) + len(rows)
            made = forecaster.update(rows, learn=self.joining.learn, level=level, quantiles=quantiles)
            answers.append(Answer(forecaster.id, forecaster.timeline.label_column, made, rows.places))
            outcome.notes += made.notes
            outcome.warnings += made.warnings
            if (absent := forecaster.steps - expected) >= LONG_GAP:
                last = made[-1:].times[0]
                outcome.notes.append(
                    f"Stepped through {absent:,} absent steps on the way to {last}; see --gaps."
                )
        if len(pending) and not self.joining.history:
            made = answer_pending(forecaster, pending, self.wanted, as_plan=not self.joining.live)
            answers.append(Answer(forecaster.id, forecaster.timeline.label_column, made, pending.places))
        forecaster.timeline.hold(pending)
        return answers


def answer_pending(
    forecaster: Forecaster, rows: Series, wanted: Wanted, *, as_plan: bool = True
) -> Predictions:
    """Predictions for the rows that the forecaster is about to hold. It does not change.

    With `as_plan`, empty rows that hold the known columns of the very next steps get a forecast.
    """
    twin, (level, quantiles) = forecaster.copy(), wanted
    if as_plan and rows.known.shape[1] and np.isnan(rows.values).all():
        twin.timeline.hold(rows)
        if twin.timeline.rows_pending == len(rows):
            twin.timeline.pending = None
            return twin.forecast(len(rows), rows.exog, known=rows.known, level=level, quantiles=quantiles)
        twin = forecaster.copy()
    return twin.update(rows, level=level, quantiles=quantiles)
