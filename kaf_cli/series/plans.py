"""Matching rows of the future, with their known columns, to the steps ahead of a model."""

from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.errors import KafError
from kaf_cli.series.clocks import counts_elapsed_time
from kaf_cli.series.cursor import Cursor
from kaf_cli.series.limits import LONGEST_HORIZON
from kaf_cli.series.series import Series
from kaf_cli.series.times import Times


class Plan(NamedTuple):
    """The known columns of the rows ahead, and which of those rows were asked for."""

    known: Floats
    rows: slice


def make_plan(cursor: Cursor, pending: Series | None, future: Series | None, horizon: int | None) -> Plan:
    """For a forecast of the future's rows, which the pending ones may lead up to, or else of the pending."""
    before = places_ahead(cursor, pending)
    reach = int(before.max(initial=-1)) + 1
    asked, places = (pending, before) if future is None else (future, places_ahead(cursor, future, reach))
    source = "The empty rows at the end of the data have" if future is None else "--future has"
    if asked is None or places.max(initial=-1) < 0:
        raise KafError(f"{source} no row for {cursor.future(1)[0]}, the first step to forecast.")
    first = 0 if future is None else min(int(places[places >= 0][0]), reach)
    end = int(places[-1]) + 1 if horizon is None else first + horizon
    known = np.full((min(end, LONGEST_HORIZON), asked.known.shape[1]), np.nan)
    if pending:
        leading = (before >= 0) & (before < first)
        known[before[leading]] = pending.known[leading]
    wanted, given = (places >= 0) & (places < len(known)), np.arange(len(known)) < first
    known[places[wanted]], given[places[wanted]] = asked.known[wanted], True
    if not given.all():
        absent = cursor.future(int(np.argmin(given)) + 1)[-1]
        raise KafError(f"{source} no row for {absent}. Add one, even with empty cells, or see --horizon.")
    if (twice := np.flatnonzero(wanted[1:] & (np.diff(places) == 0))).size:
        label = cursor.future(int(places[twice[0]]) + 1)[-1]
        raise KafError(f"{source} more than one row for the step {label}. Keep one, or see --id.")
    if end > LONGEST_HORIZON:
        raise KafError(f"{source} more than the limit of {LONGEST_HORIZON:,} steps; see --horizon.")
    return Plan(known, slice(first, end))


def places_ahead(cursor: Cursor, series: Series | None, first: int = 0) -> Ints:
    """The place of each row among the rows ahead, or -1 if it is past. Without times, from `first` on."""
    if series is None:
        return np.empty(0, np.int64)
    times = cursor.times_of(series)
    if times is None or cursor.calendar is None or cursor.last_tick is None:
        return np.arange(len(series)) + first
    last = cursor.last_among(times)
    past = int(times.ticks.searchsorted(last.ticks[0], "right"))
    ahead = last.followed_by(times[past:])
    distances = cursor.calendar.distances(
        Times(ahead.ticks) if counts_elapsed_time(cursor.calendar) else ahead
    )
    return np.append(np.full(past, -1), np.cumsum(distances) - 1)
