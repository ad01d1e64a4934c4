"""Scoring filters on the end of one series' training rows."""

import math
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import ROUNDING, Floats, mean_of_known
from kaf_cli.forecast.backtest import SPAN, SPAN_IN_HORIZONS, Backtest
from kaf_cli.models.adaptive.recursive import RecursiveFilter
from kaf_cli.models.adaptive.settings import FilterSettings
from kaf_cli.models.base import Context
from kaf_cli.models.bounds import Limits
from kaf_cli.series.panel import Panel

CUTOFFS = 24
BLOCKS = 20  # at most, and each at least as long
SCORED_SHARE = 2 / 3  # of the rows; a filter needs the first ones to learn from


class Misses(NamedTuple):
    """A filter's errors."""

    one_step: Floats  # for each row
    multi_step: Floats  # for each cutoff and step ahead


class Scoring:
    """One backtest, with its cutoffs in the last third of the rows. A horizon of 1 needs none."""

    def __init__(self, rows: Panel, limits: Limits, horizon: int = 1, cutoffs: int = CUTOFFS) -> None:
        n, horizon = rows.rows, max(1, min(horizon, rows.rows // 4))
        span = min(max(SPAN, SPAN_IN_HORIZONS * horizon), n // 3) if horizon > 1 else 0
        self._backtest = Backtest.at_the_end(rows, *np.array([[horizon], [span], [cutoffs]]))
        self._stages, self._context = (
            self._backtest.bounded_stages(limits),
            Context(rows.exogs, rows.known.shape[1]),
        )
        self._rounding = (ROUNDING * np.fmax.reduce(np.abs(rows.values), initial=0) or 1.0) ** 2
        self.values, self.scored = rows.values, slice(n - int(n * SCORED_SHARE), n)

    def errors_of(self, settings: FilterSettings) -> Misses:
        one_step, ahead = self._backtest.roll(RecursiveFilter(settings, self._context), self._stages)
        return Misses(self.values - one_step, self._backtest.actual - ahead)

    def loss(self, errors: Floats) -> float:
        """RMSE × MAE, as in a blend."""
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
