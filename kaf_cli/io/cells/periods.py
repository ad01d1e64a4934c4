"""The names of columns that stand for times, as in a table with a column for each year or month."""

import re

from kaf_cli.io.cells.dates import MONTHS, date_fields
from kaf_cli.io.cells.kinds import Kind, kind_of

_DECORATED = re.compile(r"(?:X|Y|YR|FY|F)? ?(\d{4}(?:\.\d\d\.\d\d)?)(?:\.0|\*| \[.*\])?", re.IGNORECASE)
_YEAR = re.compile(r"(1[5-9]\d\d|2[01]\d\d)(?:\.0|\*|([-/–](?:\d\d|\d{4})))?")
_MONTH_NUMBER = re.compile(r"m?(0?[1-9]|1[0-2])月?")
_QUARTER = re.compile(r"(?:q|qtr ?|quarter )([1-4])")


def header_time(name: str) -> str | None:
    """The date in a column's name, if it is one.

    >>> [header_time(name) for name in ("1960 [YR1960]", "X2001", "1/22/20", "0042", "Total")]
    ['1960', '2001', '1/22/20', None, None]
    """
    name = match[1] if (match := _DECORATED.fullmatch(name.strip())) else name.strip()
    if name.isdecimal() and len(name) in (4, 6, 8) and _YEAR.fullmatch(name[:4]):
        return name if len(name) == 4 or date_fields(name) else None
    return name if kind_of(name) is Kind.DATE else None


def month_of(cell: str) -> int | None:
    """The month, from 0, in which a month or a quarter starts.

    >>> [month_of(cell) for cell in ("Jan", "Okt.", "M03", "12", "Q2", "Annual")]
    [0, 9, 2, 11, 3, None]
    """
    word = cell.strip().rstrip(".").casefold()
    if match := _QUARTER.fullmatch(word):
        return 3 * (int(match[1]) - 1)
    if match := _MONTH_NUMBER.fullmatch(word):
        return int(match[1]) - 1
    return MONTHS[word] - 1 if word in MONTHS else None


def year_of(cell: str) -> int | None:
    """The year that a cell names, or the first of two, as in 2023/24."""
    match = _YEAR.fullmatch(header_time(cell) or cell.strip())
    if not match or (match[2] and not str(int(match[1]) + 1).endswith(match[2][1:])):
        return None
    return int(match[1])


def spans_years(cell: str) -> bool:
    return bool((match := _YEAR.fullmatch(cell.strip())) and match[2])


def months_in_turn(names: list[str]) -> list[int] | None:
    """Months from the first January, if these are the twelve months or four quarters of a year in order."""
    first = month_of(names[0]) if len(names) in (4, 12) else None
    if first is None:
        return None
    months = list(range(first, first + 12, 12 // len(names)))
    return months if list(map(month_of, names)) == [month % 12 for month in months] else None
