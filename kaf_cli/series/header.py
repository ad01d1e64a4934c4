"""Which line above the data names its columns, and those names."""

import re

from kaf_cli.series.cells import Kind, is_time_name, kind_of
from kaf_cli.series.dialect import Dialect, Row
from kaf_cli.series.lines import Lines

_UNIT = re.compile(r"|[(\[].*[)\]]|[^_]{1,3}|\w+/\w+|units?|deg ?\w|[-=+ ]+", re.IGNORECASE)
_MOST_HEADER_ROWS = 6


def best_header(above: list[Row], width: int) -> Row | None:
    """The row of names among the titles, units and metadata above the data."""
    rows = [row for row in above[-_MOST_HEADER_ROWS:] if 2 * len(row.cells) >= width]
    wide = [row for row in rows if len(row.cells) > 1 or width == 1 or row is above[-1]]
    return max(reversed(wide), key=lambda row: _merit(row, width), default=None)


def commented_header(head: Lines, first_line: int, width: int, dialect: Dialect) -> Row | None:
    """The last comment above the data, if it has a word for each column, as NumPy writes it."""
    comments = [(number, text) for number, text in head if number < first_line and dialect.is_comment(text)]
    if not comments:
        return None
    number, text = comments[-1]
    cells = header_cells(text, dialect)
    if len(cells) != width or ":" in text or text.startswith("`") or (width == 1 and " " in cells[0]):
        return None
    return Row(number, cells, text) if all(kind_of(cell) is Kind.TEXT for cell in cells) else None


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
        if len(names) == width:
            return tuple(names)
        if len(names) == width - 1 and (clocks or first.cells[0].isdecimal()):
            # One name covers a date and its time of day; or else row numbers have none.
            place = clocks[0] if clocks else 0
            return (*names[:place], "", *names[place:])
    return ()


def _merit(row: Row, width: int) -> tuple[int, bool, bool]:
    """Names fill the width and differ, which group titles don't, and are longer than units."""
    words = {cell for cell in row.cells if kind_of(cell) is Kind.TEXT}
    known = any(is_time_name(cell) or cell.casefold() in ("y", "value") for cell in row.cells)
    units = all(_UNIT.fullmatch(cell) for cell in row.cells)
    # An unnamed index, or columns named by years, shouldn't lose to a full row of metadata.
    return min(len(words) + known, width) - (len(row.cells) > width), known, not units
