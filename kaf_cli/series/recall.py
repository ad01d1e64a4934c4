"""Fit a saved reading to the first lines of a new file or stream, looking no further than its first row."""

from dataclasses import replace

from kaf_cli.series.cells import Kind, kind_of, name_key
from kaf_cli.series.columns import find_place, find_places
from kaf_cli.series.dialect import Dialect
from kaf_cli.series.guess import with_choices
from kaf_cli.series.layout import Layout, uncommented_cells
from kaf_cli.series.lines import DETECTED_ENCODINGS
from kaf_cli.series.numerals import NumberFormat
from kaf_cli.series.options import ReadOptions
from kaf_cli.series.reading import Reading
from kaf_cli.series.source import InputError

AFRESH_NOTE = "The model's saved reading was set aside, and this input was read afresh."


class Misfit(Exception):
    """The lines are not laid out as the saved reading expects."""


def chosen_encoding(options: ReadOptions, saved: Reading | None) -> str | None:
    """An encoding that can be detected is detected again; any other is remembered."""
    remembered = saved.encoding if saved and saved.encoding not in DETECTED_ENCODINGS else None
    return options.encoding or remembered


class Recall:
    """Takes lines one at a time until one is the first row of data."""

    def __init__(self, saved: Reading, options: ReadOptions) -> None:
        self._options = options
        self._saved = self.reading = _overridden(saved, options)
        self.found_header = False
        self._strange_header = False
        self.skipped = 0  # lines of text before the header, or after it once it is found

    def accepts(self, number: int, text: str) -> bool:
        """Whether the data starts on this line, as `reading` then says. Raises Misfit if it never can."""
        layout = self.reading.layout
        cells = layout.dialect.cells(text)
        if number == self._options.header_line or (cells and self._options.header is None):
            if self._take_header(number, text):
                return False
            if number == self._options.header_line:
                raise Misfit
        is_empty_cell = layout.width == 1 and text.strip() == '""'
        if (
            not (cells or is_empty_cell)
            or layout.dialect.is_comment(text)
            or number < (self._options.header_line or 0)
        ):
            return False
        if not self._starts_data(cells or [""]):
            self._skip(cells)
            return False
        if (self._strange_header and not self.found_header) or not _agrees(self.reading, self._options):
            raise Misfit
        header_line = layout.header_line if self.found_header else None
        self.reading = replace(
            self.reading, layout=replace(self.reading.layout, first_line=number, header_line=header_line)
        )
        return True

    def _starts_data(self, cells: list[str]) -> bool:
        reading, layout = self.reading, self.reading.layout
        if self.found_header and self.skipped >= layout.below_header:
            return True
        if reading.time_places and len(cells) > max(reading.time_places) and self._has_time(cells):
            return True
        # Without a time to go by, metadata can pass for data: having seen a title, wait for the header.
        if not self.found_header and layout.names and 0 < self.skipped < layout.preamble:
            return False
        if len(cells) == 1 < layout.width:
            return self._take_lone_number(cells[0])
        place = reading.numbers[0].place
        fits = layout.dialect.across or place < len(cells) <= layout.width
        return fits and not reading.time_places and self._is_value(cells[place])

    def _has_time(self, cells: list[str]) -> bool:
        reading = self.reading
        whole_row = (
            len(cells) > len(reading.time_places)
            or reading.time_format.style == "date"
            and not cells[0].isdecimal()
        )
        if not whole_row or (len(cells) > reading.layout.width and not self.found_header):
            return False
        return bool(reading.time_format.parse([[cells[place]] for place in reading.time_places])[1][0])

    def _is_value(self, cell: str) -> bool:
        return not self.reading.numbers[0].format.parse([cell], self.reading.missing)[1]

    def _take_lone_number(self, cell: str) -> bool:
        reading = self.reading
        if self.found_header or reading.id_place is not None or reading.exog or not self._is_value(cell):
            return False
        self._strange_header = self.skipped > 0
        self.reading = reading.moved(Layout(Dialect(), blanks_count=True), {reading.numbers[0].place: 0})
        return True

    def _skip(self, cells: list[str]) -> None:
        self.skipped += 1
        has_numbers = any(kind_of(cell) is not Kind.TEXT for cell in cells)
        self._strange_header |= not has_numbers and len(cells) >= self._saved.layout.width
        if not self.found_header and self.skipped > self._saved.layout.preamble:
            raise Misfit

    def _take_header(self, number: int, text: str) -> bool:
        """Find the columns by name, if this line has the names."""
        saved, before = self._saved, self._saved.layout
        names = uncommented_cells(text, before.dialect)
        if self.found_header or not before.names or len(names) > 10 * before.width + 1000:
            return False
        if [name for name in names if name] == [name for name in before.names if name]:
            same_width = abs(len(names) - len(before.names)) > 0 or list(before.names) == names
            names = list(before.names) if same_width else names
        places = {place: _place_of(before.names[place], place, names) for place in saved.places}
        if any(places[column.place] is None for column in saved.numbers):
            return False
        stayed = all(new in (None, old) for old, new in places.items()) and len(names) == len(before.names)
        if None in places.values() and not stayed:
            raise Misfit
        layout = replace(before, names=tuple(names), width=len(names), header_line=number)
        self.reading = saved.moved(layout, {old: old if new is None else new for old, new in places.items()})
        self.found_header, self.skipped = True, 0
        return True


def _place_of(name: str, before: int, names: list[str]) -> int | None:
    places = [place for place, each in enumerate(names) if name_key(each) == name_key(name)]
    return before if before in places else next(iter(places), None)


def _overridden(saved: Reading, options: ReadOptions) -> Reading:
    """The saved reading with the formats that the options give."""
    layout, numbers, time_format = saved.layout, saved.numbers, saved.time_format
    if options.separator is not None:
        layout = replace(layout, dialect=replace(layout.dialect, separator=options.separator))
    if options.decimal_mark or options.thousands:
        decimal = options.decimal_mark or numbers[0].format.decimal
        numbers = tuple(
            replace(each, format=NumberFormat(decimal, options.thousands != "none")) for each in numbers
        )
    time_format = replace(time_format, order=options.date_order or time_format.order)
    return with_choices(
        replace(saved, layout=layout, numbers=numbers, time_format=time_format), options, saved
    )


def _agrees(reading: Reading, options: ReadOptions) -> bool:
    """Whether the options that are given name the reading's own columns and kind of time."""
    layout = reading.layout
    try:
        times = (
            None
            if options.time is None
            else []
            if options.time == "none"
            else find_places(layout, options.time, "--time")
        )
    except InputError:
        return False
    return (
        (not options.column or find_place(layout, options.column) == reading.numbers[0].place)
        and (
            not options.exog
            or [find_place(layout, name) for name in options.exog] == [c.place for c in reading.numbers[1:]]
        )
        and (not options.id or find_place(layout, options.id) == reading.id_place)
        and times in (None, list(reading.time_places))
        and options.date_format in (None, reading.time_format.style)
    )
