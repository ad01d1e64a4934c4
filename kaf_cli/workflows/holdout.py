"""The error on the last part of a series, one step ahead or from rolling cutoffs."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from kaf_cli.errors import KafError, UsageError
from kaf_cli.forecast.block import Block
from kaf_cli.forecast.predictions import Predictions
from kaf_cli.io.schema import Schema
from kaf_cli.report.metrics import Tally
from kaf_cli.report.report import Run
from kaf_cli.series.series import Series
from kaf_cli.series.ticks import Ticks
from kaf_cli.workflows.scoring import Score, Scoring

USUAL_SHARE = 0.3
MOST_CUTOFFS, MOST_FORECAST_STEPS = 2000, 500_000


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

    test: Portion | None = None
    horizon: int = 1
    learn: bool = True

    def split(self, series: Series, *, saved: bool = False) -> tuple[Series, Series]:
        """The rows before the test part, and that part."""
        # Empty rows at the end are the future, and can't be scored.
        end = int(np.flatnonzero(~np.isnan(series.values)).max(initial=-1)) + 1
        count = (self.test or Portion(end if saved else USUAL_SHARE)).of(end)
        if count > end:
            raise KafError(f"--test asks for {count:,} rows, and the series has {end:,}.")
        return series[: end - count], series[end - count : end]

    def before_any_test(self, all_series: Sequence[Series]) -> list[Series]:
        """Each series up to the earliest time at which a test part starts. Without times, steps are counted.

        What is shared between series may be fitted on these rows alone. Series move together, so a later
        value of one would give away the future of another.
        """
        parts = []
        for series in all_series:
            with suppress(KafError):  # the series fails, and is told of, when it is scored
                training, test = self.split(series)
                if len(training) and len(test):
                    parts.append((training, _times(series)[len(training)]))
        earliest = min((start for _, start in parts), default=0)
        rows = (training[: int((_times(training) < earliest).sum())] for training, _ in parts)
        return [series for series in rows if len(series)]

    def score(
        self, block: Block, tests: Sequence[Series], scoring: Scoring, schema: Schema | None, began: float
    ) -> list[Run]:
        """The block stands just before the test parts, and is moved past them."""
        by_step: list[list[Tally]] = [[] for _ in tests]
        if self.horizon == 1:
            scores = scoring.over(block, tests, learn=self.learn)
        else:
            cutoffs, scores = (
                max(1, min(MOST_CUTOFFS, MOST_FORECAST_STEPS // self.horizon)),
                [Score() for _ in tests],
            )
            one_step, ahead = block.backtest(tests, self.horizon, cutoffs, scoring.wanted, learn=self.learn)
            for score, made in zip(scores, one_step, strict=True):
                score.add(made, keep=scoring.keep)
            by_step = list(map(self._tallies, ahead))
        runs = []
        for run, test, tallies in zip(
            scoring.runs(block, scores, schema, began, training_error=False), tests, by_step, strict=True
        ):
            tally, *steps = tallies or [run.report.tally]
            if not tally.count:
                raise KafError(
                    "The test part has no value that could be predicted. Give more data, or see --test."
                )
            runs.append(
                run._replace(
                    report=replace(run.report, id=test.id, tally=tally, steps=steps, test_rows=len(test))
                )
            )
        return runs

    def _tallies(self, made: Predictions) -> list[Tally]:
        """One over all steps, and then one for each."""
        overall, *steps = tallies = [Tally() for _ in range(self.horizon + 1)]
        overall.add(made)
        for step, tally in enumerate(steps):
            tally.add(made, (slice(None), step))
        return tallies


def _times(series: Series) -> Ticks:
    return np.arange(len(series)) if series.times is None else series.times.ticks
