"""Which columns hold the value, the id and the further inputs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.io.cells.kinds import Kind, kind_of, kind_of_column, name_key, name_words
from kaf_cli.io.cells.numerals import NumberFormat, evident_format, two_way_cells, usual_unit
from kaf_cli.io.detect.layout import Layout
from kaf_cli.io.detect.sample import Sample
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.sources.source import InputError
from kaf_cli.wording import listed, quoted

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
        return evident_format(self.cells)

    @cached_property
    def numbers(self) -> Floats:
        """A rough reading of the numbers among the consecutive cells, good enough to tell what they are."""
        numbers, _ = (self.number_format or NumberFormat()).parse(self.cells[: self.consecutive])
        return numbers[~np.isnan(numbers)]


def columns_of(sample: Sample, layout: Layout) -> list[Column]:
    head = [row for row in layout.dialect.rows(sample.head) if row.line >= layout.first_line]
    rows = [row.cells for row in head + layout.dialect.rows(sample.spread)]
    if layout.dialect.across:
        cells = [cell for row in rows for cell in row[:5000]]
        return [Column(0, "", cells, len(cells))]
    names = [*layout.names, *[""] * layout.width]
    return [
        Column(place, names[place], [row[place] if place < len(row) else "" for row in rows], len(head))
        for place in range(layout.width)
    ]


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


def value_candidates(free: Sequence[Column]) -> list[Column]:
    """The numeric columns, but for row numbers."""
    numeric = [column for column in free if column.kind is Kind.NUMBER]
    measured = [column for column in numeric if not _numbers_the_rows(column)]
    return measured or [column for column in free if column.unit] or numeric[-1:]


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
            f"choose the column to predict with --column: {listed([c.label for c in candidates])}."
        )
    empty = [column for column in free if column.kind in (Kind.MISSING, Kind.BLANK)]
    if len(empty) == 1:
        return empty[0]
    cells = listed([column.cells[0] for column in free], 5) or "only times"
    raise InputError(f"no column holds numbers: the first row has {cells}. Check --sep, --column and --time.")


def likely_id(free: Sequence[Column]) -> Column | None:
    """A column that by its name and its few distinct cells may tell several series apart."""
    named = (column for column in free if _ID_NAME.fullmatch(name_words(column.name)))
    return next((column for column in named if 1 < len(set(column.cells)) <= len(column.cells) / 3), None)


def choose_number_format(
    column: Column, columns: Sequence[Column], layout: Layout, options: ReadOptions
) -> tuple[NumberFormat, list[str]]:
    """The format of a column's numbers, and a note if it could have been another."""
    if unit := column.unit:
        bare = replace(column, cells=[cell.removesuffix(unit).strip() for cell in column.cells])
        if bare.kind is Kind.NUMBER:
            number_format, notes = choose_number_format(bare, columns, layout, options)
            note = f"Read column {quoted(column.label)} without its unit {quoted(unit)}."
            return replace(number_format, unit=unit), [*notes, note]
    if decimal := options.decimal_mark:
        return NumberFormat(decimal, grouped=options.thousands != "none"), []
    if column.number_format:
        return NumberFormat(
            column.number_format.decimal, column.number_format.grouped and not options.thousands
        ), []
    two_way = two_way_cells(column.cells)
    if options.thousands == "none":
        return NumberFormat("," if "," in two_way else "."), []
    separator = layout.dialect.separator
    others = {c.number_format.decimal for c in columns if c.kind is Kind.NUMBER and c.number_format}
    if "," not in two_way:
        if others == {","}:
            return _noted(NumberFormat(",", grouped="." in two_way), two_way.get("."))
        return _noted(NumberFormat(), two_way.get(".") if separator == ";" and not others else None)
    if len(others) == 1:
        decimal = others.pop()
    elif separator in (",", ";") and len(two_way) == 1:
        # Among whole numbers under a thousand, `1,250` is not one and a quarter.
        whole = sum(kind_of(cell) is Kind.NUMBER and "," not in cell for cell in column.cells)
        decimal = "." if separator == "," else "," if whole <= len(column.cells) / 10 else None
    if not decimal:
        raise InputError(
            f"{quoted(two_way[','])} in column {quoted(column.label)} can be read two ways; "
            "give --decimal , or --thousands ,"
        )
    return _noted(NumberFormat(decimal, grouped=decimal == "." or "." in two_way), two_way[","])


def _noted(number_format: NumberFormat, example: str | None) -> tuple[NumberFormat, list[str]]:
    if example is None:
        return number_format, []
    return number_format, [
        f"Read {quoted(example)} as {number_format.parse_one(example):g}; --decimal changes that."
    ]


def _numbers_the_rows(column: Column) -> bool:
    numbers = column.numbers
    if not numbers.size or (numbers % 1).any():
        return False
    steps = np.diff(numbers)
    words = name_words(column.name)
    if _ROW_NUMBER_NAME.fullmatch(words) and (column.name or column.place == 0):
        # Filtering leaves holes in an index, and joining tables restarts it.
        return bool(np.mean(steps == 1) >= 0.5 or (steps > 0).all()) if steps.size else column.place == 0
    return column.place == 0 and numbers[0] in (0, 1) and steps.size > 1 and bool((steps == 1).all())
