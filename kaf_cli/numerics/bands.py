"""Steps ahead, in bands that double in width: 1, 2, 3 to 4, 5 to 8, and so on."""

import numpy as np

from kaf_cli.arrays import Floats, Ints

BANDS = 11
LASTS = 2 ** np.arange(BANDS)  # each band's last step
FIRSTS = LASTS // 2 + 1
MIDDLES = (FIRSTS + LASTS) / 2


def at_steps(table: Floats, series: Ints, steps: Floats) -> Floats:
    """For each pair of a series and a step, that series' numbers between the middles of the bands.

    The table's first axis is the series, and its last is the bands. It is straight in the steps' logarithm.

    >>> at_steps(np.arange(11.0)[None], np.array([0, 0, 0]), np.array([2, 3.5, 5000]))
    array([ 1.,  2., 10.])
    """
    places = np.interp(np.log(steps), np.log(MIDDLES), np.arange(BANDS))
    lower = np.minimum(places.astype(np.int64), BANDS - 2)
    below, above = table[series, ..., lower], table[series, ..., lower + 1]
    return below + ((above - below).T * (places - lower)).T


def middles_up_to(horizons: Ints) -> Floats:
    """For each horizon, the middle of the steps that it has in each band, or NaN.

    >>> middles_up_to(np.array([6]))[0, :5]
    array([1. , 2. , 3.5, 5.5, nan])
    """
    return np.where(horizons[:, None] >= FIRSTS, (FIRSTS + np.minimum(LASTS, horizons[:, None])) / 2, np.nan)


def carried_on(by_band: Floats) -> Floats:
    """With the number of the band before it for each NaN."""
    latest = np.maximum.accumulate(np.where(np.isnan(by_band), 0, np.arange(BANDS)), axis=-1)
    return np.take_along_axis(by_band, latest, axis=-1)
