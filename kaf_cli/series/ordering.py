"""Putting the rows of a file in time order, without those that don't belong in it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kaf_cli.arrays import Flags
from kaf_cli.series import remarks
from kaf_cli.series.calendar.frequency import infer_calendar
from kaf_cli.series.clocks import settled
from kaf_cli.series.jumps import FEWEST_STEPS, stray_warning, strays_at_end, strays_in_file
from kaf_cli.series.series import Series, Source
from kaf_cli.series.ticks import Tick, Ticks, run_starts
from kaf_cli.series.times import Times
from kaf_cli.wording import counted


def in_order(series: Series) -> Series:
    """Read in its zone and sorted, without rows that were written twice or whose time is far out of line."""
    if not series.times:
        return series
    rules, notes, warnings = series.rules, [], []
    times = settled(series.times, rules.zone, log=rules.merges)
    if times is not series.times:
        warnings += remarks.on_clock_times(series.times, rules.zone)
        series = replace(series, times=times)
    if not (times.ticks[1:] < times.ticks[:-1]).any():
        return replace(series, warnings=warnings) if warnings else series
    if rules.repeats is None and (again := _replayed(series)).any():
        notes.append(f"Left out {counted(int(again.sum()), 'row')} that repeat those just before them.")
        series, times = series[~again], times[~again]
    if (strays := strays_in_file(times.ticks, _asked_step(series))).any():
        warnings.append(stray_warning(times[strays]))
        series, times = series[~strays], times[~strays]
    if (times.ticks[1:] < times.ticks[:-1]).any():
        notes.append("The rows were not in time order, and were sorted.")
        series = replace(series[np.argsort(times.ticks, kind="stable")], places=series.places)
    return replace(series, notes=notes, warnings=warnings)


def without_far_ends(ordered: list[Series]) -> list[Series]:
    """Without last rows that are far ahead. A row is not far if the file's other series lead up to it."""
    doubted = list(map(_has_long_gap, ordered))
    if not any(doubted):
        return ordered
    times = distinct_times(ordered)
    return [
        _without_far_end(each, times) if doubt else each for each, doubt in zip(ordered, doubted, strict=True)
    ]


def distinct_times(ordered: Sequence[Series]) -> Times:
    first, *others = (series.dated for series in ordered)
    if not others:
        return first[run_starts(first.ticks)]
    times = settled(first.followed_by(*others), first.zone)
    return times[np.unique(times.ticks, return_index=True)[1]]


def _has_long_gap(series: Series) -> bool:
    """A quick test, which most series fail, of whether the last row could be far."""
    ticks = series.dated.ticks
    gaps = ticks[1:] - ticks[:-1]
    return len(gaps) > 2 and bool(gaps[-1] >= FEWEST_STEPS * gaps.min())


def _without_far_end(series: Series, file_times: Times) -> Series:
    times = series.dated
    count, far = strays_at_end(times.ticks, _asked_step(series))
    if not count or _has_neighbour(file_times.ticks, times.ticks[-1], far):
        return series
    rows = replace(series[:-count], warnings=[*series.warnings, stray_warning(times[-count:])])
    return replace(rows, source=Source(rows, stray=series[-1:]))


def _has_neighbour(ticks: Ticks, tick: Tick, far: Tick) -> bool:
    return bool(ticks.searchsorted(tick + far, "right") - ticks.searchsorted(tick - far) > 1)


def _replayed(series: Series) -> Flags:
    """Where time steps back, the rows that copy those just before, as a restarted producer writes them."""
    ticks, again = series.dated.ticks, np.zeros(len(series), bool)
    falls = np.flatnonzero(ticks[1:] < ticks[:-1]) + 1
    if len(falls) > len(ticks) / 3:
        return again
    for before, start in zip(np.append(0, falls[:-1]).tolist(), falls.tolist(), strict=True):
        first = before + int(ticks[before:start].searchsorted(ticks[start]))
        original, copy = slice(first, start), slice(start, 2 * start - first)
        columns = (ticks, series.values, series.exog, series.known)
        again[copy] |= all(np.array_equal(each[original], each[copy], equal_nan=True) for each in columns)
    return again


def _asked_step(series: Series) -> Tick | None:
    if not series.rules.gathers:
        return None
    return infer_calendar(series.dated[:1], series.rules.frequency).mean_step
