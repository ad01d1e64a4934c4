"""The distribution of a value around its prediction, from a sample of errors divided by their scales."""

import math
from statistics import NormalDist

import numpy as np

from kaf_cli.arrays import Floats

# A quantile function is kept as its values at these log-odds. Between and past them it is a straight line,
# which is an exponential tail.
LOG_ODDS = np.sinh(np.linspace(-3.4, 3.4, 69))
NORMAL = np.array([NormalDist().inv_cdf(1 / (1 + math.exp(-each))) for each in LOG_ODDS])
MEAN_ABSOLUTE = math.sqrt(2 / math.pi)  # of a standard normal variable

PRIOR_ERRORS = 30  # the sample counts for as much as Student's t when it is this large
MOST_DEGREES = 8
RARE, FAR = 0.025, 3.5  # an anomaly is FAR times as large as all but the RARE share of the errors
FEWEST_TO_JUDGE = 20


def log_odds(probabilities: Floats) -> Floats:
    inside = np.clip(probabilities, 1e-7, 1 - 1e-7)
    return np.log(inside / (1 - inside))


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


def knots_of(residuals: Floats) -> Floats:
    """Their quantiles at LOG_ODDS, drawn towards Student's t around 0 where they are few."""
    n = len(residuals)
    size = (np.abs(residuals).sum() + SIZE_PRIOR) / (n + SIZE_PRIOR)
    knots = student(min(max(n, 2), MOST_DEGREES)) * size / MEAN_ABSOLUTE * STUDENT_SHRINK
    return knots + n**2 / (n**2 + PRIOR_ERRORS**2) * (empirical(residuals) - knots) if n > 2 else knots


SIZE_PRIOR = 1
STUDENT_SHRINK = 0.92


class ResidualQuantiles:
    """A value is its prediction plus its scale times a residual."""

    def __init__(self, residuals: Floats) -> None:
        usual = residuals[np.abs(residuals) <= anomaly_limit(residuals)]
        self.knots = knots_of(usual)
        self._deviation = math.sqrt((usual @ usual + 1 / MEAN_ABSOLUTE**2) / (len(usual) + 1))

    def quantiles(self, predictions: Floats, scales: Floats, growth: Floats, probabilities: Floats) -> Floats:
        """A row for each probability. `growth` is how much larger the errors are than one step ahead."""
        residuals = np.interp(log_odds(probabilities), LOG_ODDS, self.knots)[:, None]
        median = self.knots[len(LOG_ODDS) // 2]
        return predictions + scales * (median + growth * (residuals - median))

    def deviations(self, predictions: Floats, scales: Floats, growth: Floats) -> Floats:
        return scales * growth * self._deviation
