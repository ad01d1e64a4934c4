"""From a model's predictions to the mean and the quantiles of each value, and of a total."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.filters.error_scale import COUNT, FEW, ErrorScale, places_at
from kaf_cli.filters.state import State, Stateful, stored
from kaf_cli.forecast.chunk import Chunk
from kaf_cli.forecast.distribution.intermittent import OFTEN, Intermittent
from kaf_cli.forecast.distribution.noise import is_noise, usual_values
from kaf_cli.forecast.distribution.residuals import (
    LOG_ODDS,
    ResidualQuantiles,
    log_odds,
    student,
)
from kaf_cli.forecast.distribution.steps_ahead import StepsAhead

SAMPLE = 1000  # residuals from which quantiles are taken
BLOCK = 512  # residuals, at most, between two sets of quantiles
FADE = 12  # steps ahead at which the last few errors have half their say in the scale
TOTAL_DEGREES = 12


class Spread(NamedTuple):
    """For each row."""

    means: Floats
    quantiles: Floats  # a row for each probability
    deviations: Floats


class Distribution(Stateful):
    """It follows the errors even when its model learns nothing."""

    keys = stored("sample", "count", "position")

    sample: Floats  # the last predictions, each with its value and the scale of its error
    count: int  # of all the residuals
    position: int  # in steps

    def __init__(self, periods: Sequence[int], *, corrects: bool) -> None:
        """The errors' size may follow two of the `periods`. One that `corrects` takes out a steady bias."""
        self.periods, self.corrects = sorted(set(periods))[:2], corrects
        self.scale, self.steps_ahead = ErrorScale(), StepsAhead()
        vars(self).update(self.blank())

    def blank(self) -> State:
        return {"sample": np.empty((0, 3)), "count": 0, "position": 0}

    def parts(self) -> dict[str, Stateful]:
        return {"scale": self.scale, "steps_ahead": self.steps_ahead}

    def restart(self) -> None:
        """A separate series may stand anywhere in its seasons."""
        self.scale.place_means[:], self.scale.place_counts[:] = 1.0, 0.0

    @property
    def last_was_anomaly(self) -> bool:
        prediction, value, scale = self.sample[-1] if len(self.sample) else (0, 0, 0)
        if abs(value - prediction) <= 2 * scale:
            return False
        shape = _shape(self.sample)
        return isinstance(shape, ResidualQuantiles) and shape.ends_in_anomaly

    def is_noise(self, fewest: int) -> bool:
        """Whether the last errors, at least this many, show the series to be noise."""
        predictions, values, _ = self.sample[-SAMPLE:].T
        return len(values) >= fewest and is_noise(predictions, values)

    def run(self, predictions: Floats, actual: Floats, chunk: Chunk, probabilities: Floats) -> Spread:
        """What held before each value. Then it takes in their errors."""
        widening = np.sqrt(chunk.ages + 1.0)
        errors, seen = (actual - predictions) / widening, self.scale.means[COUNT]
        scales, biases = self.scale.run(
            errors, predictions, _levels(predictions, chunk), self._places(len(errors))
        )
        self.position += len(errors)
        usable = ~np.isnan(errors)
        usable &= seen + np.cumsum(usable) > FEW // 2  # the first errors have too little to be compared with
        new = np.column_stack([predictions, actual, scales * widening])[usable]
        sample, first = np.concatenate([self.sample, new]), self.count - len(self.sample)

        quantiles = np.empty((len(probabilities), len(errors)))
        if len(probabilities):
            marks, starts = np.unique(_marks(self.count + np.cumsum(usable) - usable), return_index=True)
            for mark, rows in zip(marks, map(slice, starts, [*starts[1:], None]), strict=True):
                shape = _shape(sample[: mark - first])
                quantiles[:, rows] = shape.quantiles(
                    predictions[rows], scales[rows], widening[rows], probabilities
                )
        self.sample, self.count = sample[-SAMPLE - BLOCK :].copy(), self.count + len(new)
        return Spread(self._means(predictions, biases, chunk), _within(quantiles, predictions, chunk), scales)

    def ahead(
        self, predictions: Floats, chunk: Chunk, probabilities: Floats, start: int = 0, *, noise: bool = False
    ) -> Spread:
        """For rows that begin `start` steps after the last one seen. It changes nothing.

        In a series that is `noise`, the mean of the last values is the prediction from the second step on.
        """
        sample = self.sample[: len(self.sample) - self.count + int(_marks(np.array([self.count]))[0])]
        spread = self._around(predictions, sample, chunk, probabilities, start)
        if not noise:
            return spread
        sample, first = self.sample[-SAMPLE:], np.arange(len(predictions)) + start == 0
        sample = sample[usual_values(sample[:, 1])]
        sample[:, 0] = mean = sample[:, 1].mean()
        means = np.clip(mean + 0 * predictions, *chunk.domain)
        flat = self._around(means, sample, chunk, probabilities, start, grows=False)._replace(means=means)
        return Spread(*(np.where(first, *pair) for pair in zip(spread, flat, strict=True)))

    def total(self, spread: Spread, probabilities: Floats, *, noise: bool) -> Floats:
        """The quantiles of the sum of these rows.

        If the errors moved as one, they would be the sums of the rows' quantiles. The less they do, the
        narrower and the more bell-shaped the total is.
        """
        mean, together = spread.means.sum(), spread.deviations.sum()
        if not together > 0:
            return spread.quantiles.sum(axis=1)
        apart = float(np.square(spread.deviations / together).sum())
        # Errors around a mean have in common only the error of that mean.
        correlation = 1 / len(self.sample) if noise else self.steps_ahead.mean_correlation(len(spread.means))
        share = (apart + correlation * (1 - apart)) ** 0.5
        bell = np.interp(log_odds(probabilities), LOG_ODDS, student(TOTAL_DEGREES)) * together * share
        return mean + share**2 * (spread.quantiles.sum(axis=1) - mean) + (1 - share) * bell

    def _around(
        self,
        predictions: Floats,
        sample: Floats,
        chunk: Chunk,
        probabilities: Floats,
        start: int,
        grows: bool = True,
    ) -> Spread:
        nothing, levels = np.full(len(predictions), np.nan), _levels(predictions, chunk)
        scales, biases = self.scale.run(nothing, predictions, levels, self._places(len(predictions), start))
        means = self._means(predictions, biases, chunk)
        if not len(probabilities):
            return Spread(means, np.empty((0, len(means))), scales)
        steps = chunk.ages.astype(float) + 1  # since the last value
        first = steps[:1] - start
        growth = self.steps_ahead.widths(steps) / self.steps_ahead.widths(first) * np.sqrt(first)
        growth = growth if grows else np.ones(len(steps))
        scales *= self.scale.recent_factor ** (FADE / (FADE + steps - first) - 1)
        shape = _shape(sample)
        quantiles = _within(shape.quantiles(predictions, scales, growth, probabilities), predictions, chunk)
        return Spread(means, quantiles, shape.deviations(predictions, scales, growth))

    def _means(self, predictions: Floats, biases: Floats, chunk: Chunk) -> Floats:
        return np.clip(predictions + biases, *chunk.domain) if self.corrects and biases.any() else predictions

    def _places(self, count: int, start: int = 0) -> Ints:
        return places_at(self.position + start + np.arange(count), self.periods)


def _levels(predictions: Floats, chunk: Chunk) -> Floats:
    """A prediction's size says something of its error only where the values have a natural zero."""
    return np.where(chunk.domain[0] >= 0, predictions, np.nan)


def _marks(counts: Ints) -> Ints:
    """Each count rounded down to one at which quantiles are taken afresh, whatever the chunks.

    >>> _marks(np.array([31, 33, 100, 5000]))
    array([  31,   32,  100, 4864])
    """
    return counts - counts % np.clip(2 ** np.maximum(np.frexp(counts)[1] - 5, 0), 1, BLOCK)


def _is_intermittent(values: Floats) -> bool:
    return bool((values == 0).sum() > OFTEN * len(values) and values.min() >= 0)


def _shape(sample: Floats) -> ResidualQuantiles | Intermittent:
    predictions, values, scales = np.array(sample[-SAMPLE:].T, order="C")
    if _is_intermittent(values):
        return Intermittent(predictions, values)
    return ResidualQuantiles(predictions, values, scales)


def _within(quantiles: Floats, predictions: Floats, chunk: Chunk) -> Floats:
    return np.where(np.isnan(predictions), np.nan, np.clip(quantiles, *chunk.domain))
