"""How the weekdays differ, hour by hour, where steps are too short for a week to be followed as a season."""

import numpy as np

from kaf_cli.arrays import Floats, Ints, mean_of_known, median_of_known
from kaf_cli.series.days import DAY, weekdays

FEWEST_WEEKS, MOST_WEEKS = 2, 8
CLEAR = 2.0  # the pattern's mean square, over what noise would give it


def weekly_pattern(days: Ints, means: Floats) -> Floats:
    """By weekday and hour, the usual departure from that hour's mean. `means` has a row for each day."""
    count, pattern = min(days[-1] - days[0] + 1, 7 * MOST_WEEKS), np.zeros((7, means.shape[1]))
    if count < 7 * FEWEST_WEEKS:
        return pattern
    first, table = days[-1] + 1 - count, np.full((7 * MOST_WEEKS, means.shape[1]), np.nan)
    table[days[days >= first] - first] = means[days >= first]
    around = np.clip(np.arange(count) - 3, 0, count - 7) + np.arange(7)[:, None]
    table[:count] -= mean_of_known(table[around])
    weeks = table.reshape(MOST_WEEKS, 7, -1)
    usual = np.nan_to_num(median_of_known(weeks.transpose(1, 2, 0), FEWEST_WEEKS))
    noise = np.square(np.nan_to_num(weeks - usual)).sum() / (count / 7 - 1) / (count / 7)
    if (signal := np.square(usual).sum()) > CLEAR * noise:
        pattern[weekdays(first + np.arange(7))] = usual * (1 - noise / signal)
    return pattern


def pattern_at(pattern: Floats, clock: Floats) -> Floats:
    """It runs in straight lines between the middles of the hours."""
    middles = (np.arange(pattern.size) + 0.5) * 7 * DAY / pattern.size
    return np.interp(clock + 3 * DAY, middles, pattern.ravel(), period=7 * DAY)  # 1970 began on a Thursday
