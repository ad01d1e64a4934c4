"""How values lie around their predictions in series that are often 0 and never negative."""

import numpy as np

from kaf_cli.arrays import TINY, Floats, Ints
from kaf_cli.forecast.distribution.knots import MEDIAN, NORMAL, empirical, quantiles_at
from kaf_cli.forecast.distribution.shapes import Place
from kaf_cli.numerics.ragged import Ragged

USUAL_SPREAD, PRIOR_SIZES = 0.6, 5  # of the logarithms of sizes, and how many sizes that guess is worth
LEAST_POWER = 0.5
NEWTON_STEPS = 8
WHOLE = 1e-6  # of a unit: how near to a whole number of them a size must be


class Intermittent:
    """A value is 0 with the probability exp(−rate × prediction^power), much as a Poisson count is.

    Otherwise it is the size that such a count has when it is not 0, times a ratio like those seen so far.
    """

    def __init__(self, samples: Ragged) -> None:
        predictions, values, _ = np.ascontiguousarray(samples.values.T)
        self.power = _powers(samples, predictions, values)
        self.rate = _rates(
            Ragged(np.maximum(predictions, 0) ** samples.spread(self.power), samples.offsets), values
        )
        sold = (values > 0) & samples.spread(self.rate > 0)
        sales = Ragged(values, samples.offsets).where(sold)
        logs, n = np.log(sales.values / self._sizes(sales.owners, predictions[sold])), sales.lengths
        guess = USUAL_SPREAD * NORMAL - USUAL_SPREAD**2 / 2
        trust = (n > 2) * n / (n + PRIOR_SIZES)
        self.knots = guess + trust[:, None] * (empirical(Ragged(logs, sales.offsets)) - guess)
        # The mean square of the ratios, over the square of their mean. The guess counts as two of them.
        mean, square = (
            (sales.sums(np.exp(k * logs)) + 2 * np.cosh(k * USUAL_SPREAD)) / (n + 2) for k in (1, 2)
        )
        self.square, self.unit = square / mean**2, units_of(sales)

    def quantiles(self, at: Place, probabilities: Floats) -> Floats:
        chance, unit = -np.expm1(-self._counts(at.which, at.centre)), self.unit[at.which]
        rest = (probabilities - (1 - chance)) / np.maximum(chance, 1e-12)
        ratios = np.exp(quantiles_at(self.knots, at.which, rest))
        median = np.exp(self.knots[at.which, MEDIAN])
        sizes = self._sizes(at.which, at.centre) * (median + (ratios - median) * at.growth)
        packs = np.maximum(np.round(sizes / np.where(unit > 0, unit, np.inf)), 1) * unit
        return np.where(rest > 0, np.where(unit > 0, packs, sizes), 0.0)

    def deviations(self, at: Place) -> Floats:
        squares = np.maximum(at.centre, 0) * self._sizes(at.which, at.centre) * self.square[at.which]
        return np.sqrt(np.maximum(squares - at.centre**2, 0)) * at.growth

    def _counts(self, which: Ints, predictions: Floats) -> Floats:
        return self.rate[which] * np.maximum(predictions, 0) ** self.power[which]

    def _sizes(self, which: Ints, predictions: Floats) -> Floats:
        counts, rate = np.maximum(self._counts(which, predictions), 1e-12), self.rate[which]
        return np.divide(counts / -np.expm1(-counts), rate, out=np.maximum(predictions, 0), where=rate > 0)


def _powers(samples: Ragged, predictions: Floats, values: Floats) -> Floats:
    """How far the values have followed the predictions, whose swings are mostly noise on a few sales."""
    swings = predictions - samples.spread(samples.means(predictions))
    squares = samples.sums(swings * swings)
    return np.clip(
        np.divide(samples.sums(swings * values), squares, out=1 + 0 * squares, where=squares > 0),
        LEAST_POWER,
        1,
    )


def _rates(powered: Ragged, values: Floats) -> Floats:
    """The rates at which the expected number of zeros is the number seen, or 0 where nothing shows it."""
    sizes = powered.where(positive := powered.values > 0)
    target = np.minimum(
        np.maximum(sizes.sums(values[positive] == 0), 0.5), np.maximum(sizes.lengths - 0.5, 0.5)
    )
    rates = np.zeros(sizes.count)
    for _ in range(NEWTON_STEPS):  # on the logarithm, so they come up to the root from below
        chances = np.exp(-sizes.spread(rates) * sizes.values)
        zeros = np.where(sizes.lengths > 0, sizes.sums(chances), target)
        rates += np.log(zeros / target) * zeros / (sizes.sums(chances * sizes.values) + TINY)
    return rates


def units_of(sales: Ragged) -> Floats:
    """Counts of items, or of packs, have no values in between. Other amounts get 0."""
    steps = np.diff(np.sort(sales.padded(sales.values)), prepend=0)
    units = np.where(steps > 0, steps, np.inf).min(axis=1)
    multiples = sales.values / sales.spread(units)
    strays = sales.sums((np.abs(multiples - multiples.round()) >= WHOLE) | (multiples >= 1 / WHOLE))
    return np.where((sales.lengths > 0) & (strays == 0), units, 0.0)
