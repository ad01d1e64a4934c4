"""Where the table starts among titles, comments and metadata, and what its columns are called."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NamedTuple

from kaf_cli.series.cells import Kind, is_time_name, kind_of, kind_of_column
from kaf_cli.series.dialect import Dialect, detect_dialect
from kaf_cli.series.limits import MAX_COLUMNS
from kaf_cli.series.lines import Lines
from kaf_cli.series.options import ReadOptions
from kaf_cli.series.source import InputError
from kaf_cli.series.wording import counted, quoted

_UNIT = re.compile(r"|[(\[].*[)\]]|[^_]{1,3}|\w+/\w+|units?|deg ?\w|[-=+ ]+", re.IGNORECASE)
_DIRTY_NUMBER = re.compile(r"(?:(?:about|approx|ca|circa)\.? ?|[~>≈])[-+]?\d.*|[-+]?\d[\d.,]*\W*[a-z]{0,3}")
_LEADING_DATE = re.compile(r"\d+([-/.])\d+\1\d")


@dataclass(frozen=True)
class Layout:
    dialect: Dialect = Dialect()
    width: int = 1
    names: tuple[str, ...] = ()
    header_line: int | None = None
    first_line: int = 1
    # How many lines, not counting comments and blank ones, precede the data, and how many follow the header.
    preamble: int = 0
    below_header: int = 0
    # Whether a blank line between values is a missing value, as it is in a lone column.
    blanks_count: bool = False

    def name(self, place: int) -> str:
        """A column's name, or its 1-based position if it has none."""
        return (self.names[place] if place < len(self.names) else "") or str(place + 1)


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str


def rows_of(lines: Lines, dialect: Dialect) -> list[Row]:
    """The lines that are neither blank nor comments."""
    rows = (Row(number, dialect.cells(text), text) for number, text in lines if not dialect.is_comment(text))
    return [row for row in rows if row.cells]


def detect_layout(head: Lines, options: ReadOptions) -> tuple[Layout, list[str]]:
    """The layout of a file that starts with these lines, and notes on it."""
    dialect, notes = detect_dialect(head.texts, options.separator, options.decimal_mark)
    rows = rows_of(head, dialect)
    if not rows:
        raise InputError("there is no data.")
    if across := _across(rows, dialect, options):
        return across, []
    if (widest := max(rows, key=lambda row: len(row.cells))).cells[MAX_COLUMNS:]:
        raise InputError(f"line {widest.line}: it has more columns than the limit of {MAX_COLUMNS:,}.")
    start = _first_data_row(rows, options)
    above, data = rows[:start], rows[start:]
    width = _width(data)
    header = _header(head, above, data[0], width, dialect, options)
    names = _names(header, above, data, width, dialect) if header else ()
    if len(above) > bool(header) and not options.header_line:
        notes.append(
            f"Skipped {counted(len(above) - (header in above), 'line')} above the data, which starts on line {data[0].line}."
        )
    width = len(names) or width
    double_spaced = len(data) > 2 and all(b.line - a.line > 1 for a, b in zip(data, data[1:], strict=False))
    layout = Layout(dialect, width, names, first_line=_first_line(head, data[0], width), preamble=start)
    if header:
        layout = replace(
            layout, header_line=header.line, below_header=sum(r.line > header.line for r in above)
        )
    return replace(layout, blanks_count=width == 1 and not double_spaced), notes


def _first_line(head: Lines, first: Row, width: int) -> int:
    """A lone column's first values may be empty cells, which programs write as `""`."""
    empty = {number for number, text in head if text.strip() == '""'} if width == 1 else set()
    line = first.line
    while line - 1 in empty:
        line -= 1
    return line


def _across(rows: list[Row], dialect: Dialect, options: ReadOptions) -> Layout | None:
    """The layout of a file with all its values on one line."""
    *above, last = rows
    if len(last.cells) < 3 or options.column or options.time not in (None, "none"):
        return None
    if any(len(row.cells) > 1 or kind_of(row.cells[0]) is not Kind.TEXT for row in above):
        return None
    if any(kind_of(cell) in (Kind.TEXT, Kind.DATE, Kind.CLOCK) for cell in last.cells[:100]):
        return None
    return Layout(replace(dialect, across=True), first_line=last.line, preamble=len(above), blanks_count=True)


def _width(rows: list[Row]) -> int:
    """The number of columns. One that hardly any row fills is taken for a fault in those rows."""
    counts = Counter(len(row.cells) for row in rows)
    return max(width for width, count in counts.items() if count >= max(counts.values()) / 20)


def _first_data_row(rows: list[Row], options: ReadOptions) -> int:
    if options.header_line:
        start = sum(row.line <= options.header_line for row in rows)
    else:
        start = 0 if options.header == "none" else _detect_start(rows, options.missing_words)
    if start == len(rows):
        raise InputError(f"there are no rows of numbers; line {rows[-1].line} is {quoted(rows[-1].text)}.")
    return start


