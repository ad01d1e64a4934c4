"""The distribution of a value around its prediction, from a sample of errors divided by their scales."""

import math
from functools import cache
from statistics import NormalDist

import numpy as np

from kaf_cli.arrays import Floats

# A quantile function is kept as its values at these log-odds. Between and past them it is a straight line,
# which is an exponential tail.
LOG_ODDS = np.sinh(np.linspace(-3.4, 3.4, 69))
NORMAL = np.array([NormalDist().inv_cdf(1 / (1 + math.exp(-each))) for each in LOG_ODDS])

HALF_TRUSTED = 100  # residuals; a sample of this size counts for as much as Student's t
MOST_DEGREES, STUDENT_SIZE = 8, 1.13  # the second gives that t a mean size of about 1
SIZE_GUESS_WORTH = 10  # residuals; by their scale, they should have a mean size of 1
RARE, FAR = 0.025, 3.5  # an anomaly is FAR times as large as all but the RARE share of the residuals
FEWEST_TO_JUDGE = 20
FLOOR = 0.2  # scales below 0, from which roots are taken, so that a prediction of 0 is no special case
MOST_RESIDUAL = 1e3  # as when all errors before it were 0


def log_odds(probabilities: Floats) -> Floats:
    inside = np.clip(probabilities, 1e-7, 1 - 1e-7)
    return np.log(inside / (1 - inside))


@cache
def student(degrees: float) -> Floats:
    """Student's t at LOG_ODDS, by Wallace's approximation. It needs 2 degrees of freedom or more."""
    growth = (degrees - 1.5) / (degrees - 1) ** 2
    return np.copysign(np.sqrt(degrees * np.expm1(NORMAL**2 * growth)), NORMAL)


def anomaly_limit(residuals: Floats) -> float:
    """The size past which a residual is an accident, and no part of the distribution."""
    if len(residuals) < FEWEST_TO_JUDGE:
        return math.inf
    rank = len(residuals) - 1 - math.ceil(RARE * len(residuals))
    return FAR * max(1.0, float(np.partition(np.abs(residuals), rank)[rank]))


def empirical(residuals: Floats) -> Floats:
    """Their quantiles at LOG_ODDS. Each tail goes on as steeply as its outermost residuals rise."""
    ordered, n = np.sort(residuals), len(residuals)
    odds, tail = log_odds(np.arange(1, n + 1) / (n + 1)), max(1, math.isqrt(n) - 1)
    below, above = ordered[tail] - ordered[:tail].mean(), ordered[-tail:].mean() - ordered[-tail - 1]
    beyond = below * np.minimum(LOG_ODDS - odds[0], 0) + above * np.maximum(LOG_ODDS - odds[-1], 0)
    return np.interp(LOG_ODDS, odds, ordered) + beyond


class ResidualQuantiles:
    """A value is its prediction plus its scale times a residual.

    In a series that is never negative, residuals are measured between square roots. Where errors are
    small beside the prediction that changes nothing. Where they are large, it leans the interval away from 0.
    """

    def __init__(self, predictions: Floats, values: Floats, scales: Floats) -> None:
        errors = values - predictions
        plain = errors / np.maximum(scales, np.abs(errors) / MOST_RESIDUAL + 1e-300)
        self.rooted = bool((values >= 0).all() and (predictions >= 0).all())
        residuals = plain
        if self.rooted:
            residuals = 2 * plain / (1 + np.sqrt(np.maximum(1 + plain / _headroom(predictions, scales), 0)))
        usual = np.abs(residuals) <= anomaly_limit(residuals)
        self.ends_in_anomaly = not usual[-1:].all()
        self.knots, plain = _knots(residuals[usual]), plain[usual]
        self._deviation = math.sqrt((plain @ plain + math.pi / 2) / (len(plain) + 1))

    def quantiles(self, predictions: Floats, scales: Floats, growth: Floats, probabilities: Floats) -> Floats:
        """A row for each probability. `growth` is how much larger the errors are than one step ahead."""
        median = self.knots[len(LOG_ODDS) // 2]
        residuals = (
            median + growth * (np.interp(log_odds(probabilities), LOG_ODDS, self.knots) - median)[:, None]
        )
        if not self.rooted:
            return predictions + scales * residuals
        headroom = _headroom(predictions, scales)
        residuals = np.maximum(residuals, -2 * headroom)
        return predictions + scales * residuals * (1 + residuals / (4 * headroom))

    def deviations(self, predictions: Floats, scales: Floats, growth: Floats) -> Floats:
        return scales * growth * self._deviation


def _knots(residuals: Floats) -> Floats:
    """Their quantiles at LOG_ODDS, drawn towards Student's t around 0 where they are few."""
    n = len(residuals)
    size = (np.abs(residuals).sum() + SIZE_GUESS_WORTH) / (n + SIZE_GUESS_WORTH)
    knots = student(min(max(n, 2), MOST_DEGREES)) * size * STUDENT_SIZE
    return knots + n**2 / (n**2 + HALF_TRUSTED**2) * (empirical(residuals) - knots) if n > 2 else knots


def _headroom(predictions: Floats, scales: Floats) -> Floats:
    """How many scales each prediction lies above the floor. A negative prediction has no floor."""
    heights = predictions / np.maximum(scales, np.abs(predictions) * 1e-15 + 1e-300)
    return np.where(heights < 0, math.inf, heights + FLOOR)
