"""Members of different kinds, with weights that they earn for each distance ahead.

A weight is the member's prior weight times its loss to a negative power. The power grows from 0 with the
evidence, since on a few dozen values a backtest mostly ranks noise.
"""

from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.smoothing import RunningMeans
from kaf_cli.filters.state import State, Stateful, stored
from kaf_cli.forecast.backtest import Backtest
from kaf_cli.forecast.chunk import Chunk, chunk_slices
from kaf_cli.forecast.distribution.steps_ahead import band_means, band_middles, bands_up_to
from kaf_cli.forecast.members.base import Forecasts, Predictor
from kaf_cli.forecast.members.weighting import TINY, shares, weighted_mean

SHORT_MEMORY, LONG_MEMORY = 30, 200  # errors
POWER = 5.0  # of the loss, with ample evidence
HALF_EVIDENCE = 20  # separate forecasts at which the power is half of that


class Blend(Predictor):
    keys = stored("steps", "earned")

    steps: Floats  # the distances ahead at which weights were earned
    earned: Floats  # a row of weights for each

    def __init__(self, members: Sequence[Predictor], priors: Sequence[float]) -> None:
        self.members, self.priors = members, shares(np.array(priors)[:, None] + TINY)
        self.one_step_priors = self.priors * [[member.one_step_favour] for member in members]
        self.history_rows = max(member.history_rows for member in members)
        self.absolute = RunningMeans(len(members), SHORT_MEMORY)
        self.squared = RunningMeans(len(members), LONG_MEMORY)
        vars(self).update(self.blank())

    def blank(self) -> State:
        return {"steps": np.empty(0), "earned": np.empty((0, len(self.members)))}

    def parts(self) -> dict[str, Stateful]:
        members = {f"member_{number}": member for number, member in enumerate(self.members, 1)}
        return {"absolute_errors": self.absolute, "squared_errors": self.squared, **members}

    def expect(self, rows: int) -> None:
        for member in self.members:
            member.expect(rows)

    def restart(self) -> None:
        for member in self.members:
            member.restart()

    def weights(self) -> Floats:
        """Each member's share of the next prediction, as a column."""
        losses = self.absolute.current() * np.sqrt(self.squared.current())
        return _weights(self.one_step_priors, losses[:, None], self.squared.counts[:1])

    def run(self, chunk: Chunk, *, learn: bool) -> Floats:
        predictions = chunk.bounded(np.array([member.run(chunk, learn=learn) for member in self.members]))
        if not learn:
            return _mean(predictions, self.weights())
        errors = _filled(np.abs(chunk.values - predictions))
        scored = ~np.isnan(errors[0])
        counts = np.minimum(self.squared.counts[0] + np.cumsum(scored) - scored, LONG_MEMORY)
        losses = self.absolute.run(errors) * np.sqrt(self.squared.run(errors * errors))
        return _mean(predictions, _weights(self.one_step_priors, losses, counts))

    def forecast(self, chunk: Chunk) -> Floats:
        predictions = np.array([chunk.bounded(member.forecast(chunk)) for member in self.members])
        steps, blended = chunk.ages.astype(np.float64) + 1, np.empty(len(chunk.rows))
        for part in chunk_slices(len(blended)):
            blended[part] = _mean(predictions[:, part], self._earned_at(steps[part]))
        blended[:1] = _mean(predictions[:, :1], self.weights())
        return blended

    def earn(self, forecasts: Sequence[Forecasts], backtest: Backtest) -> Forecasts:
        """Take the weights that the members' forecasts deserve. Returns those forecasts, so blended."""
        one_step, multi_step = (np.array(each) for each in zip(*forecasts, strict=True))
        errors, bands = _filled(np.abs(backtest.actual - multi_step)), bands_up_to(backtest.horizon)
        losses = band_means(errors, bands) * np.sqrt(band_means(errors * errors, bands))
        self.steps = band_middles(backtest.horizon)
        self.earned = _weights(self.priors, losses, backtest.span / self.steps).T
        weights = self._earned_at(np.arange(1.0, backtest.horizon + 1))
        return Forecasts(_mean(one_step, weights[:, :1]), _mean(multi_step, weights[:, None]))

    def _earned_at(self, steps: Floats) -> Floats:
        if not len(self.steps):
            return np.repeat(self.weights(), len(steps), axis=1)
        return np.array([np.interp(steps, self.steps, column) for column in self.earned.T])


def _weights(priors: Floats, losses: Floats, evidence: Floats) -> Floats:
    ratios = np.fmin((np.fmin.reduce(losses) + TINY) / (losses + TINY), 1.0)  # 1 where there is no loss yet
    powers = POWER * evidence / (evidence + HALF_EVIDENCE)
    return shares(priors * np.exp(powers * np.log(np.maximum(ratios, 1e-30))))


def _filled(errors: Floats) -> Floats:
    """A member that gave no prediction is charged the mean error of those that did."""
    absent = np.isnan(errors)
    return np.where(absent, _mean(errors, np.ones(1)), errors) if absent.any() else errors


def _mean(predictions: Floats, weights: Floats) -> Floats:
    return weighted_mean(predictions, shares(np.where(np.isnan(predictions), 0.0, weights)))
