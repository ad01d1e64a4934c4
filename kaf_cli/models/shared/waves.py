"""Places in the cycles of the calendar, as inputs of a regression."""

import numpy as np

from kaf_cli.arrays import Floats, zero_for_nan
from kaf_cli.series.days import DAY, YEAR, days_of, first_days, months_of


def date_waves(clock: Floats, step_seconds: float) -> list[Floats]:
    """A cosine and a sine for the day, the week and the month, where those hold a few steps."""
    found = []
    if step_seconds < 7 * DAY / 3:
        found += _waves(clock / (7 * DAY)) + (_waves(clock / DAY) if step_seconds < DAY / 3 else [])
    if DAY / 2 < step_seconds < YEAR / 36:
        days, places = np.unique(days_of(zero_for_nan(clock)), return_inverse=True)
        starts, ends = (first_days(months_of(days) + each) for each in (0, 1))
        found += [each[places] + 0 * clock for each in _waves((days - starts) / (ends - starts))]
    return found


def _waves(turns: Floats) -> list[Floats]:
    return [wave(2 * np.pi * (turns % 1)) for wave in (np.cos, np.sin)]
