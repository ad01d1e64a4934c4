"""The bounded sample of a file's series on which its pool is fitted."""

from collections.abc import Callable, Iterable, Sequence
from hashlib import blake2b
from typing import NamedTuple, Self, TypeVar

import numpy as np

from kaf_cli.arrays import LARGEST, Floats
from kaf_cli.forecast.block import Block
from kaf_cli.models.base import Traits
from kaf_cli.models.shared.correction import LEAST_VALUES
from kaf_cli.series.panel import Panel

Item = TypeVar("Item")

MOST_ROWS, MOST_VALUES = 200_000, 2000  # in the sample, and of one series
MOST_SERIES, MOST_GROUPED = 300, 3000  # the second with several id columns, since each group needs a few


class Sample(NamedTuple):
    rows: Panel
    traits: list[Traits]  # at least those of the times

    @classmethod
    def of(cls, series: Sequence[tuple[Panel, Traits]]) -> Self:
        """Each panel has one series."""
        if not series:
            return cls(Panel.of([np.empty(0)]), [])
        panels = [panel.recent(MOST_VALUES) for panel, _ in series]
        rows = Panel.of([each.table for each in panels], [each.clock for each in panels], panels[0].exogs)
        return cls(rows, [traits for _, traits in series])

    @classmethod
    def kept_by(cls, blocks: Iterable[Block]) -> Self:
        """From the rows that models keep."""
        chosen: list[tuple[Panel, Traits]] = []
        for block in blocks:
            rows, traits = block.pipeline.history.rows(), block.pipeline.traits
            own = [(rows.series(series), each) for series, each in enumerate(traits)]
            chosen = drawn(chosen + own, lambda each: each[0].values, grouped=bool(traits[0].groups))
        return cls.of(chosen)


def drawn(series: Iterable[Item], values_of: Callable[[Item], Floats], *, grouped: bool) -> list[Item]:
    """By a hash of their values, so that their order and their blocks have no say. Twins count once."""
    found = {}
    for each in series:
        values = values_of(each)
        values = values[~np.isnan(values)][-MOST_VALUES:]
        if len(values) > LEAST_VALUES and np.abs(values).max() <= LARGEST:
            found[blake2b(values.tobytes(), digest_size=8).digest()] = each, len(values)
    ranked = [found[key] for key in sorted(found)[: MOST_GROUPED if grouped else MOST_SERIES]]
    enough = np.cumsum([rows for _, rows in ranked]).searchsorted(MOST_ROWS) + 1
    return [each for each, _ in ranked[:enough]]
