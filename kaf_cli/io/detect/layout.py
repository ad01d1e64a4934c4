"""Where the table starts among titles, comments and metadata, and how wide it is."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

from kaf_cli.io.cells.dialect import Dialect, Row, detect_dialect
from kaf_cli.io.cells.kinds import Kind, kind_of, kind_of_column
from kaf_cli.io.detect.data_start import first_data_row, header_of_times, id_places
from kaf_cli.io.detect.header import best_header, column_names, commented_header, header_cells
from kaf_cli.io.layout import Layout, label_of
from kaf_cli.io.limits import MAX_COLUMNS
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.sources.lines import Lines
from kaf_cli.io.sources.source import InputError
from kaf_cli.wording import counted

_MOST_LABELS = 50


def detect_layout(head: Lines, options: ReadOptions) -> tuple[Layout, list[str]]:
    """The layout of a file that starts with these lines, and notes on it."""
    dialect, notes = detect_dialect(head.texts, options.separator, options.decimal_mark)
    rows = _rows(head, dialect, options)
    if not rows:
        raise InputError("there is no data.")
    if across := _across(rows, dialect, options):
        return across, []
    if wide := next((row for row in rows if len(row.cells) > MAX_COLUMNS), None):
        raise InputError(f"line {wide.line}: it has more columns than the limit of {MAX_COLUMNS:,}.")
    header, start = (options.header is None and header_of_times(rows)) or (
        None,
        first_data_row(rows, options),
    )
    above, data = rows[:start], rows[start:]
    layout = Layout(dialect, _width(data), preamble=start, labels=_labels(above))
    if header := header or _header(layout, head, above, data[0], options):
        layout = _with_header(layout, header, above, data[0])
    if (skipped := len(above) - bool(layout.names)) > 0 and not options.header_line:
        notes.append(
            f"Skipped {counted(skipped, 'line')} above the data, which starts on line {data[0].line}."
        )
    starts_with_text = layout.width > 1 and kind_of_column(row.cells[0] for row in data) is Kind.TEXT
    layout = replace(layout, starts_with_text=starts_with_text)
    first_line, texts = data[0].line, dict(head)
    while layout.names and layout.is_empty_value(texts.get(first_line - 1, "")):
        first_line -= 1
    double_spaced = len(data) > 2 and all(later.line - earlier.line > 1 for earlier, later in pairwise(data))
    return replace(layout, first_line=first_line, blanks_count=layout.width == 1 and not double_spaced), notes


def _rows(head: Lines, dialect: Dialect, options: ReadOptions) -> list[Row]:
    """The lines that are neither blank nor comments. Under a header of ids, `%cpu,5` is no comment."""
    plain = Layout(dialect).rows(head)
    if not plain or not any(map(dialect.is_comment, head.texts)):
        return plain
    body = [row for row in plain if Kind.NUMBER in map(kind_of, row.cells[1:])]
    starts_with_id = id_places(plain, options.id or "unique_id")[:1] == [0]
    if body and not starts_with_id and kind_of_column(row.cells[0] for row in body) is not Kind.TEXT:
        return plain
    width = len(dialect.split((body or plain)[-1].text))
    names = (
        row
        for row in plain[:_MOST_LABELS]
        if len(row.cells) == width and not (body and row.line > body[0].line)
    )
    header_line = max((row.line for row in names if row not in body[:1]), default=0)
    rows = Layout(dialect, width, starts_with_text=True).rows(head)
    # Without a header, nothing tells a row from a comment such as `# height,52` but a date in it.
    dated = any(Kind.DATE in map(kind_of, row.cells) for row in body[:5])
    start = header_line or (0 if dated or not body else body[0].line)
    return [row for row in rows if row.line > start or not dialect.is_comment(row.text)]


def _header(layout: Layout, head: Lines, above: list[Row], first: Row, options: ReadOptions) -> Row | None:
    if options.header == "none":
        return None
    if options.header_line:
        text = dict(head).get(options.header_line, "")
        return Row(options.header_line, header_cells(text, layout.dialect), text)
    header = best_header(above, layout.width, options.column)
    return header or commented_header(head, first, layout.width, layout.dialect, options.column)


def _with_header(layout: Layout, header: Row, above: list[Row], first: Row) -> Layout:
    if not (names := column_names(header, above, first, layout.width, layout.dialect)):
        return layout
    below = sum(row.line > header.line for row in above)
    return replace(layout, width=len(names), names=names, header_line=header.line, below_header=below)


def _across(rows: list[Row], dialect: Dialect, options: ReadOptions) -> Layout | None:
    """The layout of a file with all its values on one line."""
    *above, last = rows
    if (
        len(last.cells) < 3
        or options.column
        or options.repeats == "count"
        or options.time not in (None, "none")
    ):
        return None
    if any(len(row.cells) > 1 or kind_of(row.cells[0]) is not Kind.TEXT for row in above):
        return None
    if any(kind_of(cell) in (Kind.TEXT, Kind.DATE, Kind.CLOCK) for cell in last.cells[:100]):
        return None
    layout = Layout(replace(dialect, across=True), first_line=last.line, blanks_count=True)
    return replace(layout, preamble=len(above), labels=_labels(above))


def _labels(above: list[Row]) -> tuple[str, ...]:
    cells = (row.cells[0] for row in above[:_MOST_LABELS])
    return tuple(label_of(cell) for cell in cells if kind_of(cell) in (Kind.TEXT, Kind.MISSING))


def _width(rows: list[Row]) -> int:
    """The number of columns. One that hardly any row fills is taken for a fault in those rows."""
    counts = Counter(len(row.cells) for row in rows)
    return max(width for width, count in counts.items() if count >= max(counts.values()) / 20)
