"""Public holidays, from the `holidays` package. A day is a number of days since 1970."""

import zlib
from collections import Counter
from datetime import MAXYEAR, MINYEAR, date
from functools import cache, lru_cache

import numpy as np

from kaf_cli.arrays import Ints
from kaf_cli.errors import UsageError
from kaf_cli.extras import require
from kaf_cli.wording import listed, quoted

EPOCH = date(1970, 1, 1).toordinal()
USUAL_YEARS = range(2000, 2030)  # these tell which holidays move between months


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


@lru_cache(maxsize=256)
def _holidays_in(code: str, year: int) -> dict[int, str]:
    country, _, region = code.partition("-")
    # Without a language, the names would follow the machine's locale.
    calendar = require("holidays", "holidays").country_holidays(
        country, subdiv=region or None, years=year, language="en_US"
    )
    return {day.toordinal() - EPOCH: calendar.get_list(day)[0] for day in calendar}
