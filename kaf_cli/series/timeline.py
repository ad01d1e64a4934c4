"""Where a model stands in a series: what it has seen, and what it holds back."""

from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from kaf_cli.series.calendar.frequency import calendar_from_json
from kaf_cli.series.calendar.regular import Uneven
from kaf_cli.series.filling import with_zeros, without_ignored
from kaf_cli.series.fingerprints import Fingerprints, Watermark
from kaf_cli.series.jumps import screen
from kaf_cli.series.plans import Plan, make_plan, places_ahead
from kaf_cli.series.record import Record
from kaf_cli.series.resample.gather import gather
from kaf_cli.series.resample.periods import Periods
from kaf_cli.series.resample.resampler import Resampler
from kaf_cli.series.series import Series, Source
from kaf_cli.series.times import Times


class Admitted(NamedTuple):
    """The rows that a model is to take, and how many were left out because it had seen them."""

    series: Series
    skipped: int
    notes: list[str]
    warnings: list[str]


@dataclass
class Timeline(Record):
    """A place in a calendar, the record of the rows passed, and the rows that are held back."""

    has_repeats: bool = False  # whether rows of the training data shared a time
    resampler: Resampler = field(default_factory=Resampler)
    stray: Series | None = None  # a row far ahead, which waits for the next
    pending: Series | None = None  # rows at the end of a file that a later export may fill in

    @classmethod
    def start(cls, series: Series) -> "Timeline":
        """A timeline with the calendar of this series, before its first row."""
        calendar, frequency = series.find_calendar(), series.rules.frequency
        if series.times is None or calendar is None:
            return cls()
        if series.rules.gathers and series.source is None:  # the first rows of a stream
            periods = Periods.standard(calendar, series.times)
            return cls(periods.calendar, frequency, periods.unit, resampler=Resampler(periods))
        ticks, source = series.times.ticks, series.source or Source(series)
        gaps = ticks[1:] - ticks[:-1]
        return cls(
            calendar,
            frequency,
            series.times[-1000:].exact_unit(),
            longest_gap=gaps.max(initial=0).item(),
            has_repeats=not gaps.all(),
            resampler=Resampler(source.periods, source.tally),
            stray=source.stray,
        )

    def restarted(self, series: Series) -> "Timeline":
        """A timeline for a separate series. It keeps this calendar unless the series plainly has another."""
        if self.calendar is None or not series.times or not self.is_comparable(series.times):
            return Timeline.start(series)
        distances = self.calendar.distances(series.times[:1000])
        is_gathered = series.rules.gathers and series.rules.frequency == self.frequency
        if not is_gathered and len(distances) >= 5 and np.mean(distances == 1) < 0.5:
            return Timeline.start(series)
        return Timeline(
            self.calendar,
            self.frequency,
            self.unit,
            longest_gap=self.longest_gap,
            has_repeats=self.has_repeats or not np.diff(series.times.ticks).all(),
            resampler=Resampler(self.resampler.periods),
        )

    def copy(self) -> "Timeline":
        twin = copy(self)
        twin.resampler = copy(self.resampler)
        return twin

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
            "longest_gap": self.longest_gap,
            "has_repeats": self.has_repeats,
            "jump": list(self.jump),
            "last_step": self.last_step,
            **self.seen.to_json(),
            **self.mark.to_json(),
            **self.resampler.to_json(),
            "stray": self.stray.to_json() if self.stray else None,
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
            longest_gap=saved.get("longest_gap", 0),
            has_repeats=saved.get("has_repeats", saved["rows_at_last_tick"] > 1),
            jump=tuple(saved.get("jump", ())),
            last_step=saved.get("last_step"),
            seen=Fingerprints.from_json(saved),
            mark=Watermark.from_json(saved),
            resampler=Resampler.from_json(saved),
            stray=Series.from_json(saved["stray"]) if saved.get("stray") else None,
            pending=Series.from_json(saved["pending"]) if saved.get("pending") else None,
        )

    def admit(self, series: Series, *, stream: bool) -> Admitted:
        """Of a series as the reader gave it, the rows to take next. A stream's batches must come in turn.

        This changes what is held back, even if it gives no rows.
        """
        source, rules = series.source or Source(series), series.rules
        if self.calendar is None or series.times is None:
            return self._admit_untimed(series, source.rows, stream=stream)
        rows = replace(source.rows, source=None, calendar=series.calendar)
        times = self.times_of(rows)
        rows, warnings = self._screened(rows if rules.gathers else replace(rows, times=times), stream=stream)
        self.stray, notes = source.stray or self.stray, []
        if rules.merges:
            new, skipped, lost = self.resampler.take(self, replace(source, rows=rows), stream=stream)
            notes, warnings = [] if stream else self.resampler.notes(self, new), warnings + lost
        else:
            new = self.unseen(rows, stream=stream)
            if not (self.has_repeats or rules.repeats or isinstance(self.calendar, Uneven)):
                new = self._without_copies(new)
            skipped = len(rows) - len(new)
        if source.end and not rules.gathers:
            new = self._filled_out(new, source.end)
        return Admitted(without_ignored(new, new.dated, self.resampler.periods), skipped, notes, warnings)

    def flush(self, *, saved: bool) -> Series | None:
        """At the end of a stream, the row that was waiting for a later one, if it need wait no longer."""
        last = self.resampler.flush(self, saved=saved)
        return last and without_ignored(last, last.dated, self.resampler.periods)

    def overlaps(self, series: Series) -> bool:
        tally = self.resampler.tally
        if tally and series.rules.merges and series.times and self.is_comparable(series.times):
            rows = series.source.rows if series.source else series
            return tally.count_old(rows.values, rows.dated, None)[0] > 0
        return super().overlaps(series)

    def zeros_until(self, other: Series) -> Series | None:
        """For a series that the file of `other` lacks, its zeros up to that file's last time."""
        if other.rules.gap_rule != "zero" or not other.times or self.last_tick is None:
            return None
        source = other.source or Source(other)
        nothing = replace(source.rows[:0], source=None, places=None, notes=[], warnings=[])
        end = source.end or other.times[-1:]
        absent = replace(nothing, source=replace(source, rows=nothing, stray=None, end=end))
        return self.admit(absent, stream=False).series or None

    def hold(self, series: Series) -> None:
        """Keep these rows as pending, after those pending before them."""
        if len(series):
            earlier = self._pending_before(series)
            self.pending = Series.joined([earlier, series]) if earlier else series

    def take_pending(self) -> Series | None:
        """All the pending rows, which it then no longer holds."""
        pending, self.pending = self.pending, None
        return pending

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
    def rows_open(self) -> int:
        """How many rows have been gathered into a period that the model has yet to take."""
        tally = self.resampler.open_tally(self)
        return tally.rows if tally else 0

    @property
    def rows_pending(self) -> int:
        """How many of the rows ahead the pending ones reach over."""
        return int(places_ahead(self, self.pending).max(initial=-1)) + 1

    def plan(self, future: Series | None, horizon: int | None = None) -> Plan:
        """The known columns for a forecast of the future's rows, or of the pending ones."""
        if future and future.times and future.rules.merges:
            future, _ = gather(future, self.resampler.periods)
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

    def _screened(self, rows: Series, *, stream: bool) -> tuple[Series, list[str]]:
        """The rows without those far ahead, and with the one that was held if they continue from it."""
        lasts = [] if self.last_tick is None else [self.last_among(rows.dated)]
        lasts += [self.resampler.tally.last.among(rows.dated)] if self.resampler.tally else []
        if not lasts or not len(rows):
            return rows, []
        last = max(each.ticks[0].item() for each in lasts)
        held = self.stray and replace(self.stray, times=self.stray.dated.among(rows.dated))
        # The reader has judged each row of a file by those before it, which leaves a file of one row.
        rows, self.stray, warnings = screen(rows, held, last, self.far_span, doubt=stream or len(rows) == 1)
        return rows, warnings

    def _filled_out(self, rows: Series, end: Times) -> Series:
        """A pending row that the file does not bring anew keeps its value."""
        assert self.calendar is not None
        end = self.times_of(replace(rows, times=end)) or end
        after = None if self.last_tick is None else self.last_among(end)
        if earlier := self._pending_before(rows if len(rows) else replace(rows, times=end)):
            after = earlier.dated[-1:].among(end)
        return with_zeros(rows, self.calendar, after, end)

    def _pending_before(self, series: Series) -> Series | None:
        pending = self.pending
        if pending and pending.times and series.times and self.calendar:
            same = (pending.times.offsets is None) == (series.times.offsets is None)
            ours, theirs = (times.ticks if same else times.local for times in (pending.times, series.times))
            return pending[ours < theirs[0]]
        return pending
