"""Making a pipeline for some training rows, taking it through rows, and making it again as series grow."""

from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import Flags, Floats, some
from kaf_cli.forecast.pipeline import QUANTILES, Pipeline
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.schedule import Schedule, next_choice
from kaf_cli.forecast.select.choice import SPARE_VALUES, NoSeasonError, choose, require_usable
from kaf_cli.forecast.traits import VALUES_FOR_SEASONS, measure_traits, with_shapes
from kaf_cli.models.base import Context, Traits
from kaf_cli.models.calendar.model import Calendar
from kaf_cli.models.increments import Increments
from kaf_cli.models.options import AUTO, SMOOTHERS
from kaf_cli.models.screen import Screen, Screened, without_flags
from kaf_cli.models.shared.effects import Effects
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
    require_usable(request, panel, censored=traits[0].censor is not None)
    counts, earlier, traits = panel.value_counts, traits, with_shapes(panel, traits, request)
    panel = Increments(traits).of(panel)
    fresh = Calendar(traits, [request.uses_dates] * panel.count, context.knowns, request.holidays)
    # What a calendar has kept of a series is void if the models now see that series otherwise.
    void = np.flatnonzero(
        [new.total_of != old.total_of or new.start for old, new in zip(earlier, traits, strict=True)]
    )
    if calendar is None:
        calendar = fresh
    elif void.size:
        calendar.put(void, fresh.take(void))
    # On all the rows, or the first years would reach the members unadjusted and a December count twice.
    calendar.add(panel)
    calendar.fit(np.ones(panel.count, bool), panel)

    adjustment = calendar.adjust(panel.recent(VALUES_FOR_SEASONS + 2 * max(request.season or [0])))
    effects = Effects(context.usual, traits, context.knowns)
    effects.fit(adjustment.rows, traits)
    effects.report(adjustment.rows)
    recent = effects.adjust(adjustment).rows
    starts = np.array([each.start for each in traits])
    traits = measure_traits(recent, traits, request, steps := panel.lengths - starts)
    if not request.filter or request.filter.tuned:
        recent = without_flags(recent, traits).with_values(screened(recent, traits).values)
    pipeline = Pipeline(request, context, choose(request, recent, traits, context, steps), traits)

    settings = pipeline.settings
    chooses = (request.algo == AUTO and not request.members) or request.algo in SMOOTHERS
    again = np.array([chooses or each.stands_in for each in settings])
    pipeline.calendar, pipeline.effects = calendar, effects
    pipeline.schedule = Schedule(panel.lengths, np.where(again, next_choice(counts), -1))
    pipeline.warm_ups[:] = (
        [each.filter is None for each in settings]
        * (panel.value_counts >= request.window + SPARE_VALUES)
        * request.window
    )
    start, _ = panel.window(starts, np.minimum(starts + pipeline.screen.backcast_rows(panel), panel.lengths))
    pipeline.screen.backcast(pipeline.adjust(start).rows)
    pipeline.ceilings.fit(traits, pipeline.adapts)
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
        if due is not None and some(due):
            if (again := due & ((pipeline.schedule.values_to_choice == 0) | _changed(pipeline, due))).any():
                _choose_again(pipeline, again)
            pipeline.refit(due & ~again)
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


def _changed(pipeline: Pipeline, due: Flags) -> Flags:
    """The series that their members would now see otherwise than when they were chosen."""
    found = np.zeros(len(due), bool)
    series = np.flatnonzero(due & pipeline.schedule.past_training & pipeline.adapts)
    if not len(series):
        return found
    rows, before = pipeline.history.rows().take(series), [pipeline.traits[each] for each in series]
    if not pipeline.request.members:
        found[series] = [
            new.start > old.start or (old.total_of is not None and new.total_of != old.total_of)
            for old, new in zip(before, with_shapes(rows, before, pipeline.request), strict=True)
        ]
    if pipeline.context.pool and pipeline.context.usual.are_any:
        adjusted = pipeline.calendar.take(series).adjust(Increments(before).of(rows)).rows
        found[series] |= pipeline.effects.take(series).outdated(adjusted, before)
    found[series] &= rows.value_counts > 0
    return found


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
