"""The special days that most of a file's series have, for those too young to have seen them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from kaf_cli.arrays import Floats, zero_for_nan
from kaf_cli.models.base import Adjustment, Traits
from kaf_cli.series.days import DAY, YEAR, days_of
from kaf_cli.series.panel import Panel

LENDERS = 3, 25  # the fewest and the most series
BEFORE, AFTER = 366, 731  # days around the file's last


class SharedDays(NamedTuple):
    first: float = 0.0  # a day since 1970
    factors: Floats = np.ones(0)  # for each day from that

    @classmethod
    def of(cls, rows: Panel, traits: Sequence[Traits], adjust: Callable[[Panel], Adjustment]) -> Self:
        """The median of what the calendars of the older daily series do to each day."""
        old = np.array([each.step_seconds == DAY for each in traits]) & (rows.lengths * DAY > YEAR)
        if (lends := old & (old.cumsum() <= LENDERS[1])).sum() < LENDERS[0]:
            return cls()
        first = int(np.nanmax(rows.clock) // DAY) - BEFORE
        clock = np.arange(first * DAY, (first + BEFORE + AFTER) * DAY, DAY, dtype=np.float64)
        clocks = [clock[: len(clock) * each] for each in lends.tolist()]
        if (factors := adjust(Panel.of([0 * each for each in clocks], clocks)).factors) is None:
            return cls()
        factors = np.median(factors.reshape(-1, len(clock)), axis=0)
        return cls(float(first), factors) if (factors != 1).any() else cls()

    def at(self, clock: Floats) -> Floats:
        places = days_of(zero_for_nan(clock)) - int(self.first)
        return np.append(self.factors, 1.0)[
            np.where((places >= 0) & (places < len(self.factors)), places, -1)
        ]
