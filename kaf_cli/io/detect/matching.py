"""Fit a saved schema to the first lines of a new file or stream, looking no further than its first row."""

from dataclasses import replace

from kaf_cli.io.cells.kinds import Kind, has_cell_of_digits, kind_of, name_key
from kaf_cli.io.cells.numerals import NumberFormat
from kaf_cli.io.detect.columns import find_place, find_places
from kaf_cli.io.detect.guess import with_choices
from kaf_cli.io.detect.header import header_cells
from kaf_cli.io.detect.layout import Layout
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.lines import DETECTED_ENCODINGS
from kaf_cli.series.limits import MAX_COLUMNS

AFRESH_NOTE = "The model's saved way of reading doesn't fit this input, so it was read afresh."


class SchemaMismatch(Exception):
    """The lines are not laid out as the saved schema expects."""


def chosen_encoding(options: ReadOptions, saved: Schema | None, container: str) -> str | None:
    """An encoding that can be detected is detected again; any other is remembered."""
    remembered = saved.encoding if saved and saved.encoding not in DETECTED_ENCODINGS else None
    return (options.encoding or remembered) if container == "text" else None


def chosen_sheet(options: ReadOptions, saved: Schema | None) -> str | None:
    return options.sheet or (saved.sheet if saved else None)


class SchemaMatcher:
    """Takes lines one at a time until one is the first row of data."""

    def __init__(self, saved: Schema, options: ReadOptions) -> None:
        self._options = options
        self.schema = _overridden(saved, options)
        self.found_header = False
        self.skipped = 0  # lines of text before the header, or after it once it is found
        self._strange_header = False
        self._in_preamble = False  # whether the lines so far are like those above the saved file's data

    def accepts(self, number: int, text: str) -> bool:
        """Whether the data starts on this line. Raises SchemaMismatch if the schema won't do."""
        layout, asked_header = self.schema.layout, self._options.header_line
        if number < (asked_header or 0) or self._take_header(number, text):
            return False
        if asked_header and not self.found_header:
            raise SchemaMismatch
        cells = layout.dialect.cells(text)
        if not (cells or layout.is_empty_value(text)) or layout.dialect.is_comment(text):
            return False
        expected = layout.below_header if self.found_header else layout.preamble
        if cells and layout.is_label(cells[0]) and self.skipped < expected:
            self._in_preamble = True
            self._skip(text, cells)
            return False
        if not self._starts_data(layout.dialect.split(text), len(cells)):
            self._skip(text, cells)
            return False
        if (self._strange_header and not self.found_header) or not _agrees(self.schema, self._options):
            raise SchemaMismatch
        header_line = layout.header_line if self.found_header else None
        self.schema = replace(
            self.schema, layout=replace(self.schema.layout, first_line=number, header_line=header_line)
        )
        return True

    @property
    def _awaits_header(self) -> bool:
        layout = self.schema.layout
        above_header = layout.preamble - layout.below_header - 1
        return (
            self._in_preamble and not self.found_header and bool(layout.names) and self.skipped < above_header
        )

    def _starts_data(self, cells: list[str], filled: int) -> bool:
        schema, layout = self.schema, self.schema.layout
        if self.found_header and self.skipped >= layout.below_header:
            return True
        # Metadata can pass for data: having seen the title, wait for the header.
        if self._awaits_header:
            return False
        fits = layout.dialect.across or (max(schema.places) < len(cells) and filled <= layout.width)
        if fits and schema.time_places:
            return bool(schema.time_format.parse([[cells[place]] for place in schema.time_places])[1][0])
        if len(cells) == 1 < layout.width:
            return self._take_lone_number(cells[0])
        return fits and self._is_value(cells[schema.numbers[0].place])

    def _is_value(self, cell: str) -> bool:
        return not self.schema.numbers[0].format.parse([cell], self.schema.missing)[1]

    def _take_lone_number(self, cell: str) -> bool:
        """A bare number stands for a whole row, where the model needs nothing else of one."""
        schema = self.schema
        if self.found_header or schema.id_places or schema.exog or not self._is_value(cell):
            return False
        self._strange_header = self.skipped > 0
        self.schema = schema.moved(Layout(blanks_count=True), {schema.numbers[0].place: 0})
        return True

    def _skip(self, text: str, cells: list[str]) -> None:
        layout = self.schema.layout
        self.skipped += 1
        is_text = all(kind_of(cell) in (Kind.TEXT, Kind.BLANK) for cell in cells[:MAX_COLUMNS])
        known = not layout.names and layout.is_label(cells[0] if cells else "")
        self._strange_header |= is_text and len(cells) >= layout.width and not known
        # A row in another dialect must not be lost as a title.
        foreign = not self._in_preamble and has_cell_of_digits(text)
        if not self.found_header and (foreign or self.skipped > layout.preamble):
            raise SchemaMismatch

    def _take_header(self, number: int, text: str) -> bool:
        """Find the columns by name, if this line has the names."""
        saved, before = self.schema, self.schema.layout
        if self.found_header or not before.names or self._options.header == "none":
            return False
        names = header_cells(text, before.dialect)[:MAX_COLUMNS]
        if len(names) != before.width and names == [name for name in before.names if name]:
            names = list(before.names)  # The same header, which leaves some columns out.
        places = {place: _place_of(before.names[place], place, names) for place in saved.places}
        if not any(names) or any(places[column.place] is None for column in saved.numbers):
            return False
        # A time or an id may have another name, as long as nothing has moved.
        stayed = all(new in (None, old) for old, new in places.items()) and len(names) == before.width
        if None in places.values() and not stayed:
            if self._awaits_header:
                return False
            raise SchemaMismatch
        layout = replace(before, names=tuple(names), width=len(names), header_line=number)
        self.schema = saved.moved(layout, {old: old if new is None else new for old, new in places.items()})
        self.found_header, self.skipped = True, 0
        return True


def _place_of(name: str, before: int, names: list[str]) -> int | None:
    places = [place for place, each in enumerate(names) if name_key(each) == name_key(name)]
    if before in places:
        return before
    return places[0] if places and name else None


def _overridden(saved: Schema, options: ReadOptions) -> Schema:
    """The saved schema with the formats that the options give."""
    layout, numbers = saved.layout, saved.numbers
    if options.separator not in (None, layout.dialect.separator):
        layout = replace(layout, dialect=replace(layout.dialect, separator=str(options.separator)))
    if options.decimal_mark or options.thousands:
        asked = NumberFormat(options.decimal_mark or numbers[0].format.decimal, options.thousands != "none")
        numbers = tuple(replace(column, format=asked) for column in numbers)
    time_format = replace(saved.time_format, order=options.date_order or saved.time_format.order)
    return with_choices(
        replace(saved.with_columns(numbers), layout=layout, time_format=time_format), options, saved
    )


def _agrees(schema: Schema, options: ReadOptions) -> bool:
    """Whether the options that are given name the schema's own columns and kind of time."""
    layout = schema.layout
    value, *exog = (column.place for column in schema.numbers)
    times = [] if options.time in (None, "none") else find_places(layout, str(options.time))
    return (
        (not options.column or find_place(layout, options.column) == value)
        and (not options.exog or [find_place(layout, name) for name in options.exog] == exog)
        and (
            not options.id
            or find_places(layout, options.id) == list(schema.id_places)
            or (options.id == "none" and not schema.id_places)
        )
        and (not options.time or times == list(schema.time_places))
        and options.date_format in (None, schema.time_format.style)
    )
