"""The holidays and dates that stand out in one series."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import ROUNDING, Floats, Ints, mean_of_known
from kaf_cli.filters.state import Stateful, stored
from kaf_cli.models.base import LONGEST_SEASON
from kaf_cli.models.calendar.dates import Dates, Family
from kaf_cli.models.calendar.day_totals import DayTotals
from kaf_cli.models.calendar.departures import day_shapes, fit_effects, unexplained, usual_values
from kaf_cli.models.calendar.week import weekly_pattern
from kaf_cli.numerics.memo import by_content
from kaf_cli.numerics.rowwise import Rowwise, State
from kaf_cli.series.days import DAY, days_of, months_of

FEWEST_DAYS, FEWEST_WITH_HOLIDAYS = 120, 24
LEVEL_DAYS = 56
FURTHER_ROUNDS = 4
LAST_OCCURRENCE = 450  # days: a year, with room for Easter to move and for the weeks around
MOST_WAITING = 64  # pieces, or rows in one
FAMILY_BITS = 33  # a code holds the key in this many bits, and the family above them


class Effect(NamedTuple):
    name: str
    change: float  # in the data's units


class _Rows(NamedTuple):
    clock: Floats
    table: Floats


class SpecialDays(Stateful):
    """Effects are factors in a series that is never negative, and shifts in any other."""

    keys = stored("codes", "sizes", "shapes", "signed", "relative", "level", "seen", "holidays", "week")

    codes: Ints  # of each family and key that has an effect, in order
    sizes: Floats  # if relative, a day's sizes add up to the square root of its factor, less 1
    shapes: Floats  # how a fall, and a rise, are spread over the parts of a day
    signed: bool  # whether the series has been negative
    relative: bool
    level: float  # the recent usual value
    seen: float  # the time of the last row in the totals
    holidays: Floats  # the day and the key of each that it has learnt from, which no later library may change
    week: Floats  # by weekday and hour, where the members can't follow a week; otherwise empty

    def __init__(
        self, step_seconds: float, knowns: int, holidays: str | None, weekend: tuple[int, ...]
    ) -> None:
        self.dates, self._totals = Dates(step_seconds, holidays, weekend), DayTotals(step_seconds, knowns)
        self._waiting: tuple[_Rows, ...] = ()  # not yet in the totals
        self.learns_week = step_seconds * LONGEST_SEASON < 7 * DAY
        self.sizes = np.zeros(0)
        vars(self).update(self.blank())

    def blank(self) -> State:
        count, shapes = len(self.sizes), np.ones((2, self._totals.width))
        effects = {"codes": np.zeros(count, np.int64), "sizes": np.zeros(count), "shapes": shapes}
        kind = {"signed": False, "relative": False, "level": 0.0}
        return effects | kind | {"seen": -math.inf, "holidays": np.empty((0, 2)), "week": np.empty((0, 24))}

    def parts(self) -> dict[str, Stateful | Rowwise]:
        return {"totals": self.totals}

    def restore(self, state: State) -> None:
        self.sizes = np.zeros(len(state["sizes"]))
        super().restore(state)
        self.dates = self.dates.knowing(dict(self.holidays.astype(np.int64).tolist()))

    @property
    def totals(self) -> DayTotals:
        self._add_up()
        return self._totals

    @property
    def can_fit(self) -> bool:
        fewest = FEWEST_WITH_HOLIDAYS if self.dates.holidays else FEWEST_DAYS
        most_waiting = (self.seen - self._waiting[0].clock[0]) / DAY + 2 if self._waiting else 0
        return len(self._totals.days) + most_waiting >= fewest and len(self.totals.days) >= fewest

    def restart(self) -> None:
        """Begin a separate series, and keep the effects."""
        self.totals.clear()
        self.seen = -math.inf

    def add(self, clock: Floats, table: Floats) -> None:
        """Take those of these rows that it has not had. Adding up a few costs as much as many, so they wait.

        The table has the known columns and then the value.
        """
        if clock[-1] > self.seen:
            new = clock > self.seen
            self._waiting, self.seen = (*self._waiting, _Rows(clock[new], table[new])), float(clock[-1])
            if len(self._waiting) >= MOST_WAITING or len(clock) >= MOST_WAITING:
                self._add_up()

    def _add_up(self) -> None:
        if self._waiting:
            clock, table = map(np.concatenate, zip(*self._waiting, strict=True))
            self._totals.add(clock, table[:, -1], table[:, :-1])
            self._waiting = ()

    def changes_at(self, clock: Floats) -> Floats:
        """Each step's change: a share of its value if the effects are relative, and otherwise an amount."""
        days, places = _distinct_days(clock)
        changes = self._changes_on(days)[places]
        if self._totals.width == 1:
            return changes
        return changes * self.shapes[(changes > 0).astype(int), self._totals.parts_of_day(clock)]

    def effects(self) -> list[Effect]:
        """What stands out in the year ahead, largest first: the change in a step's value on that day."""
        if not self.sizes.size or not self.totals.days.size:
            return []
        year = np.arange(1, 366 // self.dates.step_days + 1) * self.dates.step_days
        levels, otherwise = (self._last_levels(), self.level) if self.relative else ({}, 1.0)
        found: dict[str, list[float]] = {}
        for _, name, change in self._standing_out(self.totals.days[-1] + year):
            found.setdefault(name, []).append(change * levels.get(name, otherwise))
        effects = (Effect(name, float(sum(each) / len(each))) for name, each in found.items())
        return sorted(effects, key=lambda effect: -abs(effect.change))

    def _standing_out(self, days: Ints) -> Iterator[tuple[int, str, float]]:
        """The place, name and change of each of these days that has an effect."""
        families, table = self._sizes_on(days)
        changes, leading = self._changes(table.sum(axis=0)), np.abs(table).argmax(axis=0)
        for place in np.flatnonzero(changes).tolist():
            yield place, self.dates.name(families[leading[place]], int(days[place])), changes[place]

    def _last_levels(self) -> dict[str, float]:
        """The usual value around each special date's last occurrence, which may be in another season."""
        recent = self.totals.days > self.totals.days[-1] - LAST_OCCURRENCE
        days = self.totals.days[recent]
        usual = mean_of_known(self._usual(self.totals.means()[recent], days).T)
        return {name: usual[place] for place, name, _ in self._standing_out(days) if usual[place] > 0}

    def _usual(self, values: Floats, days: Ints) -> Floats:
        if self.dates.step_days == 1:
            return usual_values(values, days, 7)
        return usual_values(values, np.rint((days - days[0]) / self.dates.step_days).astype(np.int64), 1)

    def _sizes_on(self, days: Ints) -> tuple[list[Family], Floats]:
        """The families, and a row of sizes for each."""
        keys = self.dates.keys(days)
        codes = _codes(keys)
        places = self.codes.searchsorted(codes)
        found = np.concatenate([self.codes, [-1]])[places] == codes
        return list(keys), np.concatenate([self.sizes, [0.0]])[places] * found

    def _changes_on(self, days: Ints) -> Floats:
        return self._changes(self._sizes_on(days)[1].cumsum(axis=0)[-1])  # `sum` has no fixed order

    def _changes(self, sizes: Floats) -> Floats:
        return np.maximum(1 + sizes, 0) ** 2 - 1 if self.relative else sizes

    def refit(self) -> None:
        if self.learns_week and self.totals.days.size:
            self.signed = bool(((means := self.totals.means()) < 0).any())
            pattern = weekly_pattern(self.totals.days, means)
            self.week = pattern if pattern.any() else np.empty((0, 24))
        if not self.can_fit:
            return
        days, means = self.totals.days, self.totals.means()
        learnt = {day: key for day, key in self.dates.holidays_near(days).items() if day <= days[-1]}
        self.holidays = np.array(sorted(learnt.items()), np.float64).reshape(-1, 2)
        self.dates = self.dates.knowing(learnt)
        self._fit_against(means)
        # A rush of weeks, as in Ramadan, moves the days with which it is compared.
        rush = np.count_nonzero(self.codes >> FAMILY_BITS == Family.AROUND_LUNAR) * self.dates.step_days
        for _ in range(FURTHER_ROUNDS if rush > 7 else 0):
            changes = self._changes_on(days)[:, None]
            self._fit_against(
                means / np.where(changes > -1, 1 + changes, np.nan) if self.relative else means - changes
            )

    def _fit_against(self, ordinary: Floats) -> None:
        """Find the effects, by comparing each day with these values of the days around it."""
        days, means, known = self.totals.days, self.totals.means(), self.totals.known_means()
        usual, usual_known = np.split(
            self._usual(np.hstack([ordinary, known]), days), [means.shape[1]], axis=1
        )
        known = known - usual_known
        # A day with hours missing is compared on the hours that it has.
        means, usual = np.where(np.isnan(usual), np.nan, means), np.where(np.isnan(means), np.nan, usual)
        actual, expected = mean_of_known(means.T), mean_of_known(usual.T)
        self.signed = bool((means < 0).any())
        self.relative = not self.signed and bool((expected > 0).sum() > (expected == 0).sum())
        kept = expected > 0 if self.relative else ~np.isnan(expected)
        actual, expected = actual[kept], expected[kept]
        departures = np.sqrt(actual / expected) - 1 if self.relative else actual - expected
        self.codes, self.sizes = np.zeros(0, np.int64), np.zeros(0)
        departures = unexplained(departures, known[kept]) if kept.any() else departures
        if (np.abs(departures) > ROUNDING * (1.0 if self.relative else np.abs(actual))).any():
            self.level = float(expected[-LEVEL_DAYS:].mean())
            changes = self._fit(days[kept], departures)
            self.shapes = day_shapes(changes, (means - usual)[kept], usual[kept] if self.relative else 1.0)

    def _fit(self, days: Ints, departures: Floats) -> Floats:
        """Keep the effects that these departures show. Returns each day's change."""
        keys = self.dates.keys(days)
        season = months_of(days) % 12 if self.dates.step_months else np.zeros_like(days)
        effects = fit_effects(departures, keys, season)
        table = np.array(list(effects.values()))
        if not (self.signed or self.relative):  # the usual value is 0, and nothing can lower it
            table = np.maximum(table, 0)
        self.codes, first = np.unique(_codes(keys)[table != 0], return_index=True)
        self.sizes = table[table != 0][first]
        return self._changes(table.sum(axis=0))


def _codes(keys: dict[Family, Ints]) -> Ints:
    """A row for each family."""
    return (np.array(list(keys), np.int64) << FAMILY_BITS)[:, None] + np.array(list(keys.values()))


@by_content
def _distinct_days(clock: Floats) -> tuple[Ints, Ints]:
    """With each step's place among them."""
    return np.unique(days_of(clock), return_inverse=True)
