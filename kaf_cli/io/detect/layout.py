"""Where the table starts among titles, comments and metadata, and how wide it is."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise, zip_longest
from typing import Any, Self

from kaf_cli.io.cells.dates import shape_of
from kaf_cli.io.cells.dialect import Dialect, Row, detect_dialect
from kaf_cli.io.cells.kinds import Kind, kind_of, kind_of_column, name_key, starts_like_date
from kaf_cli.io.detect.header import best_header, column_names, commented_header, header_cells
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.sources.lines import Lines
from kaf_cli.io.sources.source import InputError
from kaf_cli.series.limits import MAX_COLUMNS
from kaf_cli.wording import counted, quoted

_DIRTY_NUMBER = re.compile(r"(?:(?:about|approx|ca|circa)\.? ?|[~>≈])[-+]?\d.*|[-+]?\d[\d.,]*\W*[a-z]{0,3}")
_MOST_LABELS = 50


@dataclass(frozen=True)
class Layout:
    dialect: Dialect = field(default_factory=Dialect)
    width: int = 1
    names: tuple[str, ...] = ()
    header_line: int | None = None
    first_line: int = 1
    # How many lines of text precede the data, and how many of those follow the header.
    preamble: int = 0
    below_header: int = 0
    # How those lines begin, to know them again where they could pass for data.
    labels: tuple[str, ...] = ()
    # Whether a blank line between values is a missing value, as it is in a lone column.
    blanks_count: bool = False

    def name(self, place: int) -> str:
        """A column's name, or its 1-based position if it has none."""
        return (self.names[place] if place < len(self.names) else "") or str(place + 1)

    def is_label(self, cell: str) -> bool:
        """Whether a line of the preamble began with this cell, digits aside."""
        return _label(cell) in self.labels

    def is_empty_value(self, text: str) -> bool:
        """Whether the line is an empty cell of a lone column, quoted so as not to be a blank line."""
        return self.width == 1 and text.strip() == '""'

    def to_json(self) -> dict[str, Any]:
        dialect = self.dialect
        return {
            "dialect": {
                "separator": dialect.separator,
                "across": dialect.across,
                "hashed_ids": dialect.hashed_ids,
            },
            "width": self.width,
            "names": list(self.names),
            "header_line": self.header_line,
            "first_line": self.first_line,
            "preamble": self.preamble,
            "below_header": self.below_header,
            "labels": list(self.labels),
            "blanks_count": self.blanks_count,
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        dialect = saved["dialect"]
        return cls(
            dialect=Dialect(dialect["separator"], dialect["across"], dialect["hashed_ids"]),
            width=saved["width"],
            names=tuple(saved["names"]),
            header_line=saved["header_line"],
            first_line=saved["first_line"],
            preamble=saved["preamble"],
            below_header=saved["below_header"],
            labels=tuple(saved["labels"]),
            blanks_count=saved["blanks_count"],
        )


def detect_layout(head: Lines, options: ReadOptions) -> tuple[Layout, list[str]]:
    """The layout of a file that starts with these lines, and notes on it."""
    dialect, notes = detect_dialect(head.texts, options.separator, options.decimal_mark)
    rows = dialect.rows(head)
    if not rows:
        raise InputError("there is no data.")
    if across := _across(rows, dialect, options):
        return across, []
    if wide := next((row for row in rows if len(row.cells) > MAX_COLUMNS), None):
        raise InputError(f"line {wide.line}: it has more columns than the limit of {MAX_COLUMNS:,}.")
    start = _first_data_row(rows, options)
    above, data = rows[:start], rows[start:]
    layout = _with_header(
        Layout(dialect, _width(data), preamble=start, labels=_labels(above)), head, above, data[0], options
    )
    if (skipped := len(above) - bool(layout.names)) > 0 and not options.header_line:
        notes.append(
            f"Skipped {counted(skipped, 'line')} above the data, which starts on line {data[0].line}."
        )
    first_line, texts = data[0].line, dict(head)
    while layout.names and layout.is_empty_value(texts.get(first_line - 1, "")):
        first_line -= 1
    double_spaced = len(data) > 2 and all(later.line - earlier.line > 1 for earlier, later in pairwise(data))
    return replace(layout, first_line=first_line, blanks_count=layout.width == 1 and not double_spaced), notes


def _with_header(layout: Layout, head: Lines, above: list[Row], first: Row, options: ReadOptions) -> Layout:
    dialect, width = layout.dialect, layout.width
    if options.header_line:
        text = dict(head).get(options.header_line, "")
        header: Row | None = Row(options.header_line, header_cells(text, dialect), text)
    else:
        header = best_header(above, width, options.column)
        header = header or commented_header(head, first, width, dialect, options.column)
    if (
        not header
        or options.header == "none"
        or not (names := column_names(header, above, first, width, dialect))
    ):
        return layout
    below = sum(row.line > header.line for row in above)
    return replace(layout, width=len(names), names=names, header_line=header.line, below_header=below)


def _across(rows: list[Row], dialect: Dialect, options: ReadOptions) -> Layout | None:
    """The layout of a file with all its values on one line."""
    *above, last = rows
    if len(last.cells) < 3 or options.column or options.time not in (None, "none"):
        return None
    if any(len(row.cells) > 1 or kind_of(row.cells[0]) is not Kind.TEXT for row in above):
        return None
    if any(kind_of(cell) in (Kind.TEXT, Kind.DATE, Kind.CLOCK) for cell in last.cells[:100]):
        return None
    layout = Layout(replace(dialect, across=True), first_line=last.line, blanks_count=True)
    return replace(layout, preamble=len(above), labels=_labels(above))


def _labels(above: list[Row]) -> tuple[str, ...]:
    cells = (row.cells[0] for row in above[:_MOST_LABELS])
    return tuple(_label(cell) for cell in cells if kind_of(cell) in (Kind.TEXT, Kind.MISSING))


def _label(cell: str) -> str:
    return shape_of(cell[:40])


def _width(rows: list[Row]) -> int:
    """The number of columns. One that hardly any row fills is taken for a fault in those rows."""
    counts = Counter(len(row.cells) for row in rows)
    return max(width for width, count in counts.items() if count >= max(counts.values()) / 20)


def _first_data_row(rows: list[Row], options: ReadOptions) -> int:
    if options.header_line:
        start = sum(row.line <= options.header_line for row in rows)
    else:
        start = 0 if options.header == "none" else _detect_start(rows, options)
    if start == len(rows):
        raise InputError(f"there are no rows of numbers; line {rows[-1].line} is {quoted(rows[-1].text)}.")
    return start


def _detect_start(rows: list[Row], options: ReadOptions) -> int:
    missing = options.missing_words
    numeric = [row for row in rows if any(kind_of(cell) in (Kind.NUMBER, Kind.DATE) for cell in row.cells)]
    body = numeric[len(numeric) // 3 :] or rows
    body = body[:: len(body) // 100 + 1]
    columns = list(zip_longest(*(row.cells for row in body), fillvalue=""))
    kinds = [
        kind_of_column(cells) if 2 * sum(map(bool, cells)) >= len(body) else Kind.BLANK for cells in columns
    ]
    if Kind.DATE not in kinds and Kind.NUMBER not in kinds:
        kinds = [kind_of_column(cells) for cells in columns]
    # Ids are text even where most look like numbers, so they can't tell data from a header.
    ids = _id_place(rows, options.id or "unique_id")
    kinds = [Kind.TEXT if place == ids and kind is Kind.NUMBER else kind for place, kind in enumerate(kinds)]

    def first_fit(after: int) -> int:
        return next((n for n in range(after, len(rows)) if _fits(rows[n], kinds, missing)), len(rows))

    start = first_fit(_past_metadata(rows, first_fit(0), kinds))
    if Kind.DATE in kinds or start == len(rows):
        return start
    return start + (_is_header_of_years(rows[start]) or (start == 0 and _is_numbered_header(rows)))


def _id_place(rows: list[Row], name: str) -> int | None:
    if name.isdecimal():
        return int(name) - 1
    cells = (pair for row in rows[:_MOST_LABELS] for pair in enumerate(row.cells))
    return next((place for place, cell in cells if name_key(cell) == name_key(name) != "none"), None)


def _fits(row: Row, kinds: list[Kind], missing: tuple[str, ...]) -> bool:
    """Whether a row is data, if perhaps faulty, in a table whose columns are of these kinds."""
    cells = row.cells + [""] * (len(kinds) - len(row.cells))
    if Kind.DATE in kinds:
        cell = cells[kinds.index(Kind.DATE)]
        is_date = kind_of(cell) is Kind.DATE or starts_like_date(cell)
        return is_date and (len(row.cells) > 1 or row.text.strip() != cell or len(kinds) == 1)
    numeric = [cell for cell, kind in zip(cells, kinds, strict=False) if kind is Kind.NUMBER and cell]
    if not numeric or (len(row.cells) == 1 < len(kinds) and row.text.strip() == numeric[0]):
        return False
    if all(kind_of(cell) is Kind.MISSING or cell.casefold() in missing for cell in numeric):
        return set("".join(numeric)) != {"-"}  # Dashes are a rule, or say that there is no unit.
    if kind_of(cells[kinds.index(Kind.NUMBER)]) in (Kind.BLANK, Kind.MISSING):
        return all(kind_of(cell) is not Kind.TEXT for cell in numeric)
    return kind_of(numeric[0]) is Kind.NUMBER or bool(_DIRTY_NUMBER.fullmatch(numeric[0]))


def _past_metadata(rows: list[Row], start: int, kinds: list[Kind]) -> int:
    """Metadata can pass for data. It shows by a header after it, and by a blank line or its own shape."""

    def is_unlike_data(row: Row) -> bool:
        numbers = (cell for cell, kind in zip(row.cells, kinds, strict=False) if kind is Kind.NUMBER)
        return len(row.cells) != len(kinds) or Kind.TEXT in map(kind_of, numbers)

    for place in range(start + 1, min(start + 40, len(rows) // 2 + 1, len(rows) - 1)):
        row = rows[place]
        if len(row.cells) >= max(2, len(kinds)) and all(kind_of(c) is Kind.TEXT for c in row.cells if c):
            apart = row.line > rows[place - 1].line + 1 or all(map(is_unlike_data, rows[start:place]))
            repeated = any(row.cells == earlier.cells for earlier in rows[:start])
            return place + 1 if apart and not repeated else start
    return start


def _is_header_of_years(row: Row) -> bool:
    years = [int(cell) for cell in row.cells[1:] if re.fullmatch(r"(?:19|20)\d\d", cell)]
    in_turn = len(years) > 2 and all(later - earlier == 1 for earlier, later in pairwise(years))
    return in_turn and kind_of(row.cells[0]) is not Kind.NUMBER


def _is_numbered_header(rows: list[Row]) -> bool:
    """pandas calls unnamed columns 0, 1, 2, and its index nothing."""
    cells = rows[0].cells
    names = cells[1:] if cells[0] == "" else cells
    if len(cells) < 2 or len(rows) < 3 or names != list(map(str, range(len(names)))):
        return False
    return cells[0] == "" or all("." in row.cells[0] for row in rows[1:10])
