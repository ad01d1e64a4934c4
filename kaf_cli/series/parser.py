"""Lines to rows, by a settled reading. Files and streams share it, and no result depends on the chunking."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Flags, Ints
from kaf_cli.series.cells import Kind, kind_of, name_key
from kaf_cli.series.lines import TOO_LONG, TOO_LONG_CAUSE, Lines
from kaf_cli.series.reading import Reading
from kaf_cli.series.rows import Rows
from kaf_cli.series.wording import counted, quoted

_TOTAL = r"(?:grand )?totals?|sum|summe|gesamt|average|mean"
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
    """Parses whole columns at once, and looks at single lines only where that fails.

    Blank lines and would-be footers wait for the next row: only that shows them to be inside the data.
    """

    def __init__(self, reading: Reading, *, any_footer: bool) -> None:
        self.reading, self._layout = reading, reading.layout
        self._any_footer = any_footer
        self.ids: dict[str, int] = {}
        self.footer: list[Fault] = []
        self._waiting_blanks = 0
        self._last_blank = -1
        self.blanks = self.halved = 0
        self._header = [name_key(name) for name in self._layout.names if name]

    def parse(self, lines: Lines) -> Parsed:
        if lines and lines.numbers[0] < self._layout.first_line:
            lines = Lines.of((number, text) for number, text in lines if number >= self._layout.first_line)
        if self._layout.dialect.across:
            lines = self._one_value_a_line(lines)
        columns, causes = self._split(lines.texts)
        rows, ids = self._convert(columns, causes)
        keep, blank = np.ones(len(lines), bool), np.zeros(len(lines), bool)
        faults, footer = [], []
        for place in self._suspects(lines.texts, rows, causes):
            number, text = lines.numbers[place], lines.texts[place]
            if self._is_blank(text):
                keep[place], blank[place], self._last_blank = False, self._layout.blanks_count, number
            elif self._is_aside(text):
                keep[place] = False
            elif place in causes:
                keep[place] = False
                fault = Fault(number, text, causes[place], ids[place] or None if ids else None)
                (footer if self._may_be_footer(fault, bool(footer or self.footer)) else faults).append(fault)
        numbers = (
            np.asarray(lines.numbers, np.int64)
            if not isinstance(lines.numbers, range)
            else np.arange(lines.numbers.start, lines.numbers.stop)
        )
        faults += self._disproved_footer(footer, numbers[keep])
        return self._with_blanks(self._with_codes(rows, ids, keep), numbers, keep, blank, sorted(faults))

    def notes(self) -> list[str]:
        notes = []
        if self.halved:
            notes.append(f"Read {counted(self.halved, 'cell')} such as '<1' as half the limit.")
        if self.blanks:
            notes.append(f"Read {counted(self.blanks, 'blank line')} between values as missing.")
        if self.footer:
            notes.append(
                f"Ignored the footer from line {self.footer[0].line}: {quoted(self.footer[0].text)}."
            )
        return notes

    def _one_value_a_line(self, lines: Lines) -> Lines:
        dialect = self._layout.dialect
        rows = [(number, dialect.cells(text)) for number, text in lines if not dialect.is_comment(text)]
        numbers = [number for number, cells in rows for _ in cells]
        return Lines(numbers, [cell or "NA" for _, cells in rows for cell in cells])

    def _split(self, texts: list[str]) -> tuple[dict[int, Sequence[str]], dict[int, str]]:
        """The cells of the columns in use, and what is wrong with any row of the wrong width."""
        dialect, width, places = self._layout.dialect, self._layout.width, self.reading.places
        separator = "" if dialect.across else dialect.separator
        joined = separator.join(texts)
        if dialect.across or (not separator and '"' not in joined):
            return {0: texts}, {}
        if (
            separator != " "
            and '"' not in joined
            and set(map(str.count, texts, repeat(separator))) == {width - 1}
        ):
            cells = joined.split(separator)
            return {place: cells[place::width] for place in places}, {}
        rows, causes = dialect.split_all(texts), {}
        for index, row in enumerate(rows):
            if len(row) != width:
                if cause := self._width_fault(row):
                    causes[index] = cause
                rows[index] = row + [""] * (max(places) + 1 - len(row))
        return {place: [row[place] for row in rows] for place in places}, causes

    def _width_fault(self, row: list[str]) -> str | None:
        width = self._layout.width
        # A further number may be half of one that the separator cut; a further remark shifts nothing.
        too_long = any(kind_of(cell) is Kind.NUMBER for cell in row[width:])
        # Where spaces separate, nothing shows which cell of a short row is absent.
        too_short = self._layout.dialect.separator == " " and len(row) < width > 2
        if too_long or too_short:
            return (
                f"it has {counted(len(row), 'cell')} where the table has {width}; check --sep and --decimal"
            )
        return None

    def _convert(self, columns: dict[int, Sequence[str]], causes: dict[int, str]) -> tuple[Rows, list[str]]:
        """Parse the cells, adding to `causes` for those that fail."""
        reading, times, ids, numbers = self.reading, None, [], []
        if reading.time_places:
            parts = [columns[place] for place in reading.time_places]
            times, valid = reading.time_format.parse(parts)
            times = replace(times, frequency=reading.frequency, gaps=reading.gaps)
            for index in np.flatnonzero(~valid).tolist():
                cell = quoted(" ".join(part[index] for part in parts))
                causes.setdefault(
                    index, f"{cell} is not a time like the others; see --date-order and --date-format"
                )
        for column in reading.numbers:
            cells, name = columns[column.place], quoted(self._layout.name(column.place))
            values, bad = column.format.parse(cells, reading.missing)
            numbers.append(values)
            self.halved += sum(cell.lstrip()[:1] in ("<", "≤") for cell in self._with_limits(cells, values))
            for index in bad:
                hint = (
                    "--decimal" if kind_of(cells[index]) is Kind.NUMBER else "--missing if it means no value"
                )
                causes.setdefault(
                    index, f"{quoted(cells[index])} in column {name} is not a number; see {hint}"
                )
        if reading.id_place is not None:
            ids = list(map(str.strip, columns[reading.id_place]))
            causes |= {index: "it has no id; see --id" for index, name in enumerate(ids) if not name}
        return Rows(np.column_stack(numbers), times, None), ids

    @staticmethod
    def _with_limits(cells: Sequence[str], values: np.ndarray) -> list[str]:
        joined = "".join(cells)
        if "<" not in joined and "≤" not in joined:
            return []
        return [cell for cell, absent in zip(cells, np.isnan(values), strict=True) if not absent]

    def _suspects(self, texts: list[str], rows: Rows, causes: dict[int, str]) -> list[int]:
        """The places of the lines that may be something other than a row. Totals join `causes`."""
        suspects, joined = set(causes), "\n" + "\n".join(texts)
        if "#" in joined or "%" in joined or "//" in joined:
            suspects |= {place for place, text in enumerate(texts) if self._layout.dialect.is_comment(text)}
        if TOO_LONG in joined:
            causes |= {place: TOO_LONG_CAUSE for place, text in enumerate(texts) if text == TOO_LONG}
        if rows.times is None:
            suspects.update(np.flatnonzero(np.isnan(rows.numbers[:, 0])).tolist())
            if (
                self._layout.width > 1
                and rows.codes is None
                and self.reading.id_place is None
                and _TOTAL_ROW.search(joined)
            ):
                totals = (place for place, text in enumerate(texts) if _TOTAL_ROW.match("\n" + text))
                causes |= dict.fromkeys(totals, "it is a total among the rows")
        return sorted(suspects | set(causes))

    def _is_blank(self, text: str) -> bool:
        """Whether there is nothing on the line. Without times, a row of empty cells is a missing value."""
        if self.reading.time_places or self.reading.id_place is not None or self._layout.width > 1:
            return not self._layout.dialect.cells(text)
        return not text.strip()

    def _is_aside(self, text: str) -> bool:
        """Whether the line is a comment, or the header again, as in files that were joined."""
        dialect = self._layout.dialect
        names = [name_key(cell) for cell in dialect.cells(text[:100_000]) if cell]
        return dialect.is_comment(text) or bool(names and names == self._header)

    def _may_be_footer(self, fault: Fault, in_footer: bool) -> bool:
        if fault.text == TOO_LONG:
            return False
        if _FOOTER.match(fault.text):
            return True
        cells = self._layout.dialect.cells(fault.text)
        kinds = {kind_of(cell) for cell in cells}
        if not cells[0] and self._any_footer and self.reading.time_places == (0,):
            return True  # Sums under their columns, with no label.
        if fault.text.lstrip(' "+-')[:1].isdigit() or (
            Kind.DATE in kinds and self.reading.id_place is not None
        ):
            return False
        set_off = in_footer or self._last_blank == fault.line - 1
        return set_off or (
            self._any_footer
            and (":" in fault.text or self._layout.width > 1)
            and kinds <= {Kind.TEXT, Kind.BLANK}
        )

    def _disproved_footer(self, footer: list[Fault], row_lines: Ints) -> list[Fault]:
        """The would-be footer lines that rows came after."""
        waiting = self.footer + footer
        last = row_lines[-1] if row_lines.size else 0
        self.footer = [fault for fault in waiting if fault.line > last]
        if len(self.footer) > _MOST_FOOTER_LINES:
            self.footer = []
        return waiting[: len(waiting) - len(self.footer)]

    def _with_codes(self, rows: Rows, ids: list[str], keep: Flags) -> Rows:
        if self.reading.id_place is None:
            return rows
        codes = [
            self.ids.setdefault(name, len(self.ids)) if kept else -1
            for name, kept in zip(ids, keep.tolist(), strict=True)
        ]
        return replace(rows, codes=np.array(codes, np.int32))

    def _with_blanks(self, rows: Rows, lines: Ints, keep: Flags, blank: Flags, faults: list[Fault]) -> Parsed:
        """Keep the rows, and the blank lines that turn out to lie between them."""
        end = int(np.flatnonzero(keep)[-1]) + 1 if keep.any() else 0
        earlier = self._waiting_blanks if end else 0
        self._waiting_blanks += int(blank[end:].sum()) - earlier
        self.blanks += earlier + int(blank[:end].sum())
        keep[:end] |= blank[:end]
        rows, kept_lines = rows[keep], lines[keep]
        if earlier:
            rows = Rows.joined([Rows(np.full((earlier, 1), np.nan), None, None), rows])
            kept_lines = np.append(np.full(earlier, lines[0] - 1), kept_lines)
        return Parsed(rows, kept_lines, faults)
