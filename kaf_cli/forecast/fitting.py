"""Making a model for some training rows, and making it again as a short series grows."""

from itertools import pairwise

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.errors import KafError
from kaf_cli.forecast.backtest import stride_over
from kaf_cli.forecast.chunk import Rows
from kaf_cli.forecast.features.effects import CalendarEffects
from kaf_cli.forecast.members.base import Context
from kaf_cli.forecast.members.pooled import Pool
from kaf_cli.forecast.model import Model
from kaf_cli.forecast.options import AUTO, SMOOTHERS
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.selection.choice import SPARE_VALUES, NoSeasonError, choose, require_usable

FIRST_RETUNE, LAST_RETUNE = 8, 4096  # values; the powers of two between them are the other counts
LEAST_GROWTH = 1.25  # with less, the choice would hardly differ


def new_model(request: Request, rows: Rows, context: Context) -> Model:
    """With settings that suit the rows, and standing before the first of them."""
    require_usable(request, rows)
    effects, adjusted = None, rows
    if request.uses_dates:
        effects = CalendarEffects(context, request.holidays)
        effects.study(rows)
        adjusted = rows.with_values(effects.ahead(rows).values)
    model = Model(choose(request, adjusted, context), context)
    model.cleaner.effects, model.schedule.next = effects, len(rows)
    model.predictor.expect(len(rows))
    count = rows.count
    if model.settings.filter is None and count >= request.window + SPARE_VALUES:
        model.warm_up = request.window
    if (
        (request.algo == AUTO and not request.members)
        or model.settings.stands_in
        or request.algo in SMOOTHERS
    ):
        model.values_to_retune = _next_retune(count)
    return model


def retuned(old: Model, request: Request, pool: Pool | None = None) -> Model:
    """A model that has chosen its settings from the rows that the old one kept, and has learnt those rows."""
    rows = old.history.rows
    model = new_model(request, rows, old.context._replace(pool=pool or old.context.pool))
    if old.values_to_retune:  # a filter that began with a stand-in is still tuned on little
        model.values_to_retune = _next_retune(rows.count)
    model, _ = run(model, request, rows, np.empty(0), learn=True)
    model.limits = old.limits
    return model


def restart(model: Model) -> None:
    """Begin a separate series. A retune forgets all but the kept rows, so it waits until those are more."""
    if model.values_to_retune:
        due = _next_retune(model.history.rows.count)
        model.values_to_retune = due and max(due, model.values_to_retune)
    model.restart()


def run(
    model: Model, request: Request, rows: Rows, probabilities: Floats, *, learn: bool
) -> tuple[Model, Floats]:
    """`Model.run`, with a new model from each count of values at which one is due."""
    pieces = []
    while learn and model.values_to_retune:
        present = np.flatnonzero(~np.isnan(rows.values))
        if len(present) < model.values_to_retune:
            model.values_to_retune -= len(present)
            break
        end = present[model.values_to_retune - 1] + 1
        pieces.append(model.run(rows[:end], probabilities))
        model, rows = _retuned_if_possible(model, request), rows[end:]
    last = model.run(rows, probabilities, learn=learn)
    return model, np.hstack([*pieces, last]) if pieces else last


def roll_over(
    model: Model,
    request: Request,
    rows: Rows,
    horizon: int,
    most_origins: int,
    probabilities: Floats,
    learn: bool,
) -> tuple[Floats, Floats]:
    """The actual values by origin and step ahead, and their estimates. The model moves through the rows."""
    if (count := len(rows) - horizon + 1) < 1:
        raise KafError(
            f"--horizon {horizon:,} is longer than the {len(rows):,} rows of the test part. See --test."
        )
    blank, origins = rows.with_values(np.nan), range(0, count, stride_over(count, most_origins))
    estimates = []
    for done, origin in pairwise([0, *origins]):
        model, _ = run(model, request, rows[done:origin], np.empty(0), learn=learn)
        estimates.append(model.forecast(blank[origin : origin + horizon], probabilities).estimates)
    return rows.values[np.add.outer(origins, np.arange(horizon))], np.stack(estimates, axis=1)


def _retuned_if_possible(model: Model, request: Request) -> Model:
    """A stand-in stays until the series shows the season that its filter needs."""
    try:
        return retuned(model, request)
    except NoSeasonError:
        count = model.history.rows.count
        model.values_to_retune = max(0, _next_retune(count) - count)
        return model


def _next_retune(count: int) -> int:
    """
    >>> _next_retune(1), _next_retune(90), _next_retune(120), _next_retune(5000)
    (8, 128, 256, 0)
    """
    due = max(FIRST_RETUNE, 1 << int(count * LEAST_GROWTH).bit_length())
    return due if due <= LAST_RETUNE else 0
