"""A backtest: a new predictor runs over known rows, and forecasts from origins along the way."""

import math
from functools import cached_property
from itertools import pairwise, starmap, zip_longest
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats, mean_of_known
from kaf_cli.forecast.bounds import Bounds, Limits
from kaf_cli.forecast.chunk import Chunk, Rows
from kaf_cli.forecast.members.base import Forecasts, Predictor

NEGLIGIBLE = 1e-9  # of a series' size: what is smaller is taken for rounding
BLOCKS = 20  # at most, and each at least as long
SPAN = 1500  # rows, or four horizons if that is more
SCORED_SHARE = 2 / 3  # of the rows; a filter needs the first ones to learn from


class Errors(NamedTuple):
    one_step: Floats  # for each row
    multi_step: Floats  # for each origin and step ahead; NaN past the last row


def stride_over(rows: int, origins: int) -> int:
    """The step between origins. It is odd, or they could all fall on the same hour of each day."""
    return math.ceil(rows / origins) | 1


class Backtest:
    """An origin is the first row that its forecast is for. Origins are spread over the last `span` rows."""

    def __init__(self, rows: Rows, limits: Limits, horizon: int, span: int, origins: int) -> None:
        n = len(rows)
        self.rows, self.limits, self.horizon, self.span = rows, limits, horizon, span
        self.origins = np.arange(n - 1, n - 1 - span, -stride_over(span, origins))[::-1]
        self._most_origins = origins
        self.scored = slice(n - int(n * SCORED_SHARE), n)
        self.actual = self.ahead(rows.values)

    @classmethod
    def for_tuning(cls, rows: Rows, limits: Limits, horizon: int = 1, origins: int = 24) -> "Backtest":
        """With origins in the last third of the rows. A horizon of 1 needs none."""
        horizon = max(1, min(horizon, len(rows) // 4))
        span = min(max(SPAN, 4 * horizon), len(rows) // 3) if horizon > 1 else 0
        return cls(rows, limits, horizon, span, origins)

    def without_first(self, count: int) -> "Backtest":
        """The same origins, with fewer rows before them."""
        return (
            Backtest(self.rows[count:], self.limits, self.horizon, self.span, self._most_origins)
            if count
            else self
        )

    def ahead(self, column: Floats) -> Floats:
        """A number for each row, laid out by origin and step ahead."""
        padded = np.concatenate([column, np.full(self.horizon, np.nan)])
        return padded[self.origins[:, None] + np.arange(self.horizon)]

    @cached_property
    def _stages(self) -> list[tuple[Chunk, Chunk | None]]:
        """The rows that lead up to each origin with the empty ones after it, and then the last rows."""
        whole, futures = Bounds.for_backtest(self.rows, self.limits, self.origins, self.horizon)
        parts = starmap(slice, pairwise([0, *self.origins.tolist(), len(self.rows)]))
        return list(zip_longest(map(whole.part, parts), futures))

    def step_through(self, predictor: Predictor) -> Forecasts:
        """No forecast comes after the predictor has seen any of the values that it is for."""
        one_step, multi_step = [], np.full(self.actual.shape, np.nan)
        for row, (piece, future) in enumerate(self._stages):
            one_step.append(predictor.run(piece, learn=True))
            if future:
                multi_step[row, : len(future.rows)] = predictor.forecast(future)
        return Forecasts(np.concatenate(one_step), multi_step)

    def errors(self, predictor: Predictor) -> Errors:
        one_step, multi_step = predictor.backtest(self)
        return Errors(self.rows.values - one_step, self.actual - multi_step)

    @cached_property
    def _rounding(self) -> float:
        return (NEGLIGIBLE * np.fmax.reduce(np.abs(self.rows.values), initial=0) or 1.0) ** 2

    def loss(self, errors: Floats) -> float:
        """RMSE × MAE. Alone, the first lets a few spikes choose, and the second ignores them."""
        sizes = np.abs(errors[~np.isnan(errors)])
        if not sizes.size:
            return math.inf
        return float((sizes @ sizes / sizes.size) ** 0.5 * sizes.mean() + self._rounding)

    def typical_loss(self, errors: Floats) -> float:
        """The loss in a typical block of rows, so that a few wild spells don't outweigh the calm ones."""
        overall, count = self.loss(errors), min(BLOCKS, len(errors) // BLOCKS)
        if count < 2 or math.isinf(overall):
            return overall
        blocks = np.abs(errors[len(errors) % count :]).reshape(count, -1).T
        # The share of the overall loss keeps a flat block, whose errors can be near 0, from deciding.
        losses = mean_of_known(blocks**2) ** 0.5 * mean_of_known(blocks) + overall / 100
        return math.exp(mean_of_known(np.log(losses)))
