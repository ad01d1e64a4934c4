"""Tell rows from blank lines, comments, footers and faults, in the same way however they are chunked."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Flags, Ints
from kaf_cli.io.cells.kinds import Kind, kind_of, name_key
from kaf_cli.io.convert import Conversion
from kaf_cli.io.rows import Rows
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.lines import TOO_LONG, TOO_LONG_CAUSE, Lines
from kaf_cli.wording import counted, quoted

_TOTAL = r"(?:grand )?totals?|sum|summe|gesamt|average|avg|mean|median|min(?:imum)?|max(?:imum)?|std(?:ev)?"
_TOTAL_ROW = re.compile(rf'\n[ "]*(?:{_TOTAL})\b', re.IGNORECASE)
_FOOTER = re.compile(
    rf"\W*(?:(?:{_TOTAL}|sources?|notes?|copyright|generated|exported|downloaded|end|eof)\b|\d+ rows?\b)"
    r"|\W*©|[-=_*+ ]{4,}$",
    re.IGNORECASE,
)
_MOST_FOOTER_LINES = 200


class Fault(NamedTuple):
    """A bad line. `id` is its series, where that much could be read."""

    line: int
    text: str
    cause: str
    id: str | None = None

    def __str__(self) -> str:
        return f"line {self.line}: {self.cause}."


@dataclass(frozen=True)
class Parsed:
    rows: Rows
    lines: Ints  # the line of each row
    faults: list[Fault]


class RowParser:
    """Converts lines in bulk, and looks at single ones only where that fails.

    Blank lines and would-be footers wait for the next row, since only that shows them to be inside the data.
    In a live stream, only a line that announces itself as a footer is left waiting.
    """

    def __init__(self, schema: Schema, *, live: bool) -> None:
        self._schema, self._layout, self._dialect = schema, schema.layout, schema.layout.dialect
        self._live = live
        self._header = [name_key(name) for name in self._layout.names if name]
        self.ids: dict[str, int] = {}
        self._footer: list[Fault] = []
        self._last_blank = -1
        self._waiting_blanks = self._blanks = self._halved = self._summaries = 0

    def parse(self, lines: Lines) -> Parsed:
        lines = self._data_lines(lines)
        converted = Conversion(lines, self._schema)
        self._halved += converted.halved
        self._summaries += len(converted.summaries)
        keep, blank, faults = self._sort_out(lines, converted)
        numbers = lines.number_array()
        faults += self._disproved_footer(numbers[keep])
        end = int(np.flatnonzero(keep)[-1]) + 1 if keep.any() else 0
        keep[:end] |= blank[:end]
        rows, numbers = (converted.rows, numbers) if keep.all() else (converted.rows[keep], numbers[keep])
        if converted.ids is not None:
            codes = [
                self.ids.setdefault(name, len(self.ids)) for name in compress(converted.ids, keep.tolist())
            ]
            rows = replace(rows, codes=np.array(codes, np.int32))
        if earlier := self._release_blanks(blank, end):
            rows = Rows.joined([Rows(np.full((earlier, 1), np.nan), None, None), rows])
            numbers = np.append(np.full(earlier, lines.numbers[0] - 1), numbers)
        return Parsed(rows, numbers, sorted(faults, key=lambda fault: fault.line))

    def notes(self) -> list[str]:
        notes = []
        if self._halved:
            notes.append(f"Read {counted(self._halved, 'cell')} such as '<1' as half the limit.")
        if self._summaries:
            notes.append(
                f"Left out {counted(self._summaries, 'row')} for years or quarters among the months."
            )
        if self._blanks:
            notes.append(f"Read {counted(self._blanks, 'blank line')} between values as missing.")
        if self._footer:
            notes.append(
                f"Ignored the footer from line {self._footer[0].line}: {quoted(self._footer[0].text)}."
            )
        return notes

    def _data_lines(self, lines: Lines) -> Lines:
        """The lines below the preamble, with one for each value where those run across."""
        if lines and lines.numbers[0] < self._layout.first_line:
            lines = Lines.of((number, text) for number, text in lines if number >= self._layout.first_line)
        if not self._dialect.across:
            return lines
        rows = self._dialect.rows(lines)
        cells = "\n".join(cell or "NA" for row in rows for cell in row.cells)
        return Lines([row.line for row in rows for _ in row.cells], cells)

    def _sort_out(self, lines: Lines, converted: Conversion) -> tuple[Flags, Flags, list[Fault]]:
        """Which lines are rows, which are blanks that may be missing values, and which are bad."""
        keep, blank = np.ones(len(lines), bool), np.zeros(len(lines), bool)
        keep[converted.summaries] = False
        faults: list[Fault] = []
        for place, cause in sorted(self._suspects(lines, converted).items()):
            number, text = lines.numbers[place], lines.texts[place]
            cells = self._dialect.cells(text) if text != TOO_LONG else [text]
            if not cells and not self._layout.is_empty_value(text):
                keep[place], blank[place], self._last_blank = False, self._layout.blanks_count, number
            elif self._dialect.is_comment(text):
                keep[place] = False
            elif self._is_header_again(cells):
                keep[place] = False
                self._drop_titles(number)
            elif cause:
                keep[place] = False
                fault = Fault(number, text, cause, (converted.ids[place] or None) if converted.ids else None)
                (self._footer if self._may_be_footer(fault, cells) else faults).append(fault)
        return keep, blank, faults

    def _suspects(self, lines: Lines, converted: Conversion) -> dict[int, str | None]:
        """The lines that may be something other than a row, each with its fault if it has one."""

        def places(test: Callable[[str], object]) -> list[int]:
            return [place for place, text in enumerate(lines.texts) if test(text)]

        suspects: dict[int, str | None] = {}
        if any(mark[0] in lines.joined and mark in lines.joined for mark in ("#", "%", "//")):
            suspects |= dict.fromkeys(places(self._dialect.is_comment))
        if not self._schema.time_places and converted.ids is None:
            # With no time to fail on, a blank line or a footer passes for missing, and a total for a value.
            for place in np.flatnonzero(np.isnan(converted.rows.numbers[:, 0])).tolist():
                is_remark = self._layout.width > 1 and _FOOTER.match(lines.texts[place])
                suspects[place] = "it is a remark among the rows" if is_remark else None
            if self._layout.width > 1 and _TOTAL_ROW.search("\n" + lines.joined):
                totals = places(lambda text: _TOTAL_ROW.match("\n" + text))
                suspects |= dict.fromkeys(totals, "it is a total among the rows")
        suspects |= converted.causes
        if TOO_LONG in lines.joined:
            suspects |= dict.fromkeys(places(TOO_LONG.__eq__), TOO_LONG_CAUSE)
        return suspects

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
        self._waiting_blanks += int(blank[end:].sum()) - earlier
        self._blanks += earlier + int(blank[:end].sum())
        return earlier
