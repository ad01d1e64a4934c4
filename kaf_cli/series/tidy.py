"""From the rows of a file, as they were written, to series in time order on a calendar."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Flags
from kaf_cli.series import remarks
from kaf_cli.series.calendars import Calendar, Uneven
from kaf_cli.series.clocks import moved, settled
from kaf_cli.series.filling import with_zeros, without_ignored
from kaf_cli.series.frequency import evenness, infer_calendar
from kaf_cli.series.gathering import gather, up_to_last_value, with_plan
from kaf_cli.series.jumps import FEWEST_STEPS, stray_warning, strays_at_end, strays_in_file
from kaf_cli.series.periods import Periods
from kaf_cli.series.series import Series, Source
from kaf_cli.series.ticks import Tick, Ticks, run_starts
from kaf_cli.series.times import Times
from kaf_cli.wording import counted

_FEWEST_FOR_OWN_CALENDAR = 10  # rows


class Tidied(NamedTuple):
    """The series of a file, with what is to be said of the file as a whole."""

    series: list[Series]
    notes: list[str]
    warnings: list[str]


def tidy(all_series: Sequence[Series], *, first: bool) -> Tidied:
    """Apply the rules that the series share. `first` says that no model has a calendar for them yet."""
    if not all_series or not all(series.times for series in all_series):
        done = [_blanked(series, None) for series in all_series]
        return Tidied(done, [], remarks.on_file_without_times(done, first=first))
    ordered = [in_order(series) for series in all_series]
    times = _File(ordered).times if len(ordered) > 1 and any(map(_has_long_gap, ordered)) else None
    file = _File([_without_far_end(series, times) for series in ordered])
    done = [_blanked(file.finished(series, first=first), file.periods) for series in file.series]
    return Tidied(done, *remarks.on_file(done, first=first))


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


class _File:
    """What the series of one file have in common."""

    def __init__(self, series: list[Series]) -> None:
        self.series, self._rules = series, series[0].rules
        self._calendars: dict[bytes, tuple[Calendar, list[str]]] = {}

    @cached_property
    def times(self) -> Times:
        """The distinct times of all rows, up to each series' last value."""
        first, *others = ((up_to_last_value(series) or series).dated for series in self.series)
        times = settled(first.followed_by(*others), self._rules.zone)
        return times[np.unique(times.ticks, return_index=True)[1] if others else run_starts(times.ticks)]

    @cached_property
    def periods(self) -> Periods | None:
        if not self._rules.gathers:
            return None
        periods = Periods.of(self.times, str(self._rules.frequency))
        return replace(periods, is_exact=False) if periods.is_exact and self._has_repeats else periods

    @cached_property
    def _has_repeats(self) -> bool:
        return any(len(run_starts(series.dated.ticks)) < len(series) for series in self.series)

    @cached_property
    def _calendar(self) -> Calendar:
        if self._rules.gaps == "zero":
            return infer_calendar(self.times, self._rules.frequency, sparse=True)
        longest = max(self.series, key=len)
        return infer_calendar(longest.dated if len(longest) > 2 else self.times, self._rules.frequency)

    @cached_property
    def _coverage(self) -> tuple[bool, bool]:
        assert self.periods is not None
        return self.periods.covers_start(self.times), self.periods.covers_end(self.times)

    def finished(self, series: Series, *, first: bool) -> Series:
        """With its rows merged and its gaps filled, its calendar, and notes."""
        rows, times, notes = series, series.dated, list(series.notes)
        source = series.source or Source(rows)
        if self.periods:
            return self._gathered(source, self.periods)
        if repeats := int((times.ticks[1:] == times.ticks[:-1]).sum()):
            notes.append(remarks.on_repeats(times, repeats, self._rules))
        if self._rules.merges:
            series, tally = gather(rows, None)
            source = replace(source, tally=tally)
        calendar, remarked = self._own_calendar(series) if first else (None, [])
        if self._rules.gaps == "zero" and len(self.series) > 1 and not isinstance(self._calendar, Uneven):
            source, calendar, count = replace(source, end=self.times[-1:]), self._calendar, len(series)
            series = with_zeros(series, calendar, None, source.end)
            remarked = remarks.on_zeros(len(series) - count)
        notes += remarks.on_missing(series) + remarked
        is_plain = series is rows and not (source.stray or source.end)
        return replace(series, calendar=calendar, notes=notes, source=None if is_plain else source)

    def _own_calendar(self, series: Series) -> tuple[Calendar, list[str]]:
        """With notes on it. The series of a file often have the same times, and then share the work."""
        times = series.dated
        key = times.local.tobytes() if len(self.series) > 1 else b""
        if key not in self._calendars:
            if (
                len(self.series) > 1
                and len(times) < _FEWEST_FOR_OWN_CALENDAR
                and _fits(self._calendar, times)
            ):
                calendar = self._calendar
            else:
                calendar = infer_calendar(times, self._rules.frequency, sparse=self._rules.gaps == "zero")
            self._calendars[key] = calendar, remarks.on_calendar(calendar, times, self._rules)
        return self._calendars[key]

    def _gathered(self, source: Source, periods: Periods) -> Series:
        rules, rows = self._rules, up_to_last_value(source.rows) or source.rows
        times, (whole_start, whole_end), end = rows.dated, self._coverage, self.times[-1:]
        begins_later, ends_sooner = times.ticks[0] > self.times.ticks[0], times.ticks[-1] < end.ticks[0]
        # A series with a row at every step, such as a meter's, shows its own extent. A log's is the file's.
        if (
            (begins_later or ends_sooner)
            and rules.gaps != "zero"
            and len(times) > 5
            and evenness(times) >= 0.9
        ):
            distinct = times[run_starts(times.ticks)]
            whole_start, whole_end, end = (
                periods.covers_start(distinct),
                periods.covers_end(distinct),
                times[-1:],
            )
        elif begins_later:
            whole_start |= periods.starts(times[:1]).ticks[0] > periods.starts(self.times[:1]).ticks[0]
        series, tally = gather(rows, periods)
        span = self.times.ticks[-1] - self.times.ticks[0]
        source = replace(
            source,
            periods=periods,
            tally=tally,
            end=end,
            whole_start=whole_start,
            whole_end=whole_end,
            is_brief=span < 2 * periods.calendar.mean_step,
        )
        if rules.gap_rule == "zero":
            series = with_zeros(series, periods.calendar, None, periods.starts(end))
        partial = np.zeros(len(series), bool)
        if rules.adds_up:
            partial[0] = not whole_start
            partial[-1] |= not whole_end and series.dated.ticks[-1] == periods.starts(end).ticks[0]
        notes = rows.notes + remarks.on_gathering(rows, series, partial, periods)
        series = series[~partial]
        warnings = rows.warnings + ([] if len(series) else [remarks.NO_WHOLE_PERIOD])
        series = with_plan(series, source.rows, periods)
        notes += remarks.on_missing(series)
        if len(series) > 1:
            notes += remarks.on_calendar(periods.calendar, series.dated, rules)
        return replace(series, calendar=periods.calendar, notes=notes, warnings=warnings, source=source)


