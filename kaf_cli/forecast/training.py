"""Making a pipeline for some training rows, taking it through rows, and making it again as series grow."""

from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import Flags, Floats
from kaf_cli.forecast.pipeline import QUANTILES, Pipeline
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.schedule import Schedule, next_choice
from kaf_cli.forecast.select.choice import SPARE_VALUES, NoSeasonError, choose, require_usable
from kaf_cli.forecast.traits import VALUES_FOR_SEASONS, measure_traits
from kaf_cli.models.base import Context, Traits
from kaf_cli.models.calendar.model import Calendar
from kaf_cli.models.options import AUTO, SMOOTHERS
from kaf_cli.models.screen import Screen, Screened
from kaf_cli.series.panel import Panel

NO_QUANTILES = np.empty(0)


def untrained(
    request: Request,
    context: Context,
    panel: Panel,
    traits: Sequence[Traits],
    calendar: Calendar | None = None,
) -> Pipeline:
    """With settings that suit the rows, and standing before the first of them. `traits` are of the times."""
    require_usable(request, panel)
    if calendar is None:
        steps = [each.step_seconds if request.uses_dates else None for each in traits]
        calendar = Calendar(steps, context.knowns, request.holidays)
    # On all the rows, or the first years would reach the members unadjusted and a December count twice.
    calendar.add(panel)
    calendar.fit(np.ones(panel.count, bool))

    recent = calendar.adjust(panel.recent(VALUES_FOR_SEASONS + 2 * max(request.season or [0]))).rows
    traits = measure_traits(recent, traits, request, panel.lengths)
    if not request.filter or request.filter.tuned:
        recent = recent.with_values(screened(recent, traits).values)
    pipeline = Pipeline(request, context, choose(request, recent, traits, context, panel.lengths), traits)

    counts, settings = panel.value_counts, pipeline.settings
    chooses = (request.algo == AUTO and not request.members) or request.algo in SMOOTHERS
    again = np.array([chooses or each.stands_in for each in settings])
    pipeline.calendar, pipeline.schedule = (
        calendar,
        Schedule(panel.lengths, np.where(again, next_choice(counts), -1)),
    )
    pipeline.warm_ups[:] = (
        [each.filter is None for each in settings]
        * (counts >= request.window + SPARE_VALUES)
        * request.window
    )
    start, _ = panel.window(0 * counts, pipeline.screen.backcast_rows(panel))
    pipeline.screen.backcast(calendar.adjust(start).rows)
    pipeline.ensemble.expect(panel.lengths)
    return pipeline


def screened(panel: Panel, traits: Sequence[Traits]) -> Screened:
    """Training rows as the members will see them."""
    screen = Screen(traits, panel.table.shape[1] - 1)
    screen.backcast(panel)
    return screen.observe(panel)


def run(
    pipeline: Pipeline, panel: Panel, probabilities: Floats = NO_QUANTILES, *, learn: bool = True
) -> Floats:
    """Estimate each row before seeing it. How rows are split between calls changes no result."""
    if not learn:
        pipeline.review()
    estimates = np.empty((QUANTILES + len(probabilities), panel.rows))
    for part, rows in panel.stages(lambda: pipeline.room(learn=learn)) if panel.rows else ():
        made, due = pipeline.observe(part, learn=learn)
        estimates[:, rows] = made.estimates(probabilities)
        if due is not None and due.any():
            if (doubled := due & (pipeline.schedule.values_to_choice == 0)).any():
                _choose_again(pipeline, doubled)
            pipeline.refit(due & ~doubled)
    return estimates


def retuned(old: Pipeline, context: Context | None = None) -> Pipeline:
    """One that has chosen its settings from the rows that the old one kept, and has learnt those rows."""
    rows = old.history.rows()
    rows = rows.with_table(rows.table, 0 * rows.starts)
    # Its special days may rest on far more than the kept rows.
    calendar = None if old.plain.any() else old.calendar.copy()
    new = untrained(old.request, context or old.context, rows, old.traits, calendar)
    young = old.schedule.values_to_choice >= 0  # a filter that began with a stand-in is still tuned on little
    new.schedule.values_to_choice[young] = next_choice(rows.value_counts)[young]
    run(new, rows)
    new.limits = old.limits
    return new


def _choose_again(pipeline: Pipeline, chosen: Flags) -> None:
    rows = chosen.nonzero()[0]
    try:
        pipeline.put(rows, retuned(pipeline.take(rows)))
    except NoSeasonError:  # a stand-in stays until its series shows the season that its filter needs
        if len(rows) > 1:
            for row in rows:
                _choose_again(pipeline, np.arange(len(chosen)) == row)
            return
        count = pipeline.history.rows().value_counts[rows]
        pipeline.schedule.values_to_choice[rows] = np.maximum(next_choice(count) - count, -1)
