"""The members of `auto`, and their weights before any are earned."""

from collections.abc import Sequence
from dataclasses import replace

from kaf_cli.forecast.chunk import Rows
from kaf_cli.forecast.declared import MemberSettings
from kaf_cli.forecast.members import direct
from kaf_cli.forecast.members.base import Context
from kaf_cli.forecast.members.smoothers import Ets, SmootherSettings
from kaf_cli.forecast.members.smoothers_proposal import propose_smoother
from kaf_cli.forecast.selection.dynamics import follows_last_values, grows_by_a_share
from kaf_cli.forecast.selection.filters import (
    FEWEST_FOR_KERNELS,
    FEWEST_FOR_LINEAR,
    choose_filters,
    could_filters_win,
)
from kaf_cli.forecast.selection.profile import without_gaps
from kaf_cli.forecast.settings import SeriesSettings

MOST_FOR_POOLING = 20_000  # rows; a longer series has nothing to borrow, and pooling would slow it
INFORMED = 8.0  # the prior weight of the one member that can model known columns in full
SPARSE = 0.3  # the share of zeros from which a window of values is mostly noise


def choose_members(
    given: SeriesSettings, rows: Rows, context: Context, calendar: Sequence[int]
) -> tuple[MemberSettings, ...]:
    """Each kind of member starts with the same weight. The filters together are one kind."""
    smoother = propose_smoother(rows.values, given.season or (), calendar)
    members: list[MemberSettings] = []
    if _suits_filters(given, rows, context, smoother):
        members += choose_filters(given, rows, context)
    pooled = context.pool and len(rows) <= MOST_FOR_POOLING
    members.append(replace(smoother, algo="pooled") if pooled else smoother)
    if (rows.count >= FEWEST_FOR_KERNELS or context.knowns) and (
        regression := direct.propose(rows, given.season or (), context._replace(periods=tuple(calendar)))
    ):
        members.append(replace(regression, weight=INFORMED if context.knowns else 1.0))
    return tuple(members)


def _suits_filters(given: SeriesSettings, rows: Rows, context: Context, smoother: SmootherSettings) -> bool:
    """In a doubtful case they must beat the smoother in a trial, which most short series are spared."""
    count = rows.count
    long, dense = count >= FEWEST_FOR_KERNELS, (rows.values == 0).sum() < SPARSE * count
    if (long and dense) or (context.exogs + context.knowns and count > given.window + 2):
        return True
    if count < FEWEST_FOR_LINEAR or not (long or dense):
        return False
    if grows_by_a_share(values := without_gaps(rows.recent(count).values)):
        return True
    worth_a_trial = long or follows_last_values(values, smoother.season)
    return worth_a_trial and could_filters_win(given, rows.recent(4096), Ets(smoother, context))
