"""From the rows of a file, as they were written, to series in time order on a calendar."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kaf_cli.series import remarks
from kaf_cli.series.calendar.frequency import evenness, infer_calendar
from kaf_cli.series.calendar.regular import Calendar, Uneven
from kaf_cli.series.clocks import moved
from kaf_cli.series.filling import with_zeros, without_ignored
from kaf_cli.series.indexes import index_times
from kaf_cli.series.ordering import distinct_times, in_order, without_far_ends
from kaf_cli.series.resample.gather import gather, has_plan, up_to_last_value, with_plan
from kaf_cli.series.resample.periods import Periods
from kaf_cli.series.rules import TimeRules
from kaf_cli.series.series import Series, Source
from kaf_cli.series.ticks import run_starts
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
    file = _File(without_far_ends([in_order(series) for series in all_series]), first=first)
    done = [_blanked(file.finished(series), file.periods) for series in file.series]
    return Tidied(done, *remarks.on_file(done, first=first))


class _File:
    """What the series of one file have in common."""

    def __init__(self, series: list[Series], *, first: bool) -> None:
        self.series, self._rules, self._first = series, series[0].rules, first
        self._calendars: dict[bytes, tuple[Calendar, list[str]]] = {}

    @cached_property
    def times(self) -> Times:
        """The distinct times of all rows, up to each series' last value."""
        return distinct_times([up_to_last_value(series) or series for series in self.series])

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

    def finished(self, series: Series) -> Series:
        """With its rows merged and its gaps filled, its calendar, and notes."""
        calendar: Calendar | None
        rows, ticks, notes = series, series.dated.ticks, list(series.notes)
        source = series.source or Source(rows)
        if self.periods:
            return self._gathered(self._with_extent(source, self.periods), self.periods)
        if repeats := int(np.count_nonzero(ticks[1:] == ticks[:-1])):
            notes.append(remarks.on_repeats(series.dated, repeats, self._rules))
        if self._rules.merges:
            series, tally = gather(rows, None)
            source = replace(source, tally=tally)
        if self._rules.gaps == "zero" and len(self.series) > 1 and not isinstance(self._calendar, Uneven):
            source, count = replace(source, end=self.times[-1:]), len(series)
            series = with_zeros(series, self._calendar, None, source.end)
            calendar, on_calendar = self._calendar, remarks.on_zeros(len(series) - count)
        else:
            calendar, on_calendar = self._own_calendar(series.dated) if self._first else (None, [])
        notes += remarks.on_missing(series) + on_calendar
        is_plain = series is rows and not (source.stray or source.end)
        return replace(series, calendar=calendar, notes=notes, source=None if is_plain else source)

    def _own_calendar(self, times: Times) -> tuple[Calendar, list[str]]:
        """With notes on it. The series of a file often have the same times, and then share the work."""
        has_company = len(self.series) > 1
        key = times.local.tobytes() if has_company else b""
        if key not in self._calendars:
            if has_company and len(times) < _FEWEST_FOR_OWN_CALENDAR and _fits(self._calendar, times):
                calendar = self._calendar
            else:
                calendar = infer_calendar(times, self._rules.frequency, sparse=self._rules.gaps == "zero")
            self._calendars[key] = calendar, remarks.on_calendar(calendar, times, self._rules)
        return self._calendars[key]

    def _with_extent(self, source: Source, periods: Periods) -> Source:
        """A series with a row at every step, such as a meter's, has its own extent. A log has the file's."""
        own, extent = (up_to_last_value(source.rows) or source.rows).dated, self.times
        whole_start, whole_end = self._coverage
        begins_later, ends_sooner = own.ticks[0] > extent.ticks[0], own.ticks[-1] < extent.ticks[-1]
        if (begins_later or ends_sooner) and self._rules.gaps != "zero" and _is_regular(own):
            extent = own[run_starts(own.ticks)]
            whole_start, whole_end = periods.covers_start(extent), periods.covers_end(extent)
        elif begins_later and not whole_start:
            whole_start = periods.starts(own[:1]).ticks[0] > periods.starts(extent[:1]).ticks[0]
        is_brief = extent.ticks[-1] - extent.ticks[0] < 2 * periods.calendar.mean_step
        return replace(
            source, end=extent[-1:], whole_start=whole_start, whole_end=whole_end, is_brief=is_brief
        )

    def _gathered(self, source: Source, periods: Periods) -> Series:
        assert source.end is not None
        rules, rows = self._rules, up_to_last_value(source.rows) or source.rows
        (series, tally), end = gather(rows, periods), periods.starts(source.end)
        if rules.gap_rule == "zero":
            series = with_zeros(series, periods.calendar, None, end)
        ends_open = not source.whole_end and series.dated.ticks[-1] == end.ticks[0]
        partial = np.zeros(len(series), bool)
        partial[0] = rules.adds_up and not source.whole_start
        partial[-1] |= ends_open and (rules.adds_up or has_plan(source.rows))
        # A model may hold the rest of these periods, and goes by the rows themselves.
        partial &= self._first or not partial.all()
        notes = rows.notes + remarks.on_gathering(rows, series, partial, periods, first=self._first)
        warnings = rows.warnings + [remarks.NO_WHOLE_PERIOD] * bool(partial.all())
        series = with_plan(series[~partial], source.rows, periods)
        return replace(
            series,
            calendar=periods.calendar,
            notes=notes
            + remarks.on_missing(series)
            + remarks.on_calendar(periods.calendar, series.dated, rules),
            warnings=warnings,
            source=replace(source, periods=periods, tally=tally),
            ends_open=bool(ends_open and not partial[-1] and len(series) > 1),
        )


def _blanked(series: Series, periods: Periods | None) -> Series:
    if not series.rules.ignored_spans:
        return series
    times = Times(np.arange(1.0, len(series) + 1)) if series.times is None else series.times
    blanked = without_ignored(series, times, periods)
    if blanked.ignored is None:
        return series
    note = f"Took {counted(int(blanked.ignored.sum()), 'value')} as missing, for --ignore."
    return replace(blanked, notes=[*series.notes, note], source=series.source or Source(series))


def _is_regular(times: Times) -> bool:
    return len(times) > 5 and evenness(times) >= 0.9


def _fits(calendar: Calendar, times: Times) -> bool:
    """Whether a few times lie on the calendar, and don't plainly keep another."""
    if isinstance(calendar, Uneven):
        return len(times) < 3
    distances = calendar.distances(times)
    on_it = (moved(calendar, times[:-1], distances).ticks == times.ticks[1:]).all()
    return bool(on_it and (len(times) < 3 or distances.min() == 1))


def from_arrays(
    values: ArrayLike, exog: ArrayLike | None = None, known: ArrayLike | None = None, **rules: str | None
) -> Series:
    """A series with the dates of a pandas Series. `rules` are the fields of `TimeRules`."""
    series, (times, zone) = Series.of(values, exog, known), index_times(values)
    series = replace(
        series, times=times, rules=TimeRules(**rules | {"timezone": rules.get("timezone") or zone})
    )
    if times is None and not any(rules.values()):
        return series
    (series,), notes, warnings = tidy([series], first=True)
    return replace(series, notes=series.notes + notes, warnings=series.warnings + warnings)
