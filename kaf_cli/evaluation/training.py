"""Training on a series, and the errors made on the way."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.evaluation.metrics import Tally
from kaf_cli.evaluation.report import Report, Run
from kaf_cli.forecast.forecaster import Forecaster
from kaf_cli.forecast.members.pooled import Pool
from kaf_cli.forecast.predictions import Predictions
from kaf_cli.forecast.request import Request
from kaf_cli.series.series import Series

CHUNK = 1 << 16  # rows
LAST = 80  # rows, for a chart


class Task(NamedTuple):
    series: Series
    start: Request | Forecaster  # what the user asked for, or a forecaster, which is left as it was
    pool: Pool | None = None  # for a new forecaster


class Scored(NamedTuple):
    tally: Tally
    predictions: list[Predictions]
    last: Floats


@dataclass(frozen=True)
class Pass:
    """One pass of a forecaster over a series."""

    level: float | None = None
    quantiles: tuple[float, ...] = ()
    keep: bool = False  # the predictions
    on_rows: Callable[[int], None] | None = None

    @property
    def plain(self) -> "Pass":
        """For rows that only lead up to those that are scored."""
        return Pass(on_rows=self.on_rows)

    def over(self, forecaster: Forecaster, series: Series, *, learn: bool = True) -> Scored:
        tally, kept, last = Tally(), [], np.empty((2, 0))
        for start in range(0, len(series), CHUNK):
            rows = series[start : start + CHUNK]
            made = forecaster.update(rows, learn=learn, level=self.level, quantiles=self.quantiles or None)
            tally.add(made)
            last = np.hstack([last, [made.actual[-LAST:], made.prediction[-LAST:]]])[:, -LAST:]
            if self.keep:
                kept.append(made)
            if self.on_rows:
                self.on_rows(len(rows))
        return Scored(tally, kept, last)

    def run(self, forecaster: Forecaster, scored: Scored, began: float, *, training_error: bool) -> Run:
        """`began` is the reading of `time.perf_counter` before the work."""
        report = Report(
            id=forecaster.id,
            algo=forecaster.algo,
            training_error=training_error,
            tally=scored.tally,
            level=self.level,
            quantiles=tuple(self.quantiles),
            seconds=time.perf_counter() - began,
            facts=forecaster.facts(),
        )
        return Run(report, forecaster.timeline.label_column, scored.predictions, scored.last)
