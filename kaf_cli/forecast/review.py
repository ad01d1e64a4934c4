"""The backtest that a model repeats on its kept rows, for its weights and its errors at each distance."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.filters.base import DivergedError
from kaf_cli.forecast.backtest import SPAN, SPAN_IN_HORIZONS, Backtest, Forecasts, Stage
from kaf_cli.forecast.distribution.growth import Growth
from kaf_cli.forecast.request import Request
from kaf_cli.models.base import Batch, Context, Model, Traits
from kaf_cli.models.blend import Blend
from kaf_cli.models.bounds import Limits
from kaf_cli.models.declared import MemberSettings
from kaf_cli.models.ensemble import Ensemble
from kaf_cli.models.shared.model import POOLED
from kaf_cli.numerics.bands import BANDS, carried_on, middles_up_to

USUAL_HORIZON, LONGEST_HORIZON = 48, 1000  # whatever was trained for, a user may ask for a few dozen steps
CUTOFFS = 20, 40  # the fewest and the most to aim at; between them, one for every third row
FEWEST_VALUES = 8
RECENCY = 2.0  # the member that suits a series changes, so the last cutoff counts 7 times the first


class Review(NamedTuple):
    earned: Floats  # the members' weights
    growth: Growth
    errors: Floats  # the blend's mean absolute error, by series and band of steps ahead


def review(
    request: Request,
    context: Context,
    members: Sequence[Sequence[MemberSettings]],
    traits: Sequence[Traits],
    rows: Batch,
    *,
    corrected: bool = False,
) -> Review:
    """Backtest new copies of each series' members.

    A series that is too short, or whose filter diverges, gets its prior weights and the usual growth.
    """
    # A lone member has no weight to earn, and its errors grow alike without the pool's dear corrections.
    tried = [each if len(each) > 1 or corrected else [*map(_uncorrected, each)] for each in members]
    trial, usable = Ensemble(request.seats, tried, traits, context), rows.value_counts >= FEWEST_VALUES
    found = Review(trial.blend.earned.copy(), Growth(rows.count), np.full((rows.count, BANDS), np.nan))
    if usable.all():
        with suppress(DivergedError):
            return _review(trial, rows, traits, request.horizon or 1, request.limits)
    if rows.count > 1:  # one series must not spoil the others' results
        chosen = np.flatnonzero(usable)
        for part in filter(len, np.array_split(chosen, 2 if usable.all() else 1)):
            own = [members[each] for each in part], [traits[each] for each in part]
            found.earned[part], growth, found.errors[part] = review(
                request, context, *own, rows.take(part), corrected=corrected
            )
            found.growth.put(part, growth)
    return found


def _uncorrected(member: MemberSettings) -> MemberSettings:
    return replace(member, algo="ets") if member.algo == POOLED else member


def _review(trial: Ensemble, rows: Batch, traits: Sequence[Traits], horizon: int, limits: Limits) -> Review:
    horizons = np.minimum(min(max(horizon, USUAL_HORIZON), LONGEST_HORIZON), rows.lengths // 3)
    spans = np.minimum(np.maximum(SPAN, SPAN_IN_HORIZONS * horizons), rows.lengths // 2)
    backtest = Backtest.at_the_end(rows, horizons, spans, np.clip(spans // 3, *CUTOFFS))
    stages = backtest.bounded_stages(limits, rows.marks)
    one_step = np.full((len(trial.models), rows.rows), np.nan)
    ahead = np.full((len(trial.models), *backtest.actual.shape), np.nan)
    for place, model in trial.in_use():
        own = _stages_of(model, stages, np.maximum(model.kept_rows - spans, spans), rows.rows)
        one_step[place], ahead[place] = backtest.roll(
            _Bounded(model), own, at_cutoff=partial(_fit, model, rows, backtest, traits)
        )

    # Forecasts of h steps overlap, so the span holds only span / h separate ones.
    separate = spans[:, None] / middles_up_to(horizons)
    made = _blended(trial.blend, Forecasts(one_step, ahead), backtest, carried_on(separate))
    errors = backtest.band_means(np.abs(backtest.actual - made.ahead))
    return Review(trial.blend.earned, Growth.measured(made, backtest, separate), errors)


class _Bounded:
    def __init__(self, model: Model[Any]) -> None:
        self.model = model

    def observe(self, batch: Batch, *, learn: bool) -> Floats:
        return batch.bounded(self.model.observe(batch, learn=learn))

    def forecast(self, batch: Batch) -> Floats:
        return batch.bounded(self.model.forecast(batch))


def _stages_of(model: Model[Any], stages: list[Stage], warm_up: Ints, rows: int) -> list[Stage]:
    """For its own series alone, and with no more than `warm_up` rows before the first cutoff."""
    own, numbers = list[Stage](), np.arange(rows)
    for stage in stages:
        lengths = stage.past.lengths * model.active
        past, part = stage.past.window(0 * lengths if own else np.maximum(lengths - warm_up, 0), lengths)
        future, cells = stage.future.among(model.active)
        own.append(
            Stage(past, numbers[stage.rows][part], future, (stage.cells[0][cells], stage.cells[1][cells]))
        )
    return own


def _fit(model: Model[Any], rows: Batch, backtest: Backtest, traits: Sequence[Traits], number: int) -> None:
    """A model is fitted at its series' first cutoff, and again at the middle one."""
    counts = backtest.by_series.lengths
    if (due := model.active & ((number == 0) | (number == counts // 2))).any():
        ends = backtest.cutoffs[backtest.by_series.offsets[:-1] + number * due] * due
        model.fit(rows.window(np.maximum(ends - model.kept_rows, 0), ends)[0], traits)


def _blended(blend: Blend, made: Forecasts, backtest: Backtest, evidence: Floats) -> Forecasts:
    blended, several = Forecasts(*map(np.fmin.reduce, made)), (blend.priors > 0).sum(axis=1) > 1
    if not several.any():  # there is nothing to weigh
        return blended
    losses = np.full(blend.earned.swapaxes(0, 1).shape, np.nan)
    for place in np.flatnonzero(blend.priors.any(axis=0)):
        errors = np.abs(backtest.actual - made.ahead[place])
        absolute, squared = (backtest.band_means(each, RECENCY) for each in (errors, errors**2))
        losses[place] = carried_on(absolute * np.sqrt(squared))
    blend.earn(losses, np.where(np.isnan(losses), 0, evidence))

    rows, cutoffs = backtest.panel.spread(several), backtest.by_series.spread(several)
    series, steps = np.broadcast_arrays(
        backtest.by_series.owners[cutoffs, None], np.arange(1.0, backtest.actual.shape[1] + 1)
    )
    ahead = made.ahead[:, cutoffs].reshape(len(made.ahead), -1)
    blended.ahead[cutoffs] = blend.mean(ahead, series.ravel(), steps.ravel()).reshape(series.shape)
    blended.one_step[rows] = blend.mean(
        made.one_step[:, rows], backtest.panel.owners[rows], np.ones(rows.sum())
    )
    return blended
