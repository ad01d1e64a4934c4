"""Training on a series, and the errors made on the way."""

import time
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.evaluation.metrics import Tally
from kaf_cli.evaluation.report import Report, Run, model_facts
from kaf_cli.filters.settings import Settings
from kaf_cli.forecast.forecaster import Forecaster, Predictions
from kaf_cli.io.schema import Schema
from kaf_cli.series.series import Series

PIECE = 1 << 16  # rows
LAST = 80  # rows, for a chart


class Task(NamedTuple):
    series: Series
    start: Settings | Forecaster  # the settings that the user gave, or a forecaster, which is left as it was


class Scored(NamedTuple):
    tally: Tally
    predictions: list[Predictions]
    last: Floats


@dataclass(frozen=True)
class Pass:
    """One pass of a forecaster over a series."""

    level: float | None = None
    keep: bool = False  # the predictions
    on_rows: Callable[[int], None] | None = None

    def over(self, forecaster: Forecaster, series: Series, *, learn: bool = True) -> Scored:
        tally, kept, last = Tally(), [], np.empty((2, 0))
        for start in range(0, len(series), PIECE):
            made = forecaster.update(series[start : start + PIECE], learn=learn, level=self.level)
            tally.add(made.actual, made.prediction, made.naive, made.lower, made.upper)
            last = np.hstack([last, [made.actual[-LAST:], made.prediction[-LAST:]]])[:, -LAST:]
            if self.keep:
                kept.append(made)
            if self.on_rows:
                self.on_rows(len(made.actual))
        return Scored(tally, kept, last)


def train(task: Task, schema: Schema, how: Pass) -> Run:
    began, (series, start) = time.perf_counter(), task
    fresh = not isinstance(start, Forecaster)
    forecaster = (
        deepcopy(start) if isinstance(start, Forecaster) else Forecaster.untrained(series, start, schema)
    )
    tally, predictions, last = how.over(forecaster, series)
    algo, seconds = forecaster.model.settings["algo"], time.perf_counter() - began
    report = Report(forecaster.id, algo, fresh, tally, how.level, seconds, model_facts(forecaster))
    return Run(report, forecaster, predictions, last)
