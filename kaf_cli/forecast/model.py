"""A model of one series, on arrays: the one predict-then-learn routine that every command drives."""

from copy import copy
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.state import State, Stateful, stored
from kaf_cli.forecast import review
from kaf_cli.forecast.bounds import Bounds
from kaf_cli.forecast.chunk import CHUNK, Chunk, Rows
from kaf_cli.forecast.cleaning import Cleaner, screen_for
from kaf_cli.forecast.distribution.distribution import Distribution, Spread
from kaf_cli.forecast.features.effects import CalendarEffects
from kaf_cli.forecast.history import History
from kaf_cli.forecast.members.assembly import Assembly
from kaf_cli.forecast.members.base import Context
from kaf_cli.forecast.settings import ModelSettings

NOISE_TO_A_FILTER, NOISE_TO_A_BLEND = 30, 200  # errors that must show a series to be noise

# The rows of a table of estimates. The quantiles follow.
MEAN, NAIVE, SEASONAL_NAIVE, QUANTILES = range(4)


class Forecast(NamedTuple):
    estimates: Floats
    deviations: Floats  # each step's standard deviation, if quantiles were asked for
    held_at: float | None  # the first bound that it ran into


class Model(Stateful):
    """A value is cleaned, predicted by the members, given a distribution, and then learnt."""

    keys = stored("samples", "warm_up", "values_to_retune")

    samples: int  # how many values it has learnt from
    warm_up: int  # the first rows of a series, which get no prediction
    values_to_retune: int  # until its members are chosen again; 0 for never

    def __init__(self, settings: ModelSettings, context: Context, *, plain: bool = False) -> None:
        """A `plain` model gives its members' predictions as they are, as every model of format 1 did."""
        self.settings, self.context, self.plain, self.limits = settings, context, plain, settings.limits
        adapts = settings.adapts and not plain
        self.cleaner = Cleaner(
            CalendarEffects(context, settings.holidays) if settings.uses_dates and not plain else None,
            screen_for(settings.season, context) if adapts else None,
        )
        self.bounds = Bounds(guarded=settings.adapts)
        self.assembly = Assembly(settings, context)
        self.predictor = self.assembly.predictor
        self.distribution = Distribution(settings.season or context.periods, corrects=adapts)
        self.history = History(
            context.exogs, context.knowns, self.predictor.history_rows + review.LONGEST_INTERVAL
        )
        self.schedule = review.Schedule()
        vars(self).update(self.blank())

    def blank(self) -> State:
        return {"samples": 0, "warm_up": 0, "values_to_retune": 0}

    def parts(self) -> dict[str, Stateful]:
        return {
            "cleaner": self.cleaner,
            "bounds": self.bounds,
            "predictor": self.predictor,
            "distribution": self.distribution,
            "history": self.history,
            "reviews": self.schedule,
        }

    def state(self) -> State:
        self.review()  # now, so that no forecast from the saved model has to wait for it
        return super().state()

    def restart(self) -> None:
        """Begin a separate series, and keep what was learnt."""
        self.review()
        # The next review waits until it has as many rows to go on as the last one had.
        self.schedule.next = self.schedule.rows + max(1, len(self.history.cleaned))
        for part in (self.cleaner, self.bounds, self.predictor, self.distribution):
            part.restart()
        self.history.clear()

    @property
    def period(self) -> int | None:
        """That of the seasonal naive forecast."""
        return min(self.settings.season or (), default=None)

    @property
    def reach(self) -> int:
        """How many rows it needs before it can forecast."""
        return min((member.line.reach for member in self.assembly.filters), default=1)

    def run(self, rows: Rows, probabilities: Floats, *, learn: bool = True) -> Floats:
        """Estimate each row before seeing it. How rows are split between calls changes no result."""
        if not learn:
            self.review()
        estimates = np.full((QUANTILES + len(probabilities), len(rows)), np.nan)
        for start in range(0, len(rows), CHUNK):
            part = slice(start, start + CHUNK)
            self._run(self.history.filled(rows[part]), probabilities, learn, estimates[:, part])
        return estimates

    def _run(self, rows: Rows, probabilities: Floats, learn: bool, estimates: Floats) -> None:
        adjusted = self.cleaner.run(rows, learn=learn)
        chunk = self.bounds.advance(rows.with_values(adjusted.values), self.limits)
        predictions = _within(adjusted.restore(chunk.bounded(self.predictor.run(chunk, learn=learn))), chunk)
        spread = self.distribution.run(predictions, rows.values, chunk, probabilities)
        estimates[MEAN], estimates[QUANTILES:] = spread.means, spread.quantiles
        estimates[:, : max(0, self.warm_up - self.bounds.steps + len(rows))] = np.nan
        estimates[NAIVE] = self.history.naive(rows.values)
        if self.period:
            estimates[SEASONAL_NAIVE] = self.history.lagged(rows.values, self.period)
        self.history.add(rows, adjusted.values)
        if learn:
            self.samples += len(rows) - int(np.isnan(rows.values + estimates[MEAN]).sum())
            self.schedule.count(len(rows))

    def forecast(self, rows: Rows, probabilities: Floats) -> Forecast:
        """Estimate these next rows, which have no values. NaN means that the window has not filled."""
        if len(rows) > 1 and (self.assembly.blend or len(probabilities)):
            self.review()
        chunk = copy(self.bounds).advance(self.history.filled(rows), self.limits)
        predictions, noise = chunk.bounded(self.predictor.forecast(chunk)), self._is_noise()
        estimates = np.full((QUANTILES + len(probabilities), len(rows)), np.nan)
        deviations = np.empty(len(rows))
        for start in range(0, len(rows), CHUNK):
            piece = chunk.part(part := slice(start, start + CHUNK))
            restored = _within(self.cleaner.ahead(piece.rows).restore(predictions[part]), piece)
            spread = self.distribution.ahead(restored, piece, probabilities, start, noise=noise)
            estimates[MEAN, part], estimates[QUANTILES:, part], deviations[part] = spread
        estimates[NAIVE] = self.history.last
        if self.period:
            estimates[SEASONAL_NAIVE] = np.resize(
                self.history.lagged(np.zeros(self.period), self.period), len(rows)
            )
        # A value that the series has had, such as its 0, may well be meant.
        meant = (predictions == self.bounds.last) | (predictions == self.bounds.lowest)
        held = predictions[(predictions == chunk.bounds).any(axis=0) & ~meant]
        return Forecast(estimates, deviations, float(held[0]) if held.size and not noise else None)

    def total(self, estimates: Floats, deviations: Floats, probabilities: Floats) -> Floats:
        """The estimates of the sum of these steps of a forecast, as one column."""
        summed = estimates.sum(axis=1)
        spread = Spread(estimates[MEAN], estimates[QUANTILES:], deviations)
        domain = copy(self.bounds).advance(Rows(np.full((1, 1), np.nan)), self.limits).domain
        if len(probabilities):
            summed[QUANTILES:] = np.clip(
                self.distribution.total(spread, probabilities, noise=self._is_noise()),
                *domain * len(deviations),
            )
        return summed[:, None]

    def _is_noise(self) -> bool:
        """Whether there is only a mean to forecast. Members chase noise, and a lone filter drifts on it."""
        effects, fewest = (
            self.cleaner.effects,
            NOISE_TO_A_FILTER if self.settings.filter else NOISE_TO_A_BLEND,
        )
        informed = self.context.exogs or self.context.knowns or (effects and effects.sizes.size)
        return self.distribution.corrects and not informed and self.distribution.is_noise(fewest)

    def review(self) -> None:
        """Make the backtest that is owed, if one is. New members run over the rows kept when it fell due."""
        if not self.schedule.owed:
            return
        self.schedule.owed, end = False, len(self.history.cleaned) - self.schedule.since
        rows = self.history.rows.with_values(self.history.cleaned)[
            max(0, end - self.predictor.history_rows) : end
        ]
        backtest, blend = review.backtest_for(rows, self.settings), self.assembly.blend
        steps_ahead = self.distribution.steps_ahead
        # Earlier reviews may never have been made, so nothing of them may last.
        for part in filter(None, (blend, steps_ahead)):
            vars(part).update(part.blank())
        if backtest and (forecasts := review.forecasts_of(Assembly(self.settings, self.context), backtest)):
            made = blend.earn(forecasts, backtest) if blend else forecasts[0]
            steps_ahead.measure(made, backtest)


def _within(predictions: Floats, chunk: Chunk) -> Floats:
    return np.minimum(np.maximum(predictions, chunk.domain[0]), chunk.domain[1])
