"""A head start for seasonal indices, from all of a series' first cycles at once.

Learning one value at a time leaves out half a cycle at each end, which a short series cannot spare.
"""

from collections.abc import Sequence
from math import log

import numpy as np

from kaf_cli.arrays import Floats, mean_of_known
from kaf_cli.filters.smoother_indices import SeasonalIndices

SPIKE = 5.0  # times the upper quartile of the changes from step to step
JUMP = 6.0  # times the next largest change
FEWEST_FOR_SPIKES = 8  # values
FEWEST_TO_DROP, MOST_ALIGNED = 7, 64  # values
MISFIT = 1.5  # times the errors without any pattern


def start_indices(season: SeasonalIndices, values: Floats) -> None:
    """Learn afresh from these values, which are all that the season has seen, and more than a cycle."""
    period = season.period
    filled = _filled(values, period)
    trend = _trend(filled, period)
    departures = values - trend
    if season.multiplicative:
        departures /= np.where(np.abs(departures) < period * trend, trend, np.nan)
    table = _by_cycle(departures, period)
    known = ~np.isnan(table)
    counts = known.sum(axis=0)
    means = np.where(known, table, 0).sum(axis=0) / np.maximum(counts, 1)
    spare = int(counts.sum()) - np.count_nonzero(counts) - 1  # the degrees of freedom that are left
    if spare < 2:
        return
    squares = float((np.where(known, table - means, 0) ** 2).sum())
    season.means[:], season.counts[:] = means, counts
    # The losses are those of predicting the next cycle, so they take in the means' own errors.
    season.losses[:] = squares * (1 + (1 / np.maximum(counts, 1)).sum() / period)
    season.evidence = float(spare)
    season.excesses[:] = season.fresh[:] = 0
    season.recent[np.arange(len(values) - period, len(values)) % period] = filled[-period:]
    season.total = float(season.recent.sum())
    season.publish()


def align(season: SeasonalIndices, values: Floats) -> None:
    """Turn a pattern from another series to where it best explains the changes in these first values.

    If it only adds to them, as when that series is much larger, it is dropped.
    """
    steps = np.flatnonzero(~np.isnan(values))[-MOST_ALIGNED:]
    indices = season.at(np.arange(season.period)[:, None] + steps)
    values = values[steps]
    if season.multiplicative:
        expected = values[:-1] * (indices[:, 1:] / indices[:, :-1])
    else:
        expected = values[:-1] + np.diff(indices)
    losses = np.abs(values[1:] - expected).sum(axis=1)
    if len(steps) >= FEWEST_TO_DROP and losses.min() > MISFIT * np.abs(np.diff(values)).sum():
        season.forget()
    else:
        season.turn(int(losses.argmin()))


def without_spikes(values: Floats, periods: Sequence[int]) -> Floats:
    """NaN for each value that stands far out from its neighbours, unless its slot does so in another cycle.

    >>> without_spikes(np.array([90.0, 2, 1, 2, 3, 2, 1, 2, 3, 4]), ())
    array([nan,  2.,  1.,  2.,  3.,  2.,  1.,  2.,  3.,  4.])
    """
    places = np.flatnonzero(~np.isnan(values))
    if len(places) < FEWEST_FOR_SPIKES:
        return values
    known = values[places]
    changes = np.sort(np.abs(known[1:] - known[:-1]))
    limit = SPIKE * changes[3 * (len(changes) - 1) // 4 - 1]
    if changes[-1] <= limit:
        return values
    padded = np.concatenate([known[2:3], known, known[-3:-2]])
    spikes = np.zeros(len(values))
    spikes[places] = known - np.sort([padded[:-2], known, padded[2:]], axis=0)[1]
    values = values.copy()
    for place in np.flatnonzero(np.abs(spikes) > limit).tolist():
        alike = (spikes[place % period :: period] / spikes[place] > 1 / 4 for period in periods)
        if all(each.sum() == 1 for each in alike):
            values[place] = np.nan
    return values


def without_jump(values: Floats) -> Floats:
    """NaN before a lone jump far beyond the other changes, which would otherwise pass for a trend.

    >>> without_jump(np.array([1.0, 2, 1, 52, 51, 52, 53, 52]))
    array([nan, nan, nan, 52., 51., 52., 53., 52.])
    """
    places = np.flatnonzero(~np.isnan(values))
    changes = np.abs(np.diff(values[places]))
    if len(places) < FEWEST_FOR_SPIKES:
        return values
    largest, second = np.argsort(changes)[:-3:-1]
    lasted = largest < len(changes) - 2 and changes[largest] > JUMP * changes[second]
    return np.where(np.arange(len(values)) <= places[largest], np.nan, values) if lasted else values


def multiplicative_odds(values: Floats, period: int) -> float:
    """The log of how much likelier these positive values are with factors for a season than with terms."""
    if np.count_nonzero(values > 0) < 2 * period:
        return 0.0
    trend = _trend(_filled(values, period), period)
    if not trend.min() > 1e-12 * trend.max():
        return 0.0
    terms, levels = _by_cycle(values - trend, period), _by_cycle(trend, period)
    factors = terms / levels
    errors = terms - mean_of_known(terms), (factors - mean_of_known(factors)) * levels
    additive, multiplicative = (float(np.nansum(np.abs(each)) + 1e-12 * trend.sum()) for each in errors)
    return (len(values) - period) * log(additive / multiplicative)


def _by_cycle(values: Floats, period: int) -> Floats:
    return np.concatenate([values, np.full(-len(values) % period, np.nan)]).reshape(-1, period)


def _filled(values: Floats, period: int) -> Floats:
    """With the mean of its slot, or else of all, for each missing value."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    means = np.nan_to_num(mean_of_known(_by_cycle(values, period)), nan=float(values[~missing].mean()))
    return np.where(missing, np.resize(means, len(values)), values)


def _trend(values: Floats, period: int) -> Floats:
    """The centred moving average, carried on to both ends at the slope from cycle to cycle."""
    sums = np.concatenate([[0.0], np.cumsum(values - values[0])])
    averages = (sums[period:] - sums[:-period]) / period + values[0]
    span = min(period, len(averages) - 1)
    early, late = (averages[span] - averages[0]) / span, (averages[-1] - averages[-1 - span]) / span
    if period % 2 == 0:
        averages = (averages[1:] + averages[:-1]) / 2
    steps = np.arange(1, period // 2 + 1)
    return np.concatenate([averages[0] - early * steps[::-1], averages, averages[-1] + late * steps])
