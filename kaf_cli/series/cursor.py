"""A place in a calendar: the steps that lead from it to new rows, and the times that come next."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from kaf_cli.arrays import Flags, Floats, Ints
from kaf_cli.errors import KafError
from kaf_cli.series.calendar.regular import Calendar
from kaf_cli.series.clocks import in_zone, moved, settled
from kaf_cli.series.limits import LONGEST_HORIZON
from kaf_cli.series.series import Series
from kaf_cli.series.spans import parse_moment, parse_spans
from kaf_cli.series.steps import Steps, with_holes
from kaf_cli.series.ticks import MINUTE, SECOND, Tick, Ticks
from kaf_cli.series.times import UNITS, Times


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
        return self._next_steps(blank)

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

    def steps_of(self, series: Series) -> Steps:
        """These next rows with their holes filled in. It does not move past them."""
        return copy(self)._move_past(series)

    def _move_past(self, series: Series) -> Steps:
        times = self.times_of(series)
        if times and series.rules.frequency not in (None, self.frequency):
            self.frequency, self.calendar = series.rules.frequency, series.find_calendar()
        steps = self._next_steps(series) if times is None else self._steps(series, times)
        self.rows_seen += len(series)
        if times := steps.times:
            self.last_step = self._last_step_after(steps, times)
            self.last_tick, self.zone = times.ticks[-1].item(), times.zone
            self.last_offset = None if times.offsets is None else int(times.offsets[-1])
        return steps

    def _next_steps(self, series: Series) -> Steps:
        """For rows that are the very next ones, whatever times they have."""
        times = self.times_at(np.arange(1, len(series) + 1))
        if times and times.zone:
            return self._steps(series, times)
        return Steps.of_rows(series, times, self.calendar, self.rows_seen + 1)

    def _steps(self, series: Series, times: Times) -> Steps:
        times = replace(times, unit=self.unit if times.offsets is None else self._unit_with_offset)
        steps = Steps.of_rows(series, times, self.calendar, self.rows_seen + 1)
        if not times:
            return steps
        if self.last_step is not None and times.zone:
            return with_holes(
                steps, in_zone(np.array([self.last_step]), times.zone, times.unit), series.rules
            )
        return with_holes(steps, None if self.last_tick is None else self.last_among(times), series.rules)

    def _last_step_after(self, steps: Steps, times: Times) -> int | None:
        if steps.rows[-1] < len(steps.values):
            return None
        if len(steps.values):
            return times.ticks[steps.rows.searchsorted(len(steps.values)) - 1].item()
        return self.last_among(times).ticks[0].item() if self.last_step is None else self.last_step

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
