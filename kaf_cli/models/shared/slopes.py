"""Each series' slopes on some columns, shrunk towards those that are usual in its file.

A row is compared with earlier rows at the same place in the week, which takes out the level and the season.
Where effects are factors, (y₁ − y₂) / (y₁ + y₂) has the mean tanh(β·(x₁ − x₂) / 2), as for Poisson counts.
That is bounded, so a spike has little say, and it allows zeros.
"""

from typing import NamedTuple, Self

import numpy as np

from kaf_cli.arrays import TINY, Floats, Ints, zero_for_nan
from kaf_cli.numerics.ragged import Segments
from kaf_cli.numerics.ridge import Moments
from kaf_cli.series.panel import Panel

LAGS = np.array([1, 3, 9])  # cycles between the rows of a pair
OVERLAP = 2.0 * len(LAGS)  # pairs that say no more than one separate pair would
MOST_WEIGHT = 4.0  # of a pair, over the mean
NEWTON_STEPS, LONGEST_STEP = 3, 3.0  # the second is in β·(x₁ − x₂)
NOISE_WORTH = 10.0  # pairs, that the file's noise counts for in a series' own
ROUNDS, ROUNDS_WITHIN = 6, 10  # of Newton steps, and of expectation maximisation after each


class Prior(NamedTuple):
    """A normal distribution of the slopes of a file's series."""

    mean: Floats
    variance: Floats
    noise: float  # the usual mean square of what the slopes leave

    @classmethod
    def fitted(cls, pairs: "Pairs") -> tuple[Self, Floats]:
        """By empirical Bayes. Also returns each series' slopes."""
        columns = pairs.changes.shape[1]
        prior, slopes = cls(np.zeros(columns), np.ones(columns), 0.0), np.zeros((pairs.count, columns))
        for _ in range(ROUNDS):
            evidence, noise = pairs.evidence(slopes, prior.noise)
            prior = prior._replace(noise=noise)
            for _ in range(ROUNDS_WITHIN):
                prior = prior._likelier(evidence)
            slopes = pairs.towards(slopes, prior._posterior(evidence)[0])
        return prior, slopes

    def slopes(self, pairs: "Pairs") -> Floats:
        """Of each series. With no evidence of its own, a series gets the mean."""
        slopes = np.tile(self.mean, (pairs.count, 1))
        for _ in range(NEWTON_STEPS):
            slopes = pairs.towards(slopes, self._posterior(pairs.evidence(slopes, self.noise)[0])[0])
        return slopes

    def _posterior(self, evidence: Moments) -> tuple[Floats, Floats]:
        """Each series' mean and covariance."""
        covariance = evidence.covariance(1 / self.variance)
        return (covariance * (evidence.moment + self.mean / self.variance)[:, None]).sum(axis=2), covariance

    def _likelier(self, evidence: Moments) -> Self:
        """The mean is that of generalised least squares, and the variance takes MacKay's (1992) step."""
        slopes, covariance = self._posterior(evidence)
        gains = np.eye(len(self.mean)) - covariance / self.variance  # of each slope, on its own evidence
        told = np.einsum("sjj->j", gains)
        gram = (gains / self.variance[:, None]).sum(axis=0)
        pull = (slopes - self.mean).sum(axis=0) / self.variance
        mean = Moments(gram, gram @ self.mean + pull).solve(1e-2)
        variance = (np.square(slopes - self.mean).sum(axis=0) + 0.1 * mean**2 + 1e-6) / (told + 1)
        return self._replace(mean=mean, variance=variance)


class Pairs(Segments):
    """Of each series' rows. Its effects are amounts in its unit, or factors if that is 0."""

    def __init__(self, rows: Panel, columns: Floats, cycles: Ints, units: Floats) -> None:
        lags, values = rows.spread(cycles)[:, None] * LAGS, rows.values
        values = np.where(rows.spread(units) > 0, values, np.maximum(values, 0))
        later, which = np.nonzero((rows.places[:, None] >= lags) & ~np.isnan(values)[:, None])
        earlier, owners = later - lags[later, which], rows.owners[later]
        sizes = np.where(
            units[owners] > 0, 2 * units[owners] + 0 * values[earlier], values[later] + values[earlier]
        )
        later, earlier, sizes = (each[sizes > 0] for each in (later, earlier, sizes))
        super().__init__(later.searchsorted(rows.offsets))
        self.changes = zero_for_nan(columns[later] - columns[earlier])
        self.contrasts = np.clip((values[later] - values[earlier]) / sizes, -4, 4)
        self.weights = np.minimum(sizes / self.spread(self.means(sizes)), MOST_WEIGHT)
        self.sizes, self.factors = sizes, self.spread(units == 0)

    def evidence(self, slopes: Floats, noise: float) -> tuple[Moments, float]:
        """Each series' log-likelihood as a quadratic, near these slopes; and the usual noise."""
        halves = self._effects(slopes) / 2
        expected = self._expected(halves)
        errors, gradients = self.contrasts - expected, 1 - self.factors * expected**2
        squares, counts = self.sums(self.weights * errors**2), self.sums(gradients)
        noises = (squares + NOISE_WORTH * noise) / (counts + NOISE_WORTH) + 1e-8
        grams, moments = np.empty((self.count, *2 * slopes.shape[1:])), np.empty(slopes.shape)
        weighted = self.changes * (self.weights * gradients)[:, None]
        pulls = 2 * self.weights * (errors + gradients * halves)
        for series in range(self.count):
            own = self.changes[span := self.span(series)].T
            grams[series], moments[series] = own @ weighted[span], own @ pulls[span]
        scales = 4 * OVERLAP * noises[:, None]
        return Moments(grams / scales[:, None], moments / scales), float(np.median(noises))

    def misfit(self, slopes: Floats) -> float:
        """The share of a series' changes that its slopes leave, on average."""
        errors = self.contrasts - self._expected(self._effects(slopes) / 2)
        left, whole = (self.sums(self.sizes * np.abs(each)) + TINY for each in (errors, self.contrasts))
        return float(np.mean(left / whole))

    def towards(self, slopes: Floats, goal: Floats) -> Floats:
        """A Newton step, shortened where it could overshoot."""
        steps, longest = np.abs(self._effects(goal - slopes)) * self.factors, np.zeros(self.count)
        longest[self.lengths > 0] = np.maximum.reduceat(steps, self.offsets[:-1][self.lengths > 0])
        return slopes + (goal - slopes) * np.minimum(LONGEST_STEP / (longest[:, None] + TINY), 1)

    def _expected(self, halves: Floats) -> Floats:
        return np.where(self.factors, np.tanh(halves), halves)

    def _effects(self, slopes: Floats) -> Floats:
        return np.einsum("pj,pj->p", self.changes, self.spread(slopes))
