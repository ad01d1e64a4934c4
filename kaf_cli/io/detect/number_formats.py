"""In what format a sample of a column writes its numbers, and whether it holds numbers at all."""

from dataclasses import replace
from functools import cached_property

from kaf_cli.io.cells.columns import NumberColumn
from kaf_cli.io.cells.kinds import Kind, kind_of, kind_of_column
from kaf_cli.io.cells.numerals import NumberFormat, two_way_cells
from kaf_cli.io.detect.columns import Column, Survey
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.sources.source import InputError
from kaf_cli.wording import quoted

# Among more distinct numbers than this, a word is a mistake and not one more category.
_MOST_NUMBERED_CATEGORIES = 3


def holds_categories(column: Column, missing: tuple[str, ...] = ()) -> bool:
    """Whether a known column is one of categories, such as `none` and `flyer`, or `0`, `a` and `b`."""
    cells = {cell.removesuffix(column.unit) for cell in column.cells}
    if kind_of_column(cells) is not Kind.NUMBER:
        return any(cells)
    numbers = {cell for cell in cells if kind_of(cell) is Kind.NUMBER}
    words = {cell for cell in cells - numbers if NumberFormat().parse([cell], missing)[1]}
    if len(numbers) > _MOST_NUMBERED_CATEGORIES:
        return False
    return any(not cell[0].isdigit() for cell in words)


class NumberFormats:
    """Chooses the format of each column, and keeps a note wherever it could have been another."""

    def __init__(self, survey: Survey, options: ReadOptions) -> None:
        self._survey, self._options = survey, options
        self.notes: list[str] = []

    def column(self, column: Column) -> NumberColumn:
        if unit := column.unit:
            bare = replace(
                column, cells=[cell.removesuffix(unit).strip() for cell in column.cells], strings=None
            )
            if bare.kind is Kind.NUMBER:
                number_format = replace(self._format(bare), unit=unit)
                self.notes.append(f"Read column {quoted(column.label)} without its unit {quoted(unit)}.")
                return NumberColumn(column.place, number_format)
        percent = any(cell.endswith("%") for cell in column.cells[:20])
        return NumberColumn(column.place, replace(self._format(column), percent=percent))

    def _format(self, column: Column) -> NumberFormat:
        options, separator = self._options, self._survey.layout.dialect.separator
        if decimal := options.decimal_mark:
            return NumberFormat(decimal, grouped=options.thousands != "none")
        if evident := column.number_format:
            return NumberFormat(evident.decimal, evident.grouped and not options.thousands)
        two_way = two_way_cells(column.written)
        if options.thousands == "none":
            return NumberFormat("," if "," in two_way else ".")
        others = self._evident_marks
        if "," not in two_way:
            if others == {","}:
                return self._noted(NumberFormat(",", grouped="." in two_way), two_way.get("."))
            return self._noted(NumberFormat(), two_way.get(".") if separator == ";" and not others else None)
        if len(others) == 1:
            (decimal,) = others
        elif separator in (",", ";") and len(two_way) == 1:
            # Among whole numbers under a thousand, `1,250` is not one and a quarter.
            whole = sum(kind_of(cell) is Kind.NUMBER and "," not in cell for cell in column.cells)
            decimal = "." if separator == "," else "," if whole <= len(column.cells) / 10 else None
        if not decimal:
            raise InputError(
                f"{quoted(two_way[','])} in column {quoted(column.label)} can be read two ways; "
                "give --decimal , or --thousands ,"
            )
        return self._noted(NumberFormat(decimal, grouped=decimal == "." or "." in two_way), two_way[","])

    @cached_property
    def _evident_marks(self) -> set[str]:
        numeric = (column for column in self._survey.columns if column.kind is Kind.NUMBER)
        return {column.number_format.decimal for column in numeric if column.number_format}

    def _noted(self, number_format: NumberFormat, example: str | None) -> NumberFormat:
        if example is not None and not any("--decimal" in note for note in self.notes):
            self.notes.append(
                f"Read {quoted(example)} as {number_format.parse_one(example):g}; --decimal changes that."
            )
        return number_format
