"""Columns whose cells have types, as in Parquet, workbooks, JSON and frames. Only their text is parsed."""

import datetime
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kaf_cli.arrays import Flags, Floats, Ints
from kaf_cli.io.cells.blocks import Block, factorize
from kaf_cli.io.cells.dates import Stamps
from kaf_cli.series.times import Times


class TypedColumn(ABC):
    @abstractmethod
    def __getitem__(self, rows: slice | Ints) -> "TypedColumn": ...

    @abstractmethod
    def texts(self) -> list[str]:
        """Each cell in its standard spelling. A null is empty."""

    @abstractmethod
    def filled(self) -> Flags: ...

    def strings(self) -> list[str]:
        """The cells that are stored as text, and so have a format to be guessed."""
        return []

    def numbers(self) -> tuple[Floats, Flags]:
        """The cells that are stored as numbers, NaN for the others, and which of those are not null."""
        filled = self.filled()
        return np.full(len(filled), np.nan), filled

    def factorized(self) -> tuple[Ints, list[str]]:
        return factorize(self.texts())


@dataclass(frozen=True)
class Numbers(TypedColumn):
    array: NDArray[Any]
    valid: Flags | None = None

    def __getitem__(self, rows: slice | Ints) -> "Numbers":
        return Numbers(self.array[rows], None if self.valid is None else self.valid[rows])

    def texts(self) -> list[str]:
        cells = (_widened(self.array) if self.array.dtype.kind == "f" else self.array).tolist()
        return [as_text(cell) if filled else "" for cell, filled in zip(cells, self.filled(), strict=True)]

    def filled(self) -> Flags:
        return ~np.isnan(self.array) if self.valid is None else self.valid & ~np.isnan(self.array)

    def numbers(self) -> tuple[Floats, Flags]:
        values = _widened(self.array)
        if self.valid is not None:
            values[~self.valid] = np.nan
        return values, np.zeros(len(values), bool)

    def factorized(self) -> tuple[Ints, list[str]]:
        distinct, codes = np.unique(self.array, return_inverse=True)
        return np.where(self.filled(), codes, len(distinct)), [*Numbers(distinct).texts(), ""]


@dataclass(frozen=True)
class Dates(TypedColumn):
    stamps: Stamps
    unit: str = "D"  # the coarsest in which to write them
    zone: str | None = None

    @classmethod
    def of(cls, moments: NDArray[Any], local: NDArray[Any] | None = None, zone: str | None = None) -> "Dates":
        """From datetime64 values. With a zone they are in UTC, and `local` is what its clock showed."""
        valid = ~np.isnat(moments)
        ticks = np.where(valid, moments.astype("M8[us]", copy=False).view(np.int64), 0)
        offsets = np.zeros(len(ticks), np.int64)
        if local is not None:
            offsets[valid] = (local[valid] - moments[valid]) // np.timedelta64(1, "m")
        stated = np.datetime_data(moments.dtype)[0]
        unit = "s" if local is not None else stated if stated in ("Y", "M") else "D"
        return cls(Stamps(ticks, offsets, valid & (local is not None), valid), unit, zone)

    def __getitem__(self, rows: slice | Ints) -> "Dates":
        return Dates(Stamps._make(part[rows] for part in self.stamps), self.unit, self.zone)

    def texts(self) -> list[str]:
        ticks, offsets, zoned, valid = self.stamps
        labels = Times(ticks, offsets.astype(np.int16) if zoned.any() else None, self.unit).labels()
        return [label if filled else "" for label, filled in zip(labels, valid, strict=True)]

    def filled(self) -> Flags:
        return self.stamps.valid


@dataclass(frozen=True)
class Strings(TypedColumn):
    """Text, with each distinct cell stored once."""

    codes: Ints
    distinct: list[str]

    def __getitem__(self, rows: slice | Ints) -> "Strings":
        return Strings(self.codes[rows], self.distinct)

    def texts(self) -> list[str]:
        return [self.distinct[code].replace("\n", " ") for code in self.codes.tolist()]

    strings = texts

    def filled(self) -> Flags:
        return np.array(list(map(bool, self.distinct)), bool)[self.codes]

    def factorized(self) -> tuple[Ints, list[str]]:
        return self.codes, self.distinct


