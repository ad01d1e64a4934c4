"""Where a model stands in a series: what it has seen, and which steps come next."""

import zlib
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.errors import KafError
from kaf_cli.io.cells.dates import MINUTE
from kaf_cli.series.calendars import Calendar
from kaf_cli.series.frequency import find_holes, infer_calendar
from kaf_cli.series.limits import MAX_GAP, MAX_GAP_TOTAL
from kaf_cli.series.series import Series
from kaf_cli.series.times import UNITS, Times

_OPENING_VALUES = 32
_CLOSING_VALUES = 256
_FEWEST_TO_RECOGNISE = 3


@dataclass(frozen=True, eq=False)
class Steps:
    """Rows with the holes in their calendar filled in. `rows` has the place of each real row."""

    values: Floats
    exog: Floats
    rows: Ints
    _times: Times | None
    _first_step: int

    def labels(self, part: slice = slice(None)) -> list[str]:
        """The time of each real row, or its step number in a series without times."""
        if self._times is not None:
            return self._times[part].labels()
        return list(map(str, range(self._first_step, self._first_step + len(self.rows))[part]))


@dataclass
class Timeline:
    """A calendar, and enough about the rows passed to know them again."""

    calendar: Calendar | None = None
    frequency: str | None = None
    unit: str = "s"
    rows_seen: int = 0
    first_tick: int | float | None = None
    last_tick: int | float | None = None
    last_offset: int | None = None
    rows_at_last_tick: int = 0
    # Checksums: of all the values, of each of the first ones, and of each at the last time.
    checksum: int = 0
    opening: list[int] = field(default_factory=list)
    closing: list[int] = field(default_factory=list)
    # How many of the rows at the last time the present stream has passed. It is not saved.
    _replayed: int | None = field(default=None, compare=False)

    @classmethod
    def start(cls, series: Series) -> "Timeline":
        """A timeline with the calendar of this series, before its first row."""
        if not series.times:
            return cls()
        return cls(infer_calendar(series.times), series.times.frequency, series.times[-1000:].exact_unit())

    def restarted(self, series: Series) -> "Timeline":
        """A timeline for a separate series. It keeps this calendar unless the series plainly has another."""
        fresh = Timeline.start(series)
        if self.calendar is None or not series.times or not self._is_comparable(series.times):
            return fresh
        distances = self.calendar.distances(series.times[:1000])
        if len(distances) >= 5 and np.mean(distances == 1) < 0.5:
            return fresh
        return Timeline(self.calendar, self.frequency, self.unit)

    def to_json(self) -> dict[str, Any]:
        saved = {item.name: getattr(self, item.name) for item in fields(self) if item.compare}
        return saved | {"calendar": self.calendar and self.calendar.to_json()}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Timeline":
        return replace(cls(**saved), calendar=saved["calendar"] and Calendar.from_json(saved["calendar"]))

    @property
    def label_column(self) -> str:
        return "step" if self.calendar is None else "time"

    @property
    def last_label(self) -> str | None:
        if self.last_tick is not None:
            return self._at(np.array([self.last_tick]), self.last_offset).labels()[0]
        return str(self.rows_seen) if self.rows_seen else None

    def seasons(self) -> tuple[int, ...]:
        return self.calendar.seasons() if self.calendar else ()

    def future(self, horizon: int) -> list[str]:
        """The labels of the next steps."""
        return self._labels_at(np.arange(1, horizon + 1))

    def past(self, count: int) -> list[str]:
        """The labels that the calendar gives the last steps."""
        return self._labels_at(np.arange(1 - count, 1))

    def _labels_at(self, steps: Ints) -> list[str]:
        times = self._times_at(steps)
        return list(map(str, (self.rows_seen + steps).tolist())) if times is None else times.labels()

    def advance(self, series: Series) -> Steps:
        """Move past these rows, and return them with the holes before and among them filled in."""
        values, exog, rows = series.values, series.exog, np.arange(len(series))
        times = self._times_of(series)
        if times is None:
            times = self._times_at(np.arange(1, len(series) + 1))
        elif times.gaps != "ignore" and len(times):
            after, lengths = self._holes(times)
            if after.size:
                places = np.repeat(after, lengths)
                values = np.insert(values, places, 0.0 if times.gaps == "zero" else np.nan)
                exog = np.insert(exog, places, np.nan, axis=0)
                rows += np.searchsorted(places, rows, "right")
        if times is not None:
            times = replace(times, unit=self._unit_for(times))
        steps = Steps(values, exog, rows, times, self.rows_seen + 1)
        self._remember(series.values, times)
        return steps

    def unseen(self, series: Series, *, stream: bool) -> Series:
        """The series without the rows already seen. With `stream`, the batches must come here in turn."""
        times = self._times_of(series)
        if times is None:
            start = series.values[: self.rows_seen]
            known = not stream and len(start) == self.rows_seen and _checksum(start) == self.checksum
            return series[self.rows_seen :] if known else series
        old, replayed = self._count_old(series.values, times, self._replayed if stream else None)
        if stream:
            # Once a new row has come, no later one is a replay, whatever its time.
            self._replayed = replayed if old == len(series) else np.iinfo(np.int64).max
        return series[old:]

    def overlaps(self, series: Series) -> bool:
        """Whether the series starts among or before the rows seen, so that it can't continue them."""
        if series.times is None or self.last_tick is None:
            shared = min(len(series), len(self.opening))
            enough = shared >= max(1, min(_FEWEST_TO_RECOGNISE, self.rows_seen))
            return enough and _checksums(series.values[:shared]) == self.opening[:shared]
        return (
            not self._is_comparable(series.times) or self._count_old(series.values, series.times, None)[0] > 0
        )

    def count_seen(self, series: Series) -> int:
        """How many of the rows lie in the span already seen."""
        if series.times is None or self.first_tick is None:
            return min(len(series), self.rows_seen) if self.overlaps(series) else 0
        if not self._is_comparable(series.times):
            return 0
        before = int(np.searchsorted(series.times.ticks, self.first_tick))
        return self._count_old(series.values, series.times, None)[0] - before

    def _count_old(self, values: Floats, times: Times, replayed: int | None) -> tuple[int, int | None]:
        """How many rows were seen already, and how far they get through those at the last time."""
        if self.last_tick is None:
            return 0, None
        start = int(np.searchsorted(times.ticks, self.last_tick, "left"))
        end = int(np.searchsorted(times.ticks, self.last_tick, "right"))
        if replayed is None and start > 0:
            replayed = 0
        if replayed is None and end > 0:
            # Rows that open at the last time are either a replay or further repeats. Their values tell.
            first, closing = _checksums(values[:1])[0], self.closing
            replayed = self.rows_at_last_tick - (
                len(closing) - closing.index(first) if first in closing else 0
            )
        if replayed is None:
            return 0, None
        again = min(end - start, max(0, self.rows_at_last_tick - replayed))
        return start + again, replayed + again

    def _is_comparable(self, times: Times) -> bool:
        return self.last_tick is None or times.are_dates == isinstance(self.last_tick, int)

    def _times_of(self, series: Series) -> Times | None:
        """The times to go by. A timeline that counts steps goes on counting them."""
        if self.calendar is None or series.times is None:
            return None
        if not self._is_comparable(series.times):
            raise KafError(
                "Dates and plain numbers can't be the times of one series; give --restart or --time."
            )
        return series.times

    def _unit_for(self, times: Times) -> str:
        return self.unit if times.offsets is None else max(self.unit, "s", key=UNITS.index)

    def _at(self, ticks: Any, offset: int | None) -> Times:
        times = Times(ticks, None if offset is None else np.full(len(ticks), offset, np.int16))
        return replace(times, unit=self._unit_for(times))

    def _times_at(self, steps: Ints) -> Times | None:
        if self.calendar is None or self.last_tick is None:
            return None
        shift = (self.last_offset or 0) * MINUTE
        return self._at(self.calendar.shifted(self.last_tick + shift, steps) - shift, self.last_offset)

    def _holes(self, times: Times) -> tuple[Ints, Ints]:
        if self.calendar is None or times.frequency not in (None, self.frequency):
            self.calendar, self.frequency = infer_calendar(times), times.frequency
        after, lengths = find_holes(self.calendar, times)
        if self.last_tick is not None:
            offset = None if times.offsets is None else self.last_offset or 0
            join = self._at(np.array([self.last_tick]), offset).followed_by(times[:1])
            if (length := self.calendar.distances(join)[0] - 1) > 0:
                after, lengths = np.append(0, after), np.append(length, lengths)
        if after.size and (lengths.max() > MAX_GAP or lengths.sum() > MAX_GAP_TOTAL):
            label = times[after[[lengths.argmax()]]].labels()[0]
            raise KafError(
                f"{lengths.max():,} steps are absent before {label}, and the limits are {MAX_GAP:,} in one "
                f"gap and {MAX_GAP_TOTAL:,} in all. Check that time, or give --gaps ignore or --frequency."
            )
        return after, lengths

    def _remember(self, values: Floats, times: Times | None) -> None:
        self.rows_seen += len(values)
        self.checksum = _checksum(values, self.checksum)
        self.opening = self.opening + _checksums(values[: _OPENING_VALUES - len(self.opening)])
        if not times:
            return
        last = times.ticks[-1].item()
        repeats = len(times) - int(np.searchsorted(times.ticks, last))
        if last != self.last_tick:
            self.rows_at_last_tick, self.closing = 0, []
        self.rows_at_last_tick += repeats
        self.closing = (self.closing + _checksums(values[-min(repeats, _CLOSING_VALUES) :]))[
            -_CLOSING_VALUES:
        ]
        self.first_tick = times.ticks[0].item() if self.first_tick is None else self.first_tick
        self.last_tick = last
        self.last_offset = None if times.offsets is None else int(times.offsets[-1])


def _canonical(values: Floats) -> Floats:
    """The same bytes for the same values on any machine: NaN has many bit patterns."""
    return np.where(np.isnan(values), np.inf, values).astype("<f8", copy=False)


def _checksum(values: Floats, start: int = 0) -> int:
    return zlib.crc32(_canonical(values).data, start)


def _checksums(values: Floats) -> list[int]:
    return [zlib.crc32(value) for value in _canonical(values).view("V8").tolist()]
