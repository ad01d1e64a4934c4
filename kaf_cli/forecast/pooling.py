"""Fitting the pool, which is what the series of one file share, on a sample of them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.forecast.backtest import Backtest
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.sample import MOST_SERIES, Sample
from kaf_cli.forecast.select.smoothers import propose_smoothers
from kaf_cli.forecast.select.worth import spared_models
from kaf_cli.forecast.training import screened
from kaf_cli.forecast.traits import measure_traits, with_shapes
from kaf_cli.models.base import Batch, Context, Traits
from kaf_cli.models.bounds import Bounds, Limits
from kaf_cli.models.calendar.model import Calendar
from kaf_cli.models.increments import Increments
from kaf_cli.models.options import AUTO
from kaf_cli.models.screen import without_flags
from kaf_cli.models.shared.columns import Columns
from kaf_cli.models.shared.correction import LEAST_VALUES, Correction, Layout, View
from kaf_cli.models.shared.days import SharedDays
from kaf_cli.models.shared.effects import Effects, Usual
from kaf_cli.models.shared.model import POOLED, PooledEts
from kaf_cli.models.shared.pool import Pool
from kaf_cli.models.shared.refits import NEVER
from kaf_cli.models.shared.regression import CENTRES
from kaf_cli.series.panel import Panel

LEAST_SERIES = 2
LEAST_EXAMPLES, MOST_EXAMPLES = 200, 100_000
PER_ROOT = 150  # examples, times the root of the rows
HORIZONS = 48, 96  # the least and the most steps ahead that are fitted, if the series are long enough
CUTOFFS, ALL_CUTOFFS = (16, 120), 4800  # the fewest and the most in a series, and how many to aim at in all
RECENCY = 1.7  # the power that draws more of the cutoffs from recent rows
MOST_KNOWN = 6  # columns that the regression sees


def wants_pool(request: Request, series: int) -> bool:
    unused = request.members and all(member.algo != POOLED for member in request.members)
    return request.algo == AUTO and not request.no_pool and not unused and series >= LEAST_SERIES


def fit_pool(sample: Sample, request: Request) -> Pool | None:
    """None if there is too little to learn from."""
    if len(sample.series) < LEAST_SERIES:
        return None
    calendar, panel, traits = _with_calendar(sample, request)
    adjustment = calendar.adjust(panel)
    usual = Usual.of(adjustment.rows, traits)._replace(days=SharedDays.of(panel, traits, calendar.adjust))
    effects = Effects(usual, traits, adjustment.rows.known.shape[1])
    effects.fit(adjustment.rows, traits)
    batch, traits = _as_members_see(effects.adjust(adjustment).rows, traits, request)
    layout = _layout(batch, traits, request, usual)
    view, actual, owners = _examples(batch, traits, usual.columns, int(layout.horizon))
    if min(len(actual), batch.value_counts.sum()) < LEAST_EXAMPLES:
        return None
    pool = Pool(usual, Correction.of(layout, view, actual, owners), len(sample.series), sample.refits)
    return (
        pool
        if request.members
        else pool._replace(spared=spared_models(request, pool, batch, traits, sample.population))
    )


def pool_like(corrections: Callable[[View], Floats], sample: Sample, request: Request) -> Pool | None:
    """One that gives about these corrections, has no effects, and is not fitted again."""
    if not sample.series:
        return None
    calendar, panel, traits = _with_calendar(sample, request)
    usual = Usual.none(panel.known.shape[1])
    batch, traits = _as_members_see(calendar.adjust(panel).rows, traits, request)
    layout = _layout(batch, traits, request, usual)
    view, _, _ = _examples(batch, traits, usual.columns, int(layout.horizon))
    if len(view.steps) < CENTRES:
        return None
    return Pool(usual, Correction.like(layout, view, corrections(view)), len(sample.series), NEVER)


def _with_calendar(sample: Sample, request: Request) -> tuple[Calendar, Panel, list[Traits]]:
    traits = with_shapes(rows := sample.rows, sample.traits, request)
    panel = Increments(traits).of(rows)
    calendar = Calendar(traits, [request.uses_dates] * panel.count, panel.known.shape[1], request.holidays)
    calendar.add(panel)
    calendar.fit(np.ones(panel.count, bool), panel)
    return calendar, panel, traits


def _as_members_see(panel: Panel, traits: list[Traits], request: Request) -> tuple[Batch, list[Traits]]:
    chosen = np.flatnonzero(panel.value_counts)[:MOST_SERIES]
    panel, traits = panel.take(chosen), [traits[each] for each in chosen]
    traits = measure_traits(panel, traits, request, panel.lengths, quick=True)
    values, marks, _ = screened(panel, traits)
    seen = without_flags(panel, traits).with_values(values)
    return Bounds([True] * panel.count).observe(seen, Limits(), marks), traits


def _layout(batch: Batch, traits: Sequence[Traits], request: Request, usual: Usual) -> Layout:
    horizon = max(min(np.clip(request.horizon or 1, *HORIZONS), np.median(batch.lengths) // 3), 2)
    step_seconds = np.median([each.step_seconds or math.inf for each in traits])
    return Layout(float(horizon), float(step_seconds), usual.leading(MOST_KNOWN))


def _examples(
    batch: Batch, traits: Sequence[Traits], columns: Columns, horizon: int
) -> tuple[View, Floats, Ints]:
    """Some rows of a backtest, with their values and their series. More are of near steps."""
    random = np.random.default_rng(0)
    ages = random.random((batch.count, np.clip(ALL_CUTOFFS // batch.count, *CUTOFFS))) ** RECENCY
    last = batch.lengths[:, None] - 1
    cutoffs = last - (ages * np.maximum(last - LEAST_VALUES, 0)).round().astype(np.int64)
    backtest = Backtest(batch, [*map(np.unique, cutoffs)], np.full(batch.count, horizon))
    chances = np.arange(1, horizon + 1) ** -0.5
    chances *= min(MOST_EXAMPLES, PER_ROOT * batch.rows**0.5) / max(
        (~np.isnan(backtest.actual) * chances).sum(), 1
    )

    settings = [replace(each, algo=POOLED) for each in propose_smoothers(batch, traits)]
    model = PooledEts(settings, traits, Context(batch.exogs, batch.known.shape[1]))
    model.pooled[:], parts = True, []
    for past, _, future, cells in backtest.bounded_stages(Limits(), batch.marks):
        model.follow(past, columns, learn=True)  # type: ignore[arg-type]
        view, actual = model.view_ahead(future, columns), backtest.actual[cells]  # type: ignore[arg-type]
        rows = np.flatnonzero(
            view.usable & ~np.isnan(actual) & (random.random(future.rows) < chances[cells[1]])
        )
        parts.append((*view.take(rows), actual[rows], future.owners[rows]))
    *fields, actual, owners = map(np.concatenate, zip(*parts, strict=True))
    return View(*fields), actual, owners
