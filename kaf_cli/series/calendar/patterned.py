"""Calendars whose steps differ in length, in a pattern that comes round every week, month or quarter."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kaf_cli.arrays import Ints
from kaf_cli.series.calendar.regular import Calendar
from kaf_cli.series.ticks import DAY, FIRST_MONDAY, MONTH, WEEK, Ticks, first_days, months_of
from kaf_cli.series.times import Times

_RETAIL_QUARTER = 13 * WEEK


@dataclass(frozen=True)
class OpeningHours(Calendar):
    """Certain times of the week, as a shop has that shuts early on Saturdays."""

    slots: tuple[int, ...]  # in ticks from the start of Monday

    @property
    def mean_step(self) -> int:
        return WEEK // len(self.slots)

    def to_json(self) -> dict[str, Any]:
        return {"kind": "OpeningHours", "slots": list(self.slots)}

    def distances(self, times: Times) -> Ints:
        return np.diff(self._positions(times.local))

    def shifted(self, local: Ticks, steps: Ints) -> Ticks:
        weeks, slots = np.divmod(self._positions(local) + steps, len(self.slots))
        return FIRST_MONDAY + weeks * WEEK + np.array(self.slots)[slots]

    def _positions(self, local: Ints) -> Ints:
        """The number of the last slot at or before each tick."""
        weeks, within = np.divmod(local - FIRST_MONDAY, WEEK)
        return weeks * len(self.slots) + np.searchsorted(self.slots, within, "right") - 1

    def seasons(self) -> tuple[int, ...]:
        return (len(self.slots),)

    def describe(self) -> str:
        return f"{len(self.slots)} times a week, at hours that differ by weekday"


@dataclass(frozen=True)
class DaysOfMonth(Calendar):
    """Two or three days of each month (31 for its end), as for a payroll on the 15th and the last."""

    days: tuple[int, ...]
    roll: str | None = None  # "preceding" or "following": the weekday that stands in for a weekend

    @property
    def mean_step(self) -> int:
        return MONTH // len(self.days)

    def to_json(self) -> dict[str, Any]:
        return {"kind": "DaysOfMonth", "days": list(self.days), "roll": self.roll}

    def distances(self, times: Times) -> Ints:
        return np.diff(self._positions(times.local))

    def shifted(self, local: Ticks, steps: Ints) -> Ticks:
        months, slots = np.divmod(self._positions(local) + steps, len(self.days))
        days = np.minimum(first_days(months) + np.array(self.days)[slots], first_days(months + 1)) - 1
        if self.roll:
            days = np.busday_offset(days.astype("M8[D]"), 0, self.roll).astype(np.int64)  # type: ignore[call-overload]
        return days * DAY + local % DAY

    def _positions(self, local: Ints) -> Ints:
        """The number of the nearest of its days."""
        months = months_of(local)
        around = np.array([self.days[-1] - MONTH / DAY, *self.days, self.days[0] + MONTH / DAY])
        nearest = np.searchsorted((around[1:] + around[:-1]) / 2, local // DAY - first_days(months) + 1)
        return months * len(self.days) + nearest - 1

    def seasons(self) -> tuple[int, ...]:
        return (len(self.days), 12 * len(self.days))

    def describe(self) -> str:
        return "twice a month" if len(self.days) == 2 else f"{len(self.days)} times a month"


@dataclass(frozen=True)
class RetailMonths(Calendar):
    """Months of whole weeks, four, four and five to a quarter, in any order."""

    long_month: int  # the local tick from which some step of five weeks starts

    @property
    def mean_step(self) -> int:
        return _RETAIL_QUARTER // 3

    def to_json(self) -> dict[str, Any]:
        return {"kind": "RetailMonths", "long_month": self.long_month}

    def distances(self, times: Times) -> Ints:
        return np.round(np.diff(times.local) / self.mean_step).astype(np.int64)

    def shifted(self, local: Ticks, steps: Ints) -> Ticks:
        # The nearest place in the pattern, since each year of 53 weeks moves the months on by a week.
        months = np.floor((local - self.long_month) / self.mean_step + 0.25).astype(np.int64)
        long_ones = (months + steps + 2) // 3 - (months + 2) // 3
        return local + (4 * steps + long_ones) * WEEK

    def seasons(self) -> tuple[int, ...]:
        return (3, 12)

    def describe(self) -> str:
        return "months of 4, 4 and 5 weeks"