def _detect_start(rows: list[Row], missing: tuple[str, ...]) -> int:
    numeric = [row for row in rows if any(kind_of(cell) in (Kind.NUMBER, Kind.DATE) for cell in row.cells)]
    body = numeric[len(numeric) // 3 :] or rows
    body = body[:: len(body) // 100 + 1]
    columns = list(zip_longest(*(row.cells for row in body), fillvalue=""))
    kinds = [
        kind_of_column(cells) if 2 * sum(map(bool, cells)) >= len(body) else Kind.BLANK for cells in columns
    ]
    if Kind.DATE not in kinds and Kind.NUMBER not in kinds:
        kinds = [kind_of_column(cells) for cells in columns]
    start = next((place for place, row in enumerate(rows) if _fits(row, kinds, missing)), len(rows))
    if Kind.DATE in kinds or start == len(rows):
        return start
    start = _past_metadata(rows, start, len(kinds))
    return start + (start == 0 and _is_numbered_header(rows))


def _fits(row: Row, kinds: list[Kind], missing: tuple[str, ...]) -> bool:
    """Whether a row is data, if perhaps faulty, in a table whose columns are of these kinds."""
    cells = row.cells + [""] * (len(kinds) - len(row.cells))
    if Kind.DATE in kinds:
        cell = cells[kinds.index(Kind.DATE)]
        is_date = kind_of(cell) is Kind.DATE or bool(_LEADING_DATE.match(cell))
        return is_date and (len(row.cells) > 1 or row.text.strip() != cell or len(kinds) == 1)
    numeric = [cell for cell, kind in zip(cells, kinds, strict=False) if kind is Kind.NUMBER and cell]
    if not numeric or (len(row.cells) == 1 < len(kinds) and row.text.strip() == numeric[0]):
        return False
    if all(kind_of(cell) is Kind.MISSING or cell.casefold() in missing for cell in numeric):
        return True
    if cells[kinds.index(Kind.NUMBER)] == "":
        return all(kind_of(cell) is not Kind.TEXT for cell in numeric)
    return kind_of(numeric[0]) in (Kind.NUMBER, Kind.MISSING) or bool(_DIRTY_NUMBER.fullmatch(numeric[0]))


def _past_metadata(rows: list[Row], start: int, width: int) -> int:
    """Metadata can pass for data. It shows by a header after it, set off by a blank line or another width."""
    for place in range(start + 1, min(start + 40, len(rows) // 2 + 1, len(rows) - 1)):
        row = rows[place]
        if len(row.cells) >= max(2, width) and all(kind_of(cell) is Kind.TEXT for cell in row.cells):
            apart = row.line > rows[place - 1].line + 1 or all(
                len(r.cells) != width for r in rows[start:place]
            )
            repeated = any(row.cells == earlier.cells for earlier in rows[:start])
            return place + 1 if apart and not repeated else start
    return start


def _is_numbered_header(rows: list[Row]) -> bool:
    """pandas calls unnamed columns 0, 1, 2, and its index nothing."""
    cells = rows[0].cells
    names = cells[1:] if cells[0] == "" else cells
    if len(cells) < 2 or len(rows) < 3 or names != list(map(str, range(len(names)))):
        return False
    return cells[0] == "" or all("." in row.cells[0] for row in rows[1:10])


def _header(
    head: Lines, above: list[Row], first: Row, width: int, dialect: Dialect, options: ReadOptions
) -> Row | None:
    if options.header_line:
        text = dict(head).get(options.header_line, "")
        return Row(options.header_line, uncommented_cells(text, dialect), text)
    candidates = [row for row in above[-6:] if 2 * len(row.cells) > width and not row.text.startswith("sep=")]
    if candidates:
        return max(reversed(candidates), key=lambda row: _header_merit(row, width))
    comments = [(number, text) for number, text in head if number < first.line and dialect.is_comment(text)]
    if comments and options.header != "none":
        number, text = comments[-1]
        cells = uncommented_cells(text, dialect)
        words = len(text.lstrip("#%/").split())
        plain = ":" not in text and not text.startswith("`") and (width > 1 or words == 1)
        if plain and len(cells) == width and all(kind_of(cell) is Kind.TEXT for cell in cells):
            return Row(number, cells, text)
    return None


def uncommented_cells(text: str, dialect: Dialect) -> list[str]:
    """The cells of a header that may be written as a comment."""
    cells = dialect.cells(
        text.lstrip("#% ") if dialect.is_comment(text) and text[1:2] != dialect.separator else text
    )
    return [cell.rstrip(",") for cell in cells] if dialect.separator == " " else cells


def _header_merit(row: Row, width: int) -> tuple[int, bool, bool]:
    """Names fill the width and differ, which group titles don't, and are longer than units."""
    words = {cell for cell in row.cells if kind_of(cell) is Kind.TEXT}
    known = any(is_time_name(cell) or cell.casefold() in ("y", "value") for cell in row.cells)
    units = all(_UNIT.fullmatch(cell) for cell in row.cells)
    return min(len(words), width) - (len(row.cells) > width), known, not units


def _names(header: Row, above: list[Row], data: list[Row], width: int, dialect: Dialect) -> tuple[str, ...]:
    names, first = list(header.cells), data[0]
    spaced = dialect.separator == " "
    if spaced and len(names) != width and len(wide := re.split(r"\s{2,}|\t", header.text.strip())) > 1:
        names = wide if len(wide) < len(names) and len(wide) <= width else names
    kinds = [kind_of(cell) for cell in first.cells]
    if len(dialect.split(header.text)) == width - 1 or (spaced and len(names) == width - 1):
        if spaced and Kind.CLOCK in kinds:
            names.insert(kinds.index(Kind.CLOCK), "")  # One name covers a date and its time of day.
        elif spaced or first.text.startswith('"'):
            names.insert(0, "")  # R gives its row names no heading.
    if spaced and len(names) != width:
        return ()  # With spaces inside the names, nothing says which belongs to which column.
    if (
        above
        and above[-1].line > header.line
        and len(above[-1].cells) == 1
        and is_time_name(above[-1].cells[0])
    ):
        names[:1] = above[-1].cells  # pandas puts the name of the index on a row of its own.
    room = min(width, len(dialect.split(header.text)))
    return tuple(names + [""] * (room - len(names)))
