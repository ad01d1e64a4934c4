"""A sheet of a workbook."""

from collections.abc import Iterator
from dataclasses import replace

from kaf_cli.io.detect.columns import Column, columns_of
from kaf_cli.io.detect.sample import Sample, take_sample
from kaf_cli.io.inputs.base import LinesInput
from kaf_cli.io.layout import Layout
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.parser import RowParser
from kaf_cli.io.reshape import Parsed, Reshaper
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.lines import Lines
from kaf_cli.io.sources.workbook import Sheet


class SheetInput(LinesInput):
    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        super().__init__("xlsx", replace(options, sep="comma"))
        self._sheet, self._lines = sheet, list(sheet.lines())
        self.sample = take_sample(self._lines, options.skip_rows or 0, allow_long_lines=False)

    def parse(self, schema: Schema) -> tuple[Reshaper, Iterator[Parsed]]:
        parser = RowParser(
            schema, live=False, split=None if schema.layout.dialect.across else self._sheet.block
        )
        return parser, map(parser.parse, [Lines(), *self._lines])

    def _columns(self, sample: Sample, layout: Layout) -> list[Column]:
        columns = columns_of(sample, layout)
        if layout.dialect.across:
            return columns
        rows = layout.rows(sample.head) + layout.rows(sample.spread)
        block = self._sheet.block(Lines([row.line for row in rows if row.line >= layout.first_line]))
        return [replace(column, strings=block.column(column.place).strings()) for column in columns]
