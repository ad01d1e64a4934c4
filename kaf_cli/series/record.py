"""Enough about the rows that a model has passed to know them again."""

from dataclasses import dataclass, field

import numpy as np

from kaf_cli.series.clocks import moved
from kaf_cli.series.cursor import Cursor
from kaf_cli.series.fingerprints import PAST_REPLAYS, Fingerprints, Watermark, checksums
from kaf_cli.series.jumps import far_span
from kaf_cli.series.series import Series
from kaf_cli.series.steps import Steps
from kaf_cli.series.ticks import Tick
from kaf_cli.series.times import Times


@dataclass
class Record(Cursor):
    first_tick: Tick | None = None
    longest_gap: Tick = 0  # in the training data
    jump: tuple[Tick, ...] = ()  # the ticks before and after the latest far jump
    seen: Fingerprints = field(default_factory=Fingerprints)
    mark: Watermark = field(default_factory=Watermark)
    # How many of the rows at the last time the present stream has passed. It is not saved.
    _replayed: int | None = field(default=None, compare=False)

    @property
    def far_span(self) -> Tick:
        """How far ahead of the row before it a row must be to be doubted."""
        return far_span(self.calendar.mean_step, self.longest_gap) if self.calendar else np.inf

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
            ticks = ticks if before is None else np.append(before, ticks)
            if (jumps := np.flatnonzero(ticks[1:] - ticks[:-1] > self.far_span)).size:
                self.jump = tuple(ticks[jumps[-1] : jumps[-1] + 2].tolist())
        return steps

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
        return not self.is_comparable(series.times) or len(self.unseen(series)) < len(series)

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
        if self.jump and times.ticks[-1] < self.jump[1]:
            return int(times.ticks.searchsorted(self.jump[0], "right"))
        # Format 1 recorded no jump, but the number of its rows tells how far they reached at most.
        first = Times(np.array([self.first_tick]), None if times.offsets is None else times.offsets[:1])
        if times.ticks[0] <= self.first_tick:
            return min(len(times), int(times.ticks.searchsorted(self.first_tick)) + self.rows_seen - 1)
        assert self.calendar is not None
        reach = moved(self.calendar, first, np.array([self.rows_seen - 2]))
        return int(times.ticks.searchsorted(reach.ticks[0], "right"))

    def _without_copies(self, rows: Series) -> Series:
        """Without the rows that have the time and the value of the one before, having been sent twice."""
        ticks = rows.dated.ticks
        same_time = ticks[1:] == ticks[:-1]
        if not len(rows) or not (ticks[0] == self.last_tick or same_time.any()):
            return rows
        same_value = np.diff([*(self.mark.closing[-1:] or [-1]), *checksums(rows.values)]) == 0
        return rows[~(np.append(ticks[0] == self.last_tick, same_time) & same_value)]
