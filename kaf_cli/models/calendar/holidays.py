"""Public holidays, from the `holidays` package. A day is a number of days since 1970."""

import re
import warnings
import zlib
from collections import Counter
from datetime import MAXYEAR, MINYEAR, date
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from kaf_cli.arrays import Ints
from kaf_cli.errors import UsageError
from kaf_cli.extras import require
from kaf_cli.wording import listed, quoted

EPOCH = date(1970, 1, 1).toordinal()
USUAL_YEARS = range(2000, 2030)  # these tell which holidays move, and which have been renamed
_ESTIMATED = re.compile(r" ?\(estimated\)|, estimated(?=\))")


def checked_code(code: str) -> str:
    """A country, or a country and a region, in capitals."""
    countries = require("holidays", "holidays").list_supported_countries()
    country, _, region = code.strip().upper().replace("_", "-").partition("-")
    if country not in countries:
        raise UsageError(
            f"--holidays takes a country's ISO code, with a region if you wish, such as DE or US-CA. "
            f"There is no country {quoted(country)}."
        )
    if not region:
        return country
    regions = {each.upper(): each for each in countries[country]}
    if region not in regions:
        remedy = f"Its regions are {listed(countries[country], 60)}." if regions else f"Give {country} alone."
        raise UsageError(f"--holidays: {country} has no region {quoted(region)}. {remedy}")
    return f"{country}-{regions[region]}"


def holidays_between(code: str, first: int, last: int) -> dict[int, str]:
    """The name of each holiday, by day, for all the years that these days touch."""
    years = np.array([first, last], "datetime64[D]").astype("datetime64[Y]").astype(int) + 1970
    found: dict[int, str] = {}
    for year in range(max(MINYEAR + 1, years[0]), min(MAXYEAR, years[1] + 1)):
        found |= _holidays_in(code, year)
    return found


def lacking_years(code: str, first: int, last: int) -> list[int]:
    """Those of these days' years that have no holidays, or lack most of those that move by weeks."""
    years = np.array([first, last], "datetime64[D]").astype("datetime64[Y]").astype(int) + 1970
    lunar = {name for name, moves in movements(code).items() if moves > 7}
    listed = {
        year: {*_holidays_in(code, year).values()}
        for year in range(max(MINYEAR + 1, years[0]), min(MAXYEAR, years[1] + 1))
    }
    return [year for year, names in listed.items() if not names or 2 * len(names & lunar) < len(lunar)]


def weekend_in(code: str) -> tuple[int, ...]:
    return tuple(sorted(_calendar(code, USUAL_YEARS[-1]).weekend))


def key_of(name: str) -> int:
    return zlib.crc32(name.encode()) + 1


def holiday_keys(holidays: dict[int, int], starts: Ints, ends: Ints) -> Ints:
    """The key of the first holiday from each start up to its end, or 0.

    >>> holiday_keys({3: 76, 9: 14, 12: 76}, np.array([0, 4, 8, 12]), np.array([4, 8, 12, 16]))
    array([76,  0, 14, 76])
    """
    days = sorted(holidays)
    keys = np.array([*(holidays[day] for day in days), 0])
    first = np.searchsorted(days, starts)
    return np.where(first < np.searchsorted(days, ends), keys[first], 0)


@cache
def moving_holidays(code: str) -> frozenset[str]:
    """Those that come every year but not always in the same month, as Good Friday does."""
    dates = [each for year in USUAL_YEARS for each in _holidays_in(code, year).items()]
    years = Counter(name for _, name in dates)
    months = Counter(name for name, _ in {(name, date.fromordinal(EPOCH + day).month) for day, name in dates})
    return frozenset(name for name in years if months[name] > 1 and years[name] > len(USUAL_YEARS) / 2)


@cache
def movements(code: str) -> dict[str, int]:
    """For each holiday that comes every year, by how many days its date varies."""
    starts: dict[str, dict[int, int]] = {}
    for year in USUAL_YEARS:
        for day, name in sorted(_holidays_in(code, year).items()):
            starts.setdefault(name, {}).setdefault(year, _day_of_year(day))
    regular = {
        name: [*days.values()]
        for name, days in starts.items()
        if len(days) > 0.9 * (USUAL_YEARS.stop - min(days)) > 4
    }
    return {name: max(days) - min(days) for name, days in regular.items()}


@lru_cache(maxsize=256)
def _holidays_in(code: str, year: int) -> dict[int, str]:
    return {day: _later_names(code).get(name, name) for day, name in _as_listed(code, year).items()}


@cache
def _later_names(code: str) -> dict[str, str]:
    """A holiday has been renamed if its name ends, and a new one begins at that time of the next year."""
    years = [
        {name: _day_of_year(day) for day, name in _as_listed(code, year).items()} for year in USUAL_YEARS
    ]
    later: dict[str, str] = {}
    for place, (before, after) in reversed([*enumerate(pairwise(years), 1)]):
        for old in set(before).difference(*years[place:]):
            for new in sorted(set(after).difference(*years[:place])):
                if abs(before[old] - after[new]) < 7:
                    later[old] = later.get(new, new)
    return later


@lru_cache(maxsize=256)
def _as_listed(code: str, year: int) -> dict[int, str]:
    calendar = _calendar(code, year)
    return {day.toordinal() - EPOCH: _ESTIMATED.sub("", calendar.get_list(day)[0]) for day in calendar}


def _calendar(code: str, year: int) -> Any:
    country, _, region = code.partition("-")
    with warnings.catch_warnings(action="ignore"):  # of years that it lacks, which kaf tells of itself
        # Without a language, the names would follow the machine's locale.
        return require("holidays", "holidays").country_holidays(
            country, subdiv=region or None, years=year, language="en_US"
        )


def _day_of_year(day: int) -> int:
    """As in a year without a leap day, so that a fixed date always has the same."""
    found = date.fromordinal(EPOCH + day)
    return date(1, found.month, 1).toordinal() + found.day
