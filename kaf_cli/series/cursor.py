"""A place in a calendar: the steps that lead from it to new rows, and the times that come next."""

import math
from dataclasses import dataclass, replace

import numpy as np

from kaf_cli.arrays import Flags, Floats, Ints
from kaf_cli.errors import KafError
from kaf_cli.series.calendars import Calendar, Uneven
from kaf_cli.series.clocks import in_zone, moved, second_passes, settled, skipped_by_clock
from kaf_cli.series.frequency import find_holes
from kaf_cli.series.limits import LONGEST_HORIZON, MAX_GAP, MAX_GAP_TOTAL
from kaf_cli.series.rules import TimeRules
from kaf_cli.series.series import Series
from kaf_cli.series.spans import parse_moment, parse_spans
from kaf_cli.series.steps import Steps
from kaf_cli.series.ticks import MINUTE, SECOND, Tick, Ticks
from kaf_cli.series.times import UNITS, Times

_STEPS_OF_AN_OUTAGE = 10_000  # what is kept of a gap past the limit, apart from its place in the seasons


@dataclass
class Cursor:
    """Without a calendar, it counts rows."""

    calendar: Calendar | None = None
    frequency: str | None = None  # as the user gave it
    unit: str = "s"
    zone: str | None = None
    rows_seen: int = 0
    last_tick: Tick | None = None
    last_offset: int | None = None
    last_step: int | None = None  # the tick of the last row that was a step, if the last row was none

    @property
    def label_column(self) -> str:
        return "step" if self.calendar is None else "time"

    @property
    def last_time(self) -> Times | None:
        return None if self.last_tick is None else self._at(np.array([self.last_tick]))

    @property
    def last_label(self) -> str | None:
        if last := self.last_time:
            return last.label(0)
        return str(self.rows_seen) if self.rows_seen else None

    @property
    def step_seconds(self) -> float | None:
        """The mean length of a step, or None without dates."""
        if self.calendar is None or not isinstance(self.calendar.mean_step, int):
            return None
        return self.calendar.mean_step / SECOND

    def seasons(self) -> tuple[int, ...]:
        return self.calendar.seasons() if self.calendar else ()

    def future(self, horizon: int) -> list[str]:
        """The labels of the next rows."""
        return self._labels_at(np.arange(1, horizon + 1))

    def past(self, count: int) -> list[str]:
        """The labels that the calendar gives the last rows."""
        return self._labels_at(np.arange(1 - count, 1))

    def ahead(self, count: int, known: Floats | None = None) -> Steps:
        """The steps of the next `count` rows, without values. `known` has a row for each."""
        nothing = np.empty((count, 0))
        blank = Series(None, np.full(count, np.nan), nothing, nothing if known is None else known)
        times = self.times_at(np.arange(1, count + 1))
        return self._steps(blank, times, on_calendar=not self.zone)

    def rows_until(self, text: str) -> int:
        """How many rows lie ahead, up to and including this time."""
        moment, count = parse_moment(text, "--until"), 256
        while True:
            times = self._clock_at(np.arange(1, count + 1))
            beyond = times.local > moment.bounds(times, "--until")[1]
            if beyond[0]:
                raise KafError(f"--until {text} is before the first step to forecast, {times.label(0)}.")
            if beyond[-1]:
                return int(np.flatnonzero(~beyond)[-1]) + 1
            if count > LONGEST_HORIZON:
                raise KafError(f"--until {text} is more than the limit of {LONGEST_HORIZON:,} steps ahead.")
            count = min(16 * count, LONGEST_HORIZON + 1)

    def ignored_past(self, text: str, count: int) -> Flags:
        """Which of the last `count` steps an `--ignore` names."""
        times = self._clock_at(np.arange(1 - count, 1))
        return np.any([span.meets(times) for span in parse_spans(text)], axis=0)

    def date_warning(self) -> str | None:
        """What to say of a forecast whose dates are a guess."""
        return self.calendar.doubt if self.calendar else None

    def times_at(self, rows: Ints) -> Times | None:
        """The times that lie these numbers of rows after the last."""
        last = self.last_time
        return moved(self.calendar, last, rows) if self.calendar and last else None

    def is_comparable(self, times: Times) -> bool:
        return self.last_tick is None or times.are_dates == isinstance(self.last_tick, int)

    def times_of(self, series: Series) -> Times | None:
        """The times to go by, with an offset if the last row had one. Counted steps go on being counted."""
        times = series.times
        if self.calendar is None or times is None:
            return None
        if not self.is_comparable(times):
            raise KafError(
                "Dates and plain numbers can't be the times of one series; give --restart or --time."
            )
        if self.zone and series.rules.timezone is None:
            times = settled(times, self.zone, self.last_time)
        if self.last_offset is None or times.offsets is not None:
            return times
        offsets = np.full(len(times), self.last_offset, np.int16)
        return replace(times, ticks=times.ticks - self.last_offset * MINUTE, offsets=offsets)

    def last_among(self, times: Times) -> Times:
        """The last row's time, written as these are."""
        last = self.last_time
        assert last is not None
        if times.zone:
            return settled(replace(last, unit=self._unit_with_offset), times.zone)
        return last.among(times)

    def _move_past(self, series: Series) -> Steps:
        times = self.times_of(series)
        if times and series.rules.frequency not in (None, self.frequency):
            self.frequency = series.rules.frequency
            self.calendar = series.find_calendar()
        counted = times is None
        times = self.times_at(np.arange(1, len(series) + 1)) if counted else times
        steps = self._steps(series, times, on_calendar=counted and not self.zone)
        self.rows_seen += len(series)
        if times:
            ends_in_step = steps.rows[-1] < len(steps.values)
            if ends_in_step or len(steps.values):
                last_step = times.ticks[np.searchsorted(steps.rows, len(steps.values)) - 1].item()
                self.last_step = None if ends_in_step else last_step
            elif self.last_step is None:
                self.last_step = int(self.last_among(times).ticks[0])
            self.last_tick, self.zone = times.ticks[-1].item(), times.zone
            self.last_offset = None if times.offsets is None else int(times.offsets[-1])
        return steps

    def _steps(self, series: Series, times: Times | None, *, on_calendar: bool) -> Steps:
        """`on_calendar` says that each of the times is known to be one step after the one before."""
        values, exog, known, rows = series.values, series.exog, series.known, np.arange(len(series))
        if times is not None:
            times = replace(times, unit=self.unit if times.offsets is None else self._unit_with_offset)
        if times and not on_calendar:
            is_step, after, lengths = self._holes(times, series.rules)
            if is_step is not None:
                values, exog, known = values[is_step], exog[is_step], known[is_step]
                rows = np.cumsum(is_step) - is_step
            if after.size:
                places = np.repeat(after, lengths)
                values, exog, known = (
                    np.insert(each, places, np.nan, axis=0) for each in (values, exog, known)
                )
                moved = np.searchsorted(places, rows, "right")
                rows = rows + (
                    moved if is_step is None else np.where(is_step, moved, np.searchsorted(places, rows))
                )
                steps = Steps(values, exog, known, rows, times, self.calendar, self.rows_seen + 1)
                if series.rules.gap_rule == "zero":
                    _zero_holes(steps, places + np.arange(len(places)), series.rules)
                return steps
        return Steps(values, exog, known, rows, times, self.calendar, self.rows_seen + 1)

    def _holes(self, times: Times, rules: TimeRules) -> tuple[Flags | None, Ints, Ints]:
        """Which rows are steps, if not all; the steps that come after a hole; and each hole's length."""
        assert self.calendar is not None
        joined, is_step = self.last_tick is not None, None
        if joined:
            last = self.last_among(times)
            if self.last_step is not None and times.zone:
                last = in_zone(np.array([self.last_step]), times.zone, times.unit)
            times = replace(last, zone=times.zone).followed_by(times)
        if times.zone and not isinstance(self.calendar, Uneven) and (again := second_passes(times)).any():
            times, is_step = times[~again], ~again[joined:]
        after, lengths = find_holes(self.calendar, times[:1] if rules.gap_rule == "ignore" else times)
        if after.size:
            lengths = self._within_limits(lengths, times[after])
        return is_step, after - joined, lengths

    def _within_limits(self, lengths: Ints, ends: Times) -> Ints:
        """A model has forgotten its window long before a million steps, so a longer gap is cut short."""
        too_long = lengths > MAX_GAP
        if np.minimum(lengths, MAX_GAP).sum() > MAX_GAP_TOTAL or too_long.sum() > max(1, len(lengths) / 2):
            raise KafError(
                f"{lengths.max():,} steps are absent before {ends.label(int(lengths.argmax()))}, and "
                f"{lengths.sum():,} in all. Check the times, or give --gaps ignore or --frequency."
            )
        cycle = math.lcm(*self.seasons())
        return np.where(too_long, _STEPS_OF_AN_OUTAGE + (lengths - _STEPS_OF_AN_OUTAGE) % cycle, lengths)

    @property
    def _unit_with_offset(self) -> str:
        return max(self.unit, "s", key=UNITS.index)

    def _at(self, ticks: Ticks) -> Times:
        if self.last_offset is None:
            return Times(ticks, None, self.unit)
        if self.zone:
            return in_zone(ticks, self.zone, self._unit_with_offset)
        return Times(ticks, np.full(len(ticks), self.last_offset, np.int16), self._unit_with_offset)

    def _clock_at(self, rows: Ints) -> Times:
        """The times, or else the step numbers."""
        times = self.times_at(rows)
        return Times((self.rows_seen + rows).astype(float)) if times is None else times

    def _labels_at(self, rows: Ints) -> list[str]:
        return self._clock_at(rows).labels()


def _zero_holes(steps: Steps, holes: Ints, rules: TimeRules) -> None:
    """An hour that the clock skipped, and a time that is ignored, stay missing."""
    assert steps.times is not None
    if steps.times.zone or rules.ignored_spans:
        times = Times(steps.local_ticks()[holes])
        missing = [span.meets(times) for span in rules.ignored_spans]
        missing += [skipped_by_clock(times.ticks, steps.times.zone)] if steps.times.zone else []
        holes = holes[~np.any(missing, axis=0)]
    steps.values[holes] = 0
