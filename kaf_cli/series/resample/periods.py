"""The periods into which `--frequency` gathers finer rows, and whether the data covers those at its ends."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kaf_cli.arrays import Ints
from kaf_cli.series.calendar.frequency import calendar_from_json, evenness, infer_calendar
from kaf_cli.series.calendar.regular import Calendar, Even, Monthly, Uneven, Working
from kaf_cli.series.clocks import counts_elapsed_time, in_zone, on_clock
from kaf_cli.series.ticks import DAY, FIRST_MONDAY, MINUTE, WEEK, Tick, Ticks, months_of, run_starts
from kaf_cli.series.times import Times

_CYCLES_COMPARED = 8
_RECENT_TIMES = 200_000
# Of random events, this many fail to come by mere chance once in 400 times.
_EVENTS_MISSED = 6


@dataclass(frozen=True)
class Periods:
    calendar: Calendar
    anchor: Tick  # the local time of some period
    has_finer_rows: bool  # Rows that stand one step apart already keep their own times.
    unit: str
    quiet: Tick = 0  # how long before a period's end its last row may come
    is_exact: bool = False  # whether each period has a fixed number of rows, so that `quiet` is certain

    @classmethod
    def of(cls, times: Times, frequency: str) -> "Periods":
        """The periods for distinct times in order."""
        distinct = times[-_RECENT_TIMES:]
        calendar, local = infer_calendar(distinct, frequency), distinct.local
        own = cls(calendar, local[-1].item(), False, times.unit, is_exact=True)
        if len(local) > 1 and (own.starts(distinct).local == local).all():
            return own
        periods = cls.standard(calendar, times)
        _, ends = periods.bounds(distinct)
        last_rows = run_starts(ends)[1:] - 1
        if not last_rows.size:
            return periods
        quiet = np.quantile((ends - local)[last_rows], 0.9, method="higher").item()
        steps = np.diff(distinct.ticks)
        if np.mean(steps == steps.min()) >= 0.9:
            return replace(periods, quiet=steps.min().item(), is_exact=True)
        return replace(periods, quiet=quiet)

    @classmethod
    def standard(cls, calendar: Calendar, times: Times) -> "Periods":
        """Days start at midnight, weeks on Monday, and quarters and years in January."""
        step = calendar.mean_step
        if isinstance(calendar, Monthly):
            return cls(Monthly(calendar.months), 0, True, "D")
        if not times.are_dates:
            return cls(calendar, 0.0, True, times.unit)
        whole_days = isinstance(calendar, Working) or step % DAY == 0
        return cls(calendar, FIRST_MONDAY if step % WEEK == 0 else 0, True, "D" if whole_days else "s")

    def to_json(self) -> dict[str, Any]:
        return {
            "calendar": self.calendar.to_json(),
            "anchor": self.anchor,
            "has_finer_rows": self.has_finer_rows,
            "unit": self.unit,
            "quiet": self.quiet,
            "is_exact": self.is_exact,
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Periods":
        keys = ("anchor", "has_finer_rows", "unit", "quiet", "is_exact")
        return cls(calendar_from_json(saved["calendar"]), *(saved[key] for key in keys))

    def starts(self, times: Times) -> Times:
        """The time of each row's period."""
        local, _ = self.bounds(times)
        if times.offsets is None or self.unit == "D":
            return Times(local, None, self.unit)
        if times.zone and not counts_elapsed_time(self.calendar):
            return on_clock(local, times.zone, self.unit)
        # A longer period in which the clock changes goes by the offset of its first row.
        first = run_starts(local)
        offsets = times.offsets
        if not counts_elapsed_time(self.calendar):
            offsets = np.repeat(offsets[first], np.diff(first, append=len(local)))
        ticks = local - offsets.astype(np.int64) * MINUTE
        return in_zone(ticks, times.zone, self.unit) if times.zone else Times(ticks, offsets, self.unit)

    def bounds(self, times: Times) -> tuple[Ticks, Ticks]:
        """The local time of each row's period, and of the period after it."""
        numbers = self._numbers(times.local)
        first = run_starts(numbers)
        anchor, counts = np.array([self.anchor]), np.diff(first, append=len(numbers))
        starts, ends = (np.repeat(self.calendar.shifted(anchor, numbers[first] + n), counts) for n in (0, 1))
        return starts, ends

    def covers_start(self, times: Times) -> bool:
        """Whether distinct times in order begin with a whole period."""
        if not self.has_finer_rows:
            return True
        start = self.bounds(times[:1])[0][0]
        return not _lacks_rows(times[:_RECENT_TIMES], start, self.calendar.mean_step, at_end=False)

    def covers_end(self, times: Times) -> bool:
        """Whether distinct times in order end with a whole period."""
        if not self.has_finer_rows:
            return True
        end = self.bounds(times[-1:])[1][0]
        return not _lacks_rows(times[-_RECENT_TIMES:], end, self.calendar.mean_step, at_end=True)

    def usually_ends_by(self, last: Times) -> bool:
        """Whether most periods of the training data had no row after this time in them."""
        return not self.has_finer_rows or bool(self.bounds(last)[1][0] - last.local[0] <= self.quiet)

    def _numbers(self, local: Ticks) -> Ints:
        """Of each tick's period, counted from the anchor's."""
        calendar, anchor = self.calendar, np.array([self.anchor])
        if isinstance(calendar, Monthly):
            return (months_of(local) - months_of(anchor)) // calendar.months
        if isinstance(calendar, Working):
            return calendar.positions(local) - calendar.positions(anchor)
        assert isinstance(calendar, Even)
        if not isinstance(calendar.step, int):
            return np.floor(np.clip((local - anchor) / calendar.step + 1e-9, -(2**60), 2**60)).astype(
                np.int64
            )
        return (local - (anchor - anchor % DAY if calendar.step % DAY == 0 else anchor)) // calendar.step


