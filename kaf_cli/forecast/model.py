"""A model of one series, on arrays: the one predict-then-learn routine that every command drives."""

from copy import copy, deepcopy

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.errors import KafError
from kaf_cli.filters.state import State, Stateful, stored
from kaf_cli.forecast.backtest import Backtest
from kaf_cli.forecast.bounds import Bounds
from kaf_cli.forecast.chunk import Chunk, Rows
from kaf_cli.forecast.history import History
from kaf_cli.forecast.intervals import Spread, growth
from kaf_cli.forecast.members.base import Context
from kaf_cli.forecast.members.filter import FilterMember
from kaf_cli.forecast.members.filter_blend import FilterBlend
from kaf_cli.forecast.members.registry import build_member
from kaf_cli.forecast.settings import ModelSettings

CHUNK = 8192  # rows; the working arrays stay in the cache
KEPT_ROWS = 2000  # for backtests, on top of twice the longest lag
BACKTEST_STEPS, BACKTEST_ORIGINS = 400, 60
ROUNDING = 1e-14  # of a prediction: the narrowest interval


class Model(Stateful):
    """Its estimates have a row each for the mean, the naive and seasonal naive forecasts, and each quantile."""

    keys = stored("samples")

    samples: int  # how many values it has learnt from

    def __init__(self, settings: ModelSettings, context: Context) -> None:
        self.settings, self.context, self.limits = settings, context, settings.limits
        self.predictor = self._new_predictor()
        self.members = self.predictor.members if isinstance(self.predictor, FilterBlend) else [self.predictor]
        self.filters = self.members
        self.bounds = Bounds(guarded=not settings.filter or settings.filter.tuned)
        self.spread = Spread()
        reach = max(member.line.reach for member in self.members)
        self.history = History(context.exogs, context.knowns, KEPT_ROWS + 2 * reach)
        self.samples = 0

    def _new_predictor(self) -> FilterBlend | FilterMember:
        members = [build_member(each, self.context) for each in self.settings.members]
        return FilterBlend(members) if self.settings.blended else members[0]

    def blank(self) -> State:
        return {"samples": 0}

    def parts(self) -> dict[str, Stateful]:
        return {
            "history": self.history,
            "bounds": self.bounds,
            "predictor": self.predictor,
            "spread": self.spread,
        }

    def restart(self) -> None:
        """Begin a separate series, and keep what was learnt."""
        self.predictor.restart()
        self.bounds.restart()
        self.history.clear()

    @property
    def ready(self) -> bool:
        return self.members[0].ready

    def weights(self) -> Floats:
        return self.predictor.weights()

    def run(self, rows: Rows, probabilities: Floats, *, learn: bool = True) -> Floats:
        """Predict each row before seeing it. How rows are split between calls changes no result."""
        estimates = np.full((3 + len(probabilities), len(rows)), np.nan)
        for start in range(0, len(rows), CHUNK):
            chunk = self.bounds.advance(self.history.carried(rows[start : start + CHUNK]), self.limits)
            predictions = self.predictor.run(chunk, learn=learn)
            widening = np.sqrt(chunk.ages + 1.0)
            sizes = np.abs(chunk.values - predictions) / widening
            estimates[:2, start : start + CHUNK] = predictions, chunk.last
            if self.settings.season:
                estimates[2, start : start + CHUNK] = self.history.lagged(
                    chunk.values, self.settings.season[0]
                )
            for row, p in enumerate(probabilities, 3):
                widths = copy(self.spread)
                widths.short, widths.long = deepcopy(widths.short), deepcopy(widths.long)
                width = widths.run(sizes, round(abs(200 * p - 100), 9) or 1e-9) * widening
                estimates[row, start : start + CHUNK] = _quantile(predictions, width, p, chunk)
            self.spread.run(sizes, None)
            self.samples += int((~np.isnan(sizes)).sum()) if learn else 0
            self.history.add(chunk.rows)
        return estimates

    def forecast(self, rows: Rows, probabilities: Floats) -> Floats:
        """These next rows. It changes nothing."""
        chunk = copy(self.bounds).advance(self.history.carried(rows), self.limits)
        if not self.ready:
            reach = self.members[0].line.reach
            raise KafError(f"A forecast needs the last {reach:,} rows in full. Give a longer history.")
        predictions, steps, quantiles = self.predictor.forecast(chunk), self.bounds.age + len(rows), []
        if len(rows) > 1 and len(probabilities):
            kept = self.history.rows
            backtest = Backtest.for_tuning(kept, self.limits, min(steps, BACKTEST_STEPS), BACKTEST_ORIGINS)
            errors = backtest.errors(self._new_predictor()).multi_step
        for p in probabilities:
            level = round(abs(200 * p - 100), 9) or 1e-9
            wider = growth(errors, backtest.span, level, steps)[-len(rows) :] if len(rows) > 1 else steps**0.5
            quantiles.append(_quantile(predictions, self.spread.width(level) * wider, p, chunk))
        period = (self.settings.season or [0])[0]
        seasonal = self.history.lagged(np.full(period, np.nan), period) if period else [np.nan]
        return np.array([predictions, chunk.last, np.resize(seasonal, len(rows)), *quantiles])

    def held_at(self, predictions: Floats) -> float | None:
        """The first bound that this forecast ran into, if any."""
        chunk = copy(self.bounds).advance(Rows(np.full((len(predictions), 1), np.nan)), self.limits)
        # A value that the series has had, such as its 0, may well be meant.
        meant = np.isin(predictions, (self.bounds.last, self.bounds.lowest))
        held = (predictions == chunk.bounds).any(axis=0) & ~meant
        return float(predictions[held][0]) if held.any() else None


def _quantile(predictions: Floats, widths: Floats, p: float, chunk: Chunk) -> Floats:
    widths = np.maximum(widths, np.where(widths > 0, ROUNDING * np.abs(predictions), 0))
    return np.clip(predictions + np.sign(p - 0.5) * widths, *chunk.domain)
