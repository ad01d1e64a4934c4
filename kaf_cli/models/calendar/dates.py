"""The ways in which a day comes back: as 25 December, as the last Monday of May, as Good Friday.

Each way is a family of keys. Days that share a key may share an effect, and the key 0 stands for none.
"""

from calendar import day_name, month_name
from copy import copy
from enum import IntEnum
from functools import cache, lru_cache
from typing import Self

import numpy as np

from kaf_cli.arrays import Flags, Ints
from kaf_cli.models.calendar.holidays import (
    holiday_keys,
    holidays_between,
    key_of,
    movements,
    moving_holidays,
)
from kaf_cli.numerics.memo import by_content
from kaf_cli.series.days import DAY, first_days, months_of, weekdays

MONTH = 30.436875  # days
BEFORE_EASTER, AFTER_EASTER = 52, 61  # days: from the carnival to Corpus Christi
FAR = 10**9  # days
ORDINALS = ("first", "second", "third", "fourth", "fifth")


class Family(IntEnum):
    """Model files hold these numbers."""

    ANY_HOLIDAY = 0
    HOLIDAY = 1
    NEAR_ANY_HOLIDAY = 2
    BEFORE_HOLIDAY = 3
    AFTER_HOLIDAY = 4
    DAY_OF_MONTH = 5
    END_OF_MONTH = 6
    DATE = 7
    WEEKDAY_OF_MONTH = 8
    LAST_WEEKDAY_OF_MONTH = 9
    EASTER = 10
    DATE_ON_WORKDAY = 11
    AROUND_LUNAR = 12  # so many days from a holiday that moves by weeks
    AROUND_MOVING = 13  # or by a few days, or with Easter

    @property
    def listed(self) -> bool:
        """Whether its days come from the list of holidays, and so are expected to stand out."""
        return self <= Family.AFTER_HOLIDAY


# The days before and after that belong to a holiday. Ramadan is the month before one.
REACHES = {Family.AROUND_LUNAR: (35, 14), Family.AROUND_MOVING: (7, 7)}
OFFSETS = 64  # a key of those families is a holiday's, times this, plus the day's place in its reach


