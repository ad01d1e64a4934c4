"""Checksums by which rows that a model has seen are known again."""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.series.ticks import Tick, Ticks

PAST_REPLAYS = 2**62  # Once a stream has brought a new row, no later one is old, whatever its time.

_OPENING_VALUES = 32
_CLOSING_VALUES = 256
_LATEST_VALUES = 64
_FEWEST_TO_RECOGNISE = 3
_BITS_TO_RECOGNISE = 16  # so that values agree by chance in fewer than one of 65,000 files


@dataclass(frozen=True)
class Watermark:
    """The rows seen at the last time, of which a later input may repeat some and add more."""

    rows: int = 0
    closing: tuple[int, ...] = ()  # the checksums of their last values

    def to_json(self) -> dict[str, Any]:
        return {"rows_at_last_tick": self.rows, "closing": list(self.closing)}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Watermark":
        return cls(saved["rows_at_last_tick"], tuple(saved["closing"]))

    def after(self, values: Floats) -> "Watermark":
        """With these further rows at the same time."""
        closing = (*self.closing, *checksums(values[-_CLOSING_VALUES:]))
        return Watermark(self.rows + len(values), closing[-_CLOSING_VALUES:])

    def count_old(
        self, values: Floats, ticks: Ticks, last: Tick, passed: int | None
    ) -> tuple[int, int | None]:
        """How many first rows were seen, and how many at the `last` tick a stream has `passed` after them."""
        start, end = int(ticks.searchsorted(last)), int(ticks.searchsorted(last, "right"))
        if passed is None and start > 0:
            passed = 0
        if passed is None and end > 0:
            # Rows that open at the last time are either a replay or further repeats. Their values tell.
            passed = self._place_of(checksums(values[: min(end, _CLOSING_VALUES)]))
        again = min(end - start, max(0, self.rows - (passed or 0)))
        if start + again < len(ticks):
            return start + again, PAST_REPLAYS
        return start + again, None if passed is None else passed + again

    def _place_of(self, theirs: list[int]) -> int:
        """The place among the rows seen from which these go over them again, or else their count."""
        for first in range(len(self.closing)):
            if all(ours == each for ours, each in zip(self.closing[first:], theirs, strict=False)):
                return self.rows - len(self.closing) + first
        return self.rows


@dataclass(frozen=True)
class Fingerprints:
    """The values seen, for a series without times."""

    checksum: int = 0  # of all
    opening: tuple[int, ...] = ()  # of each of the first
    latest: tuple[int, ...] = ()  # of each of the last

    def to_json(self) -> dict[str, Any]:
        return {"checksum": self.checksum, "opening": list(self.opening), "latest": list(self.latest)}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Fingerprints":
        return cls(saved["checksum"], tuple(saved["opening"]), tuple(saved.get("latest", ())))

    def after(self, values: Floats, *, timed: bool) -> "Fingerprints":
        """With these further values. A series with times is known by those, and keeps no `latest`."""
        room = _OPENING_VALUES - len(self.opening)
        opening = (*self.opening, *checksums(values[:room])) if room else self.opening
        latest = () if timed else (*self.latest, *checksums(values[-_LATEST_VALUES:]))[-_LATEST_VALUES:]
        return Fingerprints(_checksum(values, self.checksum), opening, latest)

    def starts_alike(self, values: Floats, rows_seen: int) -> bool:
        shared = min(len(values), len(self.opening))
        enough = shared >= max(1, min(_FEWEST_TO_RECOGNISE, rows_seen))
        return enough and tuple(checksums(values[:shared])) == self.opening[:shared]

    def count_old(self, values: Floats, rows_seen: int) -> int:
        """How many first values of a file without times were seen, if it has grown or rolled on."""
        if len(values) >= rows_seen and _checksum(values[:rows_seen]) == self.checksum:
            return rows_seen
        if not self.latest:
            return 0
        theirs = np.array(checksums(values[:rows_seen]), np.int64)
        ends = np.flatnonzero(theirs == self.latest[-1]) + 1
        for back, ours in enumerate(reversed(self.latest), 1):
            ends = ends[(ends < back) | (theirs[np.maximum(ends - back, 0)] == ours)]
        if not ends.size or (ends.size > 1 and ends[-2] >= min(len(self.latest), ends[-1] / 2)):
            return 0  # Values that go round in a cycle agree in many places.
        shared = values[max(0, ends[-1] - len(self.latest)) : ends[-1]]
        return int(ends[-1]) if _surprise(shared, values) >= _BITS_TO_RECOGNISE else 0


def checksums(values: Floats) -> list[int]:
    return list(map(zlib.crc32, _canonical(values).view("V8").tolist()))


def _surprise(shared: Floats, values: Floats) -> float:
    """In bits, how unlikely these values are to agree by chance, judging by how often each recurs."""
    ordered = np.sort(_canonical(values))
    shared = _canonical(shared)
    others = np.searchsorted(ordered, shared, "right") - np.searchsorted(ordered, shared) - 1
    ties = np.count_nonzero(ordered[1:] == ordered[:-1]) + 1
    return float(-np.log2(np.maximum(others, ties / len(values)) / len(values)).sum())


def _canonical(values: Floats) -> Floats:
    """The same bytes for the same values on any machine: NaN has many bit patterns."""
    return np.where(np.isnan(values), np.inf, values).astype("<f8", copy=False)


def _checksum(values: Floats, start: int = 0) -> int:
    return zlib.crc32(_canonical(values).data, start)
