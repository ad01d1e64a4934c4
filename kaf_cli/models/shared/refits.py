"""When a pool is fitted again. The times are fixed in advance, so how rows arrive has no say."""

from typing import NamedTuple, Self

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.series.days import YEAR

GROWTH = 0.5  # of the span of the data, from one fit to the next
LONGEST_WAIT, FEWEST_STEPS = YEAR / 2, 12  # the second comes first


class Refits(NamedTuple):
    """Its times are those of the clock, or numbers of rows in a file without dates."""

    first: float = 0.0  # of the file's rows
    last: float = 0.0  # of those that the pool was fitted on
    step_seconds: float = 0.0  # 0 without dates

    @property
    def due(self) -> float:
        wait = GROWTH * (self.last - self.first)
        wait = min(wait, LONGEST_WAIT) if self.step_seconds else wait
        return self.last + max(wait, FEWEST_STEPS * (self.step_seconds or 1))

    def after(self, count: int) -> Self:
        """As it stands after so many refits."""
        for _ in range(count):
            self = self._replace(last=self.due)
        return self

    def numbers(self, times: Floats) -> Ints:
        """How many refits come before each of these times.

        >>> Refits(0, 100).numbers(np.array([120.0, 150, 300]))
        array([0, 1, 2])
        """
        dues, latest = [], times.max(initial=self.last)
        while self.due <= latest:
            dues.append(self.due)
            self = self.after(1)
        return np.searchsorted(dues, times, "right")


NEVER = Refits(last=1e18, step_seconds=YEAR)
