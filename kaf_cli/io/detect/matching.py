"""Fit a saved schema to the first lines of a new file or stream, looking no further than its first row."""

from dataclasses import replace
from itertools import islice

from kaf_cli.io.cells.kinds import Kind, has_cell_of_digits, kind_of, name_key
from kaf_cli.io.detect.header import header_cells
from kaf_cli.io.detect.saved import agrees_with, overridden
from kaf_cli.io.layout import Layout
from kaf_cli.io.limits import MAX_COLUMNS
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.lines import Lines


class SchemaMismatch(Exception):
    """The lines are not laid out as the saved schema expects."""


class SchemaMatcher:
    """Takes lines one at a time until one is the first row of data."""

    def __init__(self, saved: Schema, options: ReadOptions) -> None:
        self._options = options
        self.schema = overridden(saved, options)
        self.found_header = False
        self.skipped = 0  # lines of text before the header, or after it once it is found
        self._strange_header = False
        self._in_preamble = False  # whether the lines so far are like those above the saved file's data

    def match(self, head: Lines) -> Schema | None:
        """The schema for a file that starts with these lines, which may have no rows at all."""
        layout = self.schema.layout
        if layout.names and layout.preamble > layout.below_header + 1:
            # The settings above a header can pass for rows.
            for number, text in islice(head, 2 * (layout.header_line or 0)):
                if tuple(header_cells(text, layout.dialect)) == layout.names:
                    head = Lines.of(line for line in head if line[0] >= number)
                    break
        if any(self.accepts(number, text) for number, text in head):
            return self.schema
        if self.skipped and not self.found_header:
            return None
        last = head.numbers[-1] if head else 0
        return replace(self.schema, layout=replace(self.schema.layout, first_line=last + 1))

    def accepts(self, number: int, text: str) -> bool:
        """Whether the data starts on this line. Raises SchemaMismatch if the schema won't do."""
        layout, asked_header = self.schema.layout, self._options.header_line
        if number < (asked_header or 0) or self._take_header(number, text):
            return False
        if asked_header and not self.found_header:
            raise SchemaMismatch
        cells = layout.dialect.cells(text)
        if not (cells or layout.is_empty_value(text)) or self._is_comment(text):
            return False
        expected = layout.below_header if self.found_header else layout.preamble
        if cells and layout.is_label(cells[0]) and self.skipped < expected:
            self._in_preamble = True
            self._skip(text, cells)
            return False
        if not self._starts_data(layout.dialect.split(text), len(cells)):
            self._skip(text, cells)
            return False
        if (self._strange_header and not self.found_header) or not agrees_with(self.schema, self._options):
            raise SchemaMismatch
        header_line = layout.header_line if self.found_header else None
        self.schema = replace(
            self.schema, layout=replace(self.schema.layout, first_line=number, header_line=header_line)
        )
        return True

    def _is_comment(self, text: str) -> bool:
        """Above a header, only its time shows that a line such as `#ops,5` is a row."""
        layout = self.schema.layout
        if not layout.dialect.is_comment(text) or layout.is_comment(text):
            return layout.is_comment(text)
        if self.schema.time_places:
            return not self._has_time(layout.dialect.split(text))
        return not self.found_header and (layout.header_line or 0) > 1

    def is_row(self, text: str) -> bool:
        """Whether the line is a whole row by the schema."""
        schema = self.schema
        cells = schema.layout.dialect.split(text)
        if len(cells) != schema.layout.width or (schema.time_places and not self._has_time(cells)):
            return False
        return self._has_numbers(cells)

    def _has_time(self, cells: list[str]) -> bool:
        return bool(
            self.schema.time_format.parse([[cells[place]] for place in self.schema.time_places])[1][0]
        )

    def _has_numbers(self, cells: list[str]) -> bool:
        columns = self.schema.value_columns or self.schema.numbers
        return not any(each.format.parse([cells[each.place]], self.schema.missing)[1] for each in columns)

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
            return self._has_time(cells)
        if len(cells) == 1 < layout.width:
            return self._take_lone_number(cells[0])
        return fits and bool(schema.numbers) and self._has_numbers(cells)

    def _take_lone_number(self, cell: str) -> bool:
        """A bare number stands for a whole row, where the model needs nothing else of one."""
        schema = self.schema
        if (
            self.found_header
            or schema.id_columns
            or len(schema.data_columns) != 1
            or not schema.value_columns
        ):
            return False
        (value,) = schema.value_columns
        if value.format.parse([cell], schema.missing)[1]:
            return False
        self._strange_header = self.skipped > 0
        self.schema = schema.moved(Layout(blanks_count=True), {value.place: 0})
        return True

    def _skip(self, text: str, cells: list[str]) -> None:
        layout = self.schema.layout
        self.skipped += 1
        is_text = all(kind_of(cell) in (Kind.TEXT, Kind.BLANK) for cell in cells[:MAX_COLUMNS])
        known = not layout.names and layout.is_label(cells[0] if cells else "")
        is_wide = len(cells) >= min(layout.width, max(1, *self.schema.places) + 1)
        self._strange_header |= is_text and is_wide and not known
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
        layout = replace(before, names=tuple(names), width=len(names), header_line=number)
        places = {place: layout.place_of(before.names[place], place) for place in saved.places}
        needed = [column.place for column in saved.data_columns] or saved.time_places
        if not any(names) or any(places[place] is None for place in needed):
            return False
        if saved.takes_all and not set(map(name_key, names)) <= set(map(name_key, before.names)):
            raise SchemaMismatch
        # A time or an id may have another name, as long as nothing has moved.
        stayed = all(new in (None, old) for old, new in places.items()) and len(names) == before.width
        if None in places.values() and not stayed:
            if self._awaits_header:
                return False
            raise SchemaMismatch
        moved = saved.moved(layout, {old: old if new is None else new for old, new in places.items()})
        starts_with_text = 0 in moved.id_places or (before.starts_with_text and names[0] == before.names[0])
        self.schema = replace(moved, layout=replace(layout, starts_with_text=starts_with_text))
        self.found_header, self.skipped = True, 0
        return True
