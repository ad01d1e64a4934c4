"""Which line above the data names its columns, and those names."""

import re
from itertools import takewhile

from kaf_cli.io.cells.dialect import Dialect, Row
from kaf_cli.io.cells.kinds import Kind, is_time_name, kind_of, name_key
from kaf_cli.io.sources.lines import Lines

_UNIT = re.compile(r"|[(\[].*[)\]]|[^_]{1,3}|\w+/\w+|units?|deg ?\w|[-=+ ]+", re.IGNORECASE)
_MOST_HEADER_ROWS = 6


def best_header(above: list[Row], width: int, wanted: str | None) -> Row | None:
    """The row of names among the titles, units and metadata above the data."""
    worded = [row for row in above if kind_of(row.cells[0]) not in (Kind.NUMBER, Kind.DATE)] or above
    wide = [row for row in worded if 2 * len(row.cells) >= width]
    wide = [row for row in wide if len(row.cells) > 1 or width == 1 or row is above[-1]]
    return _best(_naming(wide, wanted) or [row for row in worded[-_MOST_HEADER_ROWS:] if row in wide], width)


def commented_header(head: Lines, first: Row, width: int, dialect: Dialect, wanted: str | None) -> Row | None:
    """One of the last comments above the data, if it has a word for each column, as NumPy writes it."""
    comments = [(number, text) for number, text in head if number < first.line and dialect.is_comment(text)]
    rows = [Row(number, header_cells(text, dialect), text) for number, text in comments[-_MOST_HEADER_ROWS:]]
    rows = [row for row in rows if any(character.isalpha() for character in row.text)]
    # A row of units may follow the names.
    last = list(takewhile(lambda row: _could_be_names(row, width), reversed(rows)))[: 1 + (width > 2)]
    return _best(_naming(last, wanted) or last[::-1], width)


def header_cells(text: str, dialect: Dialect) -> list[str]:
    """The cells of a header that may be written as a comment. In `#,date,value` the sign is a name."""
    commented = dialect.is_comment(text) and (dialect.separator == " " or text[1:2] != dialect.separator)
    cells = dialect.cells(text.lstrip("#% ") if commented else text)
    return [cell.rstrip(",") for cell in cells] if dialect.separator == " " else cells


def column_names(header: Row, above: list[Row], first: Row, width: int, dialect: Dialect) -> tuple[str, ...]:
    """A name for each column, or none at all if the header doesn't line up with the data."""
    if dialect.separator == " ":
        return _spaced_names(header, first, width)
    names, written = list(header.cells), len(dialect.split(header.text))
    if written == width - 1 and first.text.startswith('"') and kind_of(first.cells[0]) is not Kind.DATE:
        return ("", *names)  # R gives its row names no heading.
    if written == 1 < width:
        return ()
    if (
        above
        and above[-1].line > header.line
        and len(above[-1].cells) == 1
        and is_time_name(above[-1].cells[0])
    ):
        names[:1] = above[-1].cells  # pandas puts the name of the index on a row of its own.
    return tuple(names + [""] * (min(width, written) - len(names)))


def _spaced_names(header: Row, first: Row, width: int) -> tuple[str, ...]:
    clocks = [place for place, cell in enumerate(first.cells) if kind_of(cell) is Kind.CLOCK]
    for names in (header.cells, re.split(r"\s{2,}|\t", header.text.strip())):
        # A remark after the last value, such as "Provisional", needs no name.
        if len(names) in (width, len(first.cells)):
            return tuple(names)
        if len(names) == width - 1 and (clocks or first.cells[0].isdecimal()):
            # One name covers a date and its time of day; or else row numbers have none.
            place = clocks[0] if clocks else 0
            return (*names[:place], "", *names[place:])
    return ()


def _could_be_names(comment: Row, width: int) -> bool:
    cells, text = comment.cells, comment.text
    if len(cells) != width or ":" in text or text.startswith("`") or (width == 1 and " " in cells[0]):
        return False
    return all(kind_of(cell) is Kind.TEXT for cell in cells)


def _naming(rows: list[Row], wanted: str | None) -> list[Row]:
    """The rows that have the column name that the user asked for."""
    if not wanted or wanted.isdecimal():
        return []
    return [row for row in rows if name_key(wanted) in map(name_key, row.cells)]


def _best(rows: list[Row], width: int) -> Row | None:
    return max(reversed(rows), key=lambda row: _merit(row, width), default=None)


def _merit(row: Row, width: int) -> tuple[int, bool, bool]:
    """Names fill the width and differ, which group titles don't, and are longer than units."""
    words = {cell for cell in row.cells if kind_of(cell) is Kind.TEXT}
    known = any(is_time_name(cell) or cell.casefold() in ("y", "yy", "value") for cell in row.cells)
    known &= all(kind_of(cell) is not Kind.DATE for cell in row.cells)  # Not "Release date,2024-01-17".
    units = all(_UNIT.fullmatch(cell) for cell in row.cells)
    # An unnamed index, or columns named by years, shouldn't lose to a full row of metadata.
    return min(len(words) + known, width) - (len(row.cells) > width), known, not units
