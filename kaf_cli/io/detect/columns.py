"""Samples of a table's columns, and which of them could be the value or an id."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.io.cells.kinds import Kind, kind_of, kind_of_column, name_key, name_words
from kaf_cli.io.cells.numerals import NumberFormat, evident_format, usual_unit
from kaf_cli.io.cells.typed import Dates, TypedColumn
from kaf_cli.io.detect.sample import Sample
from kaf_cli.io.layout import Layout
from kaf_cli.io.sources.records import parse_record, record_block, record_names
from kaf_cli.io.sources.source import InputError
from kaf_cli.io.sources.typed_table import check_size
from kaf_cli.wording import listed

_ROW_NUMBER_NAME = re.compile(
    r"|unnamed 0|index|idx|row|rownames|n|no|nr|i|k|x|id|obs|sample|step|number"
    r"|record|recno|seq|sequence|instant|scan|(?:entry|row|record|sample) (?:id|no|number)"
)
_VALUE_NAMES = ("y", "value", "_value", "obs_value")
_ID_NAME = re.compile(
    r"(?:.* )?(?:id|series|name|symbol|ticker|station|sensor|device|store|item|site|country)"
)


@dataclass(frozen=True, eq=False)
class Column:
    """A sample of one column. The first `consecutive` cells come from rows that follow each other."""

    place: int
    name: str
    cells: list[str]
    consecutive: int
    strings: list[str] | None = None  # in a typed table, the cells that are stored as text
    zone: str | None = None  # the time zone that its type states
    is_index: bool = False  # whether it was the index of a pandas frame

    @classmethod
    def pooled(cls, columns: Sequence["Column"]) -> "Column":
        cells = [cell for column in columns for cell in column.cells]
        written = [cell for column in columns for cell in column.written]
        return cls(columns[0].place, columns[0].name, cells, 0, written)

    @property
    def written(self) -> list[str]:
        """The cells whose format has to be guessed."""
        return self.cells if self.strings is None else self.strings

    @property
    def is_whole(self) -> bool:
        return self.kind is Kind.NUMBER and all(cell.isdecimal() for cell in self.cells if cell)

    @property
    def label(self) -> str:
        return self.name or str(self.place + 1)

    @property
    def is_mostly_filled(self) -> bool:
        return 2 * sum(map(bool, self.cells)) > len(self.cells)

    @cached_property
    def varies(self) -> bool:
        return len({cell for cell in self.cells if kind_of(cell) is self.kind}) > 1

    @cached_property
    def unit(self) -> str:
        """The unit that a column of text such as `21.5 °C` writes after its numbers."""
        return usual_unit(self.cells) if self.kind is Kind.TEXT else ""

    @cached_property
    def kind(self) -> Kind:
        return kind_of_column(self.cells)

    @cached_property
    def number_format(self) -> NumberFormat | None:
        return evident_format(self.written)

    @cached_property
    def numbers(self) -> Floats:
        """A rough reading of the numbers among the consecutive cells, good enough to tell what they are."""
        numbers, _ = (self.number_format or NumberFormat()).parse(self.cells[: self.consecutive])
        return numbers[~np.isnan(numbers)]

    @cached_property
    def numbers_the_rows(self) -> bool:
        numbers = self.numbers
        if not numbers.size or (numbers % 1).any():
            return False
        steps = np.diff(numbers)
        words = name_words(self.name)
        if _ROW_NUMBER_NAME.fullmatch(words) and (self.name or self.place == 0):
            # Filtering leaves holes in an index, and joining tables restarts it.
            return bool(np.mean(steps == 1) >= 0.5 or (steps > 0).all()) if steps.size else self.place == 0
        return self.place == 0 and numbers[0] in (0, 1) and steps.size > 1 and bool((steps == 1).all())


class Survey(NamedTuple):
    """What a schema is guessed from."""

    layout: Layout
    columns: list[Column]
    notes: list[str]


def columns_of(sample: Sample, layout: Layout) -> list[Column]:
    head = [row for row in layout.rows(sample.head) if row.line >= layout.first_line]
    rows = [row.cells for row in head + layout.rows(sample.spread)]
    if layout.dialect.across:
        cells = [cell for row in rows for cell in row[:5000]]
        return [Column(0, "", cells, len(cells))]
    names = [*layout.names, *[""] * layout.width]
    return [
        Column(place, names[place], [row[place] if place < len(row) else "" for row in rows], len(head))
        for place in range(layout.width)
    ]


def typed_sample(place: int, name: str, cells: TypedColumn, consecutive: int) -> Column:
    # An offset such as +01:00 says no more than each row's own does.
    zone = (
        cells.zone
        if isinstance(cells, Dates) and re.fullmatch(r"[A-Z]\w+/[\w/+-]+", cells.zone or "")
        else None
    )
    return Column(place, name, [text.strip() for text in cells.texts()], consecutive, cells.strings(), zone)


def survey_lines(head: list[str], spread: list[str]) -> Survey:
    """The survey of JSON Lines, whose columns are the keys that any of these lines has."""
    head, spread = ([text for text in texts if parse_record(text)] for texts in (head, spread))
    names = record_names(map(parse_record, head + spread))
    if not names:
        raise InputError("there is no data: no line is a whole JSON object.")
    check_size(0, len(names))
    block = record_block(head + spread, names)
    columns = [typed_sample(place, name, block.column(place), len(head)) for place, name in enumerate(names)]
    return Survey(Layout.of_names(names, len(names)), columns, [])


def find_place(layout: Layout, wanted: str) -> int | None:
    """The place of a column given by 1-based position or by name."""
    if wanted.strip().isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= layout.width:
        return int(wanted) - 1
    for key in (str.strip, name_key):
        if key(wanted) and key(wanted) in (keys := [key(name) for name in layout.names]):
            return keys.index(key(wanted))
    return None


def find_places(layout: Layout, wanted: str) -> list[int | None]:
    """The place of one column, or of several separated by commas."""
    parts = [wanted] if find_place(layout, wanted) is not None else wanted.split(",")
    return [find_place(layout, part) for part in parts]


def measured(free: Sequence[Column]) -> list[Column]:
    """The numeric columns, but for row numbers."""
    return [c for c in free if c.kind is Kind.NUMBER and not (c.is_index or c.numbers_the_rows)]


def value_candidates(free: Sequence[Column]) -> list[Column]:
    numeric = [column for column in free if column.kind is Kind.NUMBER and not column.is_index]
    return measured(free) or [column for column in free if column.unit] or numeric[-1:]


def named_value(free: Sequence[Column]) -> Column | None:
    named = [column for column in free if name_key(column.name) in _VALUE_NAMES]
    return named[0] if len(named) == 1 else None


def choose_value(free: Sequence[Column]) -> Column:
    candidates = value_candidates(free)
    named = named_value(free)
    # A column called "value" that is empty or full of text must be reported, not passed over.
    if named or len(candidates) == 1:
        return named or candidates[0]
    if candidates:
        raise InputError(
            f"choose the column to predict with --column: {listed([c.label for c in candidates])}; "
            "--column all takes each as a series."
        )
    empty = [column for column in free if column.kind in (Kind.MISSING, Kind.BLANK)]
    if len(empty) == 1:
        return empty[0]
    cells = listed([column.cells[0] for column in free], 5) or "only times"
    raise InputError(
        f"no column holds numbers: the first row has {cells}. Check --sep, --column and --time; "
        "to count the rows of a log by day, give --frequency 1d --repeats count."
    )


def has_id_name(column: Column) -> bool:
    return bool(_ID_NAME.fullmatch(name_words(column.name)))


def likely_id(free: Sequence[Column]) -> Column | None:
    """A column that by its name and its few distinct cells may tell several series apart."""
    named = filter(has_id_name, free)
    return next((column for column in named if 1 < len(set(column.cells)) <= len(column.cells) / 3), None)
