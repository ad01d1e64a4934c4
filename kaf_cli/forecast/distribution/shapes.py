"""How values lie around their predictions, from samples of past ones."""

import math
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import TINY, Floats, Ints
from kaf_cli.forecast.distribution.knots import MEDIAN, empirical, quantiles_at, student
from kaf_cli.numerics.ragged import Ragged

HALF_TRUSTED = 80  # residuals; a sample of this size counts for as much as Student's t
MOST_DEGREES, STUDENT_SIZE = 5, 1.06  # the second gives that t a mean size of about 1
BELL, BELL_GROWTH = student(MOST_DEGREES) * STUDENT_SIZE, 4.0  # and the growth of errors from which it counts
SIZE_GUESS_WORTH = 10  # residuals; by their scale, they should have a mean size of 1
FLOOR = 0.2  # scales below 0, from which roots are taken, so that a prediction of 0 is no special case
MOST_SKEW = 0.8  # a third of the coefficient of variation, past which the cube fails
MOST_RESIDUAL = 1e3  # as when all errors before it were 0


class Place(NamedTuple):
    """Where each of some rows stands."""

    which: Ints  # the sample that gives its shape
    centre: Floats  # the prediction
    scale: Floats  # of its error one step ahead
    growth: Floats  # how much larger the error is at its distance

    def take(self, rows: Ints | slice) -> "Place":
        return Place(self.which[rows], self.centre[rows], self.scale[rows], self.growth[rows])


class Continuous:
    """A value is its prediction plus its scale times a residual.

    In a series that is never negative, residuals are measured between square roots. Where errors are
    small beside the prediction that changes nothing. Where they are large, it leans the interval away from 0.
    """

    def __init__(self, samples: Ragged) -> None:
        """Each row of a sample is a prediction, its value and the scale of its error."""
        predictions, values, scales = np.ascontiguousarray(samples.values.T)
        errors, n = values - predictions, samples.lengths
        plain = residuals_of(errors, scales)
        self.rooted = samples.sums((values < 0) | (predictions < 0)) == 0
        rooted = 2 * plain / (1 + np.sqrt(np.maximum(1 + plain / _headroom(predictions, scales), 0)))
        residuals = np.where(samples.spread(self.rooted), rooted, plain)
        self.deviation = np.sqrt((samples.sums(plain * plain) + math.pi / 2) / (n + 1))

        # Where the residuals are few, their quantiles are drawn towards Student's t around 0.
        size = (samples.sums(np.abs(residuals)) + SIZE_GUESS_WORTH) / (n + SIZE_GUESS_WORTH)
        guess = (
            student(np.minimum(np.maximum(n, 2.0), MOST_DEGREES)[:, None]) * (size * STUDENT_SIZE)[:, None]
        )
        trust = (n > 2) * n**2 / (n**2 + HALF_TRUSTED**2)
        self.size = size
        self.knots = guess + trust[:, None] * (empirical(Ragged(residuals, samples.offsets)) - guess)

    def quantiles(self, at: Place, probabilities: Floats) -> Floats:
        median, headroom = (
            self.knots[at.which, MEDIAN],
            _headroom(at.centre, at.scale) + FLOOR * (at.growth - 1),
        )
        residuals = quantiles_at(self.knots, at.which, probabilities) - median
        if (own := np.minimum(BELL_GROWTH / at.growth, 1)).min(initial=1) < 1:
            # An error that has built up from many has a bell's shape, even if most single ones are 0.
            bell = quantiles_at(BELL[None], 0 * at.which, probabilities) * self.size[at.which]
            residuals = np.where(own < 1, own * residuals + (1 - own) * bell, residuals)
        residuals = median + at.growth * residuals
        headroom[~self.rooted[at.which]] = math.inf
        residuals = np.maximum(residuals, -2 * headroom)
        return at.centre + at.scale * residuals * (1 + residuals / (4 * headroom))

    def deviations(self, at: Place) -> Floats:
        return at.scale * at.growth * self.deviation[at.which]


class Sum:
    """A sum of several values that are never negative has about a gamma distribution, whatever their own.

    Its scale is its standard deviation, and its sample is one row, with the unit that it is counted in or 0.
    """

    def __init__(self, samples: Ragged) -> None:
        self.unit = samples.sums(samples.values[:, 0])

    def quantiles(self, at: Place, probabilities: Floats) -> Floats:
        """By Wilson and Hilferty's cube of a bell."""
        spread, unit = (
            np.minimum(at.scale / (3 * at.centre + at.scale * 1e-9 + TINY), MOST_SKEW),
            self.unit[at.which],
        )
        bell = quantiles_at(BELL[None], 0 * at.which, probabilities) * math.sqrt(2 / math.pi)
        sums = at.centre * np.maximum(1 - spread**2 + spread * bell, 0) ** 3
        return np.where(unit > 0, np.round(sums / np.where(unit > 0, unit, 1)) * unit, sums)

    def deviations(self, at: Place) -> Floats:
        return np.minimum(at.scale, 3 * MOST_SKEW * at.centre)


def residuals_of(errors: Floats, scales: Floats) -> Floats:
    return errors / np.maximum(scales, np.abs(errors) / MOST_RESIDUAL + TINY)


def _headroom(predictions: Floats, scales: Floats) -> Floats:
    """How many scales each prediction lies above the floor. A negative prediction has no floor."""
    heights = predictions / np.maximum(scales, np.abs(predictions) * 1e-15 + TINY)
    return np.where(heights < 0, math.inf, heights + FLOOR)
