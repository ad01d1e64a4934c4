"""The bounded sample of a file's series on which its pool is fitted."""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from hashlib import blake2b
from typing import NamedTuple, Self, TypeVar

import numpy as np

from kaf_cli.arrays import LARGEST, Floats
from kaf_cli.forecast.block import Block
from kaf_cli.models.base import Traits
from kaf_cli.models.shared.correction import LEAST_VALUES
from kaf_cli.models.shared.refits import Refits
from kaf_cli.series.panel import Panel

Item = TypeVar("Item")

MOST_ROWS, MOST_VALUES = 200_000, 2000  # in the sample, and of one series
MOST_SERIES, MOST_GROUPED = 300, 3000  # the second with several id columns, since each group needs a few


class Sample(NamedTuple):
    series: Sequence[tuple[Panel, Traits]] = ()  # each one's last rows, and at least the traits of its times
    population: int = 0  # how many series it was drawn from
    span: tuple[float, float] = (np.inf, -np.inf)  # of their times, as `Refits` has them

    @classmethod
    def kept_by(cls, block: Block) -> Self:
        """From the rows that its models keep."""
        rows, traits = block.pipeline.history.rows(), block.pipeline.traits
        begun = np.flatnonzero(rows.value_counts).tolist()
        series = [(rows.series(each).recent(MOST_VALUES), traits[each].given) for each in begun]
        times = (
            rows.clock
            if traits[0].step_seconds
            else np.array([0.0, *(each.rows_seen for each in block.timelines)])
        )
        span = np.fmin.reduce(times, initial=np.inf), np.fmax.reduce(times, initial=-np.inf)
        return cls.joined([cls(series, len(begun), span)])

    @classmethod
    def joined(cls, samples: Iterable[Self]) -> Self:
        """The same whichever way their series were shared out."""
        return reduce(cls._with, samples, cls())

    @property
    def rows(self) -> Panel:
        panels = [panel for panel, _ in self.series]
        return Panel.of([each.table for each in panels], [each.clock for each in panels], panels[0].exogs)

    @property
    def traits(self) -> list[Traits]:
        return [traits for _, traits in self.series]

    @property
    def refits(self) -> Refits:
        first, last = map(float, self.span)
        return Refits(first, last, float(np.median([each.step_seconds or 0 for each in self.traits])))

    def _with(self, other: Self) -> Self:
        both = [*self.series, *other.series]
        series = drawn(both, lambda each: each[0].values, grouped=any(each.groups for _, each in both))
        span = min(self.span[0], other.span[0]), max(self.span[1], other.span[1])
        return type(self)(series, self.population + other.population, span)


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
