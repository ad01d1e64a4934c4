"""A series as a model takes it: one value for each step of the calendar."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.series.calendars import Calendar
from kaf_cli.series.ticks import SECOND, Ticks
from kaf_cli.series.times import Times


@dataclass(frozen=True, eq=False)
class Steps:
    """Rows with the holes in their calendar filled in.

    `rows[i]` is the step whose one-step prediction answers row i. The second pass through an hour that the
    clock repeats is no step: its rows get the step that follows, which may be `len(values)`.
    """

    values: Floats
    exog: Floats
    known: Floats
    rows: Ints
    times: Times | None  # of the rows
    calendar: Calendar | None
    first_step: int  # the number of the first row, where there are no times

    @cached_property
    def clock(self) -> Floats | None:
        """Each step's time on the wall clock, in seconds since 1970, or None without dates."""
        if self.times is None or not self.times.are_dates:
            return None
        return self.local_ticks() / SECOND

    def local_ticks(self) -> Ticks:
        assert self.times is not None and self.calendar is not None
        local, count = self.times.local, len(self.values)
        if not self.times.zone and len(local) == count:
            return local
        # Of the rows that share a step, the last is that step's own.
        own = np.append(self.rows[1:], count) > self.rows
        ticks, is_hole = np.empty(count, local.dtype), np.ones(count, bool)
        ticks[self.rows[own]], is_hole[self.rows[own]] = local[own], False
        holes = np.flatnonzero(is_hole)
        following = self.rows[own][np.searchsorted(self.rows[own], holes)]
        ticks[holes] = self.calendar.shifted(ticks[following], holes - following)
        return ticks

    def labels(self, part: slice = slice(None)) -> list[str]:
        """The time of each row, or its step number in a series without times."""
        if self.times is not None:
            return self.times[part].labels()
        return list(map(str, range(self.first_step, self.first_step + len(self.rows))[part]))
