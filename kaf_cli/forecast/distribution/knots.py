"""Quantile functions, each kept as its values at fixed log-odds.

Between the knots a function is a straight line in the log-odds, which makes its tails exponential.
"""

import math
from statistics import NormalDist

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.numerics.ragged import Ragged

LOG_ODDS = np.sinh(np.linspace(-3.4, 3.4, 69))
PROBABILITIES = 1 / (1 + np.exp(-LOG_ODDS))
NORMAL = np.array([NormalDist().inv_cdf(1 / (1 + math.exp(-each))) for each in LOG_ODDS])
MEDIAN = len(LOG_ODDS) // 2
LEAST_PROBABILITY = 1e-7
TAIL_REACH, FEWEST_TO_HOLD = 9.0, 400  # an exponential tail passes nine times its median once in 500


def log_odds(probabilities: Floats) -> Floats:
    inside = np.minimum(np.fmax(probabilities, LEAST_PROBABILITY), 1 - LEAST_PROBABILITY)
    return np.log(inside / (1 - inside))


def quantiles_at(knots: Floats, which: Ints, probabilities: Floats) -> Floats:
    """Of the functions in these rows of `knots`. The probabilities' last axis runs along `which`, or is 1."""
    places = np.interp(log_odds(probabilities), LOG_ODDS, np.arange(len(LOG_ODDS)))
    lower = np.minimum(places.astype(np.int64), len(LOG_ODDS) - 2)
    below = knots.take(cells := which * len(LOG_ODDS) + lower)
    return below + (knots.take(cells + 1) - below) * (places - lower)


def student(degrees: Floats | float) -> Floats:
    """Student's t, by Wallace's approximation. It needs 2 degrees of freedom or more."""
    growth = (degrees - 1.5) / (degrees - 1) ** 2
    return np.copysign(np.sqrt(degrees * np.expm1(NORMAL**2 * growth)), NORMAL)


def empirical(samples: Ragged) -> Floats:
    """A row for each sample, which means nothing unless it has three numbers or more.

    Each tail goes on as steeply as its outermost numbers rise.

    >>> round(float(empirical(Ragged.of([np.arange(9.0)]))[0, MEDIAN]), 6)
    4.0
    """
    ordered, n = np.zeros((samples.count, samples.lengths.max() + 3)), np.maximum(samples.lengths, 3)[:, None]
    ordered[:, : max(1, samples.lengths.max())] = np.nan_to_num(np.sort(samples.padded(samples.values)))
    rows, tail = np.arange(samples.count)[:, None], np.maximum(np.sqrt(n).astype(np.int64) - 1, 1)
    # One accident must not set the furthest quantiles, so the middle of each tail limits its end.
    ends = [
        ordered[rows, edge] + (ordered[rows, half] - ordered[rows, edge]) * TAIL_REACH
        for edge, half in ((tail, tail // 2), (n - 1 - tail, n - 1 - tail // 2))
    ]
    ordered = np.where(n >= FEWEST_TO_HOLD, np.minimum(np.maximum(ordered, ends[0]), ends[1]), ordered)
    sums = ordered.cumsum(axis=1)

    ranks = np.minimum(np.maximum((PROBABILITIES * (n + 1)).astype(np.int64), 1), n - 1)
    low, high = np.log(ranks / (n + 1 - ranks)), np.log((ranks + 1) / (n - ranks))
    below = ordered[rows, ranks - 1]
    inner = below + (ordered[rows, ranks] - below) * np.minimum(
        np.maximum((LOG_ODDS - low) / (high - low), 0), 1
    )

    down = ordered[rows, tail] - sums[rows, tail - 1] / tail
    up = (sums[rows, n - 1] - sums[rows, n - 1 - tail]) / tail - ordered[rows, n - 1 - tail]
    outermost = np.log(n)
    return (
        inner
        + np.maximum(down, 0) * np.minimum(LOG_ODDS + outermost, 0)
        + np.maximum(up, 0) * np.maximum(LOG_ODDS - outermost, 0)
    )
