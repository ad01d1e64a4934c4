"""Which columns hold the time, and in what format."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.series.cells import Kind, is_time_name, name_words
from kaf_cli.series.columns import Column
from kaf_cli.series.dates import date_fields, parse_dates
from kaf_cli.series.options import ReadOptions
from kaf_cli.series.times import EPOCH_TICKS, TimeFormat, join_parts

_PART_NAMES = [
    re.compile(names)
    for names in (
        "year|yr|yyyy|jahr",
        "month|mon|mo|mm|monat|quarter",
        "day|dy|dd|tag",
        "hour|hr|hh",
        "minute|min|mn",
        "second|sec|ss",
    )
]


def detect_time(free: Sequence[Column], *, value_is_free: bool) -> list[Column]:
    """The column with the time, or those with its parts. One numeric column is left over for the value."""
    dates = [column for column in free if column.kind is Kind.DATE]
    if dates:
        best = max(
            dates,
            key=lambda column: (
                len(set(column.cells)) > 1,
                2 * sum(map(bool, column.cells)) > len(column.cells),
            ),
        )
        return [best, *_time_of_day(best, free)]
    numeric = [column for column in free if column.kind is Kind.NUMBER]
    if len(numeric) <= value_is_free:
        return []
    parts = _named_parts(free) or _unnamed_parts(numeric)
    if parts and len(set(numeric) - set(parts)) >= value_is_free:
        return parts
    counting = [column for column in numeric if _is_time(column)]
    dated = [column for column in counting if _numeric_style(column, trusted=True) != "number"]
    return [dated[0], *_time_of_day(dated[0], free)] if dated else counting[:1]


def time_formats(parts: Sequence[Column], options: ReadOptions) -> list[TimeFormat]:
    """The formats that fit the sample best, likeliest first: several if day and month could swap."""
    first = parts[0]
    style = options.date_format or "date"
    if not options.date_format and len(parts) == 1 and first.kind in (Kind.NUMBER, Kind.CLOCK):
        style = _numeric_style(first, trusted=True)
    decimal = options.decimal_mark or (first.number_format.decimal if first.number_format else ".")
    plain = TimeFormat(style, options.date_order, decimal=decimal)
    if style == "number":
        return [plain]
    cells = join_parts([column.cells for column in parts])
    fields = [found for found in map(date_fields, cells) if found] if style == "date" else []
    formats = [replace(plain, order=order) for order in _orders(fields, options.date_order)]
    results = [(time_format, time_format.stamps(cells)) for time_format in formats]
    most = max(stamps.valid.sum() for _, stamps in results)
    return [
        replace(time_format, zoned=2 * int(stamps.zoned.sum()) > int(most), unit=_unit(style, fields))
        for time_format, stamps in results
        if stamps.valid.sum() == most
    ]


def _orders(fields: list[dict[str, str]], asked: str | None) -> Sequence[str | None]:
    loose = next((found for found in fields if "first" in found), None)
    if asked or not loose:
        return [asked]
    orders = ["mdy", "dmy"] if loose["mark"] == "/" else ["dmy", "mdy"]
    return [*orders, "ymd"] if len(loose["year"]) == len(loose["first"]) == 2 else orders


def _unit(style: str, fields: list[dict[str, str]]) -> str:
    """The finest part that the file writes."""
    if style != "date":
        return "s" if style in EPOCH_TICKS or re.search("%[HIXcz]", style) else "D"
    present = {name for found in fields for name in found}
    marks = {"s": {"hour"}, "D": {"day", "first", "week"}, "M": {"month", "name", "quarter"}}
    return next((unit for unit, names in marks.items() if names & present), "Y")


def _time_of_day(date: Column, free: Sequence[Column]) -> list[Column]:
    """The column that completes a date without a time."""
    if any("hour" in date_fields(cell) for cell in date.cells[:50]):
        return []
    clocks = [column for column in free if column.kind is Kind.CLOCK]
    clocks = [c for c in clocks if c.place == date.place + 1 or is_time_name(c.name)] or [
        column
        for column in free
        if column.kind in (Kind.NUMBER, Kind.CLOCK) and _PART_NAMES[3].fullmatch(name_words(column.name))
    ]
    return clocks[:1]


def _named_parts(free: Sequence[Column]) -> list[Column]:
    parts = []
    for names in _PART_NAMES:
        part = next((column for column in free if names.fullmatch(name_words(column.name))), None)
        if part is None:
            break
        parts.append(part)
    return parts if len(parts) > 1 and _are_dates(parts) else []


def _unnamed_parts(numeric: Sequence[Column]) -> list[Column]:
    """A column of years that repeat, and those after it that it takes to tell the rows apart."""
    if numeric[0].name or not _within(numeric[0].numbers, 1500, 2200):
        return []
    for count in range(1, min(len(numeric), 6) + 1):
        parts = list(numeric[:count])
        if not _are_dates(parts):
            break
        cells = join_parts([part.cells[: part.consecutive] for part in parts])
        if len(set(cells)) > 0.9 * len(cells):
            return parts if count > 1 and _in_order(parse_dates(cells, "dmy").ticks.astype(float)) else []
    return []


def _are_dates(parts: Sequence[Column]) -> bool:
    cells = [cell for cell in join_parts([part.cells for part in parts]) if cell[:1].isdigit()]
    return bool(cells) and parse_dates(cells, "dmy").valid.mean() >= 0.95


def _is_time(column: Column) -> bool:
    named = is_time_name(column.name)
    if not column.numbers.size or (not named and _numeric_style(column, trusted=False) == "number"):
        return False
    steps = np.diff(column.numbers)
    # A quantity that happens to rise through the range of years or epochs doesn't do so in even steps.
    even = steps.size > 1 and np.mean(steps == np.median(steps)) >= 0.6
    return _in_order(column.numbers) and bool(named or even or (column.place == 0 and not column.name))


def _in_order(numbers: Floats) -> bool:
    """Mostly rising or mostly falling: a long table starts again for each series."""
    steps = np.diff(numbers)
    steps = steps[steps != 0]
    if not steps.size:
        return len(numbers) == 1
    rises = int((steps > 0).sum())
    return min(rises, steps.size - rises) <= (0.2 * steps.size if steps.size > 4 else 0)


def _numeric_style(column: Column, *, trusted: bool) -> str:
    """What the numbers count. A column that is `trusted` to be the time may use a wider range."""
    numbers, words = column.numbers, name_words(column.name)
    if column.kind is Kind.CLOCK or not numbers.size:
        return "number"
    if _are_dates([column]):
        digits = len(str(int(numbers.max())))
        years = numbers // 10 ** max(0, digits - 4)
        counts_seconds = digits <= 6 and re.search(r"\b(?:t|s|ms|sec|secs|seconds|elapsed)\b", words)
        if _within(years, 1000 if "year" in words else 1500, 2200) and not counts_seconds:
            return "date"
    for style, ticks in EPOCH_TICKS.items():
        if _within(numbers, (1e14 if trusted else 6e14) / ticks, 4.2e15 / ticks):
            return style
    return "excel" if re.search("dat[eu]", words) and _within(numbers, 10_000, 80_000) else "number"


def _within(numbers: Floats, low: float, high: float) -> bool:
    return bool(numbers.size and low <= numbers.min() and numbers.max() <= high)