def easter(years: Ints) -> Ints:
    """The day of Easter Sunday in the Gregorian calendar.

    >>> easter(np.array([2008, 2024, 2038])).astype("datetime64[D]").astype(str).tolist()
    ['2008-03-23', '2024-03-31', '2038-04-25']
    """
    century, cycle = years // 100, years % 19
    moon = (19 * cycle + 15 + century - century // 4 - (8 * century + 13) // 25) % 30
    moon -= (moon + cycle // 11) // 29
    full_moon = first_days(12 * (years - 1970) + 2) + 20 + moon
    return full_moon + 7 - (weekdays(full_moon) + 1) % 7


class Dates:
    """The keys of a series' steps. A step of a day or less has those of its day."""

    def __init__(self, step_seconds: float, holidays: str | None, weekend: tuple[int, ...]) -> None:
        self.holidays, self.weekend = holidays, weekend
        self.learnt: dict[int, int] = {}  # holidays' keys, by day
        self.aliases: dict[int, int] = {}  # the key that each had, if the library has renamed it since
        self.step_days = round(step_seconds / DAY) if step_seconds >= 2 * DAY else 1
        self.step_months = round(self.step_days / MONTH) if self.step_days > 28 else 0

    def knowing(self, learnt: dict[int, int]) -> Self:
        """With these holidays in place of the library's, for the days from their first to their last."""
        twin = copy(self)
        twin.learnt = learnt
        if self.holidays and learnt:
            listed, old = holidays_between(self.holidays, min(learnt), max(learnt)), set(learnt.values())
            keys = ((key_of(listed[day]), key) for day, key in sorted(learnt.items()) if day in listed)
            twin.aliases = {new: key for new, key in keys if new not in old}
        return twin

    def keys(self, days: Ints) -> dict[Family, Ints]:
        """For steps that fall on these days, which are in order. The families are in the order of fitting."""
        listed = self._holiday_keys(self.holidays_near(days), days) if self.holidays else {}
        return listed | (_date_keys(days, self.weekend) if self.step_days == 1 else {})

    def holidays_near(self, days: Ints) -> dict[int, int]:
        """The key of each holiday around these steps, by its day."""
        found = self._holidays_near(self.holidays, *self._spans(days)) if self.holidays else {}
        first, last = min(self.learnt, default=0), max(self.learnt, default=-1)
        return {day: self._key(name) for day, name in found.items() if not first <= day <= last} | self.learnt

    def name(self, family: Family, day: int) -> str:
        """The day as its family knows it."""
        if self.holidays and family.listed:
            return self._holiday_name(self.holidays, day)
        if self.holidays and family in REACHES:
            days = np.array([day])
            (key,), (offset,) = self._nearest(family, self.holidays_near(days), days)
            name = next((each for each in movements(self.holidays) if self._key(each) == key), "a holiday")
            return _relative(int(offset), name, "day" if self.step_days == 1 else "week")
        return _date_name(family, day)

    def _spans(self, days: Ints) -> tuple[Ints, Ints]:
        """Where each step begins and ends. A month or quarter may be labelled by any of its days."""
        if not self.step_months:
            return days, days + self.step_days
        months = months_of(days) // self.step_months * self.step_months
        return first_days(months), first_days(months + self.step_months)

    def _holidays_near(self, code: str, starts: Ints, ends: Ints) -> dict[int, str]:
        margin = max(self.step_days, OFFSETS)
        found = holidays_between(code, int(starts[0]) - margin, int(ends[-1]) + margin)
        if self.step_months:  # a holiday that is always in one month is part of the season
            return {day: name for day, name in found.items() if name in moving_holidays(code)}
        return found

    def _holiday_keys(self, holidays: dict[int, int], days: Ints) -> dict[Family, Ints]:
        starts, ends = self._spans(days)
        own = holiday_keys(holidays, starts, ends)
        if self.step_months:
            return {Family.HOLIDAY: own}
        before = np.where(own, 0, holiday_keys(holidays, ends, ends + self.step_days))
        after = np.where(own, 0, holiday_keys(holidays, starts - self.step_days, starts))
        eve, off, morrow = (_is_off(days + each, self.weekend) & (self.step_days == 1) for each in (-1, 0, 1))
        bridge = (before > 0) & eve | (after > 0) & morrow
        keys = {
            Family.ANY_HOLIDAY: (own > 0) * (1 + off),
            Family.HOLIDAY: own,
            Family.NEAR_ANY_HOLIDAY: np.select([off, bridge, before > 0, after > 0], [0, 1, 2, 3]),
            Family.BEFORE_HOLIDAY: before,
            Family.AFTER_HOLIDAY: after,
        }
        for family, (reach, _) in REACHES.items() if self.step_days in (1, 7) else ():
            nearest, offsets = self._nearest(family, holidays, days)
            keys[family] = (nearest > 0) * (nearest % (2**32 // OFFSETS) * OFFSETS + offsets + reach + 1)
        return keys

    def _nearest(self, family: Family, holidays: dict[int, int], days: Ints) -> tuple[Ints, Ints]:
        """The key of the holiday in whose reach each step is, or 0; and how many steps after it that is."""
        members = {self._key(name) for name in _members(str(self.holidays))[family]}
        firsts = sorted(
            day
            for day, key in holidays.items()
            if key in members and key not in (holidays.get(day - 1), holidays.get(day - 2))
        )
        anchors, keys = np.array([-FAR, *firsts, FAR]), np.array([0, *map(holidays.__getitem__, firsts), 0])
        (before, after), coming = REACHES[family], anchors.searchsorted(days)
        # Where two reaches meet, each keeps the same share of itself.
        nearest = coming - ((days - anchors[coming - 1]) * before < (anchors[coming] - days) * after)
        distances = days - anchors[nearest]
        inside = (-before <= distances) & (distances <= after)
        return keys[nearest] * inside, -(-distances // self.step_days)

    def _key(self, name: str) -> int:
        return self.aliases.get(key := key_of(name), key)

    def _holiday_name(self, code: str, day: int) -> str:
        starts, ends = self._spans(np.array([day]))
        holidays = sorted(self._holidays_near(code, starts, ends).items())
        step = {1: "day", 7: "week"}.get(self.step_days, "step")
        for words, shift in (("{}", 0), (f"the {step} before {{}}", 1), (f"the {step} after {{}}", -1)):
            for holiday, name in holidays:
                if starts[0] <= holiday - shift * self.step_days < ends[0]:
                    return words.format(name)
        return "a holiday"


@cache
def _members(code: str) -> dict[Family, list[str]]:
    """The holidays that move. Around a fixed one, the days are known by their dates."""
    found = holidays_between(code, 50 * 366, 54 * 366)  # any few years will do
    since_easter: dict[str, set[int]] = {}
    for name, offset in zip(
        found.values(), _since_easter(np.array([*found], np.int64)).tolist(), strict=True
    ):
        since_easter.setdefault(name, set()).add(offset)
    moving = {name: moves for name, moves in movements(code).items() if moves}
    lunar = [name for name, moves in moving.items() if moves > 7 and len(since_easter.get(name, ())) > 1]
    return {Family.AROUND_LUNAR: lunar, Family.AROUND_MOVING: [name for name in moving if name not in lunar]}


def _places_in_month(days: Ints) -> tuple[Ints, Ints, Ints]:
    """The month of the year from 0, and how many of its days come before and after."""
    months = months_of(days)
    return months % 12, days - first_days(months), first_days(months + 1) - 1 - days


def _since_easter(days: Ints) -> Ints:
    return days - easter(months_of(days) // 12 + 1970)


def _is_off(days: Ints, weekend: tuple[int, ...]) -> Flags:
    return np.array([day in weekend for day in range(7)])[weekdays(days)]


@by_content
def _date_keys(days: Ints, weekend: tuple[int, ...]) -> dict[Family, Ints]:
    (month, past, left), weekday, moved = _places_in_month(days), weekdays(days), _since_easter(days)
    date = 1 + 31 * month + past
    near_easter = (moved >= -BEFORE_EASTER) & (moved <= AFTER_EASTER)
    return {
        Family.DAY_OF_MONTH: 1 + past,
        Family.END_OF_MONTH: (1 + left) * (left < 3),
        Family.DATE: date,
        Family.WEEKDAY_OF_MONTH: 1 + 7 * (5 * month + past // 7) + weekday,
        Family.LAST_WEEKDAY_OF_MONTH: (1 + 7 * month + weekday) * (left < 7),
        Family.EASTER: (1 + BEFORE_EASTER + moved) * near_easter,
        Family.DATE_ON_WORKDAY: 2 * date + _is_off(days, weekend),
    }


@lru_cache(4096)  # the series of a file mostly stand out on the same days
def _date_name(family: Family, day: int) -> str:
    days = np.array([day])
    month, past, left = (int(each[0]) for each in _places_in_month(days))
    weekday, since_easter = day_name[weekdays(days)[0]], int(_since_easter(days)[0])
    names = {
        Family.DAY_OF_MONTH: f"day {past + 1} of the month",
        Family.END_OF_MONTH: _relative(-left, "the last day of the month"),
        Family.WEEKDAY_OF_MONTH: f"the {ORDINALS[past // 7]} {weekday} of {month_name[month + 1]}",
        Family.LAST_WEEKDAY_OF_MONTH: f"the last {weekday} of {month_name[month + 1]}",
        Family.EASTER: _relative(since_easter, "Easter Sunday"),
    }
    return names.get(family, f"{past + 1} {month_name[month + 1]}")


def _relative(days: int, event: str, unit: str = "day") -> str:
    """
    >>> _relative(-2, "Easter"), _relative(1, "Easter"), _relative(0, "Easter")
    ('2 days before Easter', 'the day after Easter', 'Easter')
    """
    distance = f"the {unit}" if abs(days) == 1 else f"{abs(days)} {unit}s"
    return f"{distance} {'after' if days > 0 else 'before'} {event}" if days else event
