"""Converted blocks of any shape to long rows: one value a row, with its time, its series and its inputs."""

import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Flags, Floats, Ints
from kaf_cli.io.cells.blocks import Block
from kaf_cli.io.cells.columns import CategoryColumn
from kaf_cli.io.convert import Conversion
from kaf_cli.io.rows import Rows
from kaf_cli.io.schema import Schema, Shape, join_keys
from kaf_cli.wording import counted

Key = tuple[str, ...]


class Fault(NamedTuple):
    """A bad line, or a bad row of a file that has no lines. `id` is its series, if that could be read."""

    line: int
    text: str
    cause: str
    id: str | None = None
    noun: str = "line"

    def __str__(self) -> str:
        return f"{self.noun} {self.line}: {self.cause}."


@dataclass(frozen=True)
class Parsed:
    rows: Rows  # a category is still one column, of indices into `Reshaper.categories`
    lines: Ints  # the line of each row
    faults: list[Fault]


class Keyed(Conversion):
    """A conversion that also knows the cells of each row's id columns."""

    def __init__(self, block: Block, schema: Schema) -> None:
        super().__init__(block, schema)
        self.key_codes, self.keys = _keys(block, schema.id_places)
        self._names_series = schema.shape is not Shape.SERIES_ACROSS
        if empty := [code for code, key in enumerate(self.keys) if key and not any(key)]:
            rows = np.flatnonzero(np.isin(self.key_codes, empty)).tolist()
            self.causes = dict.fromkeys(rows, "it has no id; see --id") | self.causes

    def key(self, row: int) -> Key:
        return self.keys[self.key_codes[row]]

    def id(self, row: int) -> str | None:
        """The one series that the whole row belongs to."""
        return join_keys(self.key(row)) if self._names_series and any(self.key(row)) else None


class Reshaper:
    """Numbers the series and the categories of a whole file or stream in order of first appearance."""

    def __init__(self, schema: Schema) -> None:
        self._schema = schema
        self._columns = (
            [(name,) for name in schema.value_names] if schema.shape is Shape.SERIES_ACROSS else [()]
        )
        self.keys: dict[Key, int] = {}
        self.ids: list[str] = []
        self.categories: dict[int, dict[str, int]] = {
            column.place: {} for column in schema.known_columns if isinstance(column, CategoryColumn)
        }
        self._halved = self._summaries = 0

    def convert(self, block: Block) -> Keyed:
        converted = Keyed(block, self._schema)
        self._halved += converted.halved
        self._summaries += len(converted.summaries)
        return converted

    def long(self, converted: Keyed, keep: Flags, lines: Ints, noun: str = "line") -> Parsed:
        """The kept rows of a block. A bad value among several in a row is a fault of its own, and missing."""
        schema, width = self._schema, converted.values.shape[1]
        kept = slice(None) if keep.all() else keep
        columns = [
            self._category_codes(converted.block, column.place, kept)
            if isinstance(column, CategoryColumn)
            else converted.inputs[column.place][kept]
            for column in (*schema.exog_columns, *schema.known_columns)
        ]
        numbers = converted.values[kept].reshape(-1, 1)
        if columns:
            numbers = np.column_stack([numbers, *(np.repeat(column, width) for column in columns)])
        times = converted.times
        if times is not None and schema.shape is Shape.SERIES_ACROSS:
            times = times[np.repeat(np.flatnonzero(keep), width)]
        elif times is not None and kept is keep:
            times = times[np.repeat(keep, width)]
        faults = [
            Fault(int(lines[row]), "", cause, self._id(converted.key(row), index), noun)
            for (row, index), cause in sorted(converted.cell_causes.items())
            if keep[row]
        ]
        codes = self._series_codes(converted, kept, width) if schema.id_columns else None
        lines = lines[kept] if width == 1 else np.repeat(lines[kept], width)
        return Parsed(Rows(numbers, times, None if codes is None else codes.astype(np.int32)), lines, faults)

    def notes(self) -> list[str]:
        notes = []
        if self._halved:
            notes.append(f"Read {counted(self._halved, 'cell')} such as '<1' as half the limit.")
        if self._summaries:
            notes.append(
                f"Left out {counted(self._summaries, 'row')} for years or quarters among the months."
            )
        return notes

    def _id(self, key: Key, index: int) -> str | None:
        parts = key + self._columns[index % len(self._columns)]
        return join_keys(parts) if parts else None

    def _series_codes(self, converted: Keyed, kept: Flags | slice, width: int) -> Ints:
        local, count = converted.key_codes[kept], len(self._columns)
        numbering = np.zeros(len(converted.keys), np.int64)
        for code in _in_order_of_appearance(local, len(numbering)):
            key = converted.keys[code]
            if key not in self.keys:
                self.keys[key] = len(self.keys)
                self.ids += [join_keys(key + column) for column in self._columns]
            numbering[code] = self.keys[key]
        return (numbering[local, None] * count + np.arange(width) % count).ravel()

    def _category_codes(self, block: Block, place: int, kept: Flags | slice) -> Floats:
        local, cells = block.factorized(place)
        local, met = local[kept], self.categories[place]
        numbering = np.full(len(cells), np.nan)
        for code in _in_order_of_appearance(local, len(cells)):
            if cell := _cleaned(cells[code]):
                numbering[code] = met.setdefault(cell, len(met))
        return numbering[local]


def _keys(block: Block, places: tuple[int, ...]) -> tuple[Ints, list[Key]]:
    """For each row, an index into a list of the combinations of cells in these columns."""
    codes: Ints = np.zeros(block.length, np.int64)
    keys: list[Key] = [()]
    for place in places:
        own, cells = block.factorized(place)
        cells = list(map(_cleaned, cells))
        if place == places[0]:
            codes, keys = own, [(cell,) for cell in cells]
        else:
            pairs, codes = np.unique(codes * len(cells) + own, return_inverse=True)
            keys = [(*keys[pair // len(cells)], cells[pair % len(cells)]) for pair in pairs.tolist()]
    return codes, keys


def _cleaned(cell: str) -> str:
    # An accent can be stored in two ways that look the same.
    return unicodedata.normalize("NFC", cell.strip())


def _in_order_of_appearance(codes: Ints, count: int) -> list[int]:
    first = np.full(count, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    return np.argsort(first)[: np.count_nonzero(first < len(codes))].tolist()
