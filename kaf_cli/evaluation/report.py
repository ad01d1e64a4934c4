"""What a run of a model over a series showed."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from kaf_cli.arrays import Floats
from kaf_cli.evaluation.metrics import Tally, ratio
from kaf_cli.forecast.blend import Blend
from kaf_cli.forecast.forecaster import Forecaster, Predictions


def model_facts(forecaster: Forecaster) -> dict[str, Any]:
    """A model's size and settings, as strict JSON."""
    model, schema = forecaster.model, forecaster.schema
    exog = {"exog": list(schema.exog)} if schema and schema.exog else {}
    return {
        "dictionary_size": model.dictionary_size,
        "updates": model.updates,
        "samples": model.learnt,
        "update_share": ratio(model.updates, model.learnt),
        "weights": model.engine.weights().tolist() if isinstance(model.engine, Blend) else None,
        "settings": forecaster.settings | exog,
    }


@dataclass
class Report:
    id: str | None
    algo: str
    training_error: bool  # whether any row scored had a part in choosing the settings or was learnt before
    tally: Tally
    level: float | None
    seconds: float
    facts: dict[str, Any]
    scale: float | None = None  # of MASE
    steps: list[Tally] = field(default_factory=list)  # by step ahead, if there are several
    label: str | None = None  # in a comparison

    def to_json(self) -> dict[str, Any]:
        steps = [
            {"step": step, **tally.metrics(self.scale)}
            for step, tally in enumerate(self.steps or [self.tally], 1)
        ]
        return {
            "id": self.id,
            "algo": self.algo,
            **({"label": self.label} if self.label else {}),
            "training_error": self.training_error,
            **self.tally.metrics(self.scale),
            "level": self.level,
            "horizon": len(steps),
            "steps": steps,
            "seconds": round(self.seconds, 4),
            **self.facts,
        }


class Run(NamedTuple):
    report: Report
    forecaster: Forecaster  # as the run left it
    predictions: list[Predictions]  # in pieces, and empty unless they were asked for
    last: Floats  # the last few values and their predictions, as two rows