def _lacks_rows(times: Times, bound: Tick, period: Tick, *, at_end: bool) -> bool:
    """Whether rows were to be expected between one end of the times and the bound of its period."""
    local = np.sort(times.local)
    edge = local[-1] if at_end else local[0]
    stretch = abs(bound - edge)
    if len(local) < 2 or not stretch:
        return bool(stretch)
    calendar, is_regular = infer_calendar(times), evenness(times) >= 0.8
    if times.are_dates and calendar.mean_step < 2 * DAY:
        # What the same hours brought in other weeks, or on other days, allows for nights and weekends.
        span = local[-1] - local[0]
        cycle = WEEK if span >= 3 * WEEK + stretch else DAY
        shifts = (-(-stretch // cycle) + np.arange(_CYCLES_COMPARED)) * cycle
        if (shifts := shifts[shifts <= span]).size:
            margin = min(calendar.mean_step // 2, int(np.median(np.diff(local))) // 2) if is_regular else 0
            low, high = (
                (edge + margin + 1 - shifts, bound - shifts)
                if at_end
                else (bound + shifts, edge - margin + shifts)
            )
            expected = float(np.median(local.searchsorted(high) - local.searchsorted(low)))
            return expected >= 1 if is_regular else _are_many(expected, len(local) * period / span)
    if is_regular and not isinstance(calendar, Uneven):
        neighbour = calendar.shifted(np.array([edge]), np.array([1 if at_end else -1]))[0]
        return bool(neighbour < bound if at_end else neighbour >= bound)
    rate = (len(local) - 1) / max(local[-1] - local[0], 1e-300)
    return _are_many(rate * stretch, rate * period)


def _are_many(expected: float, in_a_period: float) -> bool:
    """Whether so many events are too many to be absent by chance, or are most of a period's."""
    return bool(expected >= max(_EVENTS_MISSED, 0.005 * in_a_period) or expected > max(1, in_a_period / 2))
