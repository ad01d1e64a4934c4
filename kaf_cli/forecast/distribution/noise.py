"""Telling a series that is mere noise around a steady mean."""

import numpy as np

from kaf_cli.arrays import Flags, Floats
from kaf_cli.forecast.distribution.residuals import anomaly_limit

WINDOWS, SHIFT = (10, 100), 3.5  # last values, and standard errors by which their mean shows a shift


def usual_values(values: Floats) -> Flags:
    """All but the accidents. In a series of mostly zeros, a sale is compared with the other sales."""
    distances = np.abs(values - np.median(values))
    if not (apart := distances[distances > 0]).size:
        return distances == 0
    return distances <= np.median(apart) * anomaly_limit(apart / np.median(apart))


def is_noise(predictions: Floats, values: Floats) -> bool:
    """Whether the predictions did no better than the values' mean, and that mean still holds.

    >>> values = np.random.default_rng(0).normal(size=200)
    >>> is_noise(np.roll(values, 1), values), is_noise(values.cumsum() - values, values.cumsum())
    (True, False)
    """
    if np.square(values - predictions).mean() < values.var() / 2:  # most series need no closer look
        return False
    usual = usual_values(values)
    mean, variance = values[usual].mean(), values[usual].var()
    if not np.square(values - predictions)[usual].mean() > variance > 0:
        return False
    # A lone accident is left out, but a run of them is a shift.
    recent = values[usual | np.append(~usual[1:], False) | np.append(False, ~usual[:-1])]
    return all((recent[-count:].mean() - mean) ** 2 * count < SHIFT**2 * variance for count in WINDOWS)
