"""The one place that an interval's width comes from: the errors that a model has made.

    value = prediction + scale × growth × residual

`scale.py` gives the size of the next error, and `growth.py` how much larger it is further ahead. The last
residuals give the shape: see `shapes.py`, or `intermittent.py` for a series that is often 0.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from kaf_cli.arrays import ROUNDING, TINY, Flags, Floats, Ints, some
from kaf_cli.forecast.distribution.distribution import SHAPES, Distribution, Spread
from kaf_cli.forecast.distribution.growth import Growth
from kaf_cli.forecast.distribution.intermittent import Intermittent
from kaf_cli.forecast.distribution.noise import noise_means
from kaf_cli.forecast.distribution.scale import COUNT, ErrorScale
from kaf_cli.forecast.distribution.shapes import Continuous, Place, residuals_of
from kaf_cli.models.base import CHUNK, Batch, Traits
from kaf_cli.models.ensemble import Disagreement
from kaf_cli.models.screen import Screen
from kaf_cli.numerics.bands import MIDDLES
from kaf_cli.numerics.ragged import Ragged
from kaf_cli.numerics.rowwise import Rowwise

SAMPLE = 1000  # residuals from which quantiles are taken
BLOCK = 512  # residuals, at most, between two sets of quantiles
PLACE_GROWTH = 1.5  # of the errors, past which the place in the season loses its say
TREND_DOUBT = 0.15  # the mean error of a far forecast, at least, over the change that it foresees
FADE = 12  # steps ahead at which the last few errors have half their say in the scale


class Errors(Rowwise):
    """It follows the errors even when its model learns nothing."""

    saved = ("scale", "growth", "sample", "counts")
    constants = {"places": ErrorScale.most_places, "floor": ErrorScale.floor, "bands": MIDDLES.tolist()}

    def __init__(self, traits: Sequence[Traits], corrects: Flags) -> None:
        """Where it `corrects`, it takes out a steady bias."""
        self.scale, self.growth = ErrorScale([each.periods for each in traits]), Growth(len(traits))
        self.counts = np.zeros(len(traits), np.int64)  # of all the residuals
        self.sample = Ragged.zeros(self.counts, 3)  # the last predictions, with their values and scales
        self.corrects = corrects
        self.cycles = np.array([each.cycle for each in traits])
        self.young = Screen.fewest + 2 * self.cycles  # errors that the screen can't judge
        self.fit(traits)

    def fit(self, traits: Sequence[Traits]) -> None:
        self.intermittent = np.array([each.intermittent for each in traits])

    def observe(self, predictions: Floats, actual: Floats, wild: Flags, batch: Batch) -> Distribution:
        """What held before each value. Then it takes in their errors, but for those of `wild` values."""
        widening, seen = np.sqrt(batch.ages + 1), self.scale.means[:, COUNT].copy()
        errors = (actual - predictions) / widening
        scales, biases = self.scale.run(errors, predictions, wild, batch)
        usable = ~np.isnan(errors)
        if some(seen < self.young):  # the first errors have too little to be compared with
            earlier = batch.spread(seen) + batch.counts_before(usable)
            usable &= (earlier >= ErrorScale.few // 2) & (
                (earlier >= batch.spread(self.young)) | (np.abs(errors) <= Screen.wild * scales)
            )
        usable &= ~wild & (scales + np.abs(errors) > 0)  # as before a launch, which tells nothing of errors
        new = Ragged(np.array([predictions, actual, scales * widening]).T, batch.offsets).where(usable)
        old, counts, intermittent = self.sample, self.counts, self.intermittent

        def spread() -> Spread:
            marks = _marks(batch.spread(counts) + batch.counts_before(usable))
            fresh = (np.diff(marks, prepend=-1) != 0) | (batch.places == 0)
            series, joined = batch.owners[fresh], old.followed_by(new, old.lengths + new.lengths)
            samples = _last(joined, series, marks[fresh] - (counts - old.lengths)[series])
            at = Place(fresh.cumsum() - 1, predictions, scales, widening)
            return Spread(at, samples, _kinds(samples, intermittent[series]), np.zeros(batch.count))

        self.sample, self.counts = old.followed_by(new, SAMPLE + BLOCK), counts + new.lengths
        return Distribution(batch, self._means(predictions, biases, batch), batch.domain, spread)

    def noise_means(self, fewest: Floats, next_predictions: Floats) -> Floats:
        """The mean of each series that this many errors or more show to be noise, and NaN for the others."""
        if not (judged := self.sample.lengths >= fewest).any():
            return np.full(len(fewest), np.nan)
        return noise_means(
            _last(self.sample, np.arange(len(fewest)), self.sample.lengths * judged), next_predictions
        )

    def ahead(
        self, predictions: Floats, apart: Disagreement, batch: Batch, noise_means: Floats
    ) -> tuple[Distribution, Floats]:
        """For the rows after the last one seen. It changes nothing.

        A series of noise is predicted by its mean from the second step on. Where the members lie further
        `apart` than the errors have been large, that gives the width instead. It also returns the share of
        such rows in each series.
        """
        flat = batch.spread(~np.isnan(noise_means)) & (batch.places > 0)
        predictions = np.where(flat, batch.possible(batch.spread(noise_means)), predictions)
        scales, biases = self.scale.run(np.nan, predictions, False, batch)

        @cache
        def widths(steps: int) -> tuple[Place, Floats]:
            """Of the first so many. Without an interval, a very long forecast is spared the rest."""
            part, rows = batch.first(steps)
            return self._widths(predictions[rows], scales[rows], apart(part, rows), flat[rows], part)

        def spread() -> Spread:
            return self._spread_ahead(widths(longest)[0], batch, noise_means)

        longest, means = int(batch.lengths.max()), self._means(predictions, biases * ~flat, batch)
        return Distribution(batch, means, batch.domain, spread), widths(min(longest, CHUNK))[1]

    def _widths(
        self, predictions: Floats, scales: Floats, apart: Floats, flat: Flags, batch: Batch
    ) -> tuple[Place, Floats]:
        units = batch.spread(self._residual_sizes()) if batch.lengths.max() > 1 else 1.0
        apart, least = apart / units, np.maximum(apart, self._trend_doubt(predictions, batch)) / units
        least[flat | (scales <= ROUNDING * least)] = 0  # a series that has been exact stays so
        scales, growth = self._sizes_ahead(scales, least, batch)
        disputed, growth = np.minimum(apart, least) > scales * growth, np.where(flat, 1.0, growth)
        np.divide(least, scales, out=growth, where=least > scales * growth)
        return Place(batch.owners + batch.count * flat, predictions, scales, growth), batch.means(disputed)

    def _residual_sizes(self) -> Floats:
        """About 1, unless the errors come in rare leaps that their scale can't foresee."""
        predictions, values, scales = self.sample.values.T
        return np.maximum(self.sample.means(np.abs(residuals_of(values - predictions, scales))), 1)

    def _sizes_ahead(self, scales: Floats, least: Floats, batch: Batch) -> tuple[Floats, Floats]:
        """The last few errors, and the place in the season, say less of an error that has built up."""
        owners, steps = batch.owners, batch.ages + 1
        first = steps - batch.places  # since the last value
        growth = self.growth.widths(owners, steps) / self.growth.widths(owners, first)
        scales = scales * self.scale.recent_factors[owners] ** (FADE / (FADE + batch.places) - 1)
        places = self.scale.place_factors(batch)
        built_up = np.maximum(growth, least * places / (scales + TINY))
        return scales * places ** (np.minimum(PLACE_GROWTH / built_up, 1) - 1), growth * np.sqrt(first)

    def _trend_doubt(self, predictions: Floats, batch: Batch) -> Floats:
        """No backtest can vouch for a change that goes on for about as long as the series has."""
        first_cycle = np.arange(batch.rows) - batch.places + batch.places % batch.spread(self.cycles)
        reach = np.minimum(batch.places / batch.spread(self.scale.means[:, COUNT] + 1), 1)
        return np.nan_to_num(TREND_DOUBT * reach * np.abs(predictions - predictions[first_cycle]))

    def _spread_ahead(self, at: Place, batch: Batch, means: Floats) -> Spread:
        everyone = np.arange(batch.count)
        # The second half of the samples is for noise: the last values, around their mean.
        lengths, noise = self.sample.lengths, ~np.isnan(means)
        ends = np.append(lengths - self.counts + _marks(self.counts), lengths * noise)
        samples = _last(self.sample, np.tile(everyone, 2), ends)
        samples.values[samples.offsets[batch.count] :, 0] = means.repeat(samples.lengths[batch.count :])
        # Errors around a mean have in common only the error of that mean.
        correlations = np.where(
            noise, 1 / np.maximum(lengths, 1), self.growth.correlation(everyone, batch.lengths)
        )
        return Spread(at, samples, _kinds(samples, np.tile(self.intermittent, 2)), correlations)

    def _means(self, predictions: Floats, biases: Floats, batch: Batch) -> Floats:
        if not some(biases):
            return predictions
        return batch.possible(predictions + biases * batch.spread(self.corrects))


def _last(sample: Ragged, series: Ints, ends: Ints) -> Ragged:
    return sample.windows(series, np.maximum(ends - SAMPLE, 0), ends)


def _kinds(samples: Ragged, intermittent: Flags) -> Ints:
    """Each sample's place in SHAPES. That of an intermittent series must also show it to be so."""
    if intermittent.any():
        values = samples.values[:, 1]
        intermittent = intermittent & (samples.sums(values == 0) > 0) & (samples.sums(values < 0) == 0)
    return np.where(intermittent, SHAPES.index(Intermittent), SHAPES.index(Continuous))


def _marks(counts: Ints) -> Ints:
    """Each count rounded down to one at which quantiles are taken afresh, whatever the chunks.

    >>> _marks(np.array([31, 33, 100, 5000]))
    array([  31,   32,  100, 4864])
    """
    return counts - counts % np.minimum(2 ** np.maximum(np.frexp(counts)[1] - 5, 0), BLOCK)
