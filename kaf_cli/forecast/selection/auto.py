"""The members of `auto`, and their weights before any are earned."""

from collections.abc import Sequence
from dataclasses import replace

from kaf_cli.forecast.chunk import Rows
from kaf_cli.forecast.declared import MemberSettings
from kaf_cli.forecast.members import direct
from kaf_cli.forecast.members.base import Context
from kaf_cli.forecast.members.smoothers import Ets
from kaf_cli.forecast.members.smoothers_proposal import propose_smoother
from kaf_cli.forecast.selection.dynamics import follows_last_values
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
    count, columns = rows.count, context.exogs + context.knowns
    long, dense = count >= FEWEST_FOR_KERNELS, (rows.values == 0).sum() < SPARSE * count
    members: list[MemberSettings] = []
    if (
        (columns and count > given.window + 2)
        or (long and dense)
        or (
            (long or (dense and _shows_a_rule(rows, smoother.season)))
            and could_filters_win(given, rows.recent(4096), Ets(smoother, context))
        )
    ):
        members += choose_filters(given, rows, context)
    pooled = context.pool and len(rows) <= MOST_FOR_POOLING
    members.append(replace(smoother, algo="pooled") if pooled else smoother)
    if (count >= FEWEST_FOR_KERNELS or context.knowns) and (
        regression := direct.propose(rows, given.season or (), context._replace(periods=tuple(calendar)))
    ):
        members.append(replace(regression, weight=INFORMED if context.knowns else 1.0))
    return tuple(members)


def _shows_a_rule(rows: Rows, periods: Sequence[int]) -> bool:
    """Most short series don't, and this test costs a tenth of a trial."""
    values = without_gaps(rows.recent(FEWEST_FOR_KERNELS).values)
    return rows.count >= FEWEST_FOR_LINEAR and follows_last_values(values, periods)