def _blanked(series: Series, periods: Periods | None) -> Series:
    if not series.rules.ignored_spans:
        return series
    times = Times(np.arange(1.0, len(series) + 1)) if series.times is None else series.times
    blanked = without_ignored(series, times, periods)
    if blanked.ignored is None:
        return series
    note = f"Took {counted(int(blanked.ignored.sum()), 'value')} as missing, for --ignore."
    return replace(blanked, notes=[*series.notes, note], source=series.source or Source(series))


def _has_long_gap(series: Series) -> bool:
    """A quick test, which most series fail, of whether the last row could be far."""
    gaps = np.diff(series.dated.ticks)
    return len(gaps) > 2 and bool(gaps[-1] >= FEWEST_STEPS * gaps.min())


def _without_far_end(series: Series, file_times: Times | None) -> Series:
    """A last row is not far if other series of the file lead up to it."""
    if not _has_long_gap(series):
        return series
    times = series.dated
    count, far = strays_at_end(times.ticks, _asked_step(series))
    if not count or (file_times is not None and _has_neighbour(file_times.ticks, times.ticks[-1], far)):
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


def _fits(calendar: Calendar, times: Times) -> bool:
    """Whether a few times lie on the calendar, and don't plainly keep another."""
    if isinstance(calendar, Uneven):
        return len(times) < 3
    distances = calendar.distances(times)
    on_it = (moved(calendar, times[:-1], distances).ticks == times.ticks[1:]).all()
    return bool(on_it and (len(times) < 3 or distances.min() == 1))


def _asked_step(series: Series) -> Tick | None:
    if not series.rules.gathers:
        return None
    return infer_calendar(series.dated[:1], series.rules.frequency).mean_step
