"""What a user should hear about a model or a forecast."""

import math
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.forecast.history import CLOCK
from kaf_cli.forecast.pipeline import Doubts, Pipeline
from kaf_cli.forecast.select.choice import SPARE_VALUES
from kaf_cli.models.bounds import STEPS
from kaf_cli.models.calendar.holidays import lacking_years
from kaf_cli.models.options import NAIVE_BASES, SMOOTHERS
from kaf_cli.series.days import EVER, days_of
from kaf_cli.series.panel import Panel
from kaf_cli.wording import counted

DISPUTED = 0.25  # of the steps
NOTHING_NEW = "The data has no new values, so nothing was learnt. Check that it is up to date."
SEPARATE = (
    "The data overlaps or precedes what the model saw, so it is taken as a separate series, whose first rows "
    "refill the window. Errors on rows that the model was trained on are training errors."
)


class Advice(NamedTuple):
    notes: list[str]
    warnings: list[str]  # a result is probably wrong


def advice_on(pipeline: Pipeline, row: int, last_time: str | None) -> Advice:
    """Once the model of this series has taken a file."""
    advice, request, settings = Advice([], []), pipeline.request, pipeline.settings[row]
    values, named, days = pipeline.history.values(row), settings.filter, pipeline.calendar.days[row]
    # After a long gap, few of the values are still kept.
    count = max(int(np.count_nonzero(~np.isnan(values))), int(pipeline.samples[row]))
    if settings.stands_in:
        advice.notes.append(
            f"With only {counted(count, 'value')}, {request.algo} can't fill its window. "
            "Exponential smoothing stands in until the series is longer."
        )
    elif count < request.window + SPARE_VALUES:
        advice.notes.append(f"With only {counted(count, 'value')}, the forecast is rough.")
    elif named and named.tuned and named.season is None and not named.lags:
        unseen = [period for period in pipeline.traits[row].seasons if period > named.window]
        if unseen:
            advice.notes.append(
                f"The series has a season of {unseen[0]:,} steps, which {request.algo} does not see in a "
                f"window of {named.window}. Try --season auto."
            )
    if pipeline.context.knowns and request.algo in (*SMOOTHERS, *NAIVE_BASES):
        advice.warnings.append(f"{request.algo} makes no use of --known columns. Give --algo auto for them.")
    if request.holidays and not (days and days.can_fit):
        advice.notes.append(
            "--holidays has no effect yet: it needs dates, and at least 24 days, weeks, months or quarters."
        )
    advice.warnings.extend(_on_holidays(pipeline, row, pipeline.history.kept[row][:, CLOCK]))
    if start := (traits := pipeline.traits[row]).start:
        advice.notes.append(
            f"The first {start:,} steps have only zeros, and are taken as the time before the series began."
        )
    if traits.total_of:
        again = "" if traits.total_of == EVER else f" that starts again each {traits.total_of}"
        advice.notes.append(
            f"The values are taken as a running total{again}, and forecast by their increments."
        )
    if settings.adapts and pipeline.screen.ends_wild(row) and not np.isnan(values[-1:]).all():
        advice.warnings.append(
            f"The last value, {values[-1]:.6g}, is far from what was expected. If it is an accident or "
            f"an unfinished period, train with --ignore {last_time} to leave it out."
        )
    return advice


def note_on_skipped(rows: int) -> str:
    return f"Skipped {counted(rows, 'row')} that the model had already seen."


def advice_on_forecast(pipeline: Pipeline, row: int, future: Panel, doubts: Doubts) -> Advice:
    (notes, warnings), rows = Advice([], []), future.span(row)
    if pipeline.context.knowns and (blanks := int(np.isnan(future.known[rows]).any(axis=1).sum())):
        notes.append(f"Empty cells of the known columns were estimated, in {counted(blanks, 'row')}.")
    if not math.isnan(held_at := doubts.held_at[row]):
        notes.append(
            f"The forecast reached the limit of {held_at:.6g} and was held there; see --min and --max."
        )
    if not all(member.ready for member in pipeline.ensemble.filters_of(row)):
        notes.append(
            "This history is too short for the longer lags, which weakens the forecast. Give more rows."
        )
    if doubts.disputed[row] > DISPUTED:
        notes.append("The methods in the blend disagree widely, so the forecast is uncertain. See --level.")
    if (
        (steps := future.lengths[row])
        > (seen := pipeline.bounds.seen[row, STEPS] + pipeline.increments.adds_up[row])
        > 0
    ):
        notes.append(
            f"The forecast has {steps:,} steps and the history only {seen:,.0f}, so its end is a guess."
        )
    return Advice(notes, warnings + _on_holidays(pipeline, row, future.clock[rows]))


def _on_holidays(pipeline: Pipeline, row: int, clock: Floats) -> list[str]:
    code = pipeline.request.holidays
    if not (code and pipeline.calendar.days[row] and len(clock)) or np.isnan(clock[[0, -1]]).any():
        return []
    if not (years := lacking_years(code, *days_of(clock[[0, -1]]).tolist())):
        return []
    more = f" and {counted(len(years) - 1, 'other year')}" * (len(years) > 1)
    return [
        f"The holidays package lacks holidays of {code} in {years[0]}{more}, "
        "so they count as ordinary days. Upgrade it, or mark those days in a --known column."
    ]
