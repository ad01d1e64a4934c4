"""Inputs that can be gone through more than once: first to guess a schema, and then to read by it."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from kaf_cli.io.cells.typed import TypedBlock, TypedColumn
from kaf_cli.io.detect.columns import Column, Survey, columns_of, survey_lines, typed_sample
from kaf_cli.io.detect.layout import detect_layout
from kaf_cli.io.detect.matching import SchemaMatcher, SchemaMismatch, chosen_encoding, match_names
from kaf_cli.io.detect.sample import Sample, take_sample
from kaf_cli.io.layout import Layout
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.parser import RecordParser, RowParser
from kaf_cli.io.reshape import Fault, Parsed, Reshaper
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.code_pages import detect_code_page, garbled_warning, is_western
from kaf_cli.io.sources.containers import identify
from kaf_cli.io.sources.lines import LineReader, Lines
from kaf_cli.io.sources.npy import read_npy
from kaf_cli.io.sources.parquet import read_parquet, read_parquet_folder
from kaf_cli.io.sources.quotes import join_quoted
from kaf_cli.io.sources.records import read_document
from kaf_cli.io.sources.source import InputError, Spool, is_gzip, is_stream, read_chunks, unpacked
from kaf_cli.io.sources.typed_table import TypedTable
from kaf_cli.io.sources.workbook import Sheet, read_sheet
from kaf_cli.wording import quoted

_MOST_SAMPLED_ROWS = 1000
_MOST_SAMPLED_CELLS = 50_000


class Input(ABC):
    def __init__(self, container: str, options: ReadOptions) -> None:
        self.container, self.options, self.encoding = container, options, "utf-8"
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.open_line: tuple[int, str] | None = None  # after a pass, its last line if that had no line end

    @abstractmethod
    def survey(self, faults: Sequence[Fault] = ()) -> Survey:
        """The layout and a sample of each column, which takes in the rows that a first guess failed on."""

    def columns(self, layout: Layout) -> list[Column]:
        return self.survey().columns

    def match(self, saved: Schema) -> Schema | None:
        """The saved schema fitted to this input, if it fits."""
        return match_names(saved, self.options, self.survey().layout)

    @abstractmethod
    def parse(self, schema: Schema) -> tuple[Reshaper, Iterator[Parsed]]:
        """The rows in at least one piece, and what will know their ids and categories."""


def open_input(
    path: str,
    options: ReadOptions,
    saved: Schema | None,
    *,
    skip_bad: bool,
    chunks: Iterable[bytes] | None = None,
) -> Input:
    """Open a path, or take the `chunks` that come from it."""
    if chunks is None and path != "-" and os.path.isdir(path):
        return TypedInput(read_parquet_folder(path), options)
    again = path if chunks is None and not is_stream(path) else None
    container, content = identify(read_chunks(path) if chunks is None else unpacked(iter(chunks)))
    match container:
        case "npy" | "Parquet":
            read = read_npy if container == "npy" else read_parquet
            return TypedInput(read(content, None if again and is_gzip(again) else again), options)
        case "JSON":
            return TypedInput(read_document(content), options)
        case "xlsx":
            return SheetInput(read_sheet(content, options.sheet or (saved.sheet if saved else None)), options)
    return TextInput(container, again or Spool(content), options, saved, skip_bad)


class LinesInput(Input):
    """A table whose header has to be found among its first lines."""

    sample: Sample

    def survey(self, faults: Sequence[Fault] = ()) -> Survey:
        layout, notes = detect_layout(self.sample.head, self.options)
        return Survey(layout, self._columns(self._sample_with(faults), layout), notes)

    def columns(self, layout: Layout) -> list[Column]:
        return self._columns(self.sample, layout)

    def match(self, saved: Schema) -> Schema | None:
        matcher = SchemaMatcher(saved, self.options)
        with suppress(SchemaMismatch):
            return matcher.match(self.sample.head)
        return None

    def _sample_with(self, faults: Sequence[Fault]) -> Sample:
        return self.sample.including((fault.line, fault.text) for fault in faults if fault.text)

    def _columns(self, sample: Sample, layout: Layout) -> list[Column]:
        return columns_of(sample, layout)


class TextInput(LinesInput):
    """Delimited text or JSON Lines, from a path or from a pipe's spool."""

    def __init__(
        self, container: str, origin: str | Spool, options: ReadOptions, saved: Schema | None, skip_bad: bool
    ) -> None:
        super().__init__(container, options)
        self._origin, self._skip_bad = origin, skip_bad
        self._asked_encoding = options.encoding
        remembered = None if options.encoding else chosen_encoding(options, saved)
        reader = self._take_sample()
        if remembered and (reader.encoding == "windows-1252" or reader.is_ascii):
            self._asked_encoding = remembered
            self._take_sample()
        elif words := list(reader.foreign_words):
            # A model must go on spelling its ids as it did, even if that was wrong.
            if is_western(words) or (saved and saved.encoding == "windows-1252"):
                self.notes.append("The text is not UTF-8, and was read as Windows-1252; see --encoding.")
            else:
                self._guess_code_page(words)

    def _guess_code_page(self, words: list[bytes]) -> None:
        if encoding := detect_code_page(words):
            self._asked_encoding = encoding
            with suppress(InputError):
                self._take_sample()
                example = quoted(max(words, key=len).decode(encoding, "replace"))
                self.notes.append(f"The text was read as {encoding}, which gives {example}; see --encoding.")
                return
        self._asked_encoding = self.options.encoding
        self.warnings.append(garbled_warning(words))

    def survey(self, faults: Sequence[Fault] = ()) -> Survey:
        if self.container == "text":
            return super().survey(faults)
        sample = self._sample_with(faults)
        return survey_lines(sample.head.texts, sample.spread.texts)

    def columns(self, layout: Layout) -> list[Column]:
        return super().columns(layout) if self.container == "text" else self.survey().columns

    def match(self, saved: Schema) -> Schema | None:
        return super().match(saved) if self.container == "text" else Input.match(self, saved)

    def parse(self, schema: Schema) -> tuple[Reshaper, Iterator[Parsed]]:
        first_line = (self.options.skip_rows or 0) + 1
        parser = (
            RowParser(schema, live=False) if self.container == "text" else RecordParser(schema, first_line)
        )
        return parser, map(parser.parse, self._pass())

    def _reader(self) -> LineReader:
        chunks = read_chunks(self._origin) if isinstance(self._origin, str) else self._origin
        return LineReader(chunks, self._asked_encoding)

    def _take_sample(self) -> LineReader:
        reader, skip = self._reader(), self.options.skip_rows or 0
        self.sample = take_sample(join_quoted(reader), skip, allow_long_lines=self._skip_bad)
        self.encoding = reader.encoding
        return reader

    def _pass(self) -> Iterator[Lines]:
        reader, block, self.open_line = self._reader(), Lines(), None
        yield block
        for block in join_quoted(reader):
            yield block
        if reader.is_unfinished and block:
            self.open_line = block.numbers[-1], block.texts[-1]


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
