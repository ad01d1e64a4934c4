"""The members of `auto`, and their weights before any are earned."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kaf_cli.arrays import Flags, Ints, without_gaps
from kaf_cli.forecast.select.dynamics import follows_last_values
from kaf_cli.forecast.select.filters import (
    FEWEST_FOR_KERNELS,
    FEWEST_FOR_LINEAR,
    choose_filters,
    could_filters_win,
)
from kaf_cli.forecast.select.smoothers import propose_smoothers
from kaf_cli.forecast.settings import SeriesSettings
from kaf_cli.models.base import KEPT_ROWS, Context, Traits
from kaf_cli.models.bounds import Bounds
from kaf_cli.models.declared import MemberSettings
from kaf_cli.models.direct import model as direct
from kaf_cli.models.ets.model import KEPT_CYCLES, Ets
from kaf_cli.models.median import MedianSettings
from kaf_cli.models.registry import ADAPTIVE
from kaf_cli.models.shared.model import POOLED
from kaf_cli.models.shared.pool import Spared
from kaf_cli.numerics.slopes import steady_slope
from kaf_cli.series.panel import Panel

DIRECT = "direct"
MOST_FOR_POOLING = 20_000  # steps; a longer series has nothing to borrow, and pooling would slow it
INFORMED = 8.0  # the direct regression's prior weight with known columns; less, the more a pool knows of them


def choose_members(
    given: SeriesSettings, panel: Panel, traits: Sequence[Traits], context: Context, steps: Ints
) -> list[list[MemberSettings]]:
    """Each kind of member starts with the same weight. The filters together are one kind."""
    smoothers, chosen = propose_smoothers(panel, traits), []
    long, spared = panel.value_counts >= FEWEST_FOR_KERNELS, context.pool.spared if context.pool else Spared()
    with_filters, with_direct = (
        takers(
            model, given, panel, traits, np.where(long, model not in spared.long, model not in spared.short)
        )
        for model in (ADAPTIVE, DIRECT)
    )
    for series, (own, smoother) in enumerate(zip(traits, smoothers, strict=True)):
        members: list[MemberSettings] = []
        if with_filters[series]:
            members += choose_filters(given, own.seasons, panel.series(series))
        pooled = context.pool and steps[series] <= MOST_FOR_POOLING
        members.append(replace(smoother, algo=POOLED) if pooled else smoother)
        if with_direct[series]:
            longest = min(steps[series], direct.KEPT_ROWS) // KEPT_CYCLES
            periods = tuple(period for period in own.periods if period <= longest)
            weight = INFORMED / (context.pool.series if context.pool else 1) ** 0.5 if context.knowns else 1.0
            members.append(direct.DirectSettings(algo=DIRECT, seasons=periods, weight=weight))
        # It steadies the dear members. Beside a smoother alone it would count for too much.
        if long[series] and len(members) > 1 and not (context.knowns or own.intermittent):
            values = without_gaps(panel.values[panel.span(series)][-KEPT_ROWS:])
            if not steady_slope(values, min(own.periods, default=1)):
                members.append(
                    MedianSettings(algo="median", season=_nested(own.periods, steps[series]), weight=1.0)
                )
        chosen.append(members)
    return chosen


def takers(
    model: str, given: SeriesSettings, panel: Panel, traits: Sequence[Traits], offered: Flags | bool = True
) -> Flags:
    """Of the series that are offered one of the dear models, those that it suits."""
    if model == DIRECT:
        return offered & (
            panel.value_counts >= (direct.FEWEST if panel.known.shape[1] else FEWEST_FOR_KERNELS)
        )
    return _suit_filters(given, panel, traits, offered)


def _nested(periods: Sequence[int], steps: int) -> tuple[int, ...]:
    """The longest that has repeated and that holds the shortest whole, as a week holds its days."""
    return tuple(period for period in periods if period % periods[0] == 0 and steps >= 2 * period)[-1:]


def _suit_filters(
    given: SeriesSettings, panel: Panel, traits: Sequence[Traits], offered: Flags | bool
) -> Flags:
    """In a doubtful case they must beat the smoother in a trial. They alone can use --exog columns."""
    counts, dense = panel.value_counts, np.array([not each.intermittent for each in traits])
    long, leading = counts >= FEWEST_FOR_KERNELS, panel.exogs > (traits[0].censor is not None)
    informed = (counts > given.window + 2) & (leading | (offered & (panel.known.shape[1] > 0)))
    suited = (offered & long & dense) | informed
    doubtful = offered & ~suited & (counts >= FEWEST_FOR_LINEAR) & (long | dense)
    recent = panel.recent(KEPT_ROWS)
    for series in np.flatnonzero(doubtful & ~long).tolist():
        values = recent.values[recent.span(series)]
        doubtful[series] = follows_last_values(without_gaps(values), traits[series].periods)
    if doubtful.any():
        trial, _ = recent.among(doubtful)
        smoother = Ets(propose_smoothers(panel, traits), traits, Context())
        rival = smoother.observe(Bounds(dense).observe(trial, given.limits), learn=True)
        for series in doubtful.nonzero()[0].tolist():
            suited[series] = could_filters_win(given, trial.series(series), rival[trial.span(series)])
    return suited
