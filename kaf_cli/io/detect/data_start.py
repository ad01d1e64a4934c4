"""Which row is the first of data, below titles, settings and the header."""

import re
from collections import Counter
from itertools import pairwise, zip_longest

from kaf_cli.io.cells.dialect import Row
from kaf_cli.io.cells.kinds import Kind, kind_of, kind_of_column, name_key, starts_like_date
from kaf_cli.io.cells.numerals import NumberFormat
from kaf_cli.io.cells.periods import header_time, month_of, months_in_turn
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.sources.source import InputError
from kaf_cli.wording import quoted

_DIRTY_NUMBER = re.compile(r"(?:(?:about|approx|ca|circa)\.? ?|[~>≈])[-+]?\d.*|[-+]?\d[\d.,]*\W*[a-z]{0,3}")
_MOST_ROWS_ABOVE = 50
_MOST_SETTINGS = 10


def first_data_row(rows: list[Row], options: ReadOptions) -> int:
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
    ids = id_places(rows, options.id or "unique_id")
    kinds = [Kind.TEXT if place in ids and kind is Kind.NUMBER else kind for place, kind in enumerate(kinds)]

    def first_fit(after: int) -> int:
        return next((n for n in range(after, len(rows)) if _fits(rows[n], kinds, missing)), len(rows))

    start = first_fit(_past_metadata(rows, first_fit(0), kinds, options.column or ""))
    if Kind.DATE in kinds or start == len(rows):
        return start
    return start + (start == 0 and _is_numbered_header(rows))


def id_places(rows: list[Row], wanted: str) -> list[int]:
    names = {name_key(name) for name in (wanted, *wanted.split(","))} - {"none"}
    cells = (pair for row in rows[:_MOST_ROWS_ABOVE] for pair in enumerate(row.cells))
    named = {place for place, cell in cells if name_key(cell) in names and not cell.isdecimal()}
    return sorted(named | {int(name) - 1 for name in names if name.isdecimal()})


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


def _past_metadata(rows: list[Row], start: int, kinds: list[Kind], wanted: str) -> int:
    """Metadata can pass for data. It shows by a header after it, and by a blank line or its own shape."""

    def is_unlike_data(row: Row) -> bool:
        cells = (
            cell for cell, kind in zip(row.cells, kinds, strict=False) if kind in (Kind.NUMBER, Kind.BLANK)
        )
        return len(row.cells) != len(kinds) or Kind.TEXT in map(kind_of, cells)

    def is_names(row: Row) -> bool:
        return len(row.cells) >= max(2, len(kinds)) and all(kind_of(c) is Kind.TEXT for c in row.cells if c)

    for place in range(start + 1, min(start + 40, len(rows) // 2 + 1, len(rows) - 1)):
        row = rows[place]
        if is_names(row):
            apart = row.line > rows[place - 1].line + 1 or all(map(is_unlike_data, rows[start:place]))
            # A few rows of settings can look just like the many rows of data.
            few = 4 * (place - start) < len(rows) - place and len(set(row.cells)) == len(row.cells)
            heads = few and (place - start <= _MOST_SETTINGS) and not any(map(is_names, rows[:start]))
            asked = bool(wanted) and name_key(wanted) in map(name_key, row.cells)
            repeated = any(row.cells == earlier.cells for earlier in rows[:start])
            if (apart or heads or asked) and not repeated:
                return place + 1 if asked else _past_metadata(rows, place + 1, kinds, wanted)
            break
    return start


def header_of_times(rows: list[Row]) -> tuple[Row, int] | None:
    """A header of years, dates or months, which could pass for data, and where the data starts."""
    for place, row in enumerate(rows[: min(_MOST_ROWS_ABOVE, len(rows) - 1)]):
        if not _names_times(row.cells):
            continue
        places = [n for n, cell in enumerate(row.cells) if header_time(cell) or month_of(cell) is not None]
        below = rows[place + 1]
        has_units = not below.cells[0] and Kind.NUMBER not in map(kind_of, below.cells)
        start = place + 1 + (len(places) > 2 and (has_units or _are_words(_cells_at(below, places))))
        if _heads_values(row, places, rows[:place], rows[start : start + _MOST_SETTINGS]):
            return row, start
    return None


def _heads_values(header: Row, places: list[int], above: list[Row], body: list[Row]) -> bool:
    """Whether a row with times at these places is the header, and neither metadata nor a row of data."""
    if not body or any(
        len(row.cells) > len(header.cells) or _are_words(_cells_at(row, places)) for row in body
    ):
        return False
    first, full = _cells_at(body[0], places), [row for row in above if len(row.cells) > places[-1]]
    if _names_times(body[0].cells) or Kind.DATE in map(kind_of, first):
        return False
    if len(places) == 2:  # They may be the ends of a span: of the whole file, or of each row.
        return not full and not all(map(header_time, first))
    return all(kind_of(row.cells[places[-1]]) is not Kind.NUMBER for row in full)


def _cells_at(row: Row, places: list[int]) -> list[str]:
    return [row.cells[place] for place in places if place < len(row.cells) and row.cells[place]]


def _are_words(cells: list[str]) -> bool:
    return bool(cells) and kind_of_column(cells) is Kind.TEXT and NumberFormat().parse(cells)[1] != []


def _names_times(cells: list[str]) -> bool:
    """Whether a row has all the months, or several times that mostly advance in one step."""
    if months_in_turn([cell for cell in cells if month_of(cell) is not None][:12]):
        return len(cells) > 12 and kind_of(cells[0]) is not Kind.NUMBER
    times = [time for cell in cells if (time := header_time(cell))]
    others = [cell for cell in cells if not header_time(cell)]
    if len(times) < 2 or len(set(times)) < len(times) or Kind.NUMBER in map(kind_of, others):
        return False
    if not any(map(str.isdecimal, times)):
        return True
    steps = [int(later) - int(earlier) for earlier, later in pairwise(filter(str.isdecimal, times))]
    one_way = len({step > 0 for step in steps}) == 1 and kind_of(times[0]) is Kind.NUMBER
    return (
        one_way
        and (len(steps) > 1 or (abs(steps[0]) == 1 and bool(others)))
        and 2 * max(Counter(steps).values()) > len(steps)
    )


def _is_numbered_header(rows: list[Row]) -> bool:
    """pandas calls unnamed columns 0, 1, 2, and its index nothing."""
    cells = rows[0].cells
    names = cells[1:] if cells[0] == "" else cells
    if len(cells) < 2 or len(rows) < 3 or names != list(map(str, range(len(names)))):
        return False
    return cells[0] == "" or all("." in row.cells[0] for row in rows[1:10])
