"""The distribution of a value in a series that is often 0 and never negative."""

import math

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.forecast.distribution.residuals import LOG_ODDS, NORMAL, empirical, log_odds

OFTEN = 0.1  # the share of zeros from which they get a probability of their own
USUAL_SPREAD, PRIOR_SIZES = 0.6, 5  # of the logarithms of sizes, and how many sizes that guess is worth
LEAST_POWER = 0.5


class Intermittent:
    """A value is 0 with the probability exp(−rate × prediction^power), much as a Poisson count is.

    Otherwise it is the size that such a count has when it is not 0, times a ratio like those seen so far.
    """

    def __init__(self, predictions: Floats, values: Floats) -> None:
        self.power = _power(predictions, values)
        self.rate = _rate(np.maximum(predictions, 0) ** self.power, values)
        sold = (values > 0) & bool(self.rate)
        logs = np.log(values[sold] / self._sizes(predictions[sold]))
        n = len(logs)
        self.knots = USUAL_SPREAD * NORMAL - USUAL_SPREAD**2 / 2
        if n > 2:
            self.knots += n / (n + PRIOR_SIZES) * (empirical(logs) - self.knots)
        # The mean square of the ratios, over the square of their mean.
        ratios = np.exp(np.append(logs, [-USUAL_SPREAD, USUAL_SPREAD]))
        self._square = float(np.square(ratios).mean() / ratios.mean() ** 2)
        # Counts of items, or of packs, have no values in between.
        unit = float(np.diff(np.unique(values)).min(initial=np.inf))
        multiples = values[sold] / unit
        self.unit = (
            unit if n and np.abs(multiples - multiples.round()).max() < 1e-6 < 1 / multiples.max() else 0.0
        )

    def quantiles(self, predictions: Floats, scales: Floats, growth: Floats, probabilities: Floats) -> Floats:
        chance = self._chances(predictions)
        rest = (probabilities[:, None] - (1 - chance)) / np.maximum(chance, 1e-12)
        ratios = np.exp(np.interp(log_odds(rest), LOG_ODDS, self.knots))
        sizes = self._sizes(predictions) * (1 + (ratios - 1) * growth)
        if self.unit:
            sizes = np.maximum(np.round(sizes / self.unit), 1) * self.unit
        return np.where(rest > 0, sizes, 0.0)

    def deviations(self, predictions: Floats, scales: Floats, growth: Floats) -> Floats:
        variances = np.maximum(predictions, 0) * self._sizes(predictions) * self._square - predictions**2
        return np.sqrt(np.maximum(variances, 0)) * growth

    def _chances(self, predictions: Floats) -> Floats:
        """Of a value above 0."""
        return -np.expm1(-self.rate * np.maximum(predictions, 0) ** self.power)

    def _sizes(self, predictions: Floats) -> Floats:
        if not self.rate:
            return np.maximum(predictions, 0)
        expected = np.maximum(self.rate * np.maximum(predictions, 0) ** self.power, 1e-12)
        return expected / -np.expm1(-expected) / self.rate


def _power(predictions: Floats, values: Floats) -> float:
    """How far the values have followed the predictions, whose swings are mostly noise on a few sales."""
    swings = predictions - predictions.mean()
    square = float(swings @ swings)
    return min(max(float(swings @ values) / square, LEAST_POWER), 1.0) if square else 1.0


def _rate(predictions: Floats, values: Floats) -> float:
    """The rate at which the expected number of zeros is the number seen, or 0 if nothing shows it."""
    sizes, zeros, rate = predictions[predictions > 0], values[predictions > 0] == 0, 0.0
    if not len(sizes):
        return rate
    target = min(max(zeros.sum(), 0.5), len(zeros) - 0.5)
    for _ in range(12):  # Newton's steps on the logarithm, which come up to the root from below
        chances = np.exp(-rate * sizes)
        if abs(excess := chances.sum() - target) < 0.01 * min(target, len(zeros) - target):
            break
        rate += math.log1p(excess / target) * chances.sum() / (chances @ sizes)
    return rate
