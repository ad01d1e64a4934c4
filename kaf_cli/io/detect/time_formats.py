"""In what format a sample of columns writes its times."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.io.cells.dates import CENTURY_PIVOT, Stamps, date_fields, is_summary, parse_dates, shape_of
from kaf_cli.io.cells.kinds import Kind, name_words
from kaf_cli.io.cells.spellings import SPELLINGS
from kaf_cli.io.cells.time_format import EPOCH_TICKS, TimeFormat, join_parts
from kaf_cli.io.detect.columns import Column
from kaf_cli.io.options import ReadOptions
from kaf_cli.series.calendar.frequency import evenness
from kaf_cli.series.times import Times


def time_formats(parts: Sequence[Column], options: ReadOptions) -> list[TimeFormat]:
    """The formats that fit the sample best, likeliest first: several if day and month could swap."""
    first = parts[0]
    if first.kind is Kind.DATE and not any(first.written):
        options = replace(options, date_format=None)  # These are stored as dates.
    style = options.date_format or "date"
    spelling = spelling_of(parts) if style == "date" else None
    if not (options.date_format or spelling) and len(parts) == 1 and first.kind in (Kind.NUMBER, Kind.CLOCK):
        style = numeric_style(first, trusted=True)
    decimal = options.decimal_mark or (first.number_format.decimal if first.number_format else ".")
    plain = TimeFormat(style, options.date_order, decimal=decimal, spelling=spelling)
    if style == "number":
        return [plain]
    cells = join_parts([column.cells for column in parts])
    shapes = Counter(map(shape_of, SPELLINGS[spelling].apply(cells) if spelling else cells))
    fields = [found for found in map(date_fields, shapes) if found] if style == "date" else []
    unit = _unit(style, fields)
    summaries = sum(count for shape, count in shapes.items() if is_summary(shape))
    plain = replace(plain, unit=unit, has_summaries=unit == "M" and 0 < summaries < len(cells) / 2)
    formats = [replace(plain, order=order) for order in _orders(fields, options.date_order)]
    if any(len(found["year"]) == 2 for found in fields):
        formats = [replace(each, pivot=_pivot(each.stamps(cells))) for each in formats]
    results = [(time_format, time_format.stamps(cells)) for time_format in formats]
    most = max(stamps.valid.sum() for _, stamps in results)
    return [time_format for time_format, stamps in results if stamps.valid.sum() == most]


def spelling_of(parts: Sequence[Column]) -> str | None:
    """The name of the spelling, if the columns have one that makes dates of them."""
    cells = dated_cells(parts)
    for name, spelling in SPELLINGS.items():
        if not any(spelling.suits(name_words(part.name), cells) for part in parts[len(parts) > 1 :]):
            continue
        stamps = _likeliest_stamps(spelling.apply(cells))
        if stamps.valid.mean() < 0.95:
            continue
        # Nothing else vouches for a lone column, so its dates must stay apart and keep a calendar.
        ticks = stamps.ticks[stamps.valid]
        apart = len(np.unique(ticks)) >= 0.95 * len(set(cells))
        if len(parts) > 1 or (apart and evenness(Times(ticks)) >= 0.9):
            return name
    return None


def numeric_style(column: Column, *, trusted: bool) -> str:
    """What the numbers count. A column that is `trusted` to be the time may use a wider range."""
    numbers, words = column.numbers, name_words(column.name)
    if column.kind is Kind.CLOCK or not numbers.size:
        return "number"
    if are_dates([column]):
        digits = len(str(int(numbers.max())))
        years = numbers // 10 ** (np.log10(numbers.clip(1000)).astype(int) - 3)
        counts_seconds = digits <= 6 and re.search(r"\b(?:t|s|ms|sec|secs|seconds|elapsed)\b", words)
        if within(years, 1000 if "year" in words else 1500, 2200) and not counts_seconds:
            return "date"
    for style, ticks in EPOCH_TICKS.items():
        if within(numbers, (1e14 if trusted else 6e14) / ticks, 4.2e15 / ticks):
            return style
    is_date = re.search(r"dat[eu]|^(?:ds|month|monat|fecha)$", words)
    return "excel" if is_date and within(numbers, 10_000, 80_000) else "number"


def are_dates(parts: Sequence[Column]) -> bool:
    cells = dated_cells(parts)
    return bool(cells) and bool(_likeliest_stamps(cells).valid.mean() >= 0.95 or spelling_of(parts))


def dated_cells(parts: Sequence[Column]) -> list[str]:
    """The joined cells of consecutive rows, without those of blank rows and footers."""
    cells = join_parts([part.cells[: part.consecutive] for part in parts])
    return [cell for cell in cells if cell[:1].isdigit() or date_fields(cell)]


def within(numbers: Floats, low: float, high: float) -> bool:
    return bool(numbers.size and low <= numbers.min() and numbers.max() <= high)


def _likeliest_stamps(cells: Sequence[str]) -> Stamps:
    return max((parse_dates(cells, order) for order in ("dmy", "mdy")), key=lambda each: each.valid.sum())


def _orders(fields: list[dict[str, str]], asked: str | None) -> Sequence[str | None]:
    loose = next((found for found in fields if "first" in found), None)
    if asked or not loose:
        return [asked]
    orders = ["mdy", "dmy"] if loose["mark"] == "/" else ["dmy", "mdy"]
    return [*orders, "ymd"] if len(loose["year"]) == len(loose["first"]) == 2 else orders


def _pivot(stamps: Stamps) -> int:
    """The two-digit year from which to count back a century, so that the column stays in one piece."""
    years = stamps.ticks[stamps.valid].astype("M8[us]").astype("M8[Y]").astype(np.int64) + 1970
    distinct = np.unique(years)
    steps = np.diff(distinct)
    if not steps.size or steps.max() <= 100 - np.ptp(distinct):
        return CENTURY_PIVOT
    return int(distinct[steps.argmax() + 1] % 100)


def _unit(style: str, fields: list[dict[str, str]]) -> str:
    """The finest part that the file writes."""
    if style != "date":
        return "s" if style in EPOCH_TICKS or re.search("%[HIXcz]", style) else "D"
    present = {name for found in fields for name in found}
    marks = {"s": {"hour"}, "D": {"day", "first", "week"}, "M": {"month", "name", "quarter", "semester"}}
    return next((unit for unit, names in marks.items() if names & present), "Y")
