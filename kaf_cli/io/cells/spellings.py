"""Times that only their column's name reveals, such as a quarter's number or 1949.25, respelt as dates."""

import re
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from typing import NamedTuple

_YEAR = r"((?:1[7-9]|20)\d\d)"
_DATE_NAME = r".*\b(?:date|datum|year|yr|jahr|month|monat|period|time|ds|season)\b.*"
_CLOCK_NAME = r"time\b.*|hour|hhmm(?:ss)?|hr ?mn|zeit|uhrzeit"


class Spelling(NamedTuple):
    names: str  # the words in the name of the last column that holds a part of the time
    pattern: str  # every cell, with its parts joined by spaces
    respell: Callable[..., str]  # from the pattern's groups to a date that `parse_dates` reads
    sign: str = ""  # what some cell must end in, where the pattern alone fits other columns too

    def apply(self, cells: Sequence[str]) -> list[str]:
        """The respelt cells. Those that don't fit the pattern are empty."""
        matches = map(re.compile(self.pattern).fullmatch, cells)
        return [self.respell(*match.groups("")) if match else "" for match in matches]

    def suits(self, name: str, cells: Sequence[str]) -> bool:
        return bool(re.fullmatch(self.names, name)) and any(re.search(f"{self.sign}$", c) for c in cells)


def _day_of_year(year: str, day: str, clock: str) -> str:
    return f"{date(int(year), 1, 1) + timedelta(int(day) - 1)}{clock}"


def _half_hour(day: str, period: str) -> str:
    hour, half = divmod(int(period) - 1, 2)
    return f"{day} {hour:02}:{30 * half:02}"


def _decimal_year(year: str, fraction: str) -> str:
    # A month's start may be rounded down, as in 1949.083, and its middle must stay in it.
    return f"{year}-{int(float(f'0.{fraction}') * 12 + 0.1) + 1:02}"


def _year_span(year: str, next_year: str) -> str:
    return year if str(int(year) + 1).endswith(next_year) else ""


SPELLINGS = {
    "quarter": Spelling("quarter|qtr|quartal|trimestre", rf"{_YEAR} ([1-4])", "{}-Q{}".format),
    "week": Spelling("week|wk|woche|kw", rf"{_YEAR}[- ]?(\d\d?)", "{}-W{}".format),
    "day of year": Spelling(
        "doy|yday|jday|day of year|julian day", rf"{_YEAR} ([0-3]?\d?\d)( .*)?", _day_of_year
    ),
    "ordinal": Spelling(_DATE_NAME, rf"{_YEAR}-?([0-3]\d\d)()", _day_of_year),
    "half hour": Spelling("settlement ?period", r"(.+) (\d\d?)", _half_hour),
    "hhmmss": Spelling(_CLOCK_NAME, r"(.+) (\d{1,6})", "{} {:0>6}".format, r" \d{5,6}"),
    "hhmm": Spelling(_CLOCK_NAME, r"(.+) (\d{1,4})", "{} {:0>4}".format, r" \d{3,4}"),
    "yymmdd": Spelling("date|datum|yymmdd", r"([0-3]\d[01]\d[0-3]\d)", "20{}".format, r"(?:1[3-9]|[23]\d)"),
    "year.month": Spelling(_DATE_NAME, rf"{_YEAR}\.(0\d|1[012]?)", "{}-{:0<2}".format),
    "month.year": Spelling(_DATE_NAME, rf"(\d\d?)\.{_YEAR}", "{1}-{0}".format),
    "decimal year": Spelling(_DATE_NAME, rf"{_YEAR}(?:[.,](\d+))?", _decimal_year, r"[.,]\d+"),
    "year span": Spelling(_DATE_NAME, rf"{_YEAR}[-/–](\d\d|\d{{4}})", _year_span),
}
