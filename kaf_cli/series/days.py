"""Days since 1970, as the clock of a panel gives them."""

import numpy as np

from kaf_cli.arrays import Floats, Ints

DAY = 86400  # seconds
MONDAY, WEDNESDAY, FRIDAY, SATURDAY = 0, 2, 4, 5


def days_of(clock: Floats) -> Ints:
    return np.floor(clock / DAY).astype(np.int64)


def weekdays(days: Ints) -> Ints:
    """Monday is 0."""
    return (days + 3) % 7
