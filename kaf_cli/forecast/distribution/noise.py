"""Telling series that are mere noise around a steady mean."""

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.numerics.ragged import Ragged

WINDOWS, SHIFT = (10, 100), 3.5  # last values, and standard errors by which their mean shows a shift


def noise_means(samples: Ragged, next_predictions: Floats) -> Floats:
    """Each series' mean, if its predictions did no better than that and it still holds. Otherwise NaN.

    >>> values = np.random.default_rng(0).normal(size=200)
    >>> noise, walk = [np.roll(values, 1), values], [values.cumsum() - values, values.cumsum()]
    >>> np.isnan(noise_means(Ragged.of([np.transpose(noise), np.transpose(walk)]), np.zeros(2)))
    array([False,  True])
    """
    predictions, values = samples.values[:, 0], samples.values[:, 1]
    means = samples.means(values)
    departures, ages = values - samples.spread(means), samples.spread(samples.lengths) - samples.places
    variances = samples.means(departures**2)
    steady = (samples.means((values - predictions) ** 2) > variances) & (variances > 0)
    steady &= (next_predictions - means) ** 2 < SHIFT**2 * variances  # a new shift is not in the sample
    for count in WINDOWS:
        recent = samples.sums(departures * (ages <= count)) / np.maximum(
            np.minimum(samples.lengths, count), 1
        )
        steady &= recent**2 * count < SHIFT**2 * variances
    return np.where(steady, means, np.nan)
