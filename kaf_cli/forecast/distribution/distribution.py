"""The values that some rows may have, and how likely each is."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import TINY, Flags, Floats, Ints
from kaf_cli.forecast.distribution.intermittent import Intermittent, units_of
from kaf_cli.forecast.distribution.knots import LOG_ODDS, NORMAL, PROBABILITIES, log_odds, student
from kaf_cli.forecast.distribution.shapes import Continuous, Place, Sum
from kaf_cli.models.base import CHUNK
from kaf_cli.numerics.ragged import Ragged, Segments

TOTAL_DEGREES = 12  # of the bell that a sum of many steps tends to
Shape = Continuous | Intermittent | Sum
SHAPES: tuple[type[Shape], ...] = (Continuous, Intermittent, Sum)
RUNNING_CORRELATION = 0.9  # between the errors of a running total, which has most of them in common
HALVINGS = 40  # of the range of log-odds, in which the cdf is looked for


class Spread(NamedTuple):
    """All that a distribution needs besides its means."""

    at: Place
    samples: Ragged  # of past predictions, each with its value and the scale of its error
    kinds: Ints  # for each sample, the place of its shape in SHAPES
    correlations: Floats  # for each series, the mean correlation between the errors of its rows


@dataclass(eq=False)
class Distribution:
    """For the rows of some series, laid end to end. Only the mean is worked out before it is asked for."""

    series: Segments
    mean: Floats
    domain: Floats  # the lowest and the highest value possible
    find_spread: Callable[[], Spread]
    origin: Floats | float = 0.0  # of the spread; a running total's is its last value

    def quantiles(self, probabilities: Floats) -> Floats:
        """A row for each probability. Or give a table, with a probability for each of its cells."""
        table = probabilities[:, None] if probabilities.ndim == 1 else probabilities
        found = np.empty((len(table), self.series.rows))
        for start in range(0, found.size and self.series.rows, CHUNK):
            part = slice(start, start + CHUNK)
            for shape, rows, at in self._by_shape(part):
                found[:, part][:, rows] = shape.quantiles(
                    at, table[:, part][:, rows] if table.shape[1] > 1 else table
                )
        found += self.origin
        return np.where(
            np.isnan(self.mean), np.nan, np.minimum(np.maximum(found, self.domain[0]), self.domain[1])
        )

    def cdf(self, values: Floats) -> Floats:
        """For each row, the probability of this value or a lower one."""
        low, high = np.full((2, len(values)), LOG_ODDS[[0, -1], None])
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            reached = self.quantiles(1 / (1 + np.exp(-middle[None])))[0] <= values
            low, high = np.where(reached, middle, low), np.where(reached, high, middle)
        return np.where(np.isnan(values + self.mean), np.nan, 1 / (1 + np.exp(-low)))

    def paths(self, count: int, random: "np.random.Generator") -> Floats:
        """So many possible futures, a row each. The steps of a series move together as its errors have."""
        common = random.standard_normal((count, self.series.count))[:, self.series.owners]
        shared = self.series.spread(self._spread.correlations)
        normal = np.sqrt(shared) * common + np.sqrt(1 - shared) * random.standard_normal(common.shape)
        return self.quantiles(np.interp(normal, NORMAL, PROBABILITIES))

    def total_quantiles(self, probabilities: Floats) -> Floats:
        """Those of each series' sum, with a row for each probability.

        If the errors moved as one, they would be the sums of the rows' quantiles. The less they do, the
        narrower and the more bell-shaped the total is.
        """
        if not len(probabilities):
            return np.empty((0, self.series.count))
        sums, deviations = self.series.sums, self._deviations()
        mean, together = sums(self.mean), sums(deviations)
        apart = np.where(together > 0, sums((deviations / self.series.spread(together + TINY)) ** 2), 1.0)
        share = np.sqrt(apart + self._spread.correlations * (1 - apart))
        bell = (
            np.interp(log_odds(probabilities), LOG_ODDS, student(TOTAL_DEGREES))[:, None] * together * share
        )
        as_one = np.array([sums(each) for each in self.quantiles(probabilities)])
        totals = mean + share**2 * (as_one - mean) + (1 - share) * bell
        return np.clip(totals, sums(self.domain[0]), sums(self.domain[1]))

    def take(self, rows: Ints, series: Segments) -> "Distribution":
        """These rows, of which each series has those that `series` says."""

        def spread() -> Spread:
            return self._spread._replace(at=self._spread.at.take(rows))

        origin = np.broadcast_to(self.origin, self.mean.shape)[rows]
        return Distribution(series, self.mean[rows], self.domain[:, rows], spread, origin)

    def moved(self, amounts: Floats, limits: tuple[float, float]) -> "Distribution":
        """With these added to the values, which are then held within the limits."""
        mean, domain = (np.clip(each + amounts, *limits) for each in (self.mean, self.domain))
        return Distribution(self.series, mean, domain, self.find_spread, self.origin + amounts)

    def accumulated(self, firsts: Flags, correlations: Floats) -> "Distribution":
        """That of each row's sum with the rows before it, back to the last of the `firsts`.

        `correlations` has the mean correlation between the errors in each of those sums.
        """
        sums = Segments(np.append(np.flatnonzero(firsts), len(firsts)))
        mean = sums.running(self.mean)

        def spread() -> Spread:
            (at, samples, kinds, shared), deviations = self._spread, self._deviations()
            apart, together = sums.running(deviations**2), sums.running(deviations) ** 2
            scales = np.sqrt(apart + correlations * np.maximum(together - apart, 0))
            units = units_of(Ragged(samples.values[:, 1], samples.offsets).where(samples.values[:, 1] > 0))
            of_sums = Place(samples.count + self.series.owners, mean, scales, np.ones(len(mean)))
            return Spread(
                Place(*(np.where(firsts, *each) for each in zip(at, of_sums, strict=True))),
                Ragged.of([*samples.parts(), *units[: self.series.count, None, None].repeat(3, axis=2)]),
                np.append(kinds, [SHAPES.index(Sum)] * self.series.count),
                np.where(self.series.counts(~firsts) > 0, RUNNING_CORRELATION, shared),
            )

        return Distribution(self.series, mean, np.array([*map(sums.running, self.domain)]), spread)

    def _deviations(self) -> Floats:
        deviations = np.empty(self.series.rows)
        for shape, rows, at in self._by_shape(slice(None)):
            deviations[rows] = shape.deviations(at)
        return deviations

    @cached_property
    def _spread(self) -> Spread:
        return self.find_spread()

    @cached_property
    def _shapes(self) -> dict[int, Shape]:
        _, samples, kinds, _ = self._spread
        return {
            kind: SHAPES[kind](samples.where(samples.spread(kinds == kind))) for kind in set(kinds.tolist())
        }

    def _by_shape(self, part: slice) -> list[tuple[Shape, Ints | slice, Place]]:
        """Each kind of shape, with its rows in this part."""
        at, shapes = self._spread.at.take(part), self._shapes
        kinds = self._spread.kinds[at.which]
        rows = {kind: np.flatnonzero(kinds == kind) if len(shapes) > 1 else slice(None) for kind in shapes}
        return [(shapes[kind], own, at.take(own)) for kind, own in rows.items()]
