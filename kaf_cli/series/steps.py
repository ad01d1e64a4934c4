"""A series as a model takes it: one value for each step of the calendar."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.errors import KafError
from kaf_cli.series.calendar.frequency import find_holes
from kaf_cli.series.calendar.regular import Calendar, Uneven
from kaf_cli.series.clocks import second_passes, skipped_by_clock
from kaf_cli.series.limits import MAX_GAP, MAX_GAP_TOTAL
from kaf_cli.series.rules import TimeRules
from kaf_cli.series.series import Series
from kaf_cli.series.ticks import SECOND, Ticks
from kaf_cli.series.times import Times

_STEPS_OF_AN_OUTAGE = 10_000  # what is kept of a gap past the limit, apart from its place in the seasons


@dataclass(frozen=True, eq=False)
class Steps:
    """Rows with the holes in their calendar filled in.

    `rows[i]` is the step whose one-step prediction answers row i. The second pass through an hour that the
    clock repeats is no step: its rows get the step that follows, which may be `len(values)`.
    """

    values: Floats
    exog: Floats
    known: Floats
    rows: Ints
    times: Times | None  # of the rows
    calendar: Calendar | None
    first_step: int  # the number of the first row, where there are no times

    @classmethod
    def of_rows(cls, series: Series, times: Times | None, calendar: Calendar | None, first: int) -> "Steps":
        """With a step for each row."""
        return cls(series.values, series.exog, series.known, np.arange(len(series)), times, calendar, first)

    @property
    def table(self) -> Floats:
        """The exogenous columns, the known columns, and last the value."""
        if not self.exog.shape[1] + self.known.shape[1]:
            return self.values[:, None]
        return np.column_stack([self.exog, self.known, self.values])

    @property
    def ends_between(self) -> bool:
        """Whether the last row lies in an hour that the clock repeats, and so needs the step after these."""
        return bool(len(self.rows)) and self.rows[-1] == len(self.values)

    def by_row(self, by_step: Floats) -> Floats:
        """From numbers for the steps, along the last axis, to those that answer the rows."""
        in_step = len(self.rows) == len(self.values) and not (self.times and self.times.zone)
        return by_step if in_step else by_step[..., self.rows]

    @cached_property
    def clock(self) -> Floats | None:
        """Each step's time on the wall clock, in seconds since 1970, or None without dates."""
        if self.times is None or not self.times.are_dates:
            return None
        return self.local_ticks() / SECOND

    def local_ticks(self) -> Ticks:
        assert self.times is not None and self.calendar is not None
        local, count = self.times.local, len(self.values)
        if not self.times.zone and len(local) == count:
            return local
        # Of the rows that share a step, the last is that step's own.
        own = np.append(self.rows[1:], count) > self.rows
        ticks, is_hole = np.empty(count, local.dtype), np.ones(count, bool)
        ticks[self.rows[own]], is_hole[self.rows[own]] = local[own], False
        holes = np.flatnonzero(is_hole)
        following = self.rows[own][np.searchsorted(self.rows[own], holes)]
        ticks[holes] = self.calendar.shifted(ticks[following], holes - following)
        return ticks

    def labels(self, part: slice = slice(None)) -> list[str]:
        """The time of each row, or its step number in a series without times."""
        if self.times is not None:
            return self.times[part].labels()
        return list(map(str, range(self.first_step, self.first_step + len(self.rows))[part]))


def with_holes(steps: Steps, last: Times | None, rules: TimeRules) -> Steps:
    """From a step for each row to one for each time of the calendar, after the `last` step taken."""
    assert steps.times is not None and steps.calendar is not None
    times, joined = steps.times, last is not None
    if last is not None:
        times = replace(last, zone=times.zone).followed_by(times)
    is_step = np.ones(len(steps.rows), bool)
    if times.zone and not isinstance(steps.calendar, Uneven) and (again := second_passes(times)).any():
        times, is_step = times[~again], ~again[joined:]
        values, exog, known = steps.values[is_step], steps.exog[is_step], steps.known[is_step]
        steps = replace(steps, values=values, exog=exog, known=known, rows=np.cumsum(is_step) - is_step)
    assert steps.calendar is not None
    following, lengths = find_holes(steps.calendar, times[:1] if rules.gap_rule == "ignore" else times)
    if not following.size:
        return steps
    places = np.repeat(following - joined, _within_limits(lengths, times[following], steps.calendar))
    values, exog, known = (
        np.insert(each, places, np.nan, 0) for each in (steps.values, steps.exog, steps.known)
    )
    # A hole comes before the row that ends it, and after a row that is no step.
    rows = steps.rows + places.searchsorted(steps.rows + is_step)
    steps = replace(steps, values=values, exog=exog, known=known, rows=rows)
    if rules.gap_rule == "zero":
        values[_zero_holes(steps, places + np.arange(len(places)), rules)] = 0
    return steps


def _within_limits(lengths: Ints, ends: Times, calendar: Calendar) -> Ints:
    """A model has forgotten its window long before a million steps, so a longer gap is cut short."""
    too_long = lengths > MAX_GAP
    if np.minimum(lengths, MAX_GAP).sum() > MAX_GAP_TOTAL or too_long.sum() > max(1, len(lengths) / 2):
        raise KafError(
            f"{lengths.max():,} steps are absent before {ends.label(int(lengths.argmax()))}, and "
            f"{lengths.sum():,} in all. Check the times, or give --gaps ignore or --frequency."
        )
    cycle = math.lcm(*calendar.seasons())
    return np.where(too_long, _STEPS_OF_AN_OUTAGE + (lengths - _STEPS_OF_AN_OUTAGE) % cycle, lengths)


def _zero_holes(steps: Steps, holes: Ints, rules: TimeRules) -> Ints:
    """An hour that the clock skipped, and a time that is ignored, stay missing."""
    assert steps.times is not None
    if not (steps.times.zone or rules.ignored_spans):
        return holes
    times = Times(steps.local_ticks()[holes])
    missing = [span.meets(times) for span in rules.ignored_spans]
    missing += [skipped_by_clock(times.ticks, steps.times.zone)] if steps.times.zone else []
    return holes[~np.any(missing, axis=0)]
