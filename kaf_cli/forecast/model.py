"""A model of one series, on arrays: the one predict-then-learn routine that every command drives."""

from copy import copy
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.errors import KafError, UsageError
from kaf_cli.filters.dictionary import KernelFilter
from kaf_cli.filters.settings import Settings
from kaf_cli.filters.state import State, Stateful
from kaf_cli.forecast.blend import Blend
from kaf_cli.forecast.choice import NO_FUTURE_EXOG
from kaf_cli.forecast.fence import Fence, Limits, Stretch
from kaf_cli.forecast.intervals import Spread, growth
from kaf_cli.forecast.old_backtest import Backtest
from kaf_cli.forecast.options import AUTO, NAIVE_BASES
from kaf_cli.forecast.predictor import Predictor

CHUNK = 8192  # rows; the working arrays stay in the cache
KEPT_ROWS = 2000  # for backtests, on top of twice the longest lag
BACKTEST_STEPS, BACKTEST_ORIGINS = 400, 60
ROUNDING = 1e-14  # of a prediction: the narrowest interval


class Estimates(NamedTuple):
    """For each row. NaN where the window had not filled, and in the interval if no level was given."""

    prediction: Floats
    naive: Floats
    lower: Floats
    upper: Floats


class Model(Stateful):
    """Rows hold any further columns and then the value. NaN is missing."""

    learnt: int  # how many values it has learnt from
    recent: Floats  # the last rows

    def __init__(self, settings: Settings, exogs: int) -> None:
        self.settings, self.exogs = settings, exogs
        self.limits = Limits.of(settings)
        self.engine = self._new_engine()
        self.fence = Fence(guarded=not settings.get("raw") and settings["algo"] not in NAIVE_BASES)
        self.spread = Spread()
        self.reaches = [member.line.reach for member in self.engine.members]
        self.learnt, self.recent = 0, np.empty((0, exogs + 1))

    def _new_engine(self) -> Blend | Predictor:
        return (Blend if self.settings["algo"] == AUTO else Predictor)(self.settings, self.exogs)

    def blank(self) -> State:
        return {"learnt": 0, "recent": np.zeros_like(self.recent)}

    def parts(self) -> dict[str, Stateful]:
        return {"engine": self.engine, "fence": self.fence, "spread": self.spread}

    def restore(self, state: State) -> None:
        self.recent = np.empty((len(state["recent"]), self.exogs + 1))
        super().restore(state)

    def restart(self) -> None:
        """Begin a separate series, and keep what was learnt."""
        self.engine.restart()
        self.fence.restart()
        self.recent = self.recent[:0]

    @property
    def ready(self) -> bool:
        """Whether the window has filled."""
        return self.engine.members[0].ready

    @property
    def updates(self) -> int:
        """In a blend, those of the member that updates most."""
        return max(member.filter.updates for member in self.engine.members)

    @property
    def dictionary_size(self) -> int | None:
        filters = (member.filter for member in self.engine.members)
        sizes = [each.size for each in filters if isinstance(each, KernelFilter)]
        return sum(sizes) if sizes else None

    def run(self, rows: Floats, *, learn: bool = True, level: float | None = None) -> Estimates:
        """Predict each row before seeing it. How rows are split between calls changes no result."""
        estimates = np.full((4, len(rows)), np.nan)
        for start in range(0, len(rows), CHUNK):
            stretch = self.fence.advance(self._carried(rows[start : start + CHUNK]), self.limits)
            predictions = self.engine.run(stretch, learn=learn)
            widening = np.sqrt(stretch.ages + 1.0)
            sizes = np.abs(stretch.values - predictions) / widening
            widths = self.spread.run(sizes, level)
            estimates[:2, start : start + CHUNK] = predictions, stretch.last
            if widths is not None:
                estimates[2:, start : start + CHUNK] = _interval(predictions, widths * widening, stretch)
            self.learnt += int((~np.isnan(sizes)).sum()) if learn else 0
            self.recent = np.concatenate([self.recent, stretch.rows])[-(KEPT_ROWS + 2 * max(self.reaches)) :]
        return Estimates(*estimates)

    def forecast(self, horizon: int, widths: Floats | None = None, exog: Floats | None = None) -> Estimates:
        """The next steps. It changes nothing. `exog` has the further columns for all steps but the last."""
        stretch = self._future(horizon, exog)
        if not self.ready:
            raise KafError(
                f"A forecast needs the last {self.reaches[0]:,} rows in full. Give a longer history."
            )
        predictions = self.engine.peek(stretch)
        if widths is None:
            return Estimates(predictions, stretch.last, *np.full((2, horizon), np.nan))
        return Estimates(predictions, stretch.last, *_interval(predictions, widths, stretch))

    def growth(self, horizon: int, level: float) -> Floats:
        """Each step's interval over that of a first step, from a fresh model run over the recent rows."""
        steps = self.fence.age + horizon
        if horizon == 1:
            return np.sqrt([steps])
        backtest = Backtest(self.recent, self.limits, min(steps, BACKTEST_STEPS), BACKTEST_ORIGINS)
        return growth(backtest.errors(self._new_engine()).far, backtest.span, level, steps)[-horizon:]

    def held_at(self, predictions: Floats) -> float | None:
        """The first limit that this forecast ran into, if any."""
        stretch = copy(self.fence).advance(np.full((len(predictions), 1), np.nan), self.limits)
        # A value that the series has had, such as its 0, may well be meant.
        meant = np.isin(predictions, (self.fence.last, self.fence.lowest))
        held = (predictions == stretch.fence).any(axis=0) & ~meant
        return float(predictions[held][0]) if held.any() else None

    def _future(self, horizon: int, exog: Floats | None) -> Stretch:
        rows = np.full((horizon, self.exogs + 1), np.nan)
        if self.exogs and horizon > 1:
            if exog is None or len(exog) < horizon - 1 or exog.shape[1] != self.exogs:
                raise UsageError(NO_FUTURE_EXOG)
            rows[:-1, :-1] = exog[: horizon - 1]
        return copy(self.fence).advance(self._carried(rows), self.limits)

    def _carried(self, rows: Floats) -> Floats:
        """The rows with each gap in a further column filled by the value before it."""
        if not np.isnan(rows[:, :-1]).any():
            return rows
        joined = np.concatenate([self.recent[-1:], rows])
        for column in joined.T[:-1]:
            column[:] = column[np.maximum.accumulate(np.where(np.isnan(column), 0, np.arange(len(column))))]
        return joined[-len(rows) :]


def _interval(predictions: Floats, widths: Floats, stretch: Stretch) -> tuple[Floats, Floats]:
    widths = np.maximum(widths, np.where(widths > 0, ROUNDING * np.abs(predictions), 0))
    return np.maximum(predictions - widths, stretch.domain[0]), np.minimum(
        predictions + widths, stretch.domain[1]
    )
