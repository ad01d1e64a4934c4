"""What a run of a model over a series showed."""

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from kaf_cli.arrays import Floats
from kaf_cli.forecast.facts import Facts
from kaf_cli.forecast.predictions import Predictions
from kaf_cli.report.metrics import Figures, Tally


@dataclass(frozen=True, kw_only=True)
class Report:
    id: str | None
    algo: str
    training_error: bool  # whether any row scored had a part in choosing the settings or was learnt before
    tally: Tally
    level: float | None
    quantiles: tuple[float, ...]
    seconds: float
    facts: Facts
    scale: float | None = None  # of MASE
    steps: list[Tally] = field(default_factory=list)  # by step ahead, if there are several
    test_rows: int = 0  # none in a training
    label: str | None = None  # in a comparison

    @property
    def horizon(self) -> int:
        return len(self.steps) or 1

    @property
    def figures(self) -> Figures:
        return self.tally.figures(self.scale)

    def to_json(self) -> dict[str, Any]:
        steps = enumerate(self.steps or [self.tally], 1)
        return {
            "id": self.id,
            "algo": self.algo,
            **({"label": self.label} if self.label else {}),
            "training_error": self.training_error,
            **self.figures,
            "level": self.level,
            "quantiles": list(self.quantiles),
            "horizon": self.horizon,
            "steps": [{"step": step, **tally.figures(self.scale)} for step, tally in steps],
            "seconds": round(self.seconds, 4),
            **self.facts.to_json(),
        }


class Run(NamedTuple):
    report: Report
    label_column: str  # "time" or "step"
    predictions: list[Predictions]  # in pieces, and empty unless they were asked for
    last: Floats  # the last few values and their predictions, as two rows
    notes: Sequence[str] = ()


def worst_places(tallies: Iterable[Tally], count: int) -> list[int]:
    """The places of the series that do worst against their naive forecasts, the very worst first."""
    ranked = heapq.nlargest(count, enumerate(tallies), key=lambda each: each[1].vs_best_naive)
    return [place for place, _ in ranked]
