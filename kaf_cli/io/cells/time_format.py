"""How a file writes its times, and schema them by that."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Self

import numpy as np

from kaf_cli.arrays import Flags
from kaf_cli.io.cells.blocks import Block
from kaf_cli.io.cells.dates import CENTURY_PIVOT, Stamps, parse_alike, parse_dates
from kaf_cli.io.cells.numerals import NumberFormat
from kaf_cli.io.cells.spellings import SPELLINGS
from kaf_cli.series.ticks import DAY, SECOND, Ticks
from kaf_cli.series.times import NO_OFFSET, Times

EPOCH_TICKS = {"epoch-s": 1e6, "epoch-ms": 1e3, "epoch-us": 1.0, "epoch-ns": 1e-3}

_EXCEL_DAYS_TO_1970 = 25569
_LAST_TICK = 253_402_300_800 * SECOND  # the year 10000
_WHOLE_FLOAT = re.compile(r"^(\d+)\.0+$")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:\.\d+)?)")


@dataclass(frozen=True)
class TimeFormat:
    """How a file writes its times."""

    style: str = "date"  # one of the options' STYLES, or a strptime pattern
    order: str | None = None  # None where no date starts with a day or a month in digits
    unit: str = "s"
    decimal: str = "."
    pivot: int = CENTURY_PIVOT
    spelling: str | None = None  # one of SPELLINGS
    has_summaries: bool = False  # whether rows for years or quarters stand among those for months

    def to_json(self) -> dict[str, Any]:
        return {
            "style": self.style,
            "order": self.order,
            "unit": self.unit,
            "decimal": self.decimal,
            "pivot": self.pivot,
            "spelling": self.spelling,
            "has_summaries": self.has_summaries,
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        keys = ("style", "order", "unit", "decimal", "pivot", "spelling", "has_summaries")
        return cls(*(saved[key] for key in keys))

    def parse(self, columns: Sequence[Sequence[str]]) -> tuple[Times, Flags]:
        """The times whose parts are in these columns, and which of them are valid."""
        cells = join_parts(columns)
        if self.style == "number":
            numbers = self._numbers(cells)
            return Times(numbers), ~np.isnan(numbers)
        return self._as_times(self.stamps(cells))

    def read(self, block: Block, places: Sequence[int]) -> tuple[Times, Flags]:
        """As `parse`, but with no detour through text where the block can do without."""
        if len(places) > 1 or self.spelling or self.has_summaries:
            return self.parse([block.cells(place) for place in places])
        stamps = block.stamps(places[0])
        if self.style == "date" and (characters := block.characters(places[0])) is not None:
            stamps = parse_alike(characters, self.order, self.pivot)
        elif stamps is None and self.style != "date" and "%" not in self.style:
            numbers, rest, cells = block.numbers(places, self.decimal)
            numbers[rest] = self._numbers(join_parts([cells]))
            if self.style == "number":
                return Times(numbers), ~np.isnan(numbers)
            stamps = self._count_from_epoch(numbers)
        return self.parse([block.cells(places[0])]) if stamps is None else self._as_times(stamps)

    def _as_times(self, stamps: Stamps) -> tuple[Times, Flags]:
        """An export may gain or lose its offsets, so each row is taken as it is written."""
        if not (stamps.zoned & stamps.valid).any():
            return Times(stamps.ticks, None, self.unit), stamps.valid
        offsets = np.where(stamps.zoned, stamps.offsets, NO_OFFSET).astype(np.int16)
        return Times(stamps.ticks, offsets, self.unit), stamps.valid

    def stamps(self, cells: Sequence[str]) -> Stamps:
        if "%" in self.style:
            return _parse_with_pattern(cells, self.style)
        if self.style != "date":
            return self._count_from_epoch(self._numbers(cells))
        if self.spelling:
            cells = SPELLINGS[self.spelling].apply(cells)
        stamps = parse_dates(cells, self.order or "dmy", self.pivot)
        if self.order is None and not all(cell[:4].isdigit() for cell in cells):
            # Nothing has shown whether the day or the month comes first, so don't guess now.
            stamps.valid[parse_dates(cells, "mdy", self.pivot).ticks != stamps.ticks] = False
        return stamps

    def _numbers(self, cells: Sequence[str]) -> Ticks:
        numbers, bad = NumberFormat(self.decimal).parse(cells)
        for place in bad:
            if clock := _CLOCK.fullmatch(cells[place]):
                parts = [float(part) for part in clock.groups() if part]
                numbers[place] = sum(part * size for part, size in zip(parts, (3600, 60, 1), strict=False))
        return numbers

    def _count_from_epoch(self, numbers: Ticks) -> Stamps:
        with np.errstate(over="ignore"):
            if self.style == "excel":
                # A fraction of a day is only good to about a millisecond.
                ticks = np.round((numbers - _EXCEL_DAYS_TO_1970) * DAY, -4)
            else:
                ticks = np.round(numbers * EPOCH_TICKS[self.style])
        valid = np.abs(ticks) < _LAST_TICK
        whole = np.where(valid, ticks, 0).astype(np.int64)
        return Stamps(whole, np.zeros_like(whole), np.full(len(ticks), self.style != "excel"), valid)


def join_parts(columns: Sequence[Sequence[str]]) -> list[str]:
    """One stripped cell a row, from the columns that hold a time's parts."""
    stripped = [list(map(str.strip, cells)) for cells in columns]
    # A column of years or months that has been through floats says 1958.0.
    whole = [
        [_WHOLE_FLOAT.sub(r"\1", cell) for cell in cells] if ".0\n" in "\n".join([*cells, ""]) else cells
        for cells in stripped
    ]
    return whole[0] if len(whole) == 1 else [" ".join(parts) for parts in zip(*whole, strict=True)]


def _parse_with_pattern(cells: Sequence[str], pattern: str) -> Stamps:
    stamps = Stamps.invalid(len(cells))
    for place, cell in enumerate(cells):
        try:
            moment = datetime.strptime(cell, pattern)
        except (ValueError, re.error):
            continue
        offset = moment.utcoffset() or timedelta()
        since_1970 = moment.replace(tzinfo=None) - datetime(1970, 1, 1) - offset
        stamps.ticks[place] = since_1970 // timedelta(microseconds=1)
        stamps.offsets[place] = offset // timedelta(minutes=1)
        stamps.zoned[place], stamps.valid[place] = moment.tzinfo is not None, True
    return stamps
