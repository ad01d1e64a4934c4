"""The habits that times keep: how many steps lie between two of them, and which come next."""

import math
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from kaf_cli.arrays import Ints
from kaf_cli.errors import UsageError
from kaf_cli.series.ticks import DAY, HOUR, MINUTE, MONTH, SECOND, WEEK, Tick, Ticks, first_days, months_of
from kaf_cli.series.times import Times
from kaf_cli.wording import counted

WEEKDAYS = "1111100"
_SPANS = {"week": WEEK, "day": DAY, "hour": HOUR, "minute": MINUTE, "second": SECOND, "millisecond": 1000}
_SPAN_WORDS = _SPANS | {"w": WEEK, "d": DAY, "h": HOUR, "min": MINUTE, "s": SECOND, "ms": 1000, "us": 1}
_MONTH_WORDS = {"mo": 1, "month": 1, "q": 3, "quarter": 3, "y": 12, "year": 12}


class Calendar(ABC):
    @abstractmethod
    def distances(self, times: Times) -> Ints:
        """The number of steps from each time to the next: 1 where no row is absent."""

    @abstractmethod
    def shifted(self, local: Ticks, steps: Ints) -> Ticks:
        """The local ticks that lie these numbers of steps from one local tick, or each from its own."""

    @property
    @abstractmethod
    def mean_step(self) -> Tick: ...

    @abstractmethod
    def seasons(self) -> tuple[int, ...]:
        """The lengths in steps of the cycles that such data tends to have."""

    @abstractmethod
    def describe(self) -> str: ...

    @property
    def doubt(self) -> str | None:
        """Why the dates of a forecast are a guess, if they are."""
        return None

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """The `kind`, and then the arguments that make the calendar again."""


