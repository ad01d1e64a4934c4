"""Gathering across files, batches and saves: which periods new rows complete, and which stays open."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kaf_cli.arrays import Flags
from kaf_cli.series.calendar.frequency import infer_calendar
from kaf_cli.series.cursor import Cursor
from kaf_cli.series.filling import with_zeros
from kaf_cli.series.fingerprints import PAST_REPLAYS
from kaf_cli.series.resample.gather import gather, has_plan, up_to_last_value, with_plan
from kaf_cli.series.resample.periods import Periods
from kaf_cli.series.resample.totals import PeriodTotals
from kaf_cli.series.series import Series, Source
from kaf_cli.series.times import Times
from kaf_cli.wording import counted


@dataclass
class Resampler:
    """Without periods, it merges the rows at each time."""

    periods: Periods | None = None
    tally: PeriodTotals | None = None
    # The present stream's columns and rules, and how many rows at the tally's last time it has passed.
    _like: Series | None = field(default=None, compare=False)
    _replayed: int | None = field(default=None, compare=False)

    def to_json(self) -> dict[str, Any]:
        return {
            "periods": self.periods and self.periods.to_json(),
            "tally": self.tally and self.tally.to_json(),
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Resampler":
        """Format 1 has neither key."""
        periods, tally = saved.get("periods"), saved.get("tally")
        return cls(
            Periods.from_json(periods) if periods else None, PeriodTotals.from_json(tally) if tally else None
        )

    def take(self, cursor: Cursor, source: Source, *, stream: bool) -> tuple[Series, int, list[str]]:
        """The periods that these rows complete, how many periods were old, and warnings."""
        self._settle_periods(cursor, source)
        rows = source.rows if stream else up_to_last_value(source.rows)
        self._like = rows[:0] if stream else None
        starts = self._starts(rows.dated)
        is_new, is_taken = self._after_tally(rows, stream=stream), self._are_taken(cursor, starts)
        lost = is_taken & is_new & (self.tally is not None)
        tally = self.open_tally(cursor)
        if tally and not stream:
            again = ~is_new & (starts.ticks == tally.period.among(starts).ticks)
            if again.sum() >= tally.rows:  # The file has all of the open period, perhaps corrected.
                tally = None
        # Only the very first period can lack its start: a later one has it in an earlier file, or in a gap.
        source = replace(source, whole_start=source.whole_start or bool(tally or cursor.last_time))
        wanted, series = ~is_taken & (is_new | (tally is None)), rows[:0]
        if wanted.any() or (tally and not stream):
            series, self.tally = gather(rows[wanted], self.periods, tally)
        series = (
            self._closed_in_stream(cursor, series) if stream else self._closed_in_file(cursor, series, source)
        )
        skipped = len(np.unique(starts.ticks[is_taken & ~lost]))
        return series, skipped, [_lost_warning(starts[lost])] if lost.any() else []

    def flush(self, cursor: Cursor, *, saved: bool) -> Series | None:
        """The open period at the end of a stream, if it is whole, or as whole as it will ever be."""
        periods, tally, like = self.periods, self.open_tally(cursor), self._like
        if tally is None or like is None or (periods and saved and not periods.is_exact):
            return None
        if periods and (saved or like.rules.adds_up) and not periods.usually_ends_by(tally.last):
            return None
        return gather(like, periods, tally)[0]

    def notes(self, cursor: Cursor, given: Series) -> list[str]:
        """On a period that is neither taken nor among those just given."""
        tally = self.open_tally(cursor)
        if tally is None or (given.dated.local >= tally.period.local).any():
            return []
        return [f"The period starting {tally.period.label(0)} is not over, and stays open for later rows."]

    def _settle_periods(self, cursor: Cursor, source: Source) -> None:
        rules, times = source.rows.rules, source.rows.dated
        if not rules.gathers:
            self.periods = None
        elif self.periods is None or rules.frequency != cursor.frequency:
            self.periods = source.periods or Periods.standard(infer_calendar(times, rules.frequency), times)
            last = cursor.last_time
            if last and cursor.calendar and rules.frequency == cursor.frequency:
                self.periods = replace(self.periods, calendar=cursor.calendar, anchor=last.local[0].item())

    def _starts(self, times: Times) -> Times:
        return self.periods.starts(times) if self.periods else times

    def _are_taken(self, cursor: Cursor, starts: Times) -> Flags:
        if not (last := cursor.last_time):
            return np.zeros(len(starts), bool)
        return starts.ticks <= self._starts(last).among(starts).ticks[0]

    def open_tally(self, cursor: Cursor) -> PeriodTotals | None:
        return None if self.tally is None or self._are_taken(cursor, self.tally.period)[0] else self.tally

    def _after_tally(self, rows: Series, *, stream: bool) -> Flags:
        """Which rows come after all that were tallied."""
        old, passed = 0, self._replayed if stream else None
        if len(rows):
            old, passed = (
                self.tally.count_old(rows.values, rows.dated, passed) if self.tally else (0, PAST_REPLAYS)
            )
        self._replayed = passed if stream else None
        return np.arange(len(rows)) >= old

    def _closed_in_stream(self, cursor: Cursor, series: Series) -> Series:
        return self._filled(cursor, series, None)[:-1]

    def _closed_in_file(self, cursor: Cursor, series: Series, source: Source) -> Series:
        periods, rules = self.periods, series.rules
        if periods is None or source.end is None:
            return series
        series = self._filled(cursor, series, periods.starts(source.end))
        if rules.adds_up and not source.whole_start:
            series = series[1:]
        if len(series) and not self._ends_whole(series, source, periods):
            if not (rules.adds_up or has_plan(source.rows)):
                return replace(series, ends_open=True)
            series = series[:-1]
        return with_plan(series, source.rows, periods, cursor.last_time)

    def _ends_whole(self, series: Series, source: Source, periods: Periods) -> bool:
        assert source.end is not None
        if not periods.has_finer_rows or series.dated.local[-1] < periods.starts(source.end).local[0]:
            return True
        if self.tally and source.end.local[0] < self.tally.last.local[0]:
            return False
        # A file of a period or two can't show when rows usually stop, so the training data tells.
        return periods.usually_ends_by(source.end) if source.is_brief else source.whole_end

    def _filled(self, cursor: Cursor, series: Series, until: Times | None) -> Series:
        """With the empty periods as zeros, where the rules say so."""
        like, last = series.times or until, cursor.last_time
        if self.periods is None or series.rules.gap_rule != "zero" or like is None:
            return series
        series = series if len(series) else replace(series, times=like[:0])
        return with_zeros(series, self.periods.calendar, last and last.among(like), until)


def _lost_warning(periods: Times) -> str:
    return (
        f"Left out {counted(len(periods), 'new row')} for {periods.label(0)}, which the model has "
        "taken already. Export whole periods, or train again to include them."
    )
