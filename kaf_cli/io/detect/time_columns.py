"""Which columns hold the time."""

import re
from collections.abc import Sequence
from itertools import dropwhile

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.io.cells.dates import date_fields, parse_dates
from kaf_cli.io.cells.kinds import Kind, is_time_name, name_words
from kaf_cli.io.cells.spellings import SPELLINGS
from kaf_cli.io.detect.columns import Column
from kaf_cli.io.detect.time_formats import are_dates, dated_cells, numeric_style, spelling_of, within

_PART_NAMES = [
    re.compile(names)
    for names in (
        "year|yr|yyyy|yy|jahr|año|ano|anno|année|annee",
        "month|mon|mo|mn|mm|monat|mes|mês|mese|mois|period|quarter|qtr|quartal|trimestre",
        "day|dy|dd|tag|día|dia|giorno|jour",
        "hours?|hr|hh|he|hour ?(?:ending|beginning)|stunde|hora|ora|heure|settlement ?period",
        "minute|min|mn|mm",
        "second|sec|ss",
    )
]
_WEEK_OR_DAY_NAME = re.compile(f"{SPELLINGS['week'].names}|{SPELLINGS['day of year'].names}")


def detect_time(free: Sequence[Column], *, value_is_free: bool) -> list[Column]:
    """The column with the time, or those with its parts. One numeric column is left over for the value."""
    dates = [column for column in free if column.kind is Kind.DATE or _is_one_day(column)]
    date = max(dates, key=lambda c: (are_dates([c]), c.varies, c.is_mostly_filled), default=None)
    dated = [date, *_time_of_day(date, free, value_is_free)] if date else []
    if any(column.varies for column in dated):
        return dated
    # A date that never changes tells when the file was made, if other columns can tell the rows apart.
    others = _time_in_numbers([column for column in free if column not in dates], value_is_free)
    return others if not dated or any(column.varies for column in others) else dated


def is_time(column: Column) -> bool:
    """Whether a numeric column counts time."""
    named = is_time_name(column.name)
    if not column.numbers.size or (not named and numeric_style(column, trusted=False) == "number"):
        return False
    steps = np.diff(column.numbers)
    # A quantity that happens to rise through the range of years or epochs doesn't do so in even steps.
    even = steps.size > 1 and np.mean(steps == np.sort(steps)[steps.size // 2]) >= 0.6
    return _in_order(column.numbers) and bool(named or even or (column.place == 0 and not column.name))


def _is_one_day(column: Column) -> bool:
    """Whether a column repeats one YYYYMMDD, which has no order to show that it is a time."""
    named = column.kind is Kind.NUMBER and "date" in name_words(column.name).split()
    return named and not column.varies and len(column.cells[0]) == 8 and are_dates([column])


def _time_in_numbers(free: Sequence[Column], value_is_free: bool) -> list[Column]:
    numeric = [column for column in free if column.kind is Kind.NUMBER]

    def leaves_value(parts: list[Column]) -> bool:
        return bool(parts) and len(set(numeric) - set(parts)) >= value_is_free

    if leaves_value(parts := _named_parts(free) or _unnamed_parts(free)):
        return parts
    counting = [column for column in free if spelling_of([column]) or (column in numeric and is_time(column))]
    counting = [column for column in counting if leaves_value([column])]
    dated = [c for c in counting if spelling_of([c]) or numeric_style(c, trusted=True) != "number"]
    return [dated[0], *_time_of_day(dated[0], free, value_is_free)] if dated else counting[:1]


def _time_of_day(date: Column, free: Sequence[Column], value_is_free: bool) -> list[Column]:
    """The columns that complete a date without a time."""
    if any("hour" in date_fields(cell) for cell in date.cells[:50]):
        return []
    clocks = [column for column in free if column.kind is Kind.CLOCK]
    if clocks := [c for c in clocks if c.place == date.place + 1 or is_time_name(c.name)]:
        return clocks[:1]
    # Anything less plain than a clock must be needed to tell the rows apart, and must leave a value.
    others = [column for column in free if column is not date]
    days = len(set(dated_cells([date])))
    for parts in (_by_names(others, _PART_NAMES[3:]), *([c] for c in others if _may_be_clock(c, date))):
        leaves_value = not value_is_free or any(c.kind is Kind.NUMBER and c not in parts for c in others)
        needed = len(set(dated_cells([date, *parts]))) > days
        if needed and leaves_value and are_dates([date, *parts]):
            return parts
    return []


def _may_be_clock(column: Column, date: Column) -> bool:
    if column.name:
        return is_time_name(column.name)
    hours = set(column.numbers.tolist())
    return column.place == date.place + 1 and hours in (set(range(24)), set(range(1, 25)))


def _by_names(free: Sequence[Column], names: Sequence[re.Pattern[str]]) -> list[Column]:
    """A column for each of the names in turn, as far as there is one."""
    parts: list[Column] = []
    for name in names:
        part = next((c for c in free if c not in parts and name.fullmatch(name_words(c.name))), None)
        if part is None:
            break
        parts.append(part)
    return parts


def _named_parts(free: Sequence[Column]) -> list[Column]:
    by_month = _by_names(free, _PART_NAMES)
    by_week_or_day = _by_names(free, [_PART_NAMES[0], _WEEK_OR_DAY_NAME, *_PART_NAMES[3:]])
    # A column called "min" or "sec" may be a measurement, so shorter runs of parts are tried too.
    runs = [parts[:count] for parts in (by_month, by_week_or_day) for count in range(len(parts), 1, -1)]
    return max(filter(are_dates, runs), key=lambda parts: len(set(dated_cells(parts))), default=[])


def _unnamed_parts(free: Sequence[Column]) -> list[Column]:
    """A column of years that repeat, and those after it that it takes to tell the rows apart."""
    run = list(dropwhile(lambda column: column.kind is not Kind.NUMBER, free))[: len(_PART_NAMES)]
    if not run or run[0].name or not within(run[0].numbers, 1500, 2200):
        return []
    for count in range(1, len(run) + 1):
        parts = run[:count]
        if not are_dates(parts):
            break
        cells = dated_cells(parts)
        if len(set(cells)) > 0.9 * len(cells):
            return parts if count > 1 and _in_order(parse_dates(cells, "dmy").ticks.astype(float)) else []
    return []


def _in_order(numbers: Floats) -> bool:
    """Mostly rising or mostly falling: a long table starts again for each series."""
    steps = np.diff(numbers)
    steps = steps[steps != 0]
    if not steps.size:
        return len(numbers) == 1
    rises = int((steps > 0).sum())
    return min(rises, steps.size - rises) <= (0.2 * steps.size if steps.size > 4 else 0)
