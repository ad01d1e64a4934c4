"""Reading times in a zone, and giving offsets to times that were written without."""

from dataclasses import replace

import numpy as np

from kaf_cli.arrays import Flags, Ints
from kaf_cli.series.calendar.regular import Calendar, Even
from kaf_cli.series.ticks import HOUR, MINUTE, run_starts
from kaf_cli.series.times import NO_OFFSET, Times
from kaf_cli.series.zones import offsets_at, offsets_of_clock


def settled(
    times: Times, zone: str | None, before: Times | None = None, *, log: bool = False, in_turn: bool = False
) -> Times:
    """Times in the order written, all with an offset or all without, and on the zone's clock if one is named.

    `before` is the row that came before them. In a `log`, rows may share a time. Unless they are known to
    come `in_turn`, they may run from the newest to the oldest.
    """
    if not times.are_dates or not len(times) or (zone and times.zone == zone):
        return times
    bare = np.ones(len(times), bool) if times.offsets is None else times.offsets == NO_OFFSET
    if zone and (times.offsets is not None or times.has_clock):
        ticks = times.ticks.copy()
        ticks[bare] -= _offsets_in_zone(times, zone, before, log, in_turn)[bare] * MINUTE
        return in_zone(ticks, zone, times.unit)
    earlier = None if before is None or before.offsets is None else before.offsets[-1]
    if not bare.any() or (bare.all() and earlier is None):
        return replace(times, offsets=None) if bare.all() and times.offsets is not None else times
    # Each takes the offset of the last row that had one, or else of the first.
    given = np.full(len(times), NO_OFFSET) if times.offsets is None else times.offsets
    given = np.append([given[np.argmin(bare)] if earlier is None else earlier], given).astype(np.int16)
    offsets = given[np.maximum.accumulate(np.where(bare, 0, np.arange(1, len(given))))]
    return replace(times, ticks=times.ticks - bare * offsets.astype(np.int64) * MINUTE, offsets=offsets)


def in_zone(ticks: Ints, zone: str, unit: str) -> Times:
    return Times(ticks, offsets_at(ticks, zone).astype(np.int16), unit, zone=zone)


def on_clock(local: Ints, zone: str, unit: str) -> Times:
    """The instants at which the zone's clock first shows these times."""
    return in_zone(local - offsets_of_clock(local, zone)[0] * MINUTE, zone, unit)


def counts_elapsed_time(calendar: Calendar) -> bool:
    """Whether a change of the clock takes rows away or adds some. Longer steps keep their hour instead."""
    return isinstance(calendar, Even) and calendar.step <= HOUR


def moved(calendar: Calendar, times: Times, rows: Ints) -> Times:
    """The times that lie these numbers of rows from one time, or each from its own."""
    local = calendar.shifted(times.local, rows)
    if times.offsets is None:
        return Times(local, None, times.unit)
    if times.zone and not counts_elapsed_time(calendar):
        return on_clock(local, times.zone, times.unit)
    ticks = local - (times.local - times.ticks)
    if times.zone:
        return in_zone(ticks, times.zone, times.unit)
    return Times(ticks, np.broadcast_to(times.offsets, len(ticks)).copy(), times.unit)


def skipped_by_clock(local: Ints, zone: str) -> Flags:
    first, last = offsets_of_clock(local, zone)
    return first < last


def second_passes(times: Times) -> Flags:
    """The rows, of times in order, that go over clock times again after the clock was put back."""
    local = times.local
    highest = np.maximum.accumulate(local)
    rises = np.append(True, highest[1:] > highest[:-1])
    set_by = np.maximum.accumulate(np.where(rises, np.arange(len(local)), 0))
    return ~rises & (times.ticks > times.ticks[set_by])


def _offsets_in_zone(times: Times, zone: str, before: Times | None, log: bool, in_turn: bool) -> Ints:
    """In the hour that repeats, only the order of the rows tells the first pass from the second."""
    local = times.ticks
    first, second = offsets_of_clock(local, zone)
    twice = np.flatnonzero(first > second)
    if not in_turn and np.sign(np.diff(local)).sum() < 0:
        twice = twice[::-1]
    # A year's repeated hour is the only one in its month, however the rows are ordered.
    months = local[twice].astype("M8[us]").astype("M8[M]")
    offsets = first.copy()
    for month in np.unique(months):
        rows = twice[months == month]
        earlier = None if before is None else int(before.ticks[-1])
        again = _is_second_pass(local[rows] - first[rows] * MINUTE, first[rows] - second[rows], earlier, log)
        offsets[rows[again]] = second[rows[again]]
    return offsets


def _is_second_pass(ticks: Ints, shifts: Ints, earlier: int | None, log: bool) -> Flags:
    """For times in one repeated hour, each read as its first pass."""
    close = earlier is not None and ticks[0] <= earlier <= ticks[0] + 2 * shifts[0] * MINUTE
    previous = np.append([earlier if close else ticks[0]], ticks[:-1])
    again = np.logical_or.accumulate(ticks < previous)
    if not log:  # Rows sorted by their clock time have the two passes side by side.
        again[np.setdiff1d(np.arange(len(ticks)), run_starts(ticks))] = True
        again[0] |= close
    return again
