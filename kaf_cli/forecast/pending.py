"""Rows at the end of a file that are not final: empty ones, and a last line that may be half written.

A model holds them without using them up, so that a later export can still fill them in.
"""

from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import Flags
from kaf_cli.forecast.block import Block, Future
from kaf_cli.forecast.predictions import Predictions, Wanted
from kaf_cli.series.series import Series
from kaf_cli.wording import counted

ENDS_EMPTY = (
    "The data ends in {}, and the forecast starts after that. To start after the last value, remove such "
    "rows or name their times in --ignore."
)


def split_end(series: Series, *, unfinished: bool = False) -> tuple[Series, Series]:
    """The final rows, and the others. An `unfinished` last row is not final even if it has a value.

    >>> [part.values.tolist() for part in split_end(Series.of([1, np.nan, 2, np.nan]))]
    [[1.0, nan, 2.0], [nan]]
    """
    count = _through_last(~np.isnan(series.values[: -1 if unfinished or series.ends_open else None]))
    return series[:count], series[count:]


def move_to_origin(block: Block) -> list[list[str]]:
    """Take the pending rows that come before a forecast. Returns each series' warnings.

    Empty rows that hold known columns stay pending, as the plan. Ignored ones are the first steps forecast.
    """
    taken: list[Series | None] = [None] * len(block)
    plans, warnings = list(taken), [list[str]() for _ in taken]
    for row, timeline in enumerate(block.timelines):
        if pending := timeline.take_pending():
            has_plan, has_value = bool(pending.known.shape[1]), ~np.isnan(pending.values)
            unignored = np.ones(len(pending), bool) if pending.ignored is None else ~pending.ignored
            count = _through_last(has_value if has_plan else unignored)
            taken[row], plans[row] = pending[:count], pending[count:] if has_plan else None
            if empty := count - _through_last(has_value):
                warnings[row].append(ENDS_EMPTY.format(counted(empty, "empty row")))
    if any(taken):
        block.update(taken)
    hold(block, plans)
    return warnings


def hold(block: Block, all_rows: Sequence[Series | None]) -> None:
    for timeline, rows in zip(block.timelines, all_rows, strict=True):
        if rows:
            timeline.hold(rows)


def answer_pending(
    block: Block, all_rows: Sequence[Series | None], wanted: Wanted, *, as_plan: bool
) -> dict[int, Predictions]:
    """By their series' places, predictions for rows that the block is about to hold. It does not change.

    With `as_plan`, empty rows that hold the known columns of the very next steps get a forecast.
    """
    asked = {row: rows for row, rows in enumerate(all_rows) if rows}
    plans = {row: rows for row, rows in asked.items() if as_plan and _are_a_plan(block, row, rows)}
    others = {row: rows for row, rows in asked.items() if row not in plans}
    made: dict[int, Predictions] = {}
    if plans:
        futures = [Future(rows.known, rows.exog) for rows in plans.values()]
        made |= zip(plans, block.take(np.array([*plans])).forecast(futures, wanted), strict=True)
    if others:
        made |= zip(others, block.take(np.array([*others])).update([*others.values()], wanted), strict=True)
    return dict(sorted(made.items()))


def _are_a_plan(block: Block, row: int, rows: Series) -> bool:
    if not (rows.known.shape[1] and np.isnan(rows.values).all()):
        return False
    timeline = block.timelines[row].copy()
    timeline.hold(rows)
    return timeline.rows_pending == len(rows)


def _through_last(flags: Flags) -> int:
    """How many items there are up to and including the last true one."""
    return len(flags) - int(flags[::-1].argmax()) if flags.any() else 0
