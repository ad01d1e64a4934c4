"""What a user should hear about a model or a forecast."""

from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.forecast.model import Forecast, Model
from kaf_cli.forecast.options import NAIVE_BASES, SMOOTHERS
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.selection.choice import SPARE_VALUES, seasons_of
from kaf_cli.wording import counted

NOTHING_NEW = "The data has no new values, so nothing was learnt. Check that it is up to date."
SEPARATE = (
    "The data overlaps or precedes what the model saw, so it is taken as a separate series, whose first rows "
    "refill the window. Errors on rows that the model was trained on are training errors."
)


class Advice(NamedTuple):
    notes: list[str]
    warnings: list[str]  # a result is probably wrong


def advice_on(request: Request, model: Model, last_time: str | None) -> Advice:
    """Once the model has taken a file."""
    advice, rows, named = Advice([], []), model.history.rows, model.settings.filter
    count = max(rows.count, model.samples)  # after a long gap, few of the values are still kept
    if model.settings.stands_in:
        advice.notes.append(
            f"With only {counted(count, 'value')}, {request.algo} can't fill its window. "
            "Exponential smoothing stands in until the series is longer."
        )
    elif count < request.window + SPARE_VALUES:
        advice.notes.append(f"With only {counted(count, 'value')}, the forecast is rough.")
    elif named and named.tuned and named.season is None and not named.lags:
        unseen = [period for period in seasons_of(rows, model.context) if period > named.window]
        if unseen:
            advice.notes.append(
                f"The series has a season of {unseen[0]:,} steps, which {request.algo} does not see in a "
                f"window of {named.window}. Try --season auto."
            )
    if model.context.knowns and request.algo in (*SMOOTHERS, *NAIVE_BASES):
        advice.warnings.append(f"{request.algo} makes no use of --known columns. Give --algo auto for them.")
    if request.holidays and not (model.cleaner.effects and model.cleaner.effects.can_fit):
        advice.notes.append(
            "--holidays has no effect yet: it needs dates, and at least 24 days, weeks, months or quarters."
        )
    if (
        model.settings.adapts
        and len(rows)
        and not np.isnan(rows.values[-1])
        and model.distribution.last_was_anomaly
    ):
        advice.warnings.append(
            f"The last value, {rows.values[-1]:.6g}, is far from what was expected. If it is an accident or "
            f"an unfinished period, train with --ignore {last_time} to leave it out."
        )
    return advice


def note_on_skipped(rows: int) -> str:
    return f"Skipped {counted(rows, 'row')} that the model had already seen."


def notes_on_forecast(model: Model, known: Floats, forecast: Forecast) -> list[str]:
    notes = []
    if blanks := int(np.isnan(known).any(axis=1).sum()):
        notes.append(f"Empty cells of the known columns were estimated, in {counted(blanks, 'row')}.")
    if forecast.held_at is not None:
        notes.append(
            f"The forecast reached the limit of {forecast.held_at:.6g} and was held there; "
            "see --min and --max."
        )
    if not all(member.ready for member in model.assembly.filters):
        notes.append(
            "This history is too short for the longer lags, which weakens the forecast. Give more rows."
        )
    return notes
