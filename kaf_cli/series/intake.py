"""What stands between new rows and a model: the open period, and a far row that waits for the next."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from kaf_cli.arrays import Flags
from kaf_cli.series.calendars import Calendar
from kaf_cli.series.cursor import Cursor
from kaf_cli.series.filling import with_zeros
from kaf_cli.series.fingerprints import PAST_REPLAYS
from kaf_cli.series.frequency import infer_calendar
from kaf_cli.series.gathering import Tally, gather, up_to_last_value, with_plan
from kaf_cli.series.jumps import far_span, screen
from kaf_cli.series.periods import Periods
from kaf_cli.series.series import Series, Source
from kaf_cli.series.ticks import Tick
from kaf_cli.series.times import Times
from kaf_cli.wording import counted


class Admitted(NamedTuple):
    """The rows that a model is to take, and how many were left out because it had seen them."""

    series: Series
    skipped: int
    notes: list[str]
    warnings: list[str]


@dataclass
class Intake:
    longest_gap: Tick = 0  # in the training data
    has_repeats: bool = False  # whether rows of the training data shared a time
    periods: Periods | None = None
    tally: Tally | None = None
    stray: Series | None = None
    # The present stream's columns and rules, and how many rows at the tally's last time it has passed.
    _like: Series | None = field(default=None, compare=False)
    _replayed: int | None = field(default=None, compare=False)

    @classmethod
    def start(cls, series: Series) -> "Intake":
        assert series.times is not None
        gaps, source = np.diff(series.times.ticks), series.source or Source(series)
        return cls(gaps.max(initial=0).item(), not gaps.all(), source.periods, source.tally, source.stray)

    def to_json(self) -> dict[str, Any]:
        return {
            "longest_gap": self.longest_gap,
            "has_repeats": self.has_repeats,
            "periods": self.periods.to_json() if self.periods else None,
            "tally": self.tally.to_json() if self.tally else None,
            "stray": self.stray.to_json() if self.stray else None,
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Intake":
        if "longest_gap" not in saved:  # format 1
            return cls(has_repeats=saved["rows_at_last_tick"] > 1)
        return cls(
            saved["longest_gap"],
            saved["has_repeats"],
            saved["periods"] and Periods.from_json(saved["periods"]),
            saved["tally"] and Tally.from_json(saved["tally"]),
            saved["stray"] and Series.from_json(saved["stray"]),
        )

    def far(self, calendar: Calendar) -> Tick:
        return far_span(calendar.mean_step, self.longest_gap)

    def reached(self, cursor: Cursor, times: Times) -> Tick | None:
        """The tick of the latest row that was let in, to compare with these times."""
        lasts = [cursor.last_among(times)] if cursor.last_tick is not None else []
        lasts += [self.tally.last.among(times)] if self.tally else []
        return max((last.ticks[0].item() for last in lasts), default=None)

    def has_tallied(self, rows: Series) -> bool:
        """Whether any of these rows, which are in order, was gathered already."""
        assert self.tally is not None
        last = self.tally.last.among(rows.dated).ticks[0]
        return self.tally.mark.count_old(rows.values, rows.dated.ticks, last, None)[0] > 0

    def screened(self, cursor: Cursor, source: Source, *, stream: bool) -> tuple[Series, list[str]]:
        """The rows without those far ahead, and with the one that was held if they continue from it."""
        rows = source.rows
        assert rows.times is not None and cursor.calendar is not None
        last = self.reached(cursor, rows.times)
        if last is None or not len(rows):
            return rows, []
        held = self.stray and replace(self.stray, times=self.stray.dated.among(rows.times))
        # The reader has judged each row of a file by those before it, which leaves a file of one row.
        doubt = stream or len(rows) == 1
        rows, self.stray, warnings = screen(rows, held, last, self.far(cursor.calendar), doubt=doubt)
        self.stray = source.stray or self.stray
        return rows, warnings

    def gathered(self, cursor: Cursor, source: Source, *, stream: bool) -> Admitted:
        """The periods that these rows complete. The last stays open unless a file covers all of it."""
        periods = self._periods_for(cursor, source)
        rows = source.rows if stream else up_to_last_value(source.rows)
        self._like = rows[:0]
        is_new, is_open = self._after_tally(rows, stream=stream), self._is_open(cursor)
        starts = periods.starts(rows.dated) if periods else rows.dated
        is_taken = np.zeros(len(rows), bool)
        if cursor.last_tick is not None and len(rows):
            is_taken = starts.ticks <= self._last_period(cursor, starts, periods)
        lost = is_taken & is_new & (self.tally is not None)
        tally = self.tally if is_open else None
        in_tally = (
            np.zeros(len(rows), bool) if tally is None else starts.ticks == tally.period.among(starts).ticks
        )
        if tally and not stream and np.count_nonzero(in_tally & ~is_new) >= tally.rows:
            tally, is_new = None, is_new | in_tally  # The file has the whole period, perhaps corrected.
        wanted = ~is_taken & (is_new | (tally is None))
        series = rows[:0]
        if wanted.any() or (tally and not stream):
            series, self.tally = gather(rows[wanted], periods, tally)
        series = self._closed(cursor, series, source, stream=stream)
        if periods and not stream:
            series = with_plan(series, source.rows, periods, cursor.last_time)
        skipped = len(np.unique(starts.ticks[is_taken & ~lost]))
        return Admitted(series, skipped, [], [_lost_warning(starts[lost])] if lost.any() else [])

    def flush(self, cursor: Cursor, *, saved: bool) -> Series | None:
        """The open period at the end of a stream, if it is whole, or as whole as it will ever be."""
        periods, tally, like = self.periods, self.tally, self._like
        if tally is None or like is None or not self._is_open(cursor):
            return None
        if periods and saved and not periods.is_exact:
            return None
        if periods and (saved or like.rules.adds_up) and not periods.usually_ends_by(tally.last):
            return None
        return gather(like, periods, tally)[0]

    def _periods_for(self, cursor: Cursor, source: Source) -> Periods | None:
        rules, times = source.rows.rules, source.rows.dated
        if not rules.gathers:
            self.periods = None
        elif self.periods is None or rules.frequency != cursor.frequency:
            self.periods = source.periods or Periods.standard(infer_calendar(times, rules.frequency), times)
            if (last := cursor.last_time) and cursor.calendar and rules.frequency == cursor.frequency:
                self.periods = replace(self.periods, calendar=cursor.calendar, anchor=last.local[0].item())
        return self.periods

    def _is_open(self, cursor: Cursor) -> bool:
        if self.tally is None or cursor.last_tick is None:
            return self.tally is not None
        period = self.tally.period
        return bool(period.ticks[0] > self._last_period(cursor, period, self.periods))

    @staticmethod
    def _last_period(cursor: Cursor, starts: Times, periods: Periods | None) -> Tick:
        last = cursor.last_time
        assert last is not None
        return (periods.starts(last) if periods else last).among(starts).ticks[0].item()

    def _after_tally(self, rows: Series, *, stream: bool) -> Flags:
        """Which rows come after all that were tallied."""
        old = 0
        if not self.tally and stream and len(rows):
            self._replayed = PAST_REPLAYS
        elif self.tally and len(rows):
            last, replayed = self.tally.last.among(rows.dated).ticks[0], self._replayed if stream else None
            old, replayed = self.tally.mark.count_old(rows.values, rows.dated.ticks, last, replayed)
            self._replayed = replayed if stream else None
        return np.arange(len(rows)) >= old

    def _closed(self, cursor: Cursor, series: Series, source: Source, *, stream: bool) -> Series:
        """With the empty periods as zeros where the rules say so, and without a period that is not whole."""
        periods, rules = self.periods, series.rules
        if periods is None:
            return series[:-1] if stream else series
        end = None if stream or source.end is None else periods.starts(source.end)
        if rules.gap_rule == "zero":
            like = series.times or end
            after = cursor.last_time.among(like) if cursor.last_time and like else None
            series = with_zeros(series, periods.calendar, after, end)
        if not len(series):
            return series
        if stream or source.end is None or end is None:
            return series[:-1]
        # A file of a period or two can't show when rows usually stop, so the training data tells.
        is_whole = periods.usually_ends_by(source.end) if source.is_brief else source.whole_end
        is_whole |= not periods.has_finer_rows or series.dated.ticks[-1] < end.ticks[0]
        starts_partly = cursor.last_tick is None and rules.adds_up and not source.whole_start
        return series[int(starts_partly) : len(series) - (not is_whole)]


def _lost_warning(periods: Times) -> str:
    return (
        f"Left out {counted(len(periods), 'new row')} for {periods.label(0)}, which the model has "
        "taken already. Export whole periods, or train again to include them."
    )
