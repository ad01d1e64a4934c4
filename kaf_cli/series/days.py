"""Days since 1970, as the clock of a panel gives them."""

import numpy as np

from kaf_cli.arrays import Floats, Ints

DAY = 86400  # seconds
YEAR = 365.2425 * DAY
WEEKEND = (5, 6)  # unless a user or a country says otherwise
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
SPANS, EVER = ("day", "week", "week from Sunday", *_MONTHS), "ever"  # over which a total may run


def days_of(clock: Floats) -> Ints:
    return np.floor(clock / DAY).astype(np.int64)


def weekdays(days: Ints) -> Ints:
    """Monday is 0."""
    return (days + 3) % 7


def months_of(days: Ints) -> Ints:
    """Months since 1970."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_days(months: Ints) -> Ints:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def period_numbers(clock: Floats, span: str) -> Floats:
    """The number of the day, week, month, quarter or year that each time is in, or NaN."""
    days = days_of(np.nan_to_num(clock))
    if span in _MONTHS:
        return months_of(days) // _MONTHS[span] + 0 * clock
    return {"day": days, "week": (days + 3) // 7, "week from Sunday": (days + 4) // 7}.get(
        span, 0
    ) + 0 * clock