@dataclass(frozen=True)
class Objects(TypedColumn):
    """Python objects, each cell with a type of its own."""

    items: Sequence[Any]

    def __getitem__(self, rows: slice | Ints) -> "Objects":
        return Objects(self.items[rows] if isinstance(rows, slice) else [self.items[row] for row in rows])

    def texts(self) -> list[str]:
        return list(map(as_text, self.items))

    def strings(self) -> list[str]:
        return [as_text(item) for item in self.items if isinstance(item, str)]

    def filled(self) -> Flags:
        return np.array([item is not None for item in self.items], bool)

    def numbers(self) -> tuple[Floats, Flags]:
        values = np.array([item if type(item) is float else _as_number(item) for item in self.items], float)
        others = np.isnan(values)
        return values, others & self.filled() if others.any() else others


class TypedBlock(Block):
    """Rows whose columns are loaded when they are first needed."""

    def __init__(self, length: int, load: Callable[[int], TypedColumn]) -> None:
        super().__init__(length)
        self.column = cache(load)

    def cells(self, place: int) -> list[str]:
        return self.column(place).texts()

    def numbers(
        self, places: Sequence[int], decimal: str, missing: Sequence[str] = ()
    ) -> tuple[Floats, Ints, list[str]]:
        values, indices, texts = np.empty((self.length, len(places))), [], []
        for index, column in enumerate(map(self.column, places)):
            values[:, index], others = column.numbers()
            rows = np.flatnonzero(others)
            indices.append(rows * len(places) + index)
            texts += column[rows].texts()
        for word in missing:
            with suppress(ValueError):
                values[values == float(word)] = np.nan
        values[np.isinf(values)] = np.nan
        return values.ravel(), np.concatenate(indices), texts

    def stamps(self, place: int) -> Stamps | None:
        column = self.column(place)
        return column.stamps if isinstance(column, Dates) else None

    def factorized(self, place: int) -> tuple[Ints, list[str]]:
        return self.column(place).factorized()


def typed_column(array: NDArray[Any]) -> TypedColumn:
    """A NumPy array as a column. Durations become seconds."""
    match array.dtype.kind:
        case "i" | "u" | "f" | "b":
            return Numbers(array)
        case "M":
            return Dates.of(array)
        case "m":
            return Numbers(array / np.timedelta64(1, "s"))
    return Objects(array.tolist())


def as_text(item: object) -> str:
    """A cell as a CSV file would have it, on one line.

    >>> [as_text(item) for item in (2020.0, 0.5, None, datetime.datetime(2024, 3, 1), b"tea")]
    ['2020', '0.5', '', '2024-03-01', 'tea']
    """
    if isinstance(item, float):
        return "" if math.isnan(item) else str(item).removesuffix(".0")
    if isinstance(item, datetime.datetime):
        return item.isoformat().removesuffix("T00:00:00")
    if isinstance(item, bytes):
        item = item.decode(errors="backslashreplace")
    return "" if item is None else str(item).replace("\n", " ").replace("\r", " ").replace("\0", "")


def _as_number(item: object) -> float:
    if isinstance(item, int | Number):
        with suppress(OverflowError, TypeError):
            return float(item)  # type: ignore[arg-type]
    return math.nan


def _widened(array: NDArray[Any]) -> Floats:
    """A float32 becomes the short decimal that it stands for, so that -999.9 is still a sentinel."""
    values = array.astype(float)
    if array.dtype.kind != "f" or array.dtype.itemsize != 4:
        return values
    with np.errstate(all="ignore"):
        scale = 10.0 ** (5 - np.floor(np.log10(np.abs(values))))
        short = np.round(values * scale) / scale
        # Negative powers of ten are inexact, so large numbers go by their text.
        large, inverse = np.unique(array[scale < 1], return_inverse=True)
        short[scale < 1] = large.astype(str).astype(float)[inverse]
        return np.where(short.astype(np.float32) == array, short, values)
