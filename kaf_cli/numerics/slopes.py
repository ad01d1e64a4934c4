"""Trends, and telling one from a wander or a step."""

import numpy as np

from kaf_cli.arrays import ROUNDING, Floats


def steady_slope(values: Floats, season: int = 1) -> float:
    """The change in each step, if the series moves one way more steadily than a random walk would.

    >>> steady_slope(np.arange(40.0) * 3), steady_slope(np.tile([1.0, 2, 4], 20))
    (3.0, 0.0)
    """
    length = max(1, len(values) // 9)
    length = max(season, length - length % season) if len(values) >= 4 * season else length
    rises = np.diff(values[len(values) % length :].reshape(-1, length).mean(axis=1))
    if len(rises) < 2 or abs(rises.mean()) <= ROUNDING * np.abs(values).max():
        return 0.0
    steady = abs(rises.mean()) * len(rises) ** 0.5 > (3 + 8 / len(rises)) * rises.std(ddof=1)
    return float(rises.mean() / length) if steady else 0.0


def centred_trend(values: Floats, period: int) -> Floats:
    """Each row's centred moving average, carried on to both ends at the slope from cycle to cycle."""
    first = values[:, :1]
    sums = np.hstack([0 * first, np.cumsum(values - first, axis=1)])
    averages = (sums[:, period:] - sums[:, :-period]) / period + first
    span = min(period, averages.shape[1] - 1)
    early, late = (averages[:, [span, -1]] - averages[:, [0, -1 - span]]).T[:, :, None] / span
    if period % 2 == 0:
        averages = (averages[:, 1:] + averages[:, :-1]) / 2
    steps = np.arange(1, period // 2 + 1)
    return np.hstack([averages[:, :1] - early * steps[::-1], averages, averages[:, -1:] + late * steps])
