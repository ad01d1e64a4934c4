"""Tell rows from blank lines, comments, footers and faults, in the same way however they are chunked."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kaf_cli.arrays import Flags, Ints
from kaf_cli.io.cells.blocks import Block, SplitLines
from kaf_cli.io.cells.grid import Grid
from kaf_cli.io.cells.kinds import Kind, has_cell_of_digits, kind_of, name_key
from kaf_cli.io.cells.typed import TypedBlock
from kaf_cli.io.reshape import Fault, Keyed, Parsed, Reshaper
from kaf_cli.io.rows import Rows
from kaf_cli.io.schema import Schema, Shape
from kaf_cli.io.sources.lines import TOO_LONG, TOO_LONG_CAUSE, Lines
from kaf_cli.io.sources.quotes import OPEN_QUOTE_CAUSE, ends_in_quotes
from kaf_cli.io.sources.records import record_block
from kaf_cli.wording import counted, quoted

_TOTAL = r"(?:grand )?totals?|sum|summe|gesamt|average|avg|mean|median|min(?:imum)?|max(?:imum)?|std(?:ev)?"
_TOTAL_ROW = re.compile(rf'\n[ "]*(?:{_TOTAL})\b', re.IGNORECASE)
_FOOTER = re.compile(
    rf"\W*(?:(?:{_TOTAL}|sources?|notes?|copyright|generated|exported|downloaded|end|eof)\b|\d+ rows?\b)"
    r"|\W*©|[-=_*+ ]{4,}$",
    re.IGNORECASE,
)
_MOST_FOOTER_LINES = 200
# Setting up a grid costs more than reading this many values from their texts.
_FEWEST_FOR_GRID = 200


class RecordParser(Reshaper):
    """For JSON Lines and typed tables, which have no comments or titles: what is not a row is a fault."""

    def __init__(self, schema: Schema, first_line: int = 1) -> None:
        super().__init__(schema)
        self._first_line = first_line

    def parse(self, lines: Lines) -> Parsed:
        first = self._first_line
        lines = Lines.of(
            (number, text)
            for number, text in lines
            if number >= first and text.strip() and not text.startswith(("#", "//", "```"))
        )
        block = record_block(lines.texts, self._schema.layout.names)
        return self.parse_block(block, lines.number_array(), "line")

    def parse_block(self, block: TypedBlock, lines: Ints, noun: str) -> Parsed:
        converted = self.convert(block)
        keep, faults = np.ones(block.length, bool), []
        keep[[*converted.summaries, *converted.causes]] = False
        if bad := sorted(set(converted.causes) - set(converted.summaries)):
            used = [block.column(place)[np.array(bad)].texts() for place in sorted(self._schema.places)]
            for row, *cells in zip(bad, *used, strict=True):
                text = ",".join(cells)
                is_total = noun == "row" and 0 < row == block.length - 1 and _TOTAL_ROW.match(f"\n{text}")
                if row in block.causes or (any(cells) and not is_total):
                    faults.append(Fault(int(lines[row]), "", converted.causes[row], converted.id(row), noun))
        parsed = self.long(converted, keep, lines, noun)
        return replace(parsed, faults=sorted(faults + parsed.faults, key=lambda fault: fault.line))


class RowParser(Reshaper):
    """Converts lines in bulk, and looks at single ones only where that fails.

    Blank lines and would-be footers wait for the next row, since only that shows them to be inside the data.
    In a live stream, only a line that announces itself as a footer is left waiting.
    A sheet gives `split`, to supply the typed cells that its lines stand for.
    """

    def __init__(self, schema: Schema, *, live: bool, split: Callable[[Lines], Block] | None = None) -> None:
        super().__init__(schema)
        self._layout, self._dialect = schema.layout, schema.layout.dialect
        self._live, self._split = live, split or self._split_text
        self._header = [name_key(name) for name in self._layout.names if name]
        self._footer: list[Fault] = []
        self._last_blank = -1
        self._waiting_blanks = self._blanks = 0

    def parse(self, lines: Lines) -> Parsed:
        lines = self._data_lines(lines)
        converted = self.convert(self._split(lines))
        keep, blank, faults = self._sort_out(lines, converted)
        numbers = lines.number_array()
        faults += self._disproved_footer(numbers[keep])
        end = int(kept[-1]) + 1 if (kept := keep.nonzero()[0]).size else 0
        keep[:end] |= blank[:end]
        parsed = self.long(converted, keep, numbers)
        rows, numbers = parsed.rows, parsed.lines
        if earlier := self._release_blanks(blank, end):
            rows = Rows.joined([Rows(np.full((earlier, 1), np.nan), None, None), rows])
            numbers = np.append(np.full(earlier, lines.numbers[0] - 1), numbers)
        return Parsed(rows, numbers, sorted(faults + parsed.faults, key=lambda fault: fault.line))

    def notes(self) -> list[str]:
        notes = super().notes()
        if self._blanks:
            notes.append(f"Read {counted(self._blanks, 'blank line')} between values as missing.")
        if self._footer:
            notes.append(
                f"Ignored the footer from line {self._footer[0].line}: {quoted(self._footer[0].text)}."
            )
        return notes

    def _split_text(self, lines: Lines) -> Block:
        schema, width = self._schema, self._layout.width
        separator = "" if self._dialect.across else self._dialect.separator
        many = len(lines) * max(1, len(schema.value_columns)) >= _FEWEST_FOR_GRID
        if many and separator != " " and separator.isascii():
            grid = Grid(lines.joined, separator, width)
            if grid.is_regular:
                return grid
        block = SplitLines(lines.texts, self._dialect, width, timed=bool(schema.time_places))
        if '"' in lines.joined:
            for row, text in enumerate(lines.texts):
                if ends_in_quotes(text) and self._is_cut(text):
                    block.causes[row] = OPEN_QUOTE_CAUSE
        return block

    def _is_cut(self, text: str) -> bool:
        """A quote that never closes does no harm in a remark of a whole row."""
        cells = self._dialect.split(text)
        used = (cells[place] for place in self._schema.places)
        return len(cells) < self._layout.width or any(cell.lstrip().startswith('"') for cell in used)

    def _data_lines(self, lines: Lines) -> Lines:
        """The lines below the preamble, with one for each value where those run across."""
        if lines and lines.numbers[0] < self._layout.first_line:
            lines = Lines.of((number, text) for number, text in lines if number >= self._layout.first_line)
        if not self._dialect.across:
            return lines
        rows = self._layout.rows(lines)
        cells = "\n".join(cell or "NA" for row in rows for cell in row.cells)
        return Lines([row.line for row in rows for _ in row.cells], cells)

    def _sort_out(self, lines: Lines, converted: Keyed) -> tuple[Flags, Flags, list[Fault]]:
        """Which lines are rows, which are blanks that may be missing values, and which are bad."""
        keep = ~(blank := np.zeros(len(lines), bool))
        if converted.summaries:
            keep[converted.summaries] = False
        faults: list[Fault] = []
        for place, cause in sorted(self._suspects(lines, converted).items()):
            number, text = lines.numbers[place], lines.texts[place]
            cells = self._dialect.cells(text) if text != TOO_LONG else [text]
            if not cells and not self._layout.is_empty_value(text):
                keep[place], blank[place], self._last_blank = False, self._layout.blanks_count, number
            elif self._is_comment(text, has_time=place not in converted.timeless, is_bad=bool(cause)):
                keep[place] = False
            elif self._is_header_again(cells):
                keep[place] = False
                self._drop_titles(number)
            elif cause:
                keep[place] = False
                fault = Fault(number, text, cause, converted.id(place))
                (self._footer if self._may_be_footer(fault, cells) else faults).append(fault)
        return keep, blank, faults

    def _suspects(self, lines: Lines, converted: Keyed) -> dict[int, str | None]:
        """The lines that may be something other than a row, each with its fault if it has one."""

        def places(test: Callable[[str], object]) -> list[int]:
            return [place for place, text in enumerate(lines.texts) if test(text)]

        suspects: dict[int, str | None] = {}
        if any(mark[0] in lines.joined and mark in lines.joined for mark in ("#", "%", "//")):
            suspects |= dict.fromkeys(places(self._dialect.is_comment))
        if not self._schema.time_places and not self._schema.id_places:
            # With no time to fail on, a blank line or a footer passes for missing, and a total for a value.
            for place in np.nonzero(np.isnan(converted.values).all(axis=1))[0].tolist():
                is_remark = self._layout.width > 1 and _FOOTER.match(lines.texts[place])
                suspects[place] = "it is a remark among the rows" if is_remark else None
            if self._layout.width > 1 and _TOTAL_ROW.search("\n" + lines.joined):
                totals = places(lambda text: _TOTAL_ROW.match("\n" + text))
                suspects |= dict.fromkeys(totals, "it is a total among the rows")
        if self._schema.shape is Shape.TIMES_ACROSS:
            # Its names are numbers too, so a repeated header would pass for a row.
            suspects |= dict.fromkeys(places(lambda text: text.lstrip('"').startswith(self._layout.names[0])))
        suspects |= converted.causes
        if TOO_LONG in lines.joined:
            suspects |= dict.fromkeys(places(TOO_LONG.__eq__), TOO_LONG_CAUSE)
        return suspects

    def _is_comment(self, text: str, *, has_time: bool, is_bad: bool) -> bool:
        """A line such as `%cpu,2024-01-01,5` is a row, whose time shows it to be one even if it is bad."""
        if not self._dialect.is_comment(text):
            return False
        if self._layout.is_comment(text):
            return True
        if self._schema.time_places:
            return not has_time
        is_prose = text.lstrip("#%/").startswith(" ") and 0 not in self._schema.id_places
        return is_bad or is_prose

    def _is_header_again(self, cells: list[str]) -> bool:
        """Files that were joined, or a log that was rotated, repeat their header."""
        names = [cell for cell in cells if cell]
        return 0 < len(names) == len(self._header) and list(map(name_key, names)) == self._header

    def _drop_titles(self, header_line: int) -> None:
        """What looked like a footer just above a repeated header is that header's title."""
        line = header_line - 1 - (self._last_blank == header_line - 1)
        while self._footer and self._footer[-1].line == line:
            line = self._footer.pop().line - 1

    def _may_be_footer(self, fault: Fault, cells: list[str]) -> bool:
        if fault.text == TOO_LONG or not cells:
            return False
        if _FOOTER.match(fault.text):
            return True
        if fault.cause == OPEN_QUOTE_CAUSE and has_cell_of_digits(fault.text):
            return False
        kinds = [kind_of(cell) for cell in cells[: self._layout.width]]
        if kinds[0] in (Kind.NUMBER, Kind.DATE) or (
            Kind.DATE in kinds and len(cells) >= self._layout.width > 2
        ):
            return False
        if self._last_blank == fault.line - 1 or (self._footer and self._footer[-1].line == fault.line - 1):
            return True
        unlabelled_sums = not cells[0] and self._schema.time_places == (0,)
        prose = set(kinds) <= {Kind.TEXT, Kind.BLANK} and (self._layout.width > 1 or ": " in fault.text)
        return not self._live and (unlabelled_sums or (prose and not cells[0][:1].isdigit()))

    def _disproved_footer(self, row_lines: Ints) -> list[Fault]:
        """The would-be footer lines that rows came after."""
        waiting, last = self._footer, row_lines[-1] if row_lines.size else 0
        self._footer = [fault for fault in waiting if fault.line > last]
        if len(self._footer) > _MOST_FOOTER_LINES:
            self._footer = []
        return waiting[: len(waiting) - len(self._footer)]

    def _release_blanks(self, blank: Flags, end: int) -> int:
        """How many blank lines of earlier chunks become missing values, now that rows reach up to `end`."""
        earlier = self._waiting_blanks if end else 0
        self._waiting_blanks += int(np.count_nonzero(blank[end:])) - earlier
        self._blanks += earlier + int(np.count_nonzero(blank[:end]))
        return earlier
