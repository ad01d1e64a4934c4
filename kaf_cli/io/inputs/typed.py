"""Parquet, arrays, JSON documents and data frames."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from kaf_cli.io.cells.typed import TypedBlock, TypedColumn
from kaf_cli.io.detect.columns import Column, Survey, typed_sample
from kaf_cli.io.detect.saved import match_names
from kaf_cli.io.inputs.base import Input
from kaf_cli.io.layout import Layout
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.parser import RecordParser
from kaf_cli.io.reshape import Fault, Parsed, Reshaper
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.source import InputError
from kaf_cli.io.sources.typed_table import TypedTable

_MOST_SAMPLED_ROWS = 1000
_MOST_SAMPLED_CELLS = 50_000


class TypedInput(Input):
    """A table that states its names and types. Of the columns that are not used, only the start is read."""

    def __init__(self, table: TypedTable, options: ReadOptions) -> None:
        super().__init__(table.container, options)
        self._table, self._skip = table, min(options.skip_rows or 0, table.length)
        self._block = TypedBlock(table.length - self._skip, lambda place: table.load(place)[self._skip :])
        self._layout = Layout.of_names(table.names, table.width)
        self._rows = min(
            self._block.length, _MOST_SAMPLED_ROWS, max(100, _MOST_SAMPLED_CELLS // max(table.width, 1))
        )
        self._columns: list[Column] = []
        self._used: list[int] = []

    def survey(self, faults: Sequence[Fault] = ()) -> Survey:
        if not self._block.length or not self._table.width:
            raise InputError("there is no data.")
        self._columns = self._columns or [self._sample(place) for place in range(self._table.width)]
        columns = list(self._columns)
        rows = np.array([*range(self._rows), *(fault.line - self._skip - 1 for fault in faults)])
        for place in self._used if faults else ():
            columns[place] = self._named(place, self._block.column(place)[rows])
        return Survey(self._layout, columns, [])

    def match(self, saved: Schema) -> Schema | None:
        return match_names(saved, self.options, self._layout)

    def parse(self, schema: Schema) -> tuple[Reshaper, Iterator[Parsed]]:
        parser, self._used = RecordParser(schema), schema.places
        rows = np.arange(self._skip + 1, self._table.length + 1)
        return parser, iter([parser.parse_block(self._block, rows, "row")])

    def _sample(self, place: int) -> Column:
        load_head, end = self._table.load_head, self._skip + self._rows
        head = load_head(place, end)[self._skip :] if load_head else self._block.column(place)[: self._rows]
        if not head.filled().any() and self._rows < self._block.length:
            whole = self._table.load(place)[self._skip :]
            head = whole[min(int(whole.filled().argmax()), self._block.length - self._rows) :][: self._rows]
        return self._named(place, head)

    def _named(self, place: int, cells: TypedColumn) -> Column:
        name = self._table.names[place] if self._table.names else ""
        return replace(
            typed_sample(place, name, cells, self._rows), is_index=place in self._table.index_places
        )
