"""Forecasting the series of a collection."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from kaf_cli.errors import KafError
from kaf_cli.forecast.forecaster import Forecaster, Predictions
from kaf_cli.workflows.answers import Answer
from kaf_cli.workflows.collection import Collection
from kaf_cli.workflows.job import Job, Remark


@dataclass(frozen=True)
class Outlook:
    """What to forecast. Without a horizon, each model takes the one that it was trained for."""

    horizon: int | None = None
    level: float | None = None


def forecast(
    collection: Collection, outlook: Outlook, job: Job, names: Sequence[str | None] = ()
) -> Iterator[Answer]:
    """A forecast for each series named, or else for all, as soon as it is made. No model changes."""
    forecasters = [collection[name] for name in names or collection if name not in job.failures.names]
    notes: list[Remark] = []
    results = job.map("Forecasting", partial(_ahead, outlook=outlook), forecasters)
    for forecaster, made in zip(forecasters, results, strict=True):
        if isinstance(made, KafError):
            job.failures.add(forecaster.id, made)
            continue
        if (limit := forecaster.model.held_at(made.prediction)) is not None:
            text = f"The forecast reached the limit of {limit:.6g} and was held there; see --min and --max."
            notes.append((forecaster.id, text))
        if any(not member.ready for member in forecaster.model.engine.members):
            text = (
                "This history is too short for the longer lags, which weakens the forecast. Give more rows."
            )
            notes.append((forecaster.id, text))
        yield Answer(forecaster, made)
    job.tell(notes)


def _ahead(forecaster: Forecaster, outlook: Outlook) -> Predictions:
    return forecaster.forecast(outlook.horizon, level=outlook.level)
