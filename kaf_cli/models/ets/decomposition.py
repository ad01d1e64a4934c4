"""The classical decomposition of whole series at once, as tables with a row for each.

Learning one value at a time leaves out half a cycle at each end, which a short series cannot spare.
"""

from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import ROUNDING, Flags, Floats, mean_of_known
from kaf_cli.numerics.slopes import centred_trend

EPISODE = 6.0  # times the slots' median distance from their median: four standard deviations


class Decomposition(NamedTuple):
    """A row for each series. Slots are counted from its first value."""

    means: Floats  # of each slot's departures from the trend
    counts: Floats  # of those
    recent: Floats  # each slot's last value
    squares: Floats  # the sum of what the means leave
    freedom: Floats  # the degrees of freedom in that


def decompose(values: Floats, period: int, multiplies: Flags) -> Decomposition:
    """Each series must be longer than a cycle, and have a value."""
    filled = _filled(values, period)
    trend = centred_trend(filled, period)
    departures = values - trend
    units = np.where(np.abs(departures) < period * trend, trend, np.nan)  # there is no ratio to about 0
    table = _by_cycle(departures / np.where(multiplies[:, None], units, 1.0), period)
    counts, means = (~np.isnan(table)).sum(axis=0), np.nan_to_num(mean_of_known(table))
    squares = np.square(np.nan_to_num(table - means)).sum(axis=0).sum(axis=1)
    means = _without_episodes(means, counts)
    freedom = counts.sum(axis=1) - np.count_nonzero(counts, axis=1) - 1.0
    return Decomposition(
        means, counts, np.roll(filled[:, -period:], values.shape[1], axis=1), squares, freedom
    )


def _without_episodes(means: Floats, counts: Floats) -> Floats:
    """A slot that stands far out from the others is part of the season only once it has repeated."""
    centre = np.median(means, axis=1, keepdims=True)
    distances = np.abs(means - centre)
    return np.where(
        (counts < 2) & (distances > EPISODE * np.median(distances, axis=1, keepdims=True)), centre, means
    )


def multiplicative_odds(values: Floats, period: int) -> Floats:
    """The log of how much likelier these positive values are with factors for a season than with terms."""
    trend = centred_trend(_filled(values, period), period)
    usable = trend.min(axis=1) > ROUNDING * trend.max(axis=1)
    terms, levels = (
        _by_cycle(values - trend, period),
        _by_cycle(np.where(usable[:, None], trend, 1.0), period),
    )
    factors = terms / levels
    errors = np.array([terms - mean_of_known(terms), (factors - mean_of_known(factors)) * levels])
    sizes = np.abs(np.nan_to_num(errors)).sum(axis=1).sum(axis=2) + ROUNDING * np.abs(trend).sum(axis=1)
    return usable * (values.shape[1] - period) * np.log(sizes[0] / sizes[1])


def _by_cycle(values: Floats, period: int) -> Floats:
    """By cycle, series and slot."""
    padded = np.hstack([values, np.full((len(values), -values.shape[1] % period), np.nan)])
    return padded.reshape(len(values), -1, period).swapaxes(0, 1).copy()


def _filled(values: Floats, period: int) -> Floats:
    """With the mean of its slot, or else of all, for each missing value."""
    if not (missing := np.isnan(values)).any():
        return values
    means = mean_of_known(_by_cycle(values, period))
    overall = np.nan_to_num(values).sum(axis=1) / (~missing).sum(axis=1)
    means = np.where(np.isnan(means), overall[:, None], means)
    return np.where(missing, means[:, np.arange(values.shape[1]) % period], values)
