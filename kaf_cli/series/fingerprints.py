"""Checksums by which rows that a model has seen are known again."""

import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kaf_cli.arrays import Floats

_OPENING_VALUES = 32
_CLOSING_VALUES = 256
_LATEST_VALUES = 64
_FEWEST_TO_RECOGNISE = 3
_BITS_TO_RECOGNISE = 16  # so that values agree by chance in fewer than one of 65,000 files


@dataclass
class Fingerprints:
    checksum: int = 0  # of all the values
    opening: list[int] = field(default_factory=list)  # of each of the first values
    closing: list[int] = field(default_factory=list)  # of each value at the last time
    latest: list[int] = field(default_factory=list)  # of each of the last values, where there are no times
    rows_at_last_tick: int = 0

    def to_json(self) -> dict[str, Any]:
        return {
            "checksum": self.checksum,
            "opening": self.opening,
            "closing": self.closing,
            "latest": self.latest,
            "rows_at_last_tick": self.rows_at_last_tick,
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Fingerprints":
        latest = saved.get("latest", [])
        return cls(saved["checksum"], saved["opening"], saved["closing"], latest, saved["rows_at_last_tick"])

    def add(self, values: Floats, *, timed: bool) -> None:
        self.checksum = _checksum(values, self.checksum)
        if len(self.opening) < _OPENING_VALUES:
            self.opening = self.opening + checksums(values[: _OPENING_VALUES - len(self.opening)])
        self.latest = [] if timed else (self.latest + checksums(values[-_LATEST_VALUES:]))[-_LATEST_VALUES:]

    def add_at_last_tick(self, values: Floats, *, is_new_tick: bool) -> None:
        if is_new_tick:
            self.rows_at_last_tick, self.closing = 0, []
        self.rows_at_last_tick += len(values)
        self.closing = (self.closing + checksums(values[-_CLOSING_VALUES:]))[-_CLOSING_VALUES:]

    def place_at_last_tick(self, value: float) -> int:
        """How many rows at the last time came before one with this value: all, if none had it."""
        (wanted,) = checksums(np.array([value]))
        later = len(self.closing) - self.closing.index(wanted) if wanted in self.closing else 0
        return self.rows_at_last_tick - later

    def starts_alike(self, values: Floats, rows_seen: int) -> bool:
        shared = min(len(values), len(self.opening))
        enough = shared >= max(1, min(_FEWEST_TO_RECOGNISE, rows_seen))
        return enough and checksums(values[:shared]) == self.opening[:shared]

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
