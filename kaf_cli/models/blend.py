"""The one rule for blending: a member's weight is its prior weight times its loss to a negative power.

The loss is MAE × RMSE. Alone, the second lets a few spikes decide, and the first ignores them. Arrays here
have a row for each member, and all arithmetic is elementwise, so that no result depends on its chunk.
"""

from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import TINY, Flags, Floats, Ints, some
from kaf_cli.models.base import Batch
from kaf_cli.numerics.bands import BANDS, at_steps
from kaf_cli.numerics.rowwise import Rowwise
from kaf_cli.numerics.running import RunningMeans

LONG_MEMORY = 200  # errors in the RMSE
OUTDONE = 2.0  # times the best RMSE, which earns about a thousandth of the weight
FEW_ROWS = 64  # of a batch, below which one call is quicker than a loop over the members


class Rule(NamedTuple):
    power: float  # of the loss, with ample evidence
    earned_power: float  # the same in a backtest, whose leads last less long
    short_memory: float  # errors in the MAE
    half_evidence: float  # separate forecasts at which the loss has half its power
    handover: float  # steps ahead at which the weights for one step and those for many count the same
    trim: float  # the share of the weight left out at each end past the first step, to shut out runaways


# On a few dozen values a backtest mostly ranks noise, and members of different kinds all have their uses.
ACROSS_KINDS = Rule(power=5, earned_power=3, short_memory=30, half_evidence=20, handover=0, trim=0.25)
# Filters are many and alike, and feed on their own predictions.
AMONG_FILTERS = Rule(power=4, earned_power=4, short_memory=15, half_evidence=0, handover=8, trim=0.25)


class Blend(Rowwise):
    """For the next step the losses are the latest ones. Further ahead they are those of a backtest."""

    saved = ("absolute", "squared", "earned")

    def __init__(self, rule: Rule, priors: Floats, one_step_priors: Floats) -> None:
        """The priors have a row for each series and a column for each member. 0 means that it is absent."""
        self.rule, self.priors, self.one_step_priors = rule, priors, one_step_priors
        series, members = priors.shape
        self.absolute = RunningMeans([rule.short_memory] * members, series)
        self.squared = RunningMeans([LONG_MEMORY] * members, series)
        self.earned = np.repeat(shares(priors.T).T[:, :, None], BANDS, axis=2)  # for each band of steps ahead

    def weights(self) -> Floats:
        """Each member's share of the next prediction, with a column for each series."""
        return self._weights(self.one_step_priors.T, self._losses(), self.squared.counts.T)

    def outdone(self) -> Flags:
        """By member and series, whether a long record gives it next to no share of the next step."""
        squares = np.where(self.squared.counts >= LONG_MEMORY, self.squared.means, np.nan).T
        return squares > OUTDONE**2 * np.fmin.reduce(squares)

    def observe(self, predictions: Floats, batch: Batch, ages: Floats | None = None) -> Floats:
        """Blend each row's predictions, and learn from them. Without `ages`, each is one step ahead."""
        errors, counts = np.abs(batch.values - predictions), self.squared.counts.T.copy()
        losses = self.absolute.run(errors, batch.offsets) * np.sqrt(
            self.squared.run(errors**2, batch.offsets)
        )
        if self.rule.half_evidence:
            earlier = batch.counts_before(~np.isnan(errors))
            counts = np.minimum(counts.repeat(batch.lengths, axis=1) + earlier, LONG_MEMORY)
        return self._blended(predictions, losses, counts, batch, ages)

    def apply(self, predictions: Floats, batch: Batch, ages: Floats | None = None) -> Floats:
        """Blend them, and learn nothing."""
        losses, counts = (
            each.repeat(batch.lengths, axis=1) for each in (self._losses(), self.squared.counts.T)
        )
        return self._blended(predictions, losses, counts, batch, ages)

    def earn(self, losses: Floats, evidence: Floats) -> None:
        """Take the weights that a backtest's losses deserve. Both are by member, series and band."""
        priors = np.broadcast_to(self.priors.T[:, :, None], losses.shape)
        self.earned = (
            self._weights(priors, losses, evidence, self.rule.earned_power).transpose(1, 0, 2).copy()
        )

    def mean(self, numbers: Floats, series: Ints, steps: Floats) -> Floats:
        """Of a number for each member and row, by the weights that were earned for those steps ahead."""
        return weighted_mean(numbers, shares(at_steps(self.earned, series, steps).T * ~np.isnan(numbers)))

    def _losses(self) -> Floats:
        return (self.absolute.current() * np.sqrt(self.squared.current())).T

    def _weights(self, priors: Floats, losses: Floats, evidence: Floats, power: Floats | float = 0) -> Floats:
        """A member with no loss yet counts as far as the evidence is scant."""
        losses = np.where(priors > 0, losses, np.nan)
        ratios = np.fmax((np.fmin.reduce(losses) + TINY) / (losses + TINY), 1e-30)
        power = power or self.rule.power
        if self.rule.half_evidence:
            least = np.where(priors > 0, evidence, LONG_MEMORY).min(axis=0)
            power = power * least / (least + self.rule.half_evidence)
        elif power == 4:  # far quicker, and most of a long series' blending
            return shares(priors * np.square(np.square(ratios, out=ratios), out=ratios))
        return shares(priors * np.exp(power * np.log(ratios)))

    def _blended(
        self, predictions: Floats, losses: Floats, counts: Floats, batch: Batch, ages: Floats | None
    ) -> Floats:
        ready = ~np.isnan(predictions)
        weights = self._weights(self.one_step_priors.T.repeat(batch.lengths, axis=1) * ready, losses, counts)
        if ages is not None and some(ages):
            later = slice(None) if ages.all() else ages.nonzero()[0]
            ages = ages[later]
            earned = shares(at_steps(self.earned, batch.owners[later], ages + 1).T * ready[:, later])
            share = ages / (ages + self.rule.handover)
            mixed = (1 - share) * weights[:, later] + share * earned
            weights[:, later] = self._trimmed(mixed, predictions[:, later])
        return weighted_mean(predictions, weights)

    def _trimmed(self, weights: Floats, predictions: Floats) -> Floats:
        rows, trim = weights.shape[1], self.rule.trim
        cells, edge, total = weights.flatten(), np.full(rows, trim), np.zeros(rows)
        for ranked in np.argsort(predictions, axis=0, kind="stable") * rows + np.arange(rows):
            total += cells[ranked]
            below, edge = edge, np.minimum(np.maximum(total, trim), 1 - trim)
            cells[ranked] = edge - below
        return shares(cells.reshape(weights.shape))


def shares(weights: Floats) -> Floats:
    totals = _total(weights)
    return weights / np.where(totals > 0, totals, 1.0)


def weighted_mean(predictions: Floats, weights: Floats) -> Floats:
    """The weights must add up to 1, and be 0 where a prediction is NaN."""
    # Blending differences from one member keeps a unanimous prediction exact.
    anchor = np.fmin.reduce(predictions)
    return anchor + _total(np.where(weights > 1e-12, weights * (predictions - anchor), 0.0))


def _total(rows: Floats) -> Floats:
    """The sum of the rows, in order; `sum` would change its order with their length."""
    if rows[0].size < FEW_ROWS:
        return np.add.accumulate(rows)[-1]
    total = rows[0].copy()
    for row in rows[1:]:
        total += row
    return total
