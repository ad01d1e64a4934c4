"""The errors that a block makes on its way through some rows, and the reports of them."""

import math
import pickle
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import zstandard

from kaf_cli.arrays import Floats
from kaf_cli.forecast.block import Block
from kaf_cli.forecast.facts import Facts, facts_of
from kaf_cli.forecast.predictions import Predictions, Wanted
from kaf_cli.io.schema import Schema
from kaf_cli.report.metrics import Tally
from kaf_cli.report.report import Report, Run
from kaf_cli.series.series import Series
from kaf_cli.store.collection import Name

ROWS_AT_ONCE = 1 << 16  # of each series
LAST = 80  # rows, for a chart
MOST_UNPACKED = 1000  # runs
UNTOLD = Facts(None, 0, 0, None, [], (), [], {})


@dataclass
class Score:
    """That of one series."""

    tally: Tally = field(default_factory=Tally)
    predictions: list[Predictions] = field(default_factory=list)  # if they are to be kept
    last: Floats = field(default_factory=lambda: np.empty((2, 0)))

    def add(self, made: Predictions, *, keep: bool) -> None:
        self.tally.add(made)
        self.last = np.hstack([self.last, [made.actual[-LAST:], made.prediction[-LAST:]]])[:, -LAST:]
        self.predictions += [made] * keep


@dataclass(frozen=True)
class Scoring:
    """What a report is to cover."""

    wanted: Wanted = field(default_factory=Wanted)
    keep: bool = False  # the predictions
    on_rows: Callable[[int], None] | None = None
    most_described: float = math.inf  # series; of more, only the errors are told

    @property
    def plain(self) -> "Scoring":
        """For rows that only lead up to those that are scored."""
        return Scoring(on_rows=self.on_rows)

    def over(self, block: Block, all_series: Sequence[Series], *, learn: bool = True) -> list[Score]:
        scores = [Score() for _ in all_series]
        for start in range(0, max(map(len, all_series)), ROWS_AT_ONCE):
            rows = [series[start : start + ROWS_AT_ONCE] for series in all_series]
            for score, made in zip(scores, block.update(rows, self.wanted, learn=learn), strict=True):
                score.add(made, keep=self.keep and len(made.actual) > 0)
            if self.on_rows:
                self.on_rows(sum(map(len, rows)))
        return scores

    def runs(
        self,
        block: Block,
        scores: Sequence[Score],
        schema: Schema | None,
        began: float,
        *,
        training_error: bool,
    ) -> list[Run]:
        """`began` is the reading of `time.perf_counter` before the work, whose time the series share."""
        is_described = len(block) <= self.most_described or block.request.filter
        all_facts = facts_of(block.pipeline, schema) if is_described else [UNTOLD] * len(block)
        seconds = (time.perf_counter() - began) / len(block)
        common: dict[str, Any] = {
            "algo": block.request.algo,
            "training_error": training_error,
            "seconds": seconds,
        }
        return [
            Run(
                Report(id=id, tally=score.tally, facts=facts, **self.wanted._asdict(), **common),
                timeline.label_column,
                score.predictions,
                score.last,
            )
            for id, timeline, score, facts in zip(block.ids, block.timelines, scores, all_facts, strict=True)
        ]


class Runs(Sequence[Run]):
    """What training showed of each series. Those past the first thousand are packed, to save memory."""

    def __init__(self) -> None:
        self._names: list[Name] = []
        self._runs: dict[Name, Run | bytes] = {}

    def add(self, run: Run) -> None:
        self._names.append(run.report.id)
        self._runs[run.report.id] = (
            run if len(self) <= MOST_UNPACKED else zstandard.compress(pickle.dumps(run), 1)
        )

    def arrange(self, names: Iterable[Name]) -> None:
        """Put these first, in this order."""
        self._names = [name for name in dict.fromkeys([*names, *self._names]) if name in self._runs]

    def of(self, name: Name) -> Run | None:
        run = self._runs.get(name)
        return pickle.loads(zstandard.decompress(run)) if isinstance(run, bytes) else run

    def __len__(self) -> int:
        return len(self._names)

    def __getitem__(self, place: Any) -> Any:
        return (
            [*map(self.of, self._names[place])] if isinstance(place, slice) else self.of(self._names[place])
        )
