"""The error on the last part of a series, one step ahead or from rolling origins."""

import math
import time
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from kaf_cli.errors import KafError, UsageError
from kaf_cli.evaluation.metrics import Tally, mase_scale
from kaf_cli.evaluation.report import Report, Run, model_facts
from kaf_cli.evaluation.training import Pass, Task
from kaf_cli.filters.settings import Settings
from kaf_cli.forecast.backtest import stride_over
from kaf_cli.forecast.choice import NO_FUTURE_EXOG, TooShortError
from kaf_cli.forecast.forecaster import Forecaster, as_rows
from kaf_cli.forecast.joining import join, retold
from kaf_cli.io.schema import Schema
from kaf_cli.series.series import Series

MOST_ORIGINS, MOST_FORECAST_STEPS = 2000, 500_000
GROWTH_REFRESHES = 8  # how often the growth of intervals is measured again, which takes a backtest


class Portion(NamedTuple):
    """A part of a series: a share of its rows, or a count."""

    amount: float

    @classmethod
    def parse(cls, text: object) -> Self:
        """
        >>> [Portion.parse(text).of(200) for text in ("30%", "0.3", "30")]
        [60, 60, 30]
        """
        words = str(text).strip()
        try:
            amount = float(words.removesuffix("%")) / (100 if words.endswith("%") else 1)
        except ValueError:
            amount = math.nan
        if not (0 < amount < 1 or (amount >= 1 and words.isdecimal())):
            raise UsageError(
                f"--test must be a share, such as 30% or 0.3, or a whole number of rows, not {text}."
            )
        return cls(amount)

    def of(self, rows: int) -> int:
        return int(self.amount) if self.amount >= 1 else math.ceil(round(self.amount * rows, 6))


@dataclass(frozen=True)
class Holdout:
    """Scores the `test` part. Without one, a saved model is scored on every row, and a new one on 30%."""

    schema: Schema
    test: Portion | None = None
    horizon: int = 1
    learn: bool = True
    restart: bool = False

    def __call__(self, task: Task, how: Pass) -> Run:
        began, (series, start) = time.perf_counter(), task
        if self.horizon > 1 and series.exog.shape[1]:
            raise UsageError(f"--horizon can't be scored with --exog. {NO_FUTURE_EXOG}")
        portion = self.test or Portion(len(series) if isinstance(start, Forecaster) else 0.3)
        cut = len(series) - portion.of(len(series))
        if cut < 0:
            raise KafError(f"--test asks for {len(series) - cut:,} rows, and the series has {len(series):,}.")

        quietly = replace(how, level=None, keep=False)
        if isinstance(start, Forecaster):
            seen = start.timeline.count_seen(series)
            forecaster = self._brought_to(cut, series, deepcopy(start), seen, quietly)
            given, past = start.model.settings, start.model.recent[:, -1]
        else:
            forecaster, seen = self._trained_to(cut, series, start, quietly), 0
            given, past = start, series.values[:cut]

        by_step = (
            self._from_origins(deepcopy(forecaster), series[cut:], how.level) if self.horizon > 1 else []
        )
        one_step, predictions, last = how.over(forecaster, series[cut:], learn=self.learn)
        tally, *steps = by_step or [one_step]
        if not tally.count:
            raise KafError(
                "The test part has no value that could be predicted. Give more data, or see --test."
            )
        scale = mase_scale(past, (given.get("season") or [1])[0])
        seconds, facts = time.perf_counter() - began, model_facts(forecaster)
        report = Report(series.id, given["algo"], seen > cut, tally, how.level, seconds, facts, scale, steps)
        return Run(report, forecaster, predictions, last)

    def _brought_to(
        self, cut: int, series: Series, forecaster: Forecaster, seen: int, quietly: Pass
    ) -> Forecaster:
        """It learns no row before the cut a second time."""
        passed = 0 if self.restart else retold(forecaster, series)
        if not 0 < passed <= cut:
            passed = min(seen, cut)
            join(forecaster, series, learn=False, restart=self.restart, pipe=False)
            quietly.over(forecaster, series[:passed], learn=False)
        quietly.over(forecaster, series[passed:cut], learn=self.learn)
        return forecaster

    def _trained_to(self, cut: int, series: Series, given: Settings, quietly: Pass) -> Forecaster:
        try:
            forecaster = Forecaster.untrained(series[:cut], given, self.schema)
        except TooShortError as error:
            raise TooShortError(f"{error} --test holds back the other {len(series) - cut:,} rows.") from None
        quietly.over(forecaster, series[:cut])
        return forecaster

    def _from_origins(self, forecaster: Forecaster, test: Series, level: float | None) -> list[Tally]:
        """A tally over all steps, and then one for each. Every origin has its whole horizon in the rows."""
        model, filled = forecaster.model, forecaster.timeline.advance(test)
        rows = as_rows(filled.values, filled.exog)
        horizon, count = self.horizon, len(rows) - self.horizon + 1
        if count < 1:
            raise KafError(
                f"--horizon {horizon:,} is longer than the {len(rows):,} rows of the test part. See --test."
            )
        most = max(1, min(MOST_ORIGINS, MOST_FORECAST_STEPS // horizon))
        origins = range(0, count, stride_over(count, most))
        table, done = np.full((5, len(origins), horizon), np.nan), 0
        for number, origin in enumerate(origins):
            model.run(rows[done:origin], learn=self.learn)
            done, widths = origin, None
            if level:
                if number % math.ceil(len(origins) / GROWTH_REFRESHES) == 0:
                    growth = model.growth(horizon, level)
                widths = model.spread.width(level) * growth
            if model.ready:
                table[:, number] = rows[origin : origin + horizon, -1], *model.forecast(horizon, widths)

        tallies = [Tally() for _ in range(horizon + 1)]
        for tally, part in zip(tallies, [table, *table.transpose(2, 0, 1)], strict=True):
            tally.add(*part)
        return tallies
