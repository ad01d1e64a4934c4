"""Which columns hold the time, and in what format."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import dropwhile

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.series.cells import Kind, is_time_name, name_words
from kaf_cli.series.columns import Column
from kaf_cli.series.dates import Stamps, date_fields, is_summary, parse_dates, shape_of
from kaf_cli.series.frequency import evenness
from kaf_cli.series.options import ReadOptions
from kaf_cli.series.spellings import SPELLINGS
from kaf_cli.series.times import EPOCH_TICKS, TimeFormat, Times, join_parts

_DIGIT = re.compile(r"\d")
_PART_NAMES = [
    re.compile(names)
    for names in (
        "year|yr|yyyy|yy|jahr|año|ano|anno|année|annee",
        "month|mon|mo|mm|monat|mes|mês|mese|mois|period|quarter|qtr|quartal|trimestre",
        "day|dy|dd|tag|día|dia|giorno|jour",
        "hours?|hr|hh|he|hour ?(?:ending|beginning)|stunde|hora|ora|heure|settlement ?period",
        "minute|min|mn|mm",
        "second|sec|ss",
    )
]
_WEEK_OR_DAY_NAME = re.compile(f"{SPELLINGS['week'].names}|{SPELLINGS['day of year'].names}")


def detect_time(free: Sequence[Column], *, value_is_free: bool) -> list[Column]:
    """The column with the time, or those with its parts. One numeric column is left over for the value."""
    dates = [column for column in free if column.kind is Kind.DATE]
    date = max(dates, key=lambda column: (column.varies, column.is_mostly_filled), default=None)
    dated = [date, *_time_of_day(date, free, value_is_free)] if date else []
    if any(column.varies for column in dated):
        return dated
    # A date that never changes tells when the file was made, if other columns can tell the rows apart.
    others = _time_in_numbers([column for column in free if column not in dates], value_is_free)
    return others if not dated or any(column.varies for column in others) else dated


def time_formats(parts: Sequence[Column], options: ReadOptions) -> list[TimeFormat]:
    """The formats that fit the sample best, likeliest first: several if day and month could swap."""
    first = parts[0]
    style = options.date_format or "date"
    spelling = _spelling(parts) if style == "date" else None
    if not (options.date_format or spelling) and len(parts) == 1 and first.kind in (Kind.NUMBER, Kind.CLOCK):
        style = _numeric_style(first, trusted=True)
    decimal = options.decimal_mark or (first.number_format.decimal if first.number_format else ".")
    plain = TimeFormat(style, options.date_order, decimal=decimal, spelling=spelling)
    if style == "number":
        return [plain]
    cells = join_parts([column.cells for column in parts])
    shapes = Counter(map(shape_of, SPELLINGS[spelling].apply(cells) if spelling else cells))
    fields = [found for found in map(date_fields, shapes) if found] if style == "date" else []
    unit = _unit(style, fields)
    summaries = sum(count for shape, count in shapes.items() if is_summary(shape))
    plain = replace(plain, unit=unit, has_summaries=unit == "M" and 1 < summaries < len(cells) / 2)
    formats = [replace(plain, order=order) for order in _orders(fields, options.date_order)]
    results = [(time_format, time_format.stamps(cells)) for time_format in formats]
    most = max(stamps.valid.sum() for _, stamps in results)
    return [
        replace(time_format, zoned=2 * int(stamps.zoned.sum()) > int(most))
        for time_format, stamps in results
        if stamps.valid.sum() == most
    ]


def is_time(column: Column) -> bool:
    """Whether a numeric column counts time."""
    named = is_time_name(column.name)
    if not column.numbers.size or (not named and _numeric_style(column, trusted=False) == "number"):
        return False
    steps = np.diff(column.numbers)
    # A quantity that happens to rise through the range of years or epochs doesn't do so in even steps.
    even = steps.size > 1 and np.mean(steps == np.sort(steps)[steps.size // 2]) >= 0.6
    return _in_order(column.numbers) and bool(named or even or (column.place == 0 and not column.name))


def _time_in_numbers(free: Sequence[Column], value_is_free: bool) -> list[Column]:
    numeric = [column for column in free if column.kind is Kind.NUMBER]

    def leaves_value(parts: list[Column]) -> bool:
        return bool(parts) and len(set(numeric) - set(parts)) >= value_is_free

    if leaves_value(parts := _named_parts(free) or _unnamed_parts(free)):
        return parts
    counting = [column for column in free if _spelling([column]) or (column in numeric and is_time(column))]
    counting = [column for column in counting if leaves_value([column])]
    dated = [c for c in counting if _spelling([c]) or _numeric_style(c, trusted=True) != "number"]
    return [dated[0], *_time_of_day(dated[0], free, value_is_free)] if dated else counting[:1]


def _spelling(parts: Sequence[Column]) -> str | None:
    """The name of the spelling, if the columns have one that makes dates of them."""
    cells = _dated_cells(parts)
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


def _dated_cells(parts: Sequence[Column]) -> list[str]:
    """The joined cells of consecutive rows, without those of blank rows and footers."""
    cells = join_parts([part.cells[: part.consecutive] for part in parts])
    return [cell for cell in cells if _DIGIT.search(cell)]


def _likeliest_stamps(cells: Sequence[str]) -> Stamps:
    return max((parse_dates(cells, order) for order in ("dmy", "mdy")), key=lambda each: each.valid.sum())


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
    marks = {"s": {"hour"}, "D": {"day", "first", "week"}, "M": {"month", "name", "quarter", "semester"}}
    return next((unit for unit, names in marks.items() if names & present), "Y")


def _time_of_day(date: Column, free: Sequence[Column], value_is_free: bool) -> list[Column]:
    """The columns that complete a date without a time."""
    if any("hour" in date_fields(cell) for cell in date.cells[:50]):
        return []
    clocks = [column for column in free if column.kind is Kind.CLOCK]
    if clocks := [c for c in clocks if c.place == date.place + 1 or is_time_name(c.name)]:
        return clocks[:1]
    # Anything less plain than a clock must be needed to tell the rows apart, and must leave a value.
    others = [column for column in free if column is not date]
    days = len(set(_dated_cells([date])))
    for parts in (_by_names(others, _PART_NAMES[3:]), *([c] for c in others if _may_be_clock(c, date))):
        leaves_value = not value_is_free or any(c.kind is Kind.NUMBER and c not in parts for c in others)
        needed = len(set(_dated_cells([date, *parts]))) > days
        if needed and leaves_value and _are_dates([date, *parts]):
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
    return max(filter(_are_dates, runs), key=lambda parts: len(set(_dated_cells(parts))), default=[])


def _unnamed_parts(free: Sequence[Column]) -> list[Column]:
    """A column of years that repeat, and those after it that it takes to tell the rows apart."""
    run = list(dropwhile(lambda column: column.kind is not Kind.NUMBER, free))[: len(_PART_NAMES)]
    if not run or run[0].name or not _within(run[0].numbers, 1500, 2200):
        return []
    for count in range(1, len(run) + 1):
        parts = run[:count]
        if not _are_dates(parts):
            break
        cells = _dated_cells(parts)
        if len(set(cells)) > 0.9 * len(cells):
            return parts if count > 1 and _in_order(parse_dates(cells, "dmy").ticks.astype(float)) else []
    return []


def _are_dates(parts: Sequence[Column]) -> bool:
    cells = _dated_cells(parts)
    return bool(cells) and bool(_likeliest_stamps(cells).valid.mean() >= 0.95 or _spelling(parts))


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
        years = numbers // 10 ** (np.log10(numbers.clip(1000)).astype(int) - 3)
        counts_seconds = digits <= 6 and re.search(r"\b(?:t|s|ms|sec|secs|seconds|elapsed)\b", words)
        if _within(years, 1000 if "year" in words else 1500, 2200) and not counts_seconds:
            return "date"
    for style, ticks in EPOCH_TICKS.items():
        if _within(numbers, (1e14 if trusted else 6e14) / ticks, 4.2e15 / ticks):
            return style
    return "excel" if re.search("dat[eu]", words) and _within(numbers, 10_000, 80_000) else "number"


def _within(numbers: Floats, low: float, high: float) -> bool:
    return bool(numbers.size and low <= numbers.min() and numbers.max() <= high)
