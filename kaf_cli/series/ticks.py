"""The numbers that stand for times: microseconds since 1970 for dates, which reach any year, else floats."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kaf_cli.arrays import Ints

Tick = int | float
Ticks = NDArray[Any]

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
MONTH = 2_629_746 * SECOND  # on average
FIRST_MONDAY = 4 * DAY


def months_of(ticks: Ints) -> Ints:
    """The month since 1970 in which each tick falls."""
    return ticks.astype("M8[us]").astype("M8[M]").astype(np.int64)


def first_days(months: Ints) -> Ints:
    """The day since 1970 on which each month since 1970 starts."""
    if len(months) > 100 and np.ptp(months) < len(months) / 2:  # NumPy's calendar is slow: ask once a month.
        return first_days(np.arange(months.min(), months.max() + 1))[months - months.min()]
    return months.astype("M8[M]").astype("M8[D]").astype(np.int64)


def run_starts(ticks: Ticks) -> Ints:
    """The place at which each run of equal ticks starts."""
    return np.flatnonzero(np.append(True, ticks[1:] != ticks[:-1])[: len(ticks)])