@dataclass(frozen=True)
class Even(Calendar):
    """A fixed step: whole microseconds for dates, a float for plain numbers."""

    step: Tick

    @property
    def mean_step(self) -> Tick:
        return self.step

    def to_json(self) -> dict[str, Any]:
        return {"kind": "Even", "step": self.step}

    def distances(self, times: Times) -> Ints:
        # A stamp that is merely late, or a day shortened by the clock change, is still one step.
        with np.errstate(over="ignore"):
            return np.minimum(np.diff(times.paced) / self.step + 0.3, 2.0**40).astype(np.int64)

    def shifted(self, local: Ticks, steps: Ints) -> Ticks:
        ticks = local + steps * self.step
        if isinstance(self.step, int):
            return ticks
        # Round away the error of the sum, which would show in the labels.
        digits = min(9 - _magnitude(self.step), 14 - _magnitude(np.abs(local).max(initial=0) + self.step))
        return np.array([round(tick, digits) + 0.0 for tick in ticks.tolist()])

    def seasons(self) -> tuple[int, ...]:
        if not isinstance(self.step, int):
            return ()
        cycles = {DAY: (WEEK, 365 * DAY), WEEK: (52 * WEEK,)}.get(self.step)
        cycles = cycles or ((MINUTE, HOUR) if self.step < MINUTE else (DAY, WEEK))
        return tuple(cycle // self.step for cycle in cycles if cycle > self.step and cycle % self.step == 0)

    def describe(self) -> str:
        if not isinstance(self.step, int):
            return f"every {self.step:g}"
        name = next((name for name, span in _SPANS.items() if self.step % span == 0), "microsecond")
        return _every(self.step // _SPANS.get(name, 1), name)


@dataclass(frozen=True)
class Uneven(Even):
    """No habit: each row is a step, and future times are a typical step apart."""

    @property
    def doubt(self) -> str:
        return (
            "The times are uneven, so those of the forecast are a guess, a typical step apart. Give "
            "--frequency for a regular step, with --repeats to gather the rows into it."
        )

    def to_json(self) -> dict[str, Any]:
        return {"kind": "Uneven", "step": self.step}

    def distances(self, times: Times) -> Ints:
        return np.ones_like(times.ticks[1:], np.int64)

    def seasons(self) -> tuple[int, ...]:
        return ()

    def describe(self) -> str:
        return "uneven"


@dataclass(frozen=True)
class Monthly(Calendar):
    """Months, quarters or years, on one day of the month (31 for its end)."""

    months: int
    day: int = 1
    weekdays_only: bool = False
    weekday: int | None = None  # 0 for the first Monday from that day on, or the last of the month
    is_loose: bool = False  # whether the day varies by no rule that is known here

    @property
    def doubt(self) -> str | None:
        if not self.is_loose:
            return None
        return "The rows fall on varying days of the month, so the days of the forecast are a guess."

    @property
    def mean_step(self) -> int:
        return self.months * MONTH

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": "Monthly",
            "months": self.months,
            "day": self.day,
            "weekdays_only": self.weekdays_only,
            "weekday": self.weekday,
            "is_loose": self.is_loose,
        }

    def distances(self, times: Times) -> Ints:
        return np.diff(months_of(times.local)) // self.months

    def shifted(self, local: Ticks, steps: Ints) -> Ticks:
        return self.days_in(months_of(local) + steps * self.months) * DAY + local % DAY

    def days_in(self, months: Ints) -> Ints:
        days = np.minimum(first_days(months) + self.day - 1, first_days(months + 1) - 1)
        if self.weekdays_only:
            days = np.busday_offset(days.astype("M8[D]"), 0, "modifiedfollowing").astype(np.int64)
        if self.weekday is not None:
            days -= 6 * (self.day == 31)
            days += (self.weekday - days - 3) % 7  # 1970 began on a Thursday
        return days

    def seasons(self) -> tuple[int, ...]:
        return (12 // self.months,) if self.months in (1, 2, 3, 4, 6) else ()

    def describe(self) -> str:
        name = "year" if self.months % 12 == 0 else "quarter" if self.months == 3 else "month"
        return _every(self.months // _MONTH_WORDS[name], name) + (", at its end" if self.day == 31 else "")


@dataclass(frozen=True)
class Working(Calendar):
    """Certain days of the week, once each or at certain times of the day, such as trading hours."""

    weekmask: str = WEEKDAYS
    clock_times: tuple[int, ...] = ()

    @property
    def mean_step(self) -> int:
        return WEEK // (self.weekmask.count("1") * (len(self.clock_times) or 1))

    def to_json(self) -> dict[str, Any]:
        return {"kind": "Working", "weekmask": self.weekmask, "clock_times": list(self.clock_times)}

    def distances(self, times: Times) -> Ints:
        return np.diff(self.positions(times.local))

    def shifted(self, local: Ticks, steps: Ints) -> Ticks:
        days, slots = np.divmod(self.positions(local) + steps - 1, len(self.clock_times) or 1)
        dates = np.busday_offset(np.datetime64(0, "D"), days, "forward", self.weekmask)
        return dates.astype(np.int64) * DAY + (
            np.array(self.clock_times)[slots] if self.clock_times else local % DAY
        )

    def positions(self, ticks: Ints) -> Ints:
        """How many working times there are from 1970 up to and including each tick."""
        days, clock = np.divmod(ticks, DAY)
        is_open = np.roll([flag == "1" for flag in self.weekmask], -3)  # 1970 began on a Thursday
        weeks, weekday = np.divmod(days, 7)
        days_before = weeks * is_open.sum() + (np.cumsum(is_open) - is_open)[weekday]
        clock_times = self.clock_times or (0,)
        return days_before * len(clock_times) + is_open[weekday] * np.searchsorted(
            clock_times, clock, "right"
        )

    def seasons(self) -> tuple[int, ...]:
        daily = len(self.clock_times) or 1
        return tuple(period for period in (daily, daily * self.weekmask.count("1")) if period > 1)

    def describe(self) -> str:
        days = "weekdays" if self.weekmask == WEEKDAYS else f"{self.weekmask.count('1')} days a week"
        return f"{len(self.clock_times)} times a day, {days}" if self.clock_times else days


@lru_cache(maxsize=16)
def parse_frequency(text: str) -> Calendar:
    """The calendar that `--frequency` names. A bare number is a step in plain numbers, or seconds."""
    word = text.strip().lower()
    if word in ("weekdays", "uneven"):
        return Working() if word == "weekdays" else Uneven(1)
    parts = re.fullmatch(r"(\d{0,9}\.?\d{1,15}(?:e-\d\d?)?)? ?([a-z]*)", word)
    count, unit = (float(parts[1] or 1), parts[2]) if parts and word else (0.0, "")
    unit = unit.removesuffix("s") if len(unit) > 2 else unit
    if count > 0 and not unit:
        return Even(count)
    if 1 <= count * _SPAN_WORDS.get(unit, 0) <= 10_000 * DAY:
        return Even(round(count * _SPAN_WORDS[unit]))
    if 1 <= count <= 1000 and count.is_integer() and unit in _MONTH_WORDS:
        return Monthly(int(count) * _MONTH_WORDS[unit])
    raise UsageError(
        f"--frequency must be like 15min, 1h, 1d, weekdays, 1w, 3mo, 1y or uneven, not {text!r}."
    )


def _every(count: int, noun: str) -> str:
    return f"every {noun if count == 1 else counted(count, noun)}"


def _magnitude(number: float) -> int:
    return math.floor(math.log10(number))
