"""Where a model stands in a series: what it has seen, and what it holds back."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.errors import KafError
from kaf_cli.series.calendars import calendar_from_json
from kaf_cli.series.cursor import Cursor
from kaf_cli.series.fingerprints import Fingerprints
from kaf_cli.series.limits import LONGEST_HORIZON
from kaf_cli.series.series import Series
from kaf_cli.series.steps import Steps
from kaf_cli.series.ticks import Tick
from kaf_cli.series.times import Times


class Plan(NamedTuple):
    """The known columns of the rows ahead, and which of those rows were asked for."""

    known: Floats
    rows: slice


class Admitted(NamedTuple):
    """The rows that a model is to take, and how many were left out because it had seen them."""

    series: Series
    skipped: int
    notes: list[str]
    warnings: list[str]


@dataclass
class Timeline(Cursor):
    """A place in a calendar, with enough about the rows passed to know them again."""

    first_tick: Tick | None = None
    seen: Fingerprints = field(default_factory=Fingerprints)
    pending: Series | None = None  # rows at the end of a file that a later export may fill in
    # How many of the rows at the last time the present stream has passed. It is not saved.
    _replayed: int | None = field(default=None, compare=False)

    @classmethod
    def start(cls, series: Series) -> "Timeline":
        """A timeline with the calendar of this series, before its first row."""
        if not series.times:
            return cls()
        return cls(series.find_calendar(), series.rules.frequency, series.times[-1000:].exact_unit())

    def restarted(self, series: Series) -> "Timeline":
        """A timeline for a separate series. It keeps this calendar unless the series plainly has another."""
        if self.calendar is None or not series.times or not self.is_comparable(series.times):
            return Timeline.start(series)
        distances = self.calendar.distances(series.times[:1000])
        if len(distances) >= 5 and np.mean(distances == 1) < 0.5:
            return Timeline.start(series)
        return Timeline(self.calendar, self.frequency, self.unit)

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
            "last_step": self.last_step,
            **self.seen.to_json(),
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
            last_step=saved.get("last_step"),
            seen=Fingerprints.from_json(saved),
            pending=Series.from_json(saved["pending"]) if saved.get("pending") else None,
        )

    def advance(self, series: Series) -> Steps:
        """Move past these rows, and return them with the holes before and among them filled in."""
        before = self.last_tick
        steps = self._move_past(series)
        if len(series):
            self.seen.add(series.values, timed=series.times is not None and self.calendar is not None)
        if steps.times:
            at_last = series.values[np.searchsorted(steps.times.ticks, steps.times.ticks[-1]) :]
            self.seen.add_at_last_tick(at_last, is_new_tick=self.last_tick != before)
            self.first_tick = steps.times.ticks[0].item() if self.first_tick is None else self.first_tick
        return steps

    def admit(self, series: Series, *, stream: bool) -> Admitted:
        """The rows that continue the series. With `stream`, the batches must come here in turn."""
        new = self.unseen(series, stream=stream)
        if len(new) < len(series) and self.times_of(series) is None:
            self.pending = None  # the file has them anew
        return Admitted(new, len(series) - len(new), [], [])

    def flush(self, *, saved: bool) -> Series | None:
        """At the end of a stream, the row that was waiting for a later one, if it need wait no longer."""
        return None

    def unseen(self, series: Series, *, stream: bool = False) -> Series:
        """The series without the rows already seen."""
        times = self.times_of(series)
        if times is None:
            return series if stream else series[self.seen.count_old(series.values, self.rows_seen) :]
        old, replayed = self._count_old(series.values, times, self._replayed if stream else None)
        if stream:
            # Once a new row has come, no later one is a replay, whatever its time.
            self._replayed = replayed if old == len(series) else np.iinfo(np.int64).max
        return series[old:]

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
        return int(self._places_ahead(self.pending)[-1]) + 1 if self.pending else 0

    def plan(self, future: Series | None, horizon: int | None = None) -> Plan:
        """The known columns for a forecast of the future's rows, or of the pending ones."""
        asked = self.pending if future is None else future
        places = self._places_ahead(asked) if asked else np.empty(0, np.int64)
        if asked is None or not places.size or places[-1] < 0:
            raise KafError(f"--future has no row for {self.future(1)[0]}, the first step to forecast.")
        first = 0 if future is None else min(int(places[places >= 0][0]), self.rows_pending)
        end = int(places[-1]) + 1 if horizon is None else first + horizon
        if end > LONGEST_HORIZON:
            raise KafError(f"The plan reaches more than the limit of {LONGEST_HORIZON:,} steps ahead.")
        known, given = np.full((end, asked.known.shape[1]), np.nan), np.arange(end) < first
        if future is not None and self.pending:
            before = self._places_ahead(self.pending)
            known[before[before < first]] = self.pending.known[before < first]
        wanted = (places >= 0) & (places < end)
        known[places[wanted]], given[places[wanted]] = asked.known[wanted], True
        if not given.all():
            absent = self._labels_at(np.flatnonzero(~given)[:1] + 1)[0]
            source = "The empty rows at the end of the data have" if future is None else "--future has"
            raise KafError(f"{source} no row for {absent}. Add one, even with empty cells, or see --horizon.")
        return Plan(known, slice(first, end))

    def _places_ahead(self, series: Series) -> np.ndarray:
        """The place of each row among the rows ahead, and a negative number for a row that is past."""
        times = self.times_of(series)
        if times is None or self.calendar is None or self.last_tick is None:
            return np.arange(len(series)) + (0 if series is self.pending else self.rows_pending)
        last = self.last_among(times)
        past = int(np.searchsorted(times.ticks, last.ticks[0], "right"))
        ahead = last.followed_by(times[past:])
        if self._counts_elapsed_time:
            ahead = Times(ahead.ticks)
        return np.append(np.full(past, -1), np.cumsum(self.calendar.distances(ahead)) - 1)

    def _pending_before(self, series: Series) -> Series | None:
        pending = self.pending
        if pending and pending.times and series.times and self.calendar:
            same = (pending.times.offsets is None) == (series.times.offsets is None)
            ours, theirs = (times.ticks if same else times.local for times in (pending.times, series.times))
            return pending[ours < theirs[0]]
        return pending

    def _count_old(self, values: Floats, times: Times, replayed: int | None) -> tuple[int, int | None]:
        """How many rows were seen already, and how far they get through those at the last time."""
        if self.last_tick is None:
            return 0, None
        last = self.last_among(times).ticks[0]
        start, end = int(times.ticks.searchsorted(last)), int(times.ticks.searchsorted(last, "right"))
        if replayed is None and start > 0:
            replayed = 0
        if replayed is None and end > 0:
            # Rows that open at the last time are either a replay or further repeats. Their values tell.
            replayed = self.seen.place_at_last_tick(values[0])
        if replayed is None:
            return 0, None
        again = min(end - start, max(0, self.seen.rows_at_last_tick - replayed))
        return start + again, replayed + again
