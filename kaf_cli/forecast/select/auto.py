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
from kaf_cli.models.ets.model import KEPT_CYCLES, Ets, SmootherSettings
from kaf_cli.models.median import MedianSettings
from kaf_cli.numerics.slopes import steady_slope
from kaf_cli.series.panel import Panel

MOST_FOR_POOLING = 20_000  # steps; a longer series has nothing to borrow, and pooling would slow it
INFORMED = 8.0  # the prior weight of the one member that can model known columns in full


def choose_members(
    given: SeriesSettings, panel: Panel, traits: Sequence[Traits], context: Context, steps: Ints
) -> list[list[MemberSettings]]:
    """Each kind of member starts with the same weight. The filters together are one kind."""
    smoothers, chosen = propose_smoothers(panel, traits), []
    with_filters = suit_filters(
        given, panel, traits, smoothers, not context.pool or context.pool.tries_filters
    )
    for series, (own, smoother) in enumerate(zip(traits, smoothers, strict=True)):
        members: list[MemberSettings] = []
        if with_filters[series]:
            members += choose_filters(given, own.seasons, panel.series(series))
        members.append(
            replace(smoother, algo="pooled")
            if context.pool and steps[series] <= MOST_FOR_POOLING
            else smoother
        )
        if panel.value_counts[series] >= (direct.FEWEST if context.knowns else FEWEST_FOR_KERNELS):
            longest = min(steps[series], direct.KEPT_ROWS) // KEPT_CYCLES
            periods = tuple(period for period in own.periods if period <= longest)
            members.append(
                direct.DirectSettings(
                    algo="direct", seasons=periods, weight=INFORMED if context.knowns else 1.0
                )
            )
        if panel.value_counts[series] >= FEWEST_FOR_KERNELS and not (context.knowns or own.intermittent):
            values = without_gaps(panel.values[panel.span(series)][-KEPT_ROWS:])
            if not steady_slope(values, min(own.periods, default=1)):
                members.append(
                    MedianSettings(algo="median", season=_nested(own.periods, steps[series]), weight=1.0)
                )
        chosen.append(members)
    return chosen


def _nested(periods: Sequence[int], steps: int) -> tuple[int, ...]:
    """The longest that has repeated and that holds the shortest whole, as a week holds its days."""
    return tuple(period for period in periods if period % periods[0] == 0 and steps >= 2 * period)[-1:]


def suit_filters(
    given: SeriesSettings,
    panel: Panel,
    traits: Sequence[Traits],
    smoothers: Sequence[SmootherSettings],
    tries_short: bool = True,
) -> Flags:
    """In a doubtful case they must beat the smoother in a trial, which most short series are spared."""
    counts, dense = panel.value_counts, np.array([not each.intermittent for each in traits])
    long, columns = counts >= FEWEST_FOR_KERNELS, panel.table.shape[1] - 1 - (traits[0].censor is not None)
    suited = (long & dense) | ((counts > given.window + 2) & (columns > 0))
    doubtful, recent = ~suited & (counts >= FEWEST_FOR_LINEAR) & (long | dense), panel.recent(KEPT_ROWS)
    for series in np.flatnonzero(doubtful & ~long).tolist():
        values = recent.values[recent.span(series)]
        doubtful[series] = tries_short and follows_last_values(without_gaps(values), traits[series].periods)
    if doubtful.any():
        trial, _ = recent.among(doubtful)
        rival = Ets(smoothers, traits, Context()).observe(
            Bounds(dense).observe(trial, given.limits), learn=True
        )
        for series in doubtful.nonzero()[0].tolist():
            suited[series] = could_filters_win(given, trial.series(series), rival[trial.span(series)])
    return suited
