"""Tables whose header holds times: a column for each year or date, or a grid of years by months."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

from kaf_cli.io.cells.kinds import Kind, is_time_name, kind_of, name_words
from kaf_cli.io.cells.periods import header_time, month_of, months_in_turn, spans_years, year_of
from kaf_cli.io.detect.columns import Column
from kaf_cli.io.detect.time_formats import are_dates
from kaf_cli.io.schema import Shape
from kaf_cli.io.sources.source import InputError
from kaf_cli.wording import quoted

_MOST_KEY_CANDIDATES = 8
_MOST_KEYS = 4


class Across(NamedTuple):
    shape: Shape
    values: list[Column]
    time: list[Column]  # in a grid, the column of years or months


def times_in_header(free: Sequence[Column], time: list[Column]) -> Across | None:
    """The columns that are named by times, if they hold the table's values. `time` is what the user gave."""
    others = time or [
        column for column in free if not header_time(column.name) and month_of(column.name) is None
    ]
    months = _month_columns(free)
    if months and (years := next((column for column in others if _mostly(column, year_of)), None)):
        if month_of(months[0].name) and not any(map(spans_years, years.cells)):
            raise _unclear_years(months[0].name, "write the years as 2023/24")
        return Across(Shape.GRID, months, [years])
    dated = [column for column in free if header_time(column.name)]
    if (
        len(dated) < 2
        or not are_dates([header_column(dated)])
        or all(c.kind is not Kind.NUMBER for c in dated)
    ):
        return None
    periods = next(filter(_is_months, others), None)
    if periods and all(year_of(column.name) for column in dated):
        if month_of(periods.cells[0]):
            raise _unclear_years(periods.cells[0], "start them at January")
        return Across(Shape.GRID, dated, [periods])
    # With times down the first column, these names are those of contracts or products.
    runs_down = time or (others and (others[0].kind is Kind.DATE or is_time_name(others[0].name)))
    return None if runs_down else Across(Shape.TIMES_ACROSS, dated, [])


def header_column(dated: Sequence[Column]) -> Column:
    """The times in these columns' names, as if they ran down a column."""
    return Column(0, "", [header_time(column.name) or "" for column in dated], len(dated))


def row_names(free: Sequence[Column], values: Sequence[Column]) -> list[Column]:
    """The fewest columns that tell the rows apart, where each row is a series."""
    rows = [
        row
        for row, cells in enumerate(zip(*(c.cells for c in values[::-1][:50]), strict=False))
        if any(cells)
    ]
    leading = [column for column in free if column.place < values[0].place or column.is_index]
    able = [c for c in leading or free if c.is_whole or any(kind_of(cell) is Kind.TEXT for cell in c.cells)]
    able = able[:_MOST_KEY_CANDIDATES]
    texts, codes = [c for c in able if not c.is_whole], [c for c in able if not c.numbers_the_rows]
    for candidates in (texts, codes, leading[:_MOST_KEY_CANDIDATES]):
        for size in range(1, _MOST_KEYS + 1):
            for columns in combinations(candidates, size):
                keys = {tuple(column.cells[row] for column in columns) for row in rows}
                if len(keys) == len(rows) and all(map(any, keys)):
                    return list(columns)
    if len(rows) <= 1:
        return []
    raise InputError(
        "the header holds times, but no column gives each row a name of its own; give --id, "
        "and --repeats if rows share a name."
    )


def _unclear_years(first_month: str, remedy: str) -> InputError:
    return InputError(
        f"the months start at {quoted(first_month)}, so it is unclear which year each is in; "
        f"{remedy}, or give --column."
    )


def _month_columns(free: Sequence[Column]) -> list[Column]:
    named = [column for column in free if month_of(column.name) is not None]
    # Quarters may follow the months as their sums, or stand among them.
    months = [column for column in named if "q" not in column.name.casefold()]
    return next((each for each in (months, named) if months_in_turn([column.name for column in each])), [])


def _is_months(column: Column) -> bool:
    """Numbers from 1 to 12 could as well be shops, unless their name says otherwise."""
    named = column.kind is Kind.TEXT or is_time_name(column.name) or name_words(column.name) == "quarter"
    return named and _mostly(column, month_of) and len(set(map(month_of, column.cells))) >= 4


def _mostly(column: Column, parse: Callable[[str], int | None]) -> bool:
    cells = [cell for cell in column.cells if cell]
    return 2 * sum(parse(cell) is not None for cell in cells) > len(cells)
