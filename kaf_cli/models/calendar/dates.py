"""The ways in which a day comes back: as 25 December, as the last Monday of May, as Good Friday.

Each way is a family of keys. Days that share a key may share an effect, and the key 0 stands for none.
"""

from calendar import day_name, month_name
from enum import IntEnum

import numpy as np

from kaf_cli.arrays import Ints
from kaf_cli.models.calendar.holidays import holiday_keys, holidays_between, key_of, moving_holidays
from kaf_cli.series.days import DAY, FRIDAY, MONDAY, SATURDAY, WEDNESDAY, weekdays

MONTH = 30.436875  # days
BEFORE_EASTER, AFTER_EASTER = 52, 61  # days: from the carnival to Corpus Christi
ORDINALS = ("first", "second", "third", "fourth", "fifth")


class Family(IntEnum):
    """In the order of fitting. Model files hold these numbers."""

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

    @property
    def listed(self) -> bool:
        """Whether its days come from the list of holidays, and so are expected to stand out."""
        return self <= Family.AFTER_HOLIDAY


def easter(years: Ints) -> Ints:
    """The day of Easter Sunday in the Gregorian calendar.

    >>> easter(np.array([2008, 2024, 2038])).astype("datetime64[D]").astype(str).tolist()
    ['2008-03-23', '2024-03-31', '2038-04-25']
    """
    century, cycle = years // 100, years % 19
    moon = (19 * cycle + 15 + century - century // 4 - (8 * century + 13) // 25) % 30
    moon -= (moon + cycle // 11) // 29
    full_moon = _first_days(12 * (years - 1970) + 2) + 20 + moon
    return full_moon + 7 - (weekdays(full_moon) + 1) % 7


class Dates:
    """The keys of a series' steps. A step of a day or less has those of its day."""

    def __init__(self, step_seconds: float, holidays: str | None) -> None:
        self.holidays = holidays
        self.step_days = round(step_seconds / DAY) if step_seconds >= 2 * DAY else 1
        self.step_months = round(self.step_days / MONTH) if self.step_days > 28 else 0

    def keys(self, days: Ints, holidays: dict[int, int] | None = None) -> dict[Family, Ints]:
        """For steps that fall on these days, which are in order. The `holidays` may be known already."""
        holidays = self.holidays_near(days) if holidays is None else holidays
        listed = self._holiday_keys(holidays, days) if self.holidays else {}
        return listed | (_date_keys(days) if self.step_days == 1 else {})

    def holidays_near(self, days: Ints) -> dict[int, int]:
        """The key of each holiday around these steps, by its day."""
        found = self._holidays_near(self.holidays, *self._spans(days)) if self.holidays else {}
        return {day: key_of(name) for day, name in found.items()}

    def name(self, family: Family, day: int) -> str:
        """The day as its family knows it."""
        if self.holidays and family.listed:
            return self._holiday_name(self.holidays, day)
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

    def _spans(self, days: Ints) -> tuple[Ints, Ints]:
        """Where each step begins and ends. A month or quarter may be labelled by any of its days."""
        if not self.step_months:
            return days, days + self.step_days
        months = months_of(days) // self.step_months * self.step_months
        return _first_days(months), _first_days(months + self.step_months)

    def _holidays_near(self, code: str, starts: Ints, ends: Ints) -> dict[int, str]:
        found = holidays_between(code, int(starts[0]) - self.step_days, int(ends[-1]) + self.step_days)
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
        weekday = weekdays(days) if self.step_days == 1 else np.full(len(days), WEDNESDAY)
        bridge = (before > 0) & (weekday == MONDAY) | (after > 0) & (weekday == FRIDAY)
        near = np.select([weekday >= SATURDAY, bridge, before > 0, after > 0], [0, 1, 2, 3])
        return {
            Family.ANY_HOLIDAY: (own > 0) * (1 + (weekday >= SATURDAY)),
            Family.HOLIDAY: own,
            Family.NEAR_ANY_HOLIDAY: near,
            Family.BEFORE_HOLIDAY: before,
            Family.AFTER_HOLIDAY: after,
        }

    def _holiday_name(self, code: str, day: int) -> str:
        starts, ends = self._spans(np.array([day]))
        holidays = sorted(self._holidays_near(code, starts, ends).items())
        step = {1: "day", 7: "week"}.get(self.step_days, "step")
        for words, shift in (("{}", 0), (f"the {step} before {{}}", 1), (f"the {step} after {{}}", -1)):
            for holiday, name in holidays:
                if starts[0] <= holiday - shift * self.step_days < ends[0]:
                    return words.format(name)
        return "a holiday"


def months_of(days: Ints) -> Ints:
    """Months since 1970."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _first_days(months: Ints) -> Ints:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def _places_in_month(days: Ints) -> tuple[Ints, Ints, Ints]:
    """The month of the year from 0, and how many of its days come before and after."""
    months = months_of(days)
    return months % 12, days - _first_days(months), _first_days(months + 1) - 1 - days


def _since_easter(days: Ints) -> Ints:
    return days - easter(months_of(days) // 12 + 1970)


def _date_keys(days: Ints) -> dict[Family, Ints]:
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
        Family.DATE_ON_WORKDAY: 2 * date + (weekday >= SATURDAY),
    }


def _relative(days: int, event: str) -> str:
    """
    >>> _relative(-2, "Easter"), _relative(1, "Easter"), _relative(0, "Easter")
    ('2 days before Easter', 'the day after Easter', 'Easter')
    """
    distance = "the day" if abs(days) == 1 else f"{abs(days)} days"
    return f"{distance} {'after' if days > 0 else 'before'} {event}" if days else event
