"""Models for ids that a saved model has not seen."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kaf_cli.forecast.block import Block
from kaf_cli.forecast.select.choice import TooShortError
from kaf_cli.models.shared.pool import Pool
from kaf_cli.series.series import Series


def newcomers(all_series: Sequence[Series], sibling: Block, pool: Pool | None) -> Block:
    """Each is made from its first value alone, so that it sees no later one, however the rows arrive."""
    all_rows, (lender,) = [*map(from_first_value, all_series)], sibling.timelines
    timelines = [lender.restarted(rows) for rows in all_rows]
    firsts = [
        replace(rows[:1], calendar=each.calendar) for rows, each in zip(all_rows, timelines, strict=True)
    ]
    try:
        block = Block.untrained(firsts, sibling.request, pool)
    except (
        TooShortError
    ):  # --raw and --members allow no stand-in, so the sibling lends its rows to set them up
        values = sibling.history(0)
        lent = {
            "values": values,
            "times": lender.times_at(np.arange(1 - len(values), 1)),
            "calendar": lender.calendar,
        }
        borrowers = [replace(first[np.zeros(len(values), np.int64)], source=None, **lent) for first in firsts]  # type: ignore[arg-type]
        block = Block.untrained(borrowers, sibling.request, pool)
    return Block(block.ids, timelines, block.rules, block.pipeline)


def from_first_value(series: Series) -> Series:
    has_value = ~np.isnan(series.values)
    return series[int(has_value.argmax()) if has_value.any() else len(series) :]
