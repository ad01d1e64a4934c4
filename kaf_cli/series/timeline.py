"""Where a model stands in a series: what it has seen, and what it holds back."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kaf_cli.series.calendars import Uneven
from kaf_cli.series.clocks import moved
from kaf_cli.series.cursor import Cursor
from kaf_cli.series.filling import with_zeros, without_ignored
from kaf_cli.series.fingerprints import PAST_REPLAYS, Fingerprints, Watermark, checksums
from kaf_cli.series.frequency import calendar_from_json
from kaf_cli.series.gathering import gather
from kaf_cli.series.intake import Admitted, Intake
from kaf_cli.series.periods import Periods
from kaf_cli.series.plans import Plan, make_plan, places_ahead
from kaf_cli.series.series import Series, Source
from kaf_cli.series.steps import Steps
from kaf_cli.series.ticks import Tick
from kaf_cli.series.times import Times


@dataclass
class Timeline(Cursor):
    """A place in a calendar, with enough about the rows passed to know them again."""

    first_tick: Tick | None = None
    before_jump: Tick | None = None  # the last tick before the latest far jump
    seen: Fingerprints = field(default_factory=Fingerprints)
    mark: Watermark = field(default_factory=Watermark)
    intake: Intake = field(default_factory=Intake)
    pending: Series | None = None  # rows at the end of a file that a later export may fill in
    # How many of the rows at the last time the present stream has passed. It is not saved.
    _replayed: int | None = field(default=None, compare=False)

    @classmethod
    def start(cls, series: Series) -> "Timeline":
        """A timeline with the calendar of this series, before its first row."""
        if not series.times:
            return cls()
        calendar, intake = series.find_calendar(), Intake.start(series)
        unit = series.times[-1000:].exact_unit()
        if series.rules.gathers and series.source is None:  # the first rows of a stream
            assert calendar is not None
            periods = Periods.standard(calendar, series.times)
            calendar, unit, intake = periods.calendar, periods.unit, Intake(periods=periods)
        return cls(calendar, series.rules.frequency, unit, intake=intake)

    def restarted(self, series: Series) -> "Timeline":
        """A timeline for a separate series. It keeps this calendar unless the series plainly has another."""
        if self.calendar is None or not series.times or not self.is_comparable(series.times):
            return Timeline.start(series)
        distances = self.calendar.distances(series.times[:1000])
        is_gathered = series.rules.gathers and series.rules.frequency == self.frequency
        if not is_gathered and len(distances) >= 5 and np.mean(distances == 1) < 0.5:
            return Timeline.start(series)
        intake = Intake(self.intake.longest_gap, self.intake.has_repeats, self.intake.periods)
        return Timeline(self.calendar, self.frequency, self.unit, intake=intake)

    def to_json(self) -> dict[str, Any]:
        return {
            "calendar": self.calendar and self.calendar.to_json(),
            "frequency": self.frequency,
            "unit": self.unit,
            "zone": self.zone,
            "rows_seen": self.rows_seen,
            "first_tick": self.first_tick,
            "last_tick": self.last_tick,
            "last_offset": self.last_offset,
            "before_jump": self.before_jump,
            "last_step": self.last_step,
            **self.seen.to_json(),
            **self.mark.to_json(),
            **self.intake.to_json(),
            "pending": self.pending.to_json() if self.pending else None,
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Timeline":
        """Format 1 lacks the keys that are read with `get`."""
        return cls(
            calendar=saved["calendar"] and calendar_from_json(saved["calendar"]),
            frequency=saved["frequency"],
            unit=saved["unit"],
            zone=saved.get("zone"),
            rows_seen=saved["rows_seen"],
            first_tick=saved["first_tick"],
            last_tick=saved["last_tick"],
            last_offset=saved["last_offset"],
            before_jump=saved.get("before_jump"),
            last_step=saved.get("last_step"),
            seen=Fingerprints.from_json(saved),
            mark=Watermark.from_json(saved),
            intake=Intake.from_json(saved),
            pending=Series.from_json(saved["pending"]) if saved.get("pending") else None,
        )

    @property
    def far_span(self) -> Tick:
        """How far ahead of the row before it a row must be to be doubted."""
        return self.intake.far(self.calendar) if self.calendar else np.inf

    def advance(self, series: Series) -> Steps:
        """Move past these rows, and return them with the holes before and among them filled in."""
        before = self.last_tick
        steps = self._move_past(series)
        if len(series):
            self.seen = self.seen.after(series.values, timed=bool(series.times and self.calendar))
        if steps.times:
            ticks = steps.times.ticks
            mark = self.mark if self.last_tick == before else Watermark()
            self.mark = mark.after(series.values[ticks.searchsorted(ticks[-1]) :])
            self.first_tick = ticks[0].item() if self.first_tick is None else self.first_tick
            earlier = np.append(ticks[0] if before is None else before, ticks[:-1])
            if (jumps := earlier[ticks - earlier > self.far_span]).size:
                self.before_jump = jumps[-1].item()
        return steps

    def admit(self, series: Series, *, stream: bool) -> Admitted:
        """Of a series as the reader gave it, the rows to take next. A stream's batches must come in turn.

        This changes what is held back, even if it gives no rows.
        """
        source = series.source or Source(series)
        if self.calendar is None or series.times is None:
            return self._admit_untimed(series, source.rows, stream=stream)
        rows = replace(source.rows, source=None, calendar=series.calendar)
        if not rows.rules.gathers or not self.is_comparable(rows.dated):
            rows = replace(rows, times=self.times_of(rows))
        rows, warnings = self.intake.screened(self, replace(source, rows=rows), stream=stream)
        if rows.rules.merges:
            new, skipped, _, lost = self.intake.gathered(self, replace(source, rows=rows), stream=stream)
            warnings += lost
        else:
            new = self._without_copies(self.unseen(rows, stream=stream))
            skipped = len(rows) - len(new)
        if source.end and not rows.rules.gathers:
            new = self._filled_out(new, source.end)
        return Admitted(without_ignored(new, new.dated, self.intake.periods), skipped, [], warnings)

    def flush(self, *, saved: bool) -> Series | None:
        """At the end of a stream, the row that was waiting for a later one, if it need wait no longer."""
        last = self.intake.flush(self, saved=saved)
        return last and without_ignored(last, last.dated, self.intake.periods)

    def zeros_until(self, other: Series) -> Series | None:
        """For a series that the file of `other` lacks, its zeros up to that file's last time."""
        if other.rules.gap_rule != "zero" or not other.times or self.last_tick is None:
            return None
        source = other.source or Source(other)
        nothing = replace(source.rows[:0], source=None, places=None, notes=[], warnings=[])
        end = source.end or other.times[-1:]
        absent = replace(nothing, source=replace(source, rows=nothing, stray=None, end=end))
        return self.admit(absent, stream=False).series or None

    def unseen(self, series: Series, *, stream: bool = False) -> Series:
        """The series without the rows already seen."""
        times = self.times_of(series)
        if times is None:
            return series if stream else series[self.seen.count_old(series.values, self.rows_seen) :]
        if self.last_tick is None or not times:
            self._replayed = PAST_REPLAYS if stream and times else self._replayed
            return series
        last, passed = self.last_among(times).ticks[0], self._replayed if stream else None
        old, passed = self.mark.count_old(series.values, times.ticks, last, passed)
        self._replayed = passed if stream else self._replayed
        return series[old:] if old else series

    def overlaps(self, series: Series) -> bool:
        """Whether the series starts among or before the rows seen, so that it can't continue them."""
        if series.times is None or self.last_tick is None:
            values, count = series.values, self.rows_seen
            return self.seen.starts_alike(values, count) or self.seen.count_old(values, count) > 0
        if not self.is_comparable(series.times):
            return True
        if series.rules.merges and self.intake.tally:
            return self.intake.has_tallied(series.source.rows if series.source else series)
        return len(self.unseen(series)) < len(series)

    def count_seen(self, series: Series) -> int:
        """How many of the rows lie in the span already seen."""
        if series.times is None or self.first_tick is None:
            if self.seen.starts_alike(series.values, self.rows_seen):
                return min(len(series), self.rows_seen)
            return self.seen.count_old(series.values, self.rows_seen)
        if not self.is_comparable(series.times):
            return 0
        before = int(np.searchsorted(series.times.ticks, self.first_tick))
        return max(0, len(series) - len(self.unseen(series)) - before)

    def is_ahead_of(self, series: Series) -> bool:
        """Whether the series ends before the last row seen."""
        times = self.times_of(series)
        if not times or self.last_tick is None:
            return False
        return bool(times.ticks[-1] < self.last_among(times).ticks[0])

    def seen_before_jump(self, series: Series) -> int:
        """For a model that a wrong time has carried past the end of this series, the rows it had learnt."""
        times = self.times_of(series)
        if not times or self.first_tick is None:
            return 0
        if self.before_jump is not None:
            return int(times.ticks.searchsorted(self.before_jump, "right"))
        # Format 1 recorded no jump, but the number of its rows tells how far they reached at most.
        first = Times(np.array([self.first_tick]), None if times.offsets is None else times.offsets[:1])
        if times.ticks[0] <= self.first_tick:
            return min(len(times), int(times.ticks.searchsorted(self.first_tick)) + self.rows_seen - 1)
        assert self.calendar is not None
        reach = moved(self.calendar, first, np.array([self.rows_seen - 2]))
        return int(times.ticks.searchsorted(reach.ticks[0], "right"))

    def hold(self, series: Series) -> None:
        """Keep these rows as pending, after those pending before them."""
        if len(series):
            earlier = self._pending_before(series)
            self.pending = Series.joined([earlier, series]) if earlier else series

    def release(self, series: Series) -> Series | None:
        """The pending rows that these rows pass over. Later ones stay if they hold a plan."""
        pending = self.pending
        if not pending or not len(series):
            return None
        earlier, self.pending = self._pending_before(series), None
        if pending.times and series.times and pending.known.shape[1]:
            self.pending = pending[pending.times.local > series.times.local[-1]] or None
        return earlier or None

    @property
    def rows_pending(self) -> int:
        """How many of the rows ahead the pending ones reach over."""
        return int(places_ahead(self, self.pending).max(initial=-1)) + 1

    def plan(self, future: Series | None, horizon: int | None = None) -> Plan:
        """The known columns for a forecast of the future's rows, or of the pending ones."""
        if future and future.times and future.rules.merges:
            future, _ = gather(future, self.intake.periods)
        return make_plan(self, self.pending, future, horizon)

    def _admit_untimed(self, series: Series, rows: Series, *, stream: bool) -> Admitted:
        old = 0
        if not stream:  # The model saw the values with what --ignore blanks, unless that was given later.
            old = max(self.seen.count_old(each.values, self.rows_seen) for each in {series, rows})
        self.pending = None if old else self.pending  # since the file has them anew
        new, first = rows[old:], self.rows_pending + 1
        if new.rules.ignored_spans:
            new = without_ignored(new, self._clock_at(first + np.arange(len(new))), None)
        return Admitted(new, old, [], [])

    def _filled_out(self, rows: Series, end: Times) -> Series:
        assert self.calendar is not None
        end = self.times_of(replace(rows, times=end)) or end
        return with_zeros(rows, self.calendar, None if self.last_tick is None else self.last_among(end), end)

    def _without_copies(self, rows: Series) -> Series:
        """In a series with one row for each time, a row that equals the one before was sent twice."""
        if (
            self.intake.has_repeats
            or rows.rules.repeats
            or isinstance(self.calendar, Uneven)
            or not len(rows)
        ):
            return rows
        ticks, values = rows.dated.ticks, np.nan_to_num(rows.values, nan=np.inf)
        copies = np.append(False, (ticks[1:] == ticks[:-1]) & (values[1:] == values[:-1]))
        if ticks[0] == self.last_tick:
            copies[0] = tuple(checksums(rows.values[:1])) == self.mark.closing[-1:]
        return rows[~copies] if copies.any() else rows

    def _pending_before(self, series: Series) -> Series | None:
        pending = self.pending
        if pending and pending.times and series.times and self.calendar:
            same = (pending.times.offsets is None) == (series.times.offsets is None)
            ours, theirs = (times.ticks if same else times.local for times in (pending.times, series.times))
            return pending[ours < theirs[0]]
        return pending
