"""Holidays and dates that stand out: taken out of a series before the members see it, and put back after."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats, Ints, mean_of_known
from kaf_cli.filters.state import State, Stateful, stored
from kaf_cli.forecast.chunk import Rows
from kaf_cli.forecast.features.dates import DAY, Dates, Family, months_of
from kaf_cli.forecast.features.day_totals import DayTotals, days_of
from kaf_cli.forecast.features.departures import day_shapes, fit_effects, unexplained, usual_values
from kaf_cli.forecast.members.base import Context

FEWEST_DAYS, FEWEST_WITH_HOLIDAYS = 120, 24
SOONEST_REFIT, LATEST_REFIT = 7, 182  # days
AFTER_RESTART = 730  # days that a separate series needs before its own effects replace those learnt
CLOSED = 0.3  # a day with a smaller factor tells nothing of the level
LEVEL_DAYS = 56
LAST_OCCURRENCE = 450  # days: a year, with room for Easter to move and for the weeks around
ROUNDING = 1e-9
FAMILY_BITS = 33  # a code holds the key in this many bits, and the family above them


class Effect(NamedTuple):
    name: str
    change: float  # in the data's units


class Adjustment(NamedTuple):
    """value = factor × adjusted value + shift, for each row."""

    values: Floats  # adjusted, and NaN on a closed day
    factor: Floats | float = 1.0
    shift: Floats | float = 0.0

    def restore(self, predictions: Floats) -> Floats:
        """Put the effects back into predictions of the adjusted values. Rows run along the last axis."""
        return predictions * self.factor + self.shift


class CalendarEffects(Stateful):
    """Effects are factors in a series that is never negative, and shifts in any other.

    They are fitted on the training rows, and again on dates that don't depend on the chunks.
    """

    keys = stored("codes", "sizes", "shapes", "signed", "relative", "level", "seen", "due")

    codes: Ints  # of each family and key that has an effect, in order
    sizes: Floats  # if relative, a day's sizes add up to the square root of its factor, less 1
    shapes: Floats  # how a fall, and a rise, are spread over the parts of a day
    signed: bool  # whether the series has been negative
    relative: bool
    level: float  # the recent usual value
    seen: float  # the time of the last training row
    due: float  # the time of the next fit

    def __init__(self, context: Context, holidays: str | None = None) -> None:
        step = context.step_seconds or math.inf
        self.active = step < 2 * DAY or (holidays is not None and step < 100 * DAY)
        step = step if self.active else DAY
        self.dates, self.totals = Dates(step, holidays), DayTotals(step, context.knowns)
        self.sizes = np.zeros(0)
        vars(self).update(self.blank())

    def blank(self) -> State:
        count, shapes = len(self.sizes), np.ones((2, self.totals.width))
        effects = {"codes": np.zeros(count, np.int64), "sizes": np.zeros(count), "shapes": shapes}
        kind = {"signed": False, "relative": False, "level": 0.0}
        return effects | kind | {"seen": -math.inf, "due": -math.inf}

    def parts(self) -> dict[str, Stateful]:
        return {"totals": self.totals}

    def restore(self, state: State) -> None:
        self.sizes = np.zeros(len(state["sizes"]))
        super().restore(state)

    @property
    def can_fit(self) -> bool:
        return len(self.totals.days) >= (FEWEST_WITH_HOLIDAYS if self.dates.holidays else FEWEST_DAYS)

    def study(self, rows: Rows) -> None:
        """Fit on all the training rows, before they are run.

        Otherwise the first years would reach the members unadjusted, and a December would be counted twice.
        """
        if self.active and rows.clock is not None and len(rows):
            self.totals.add(rows.clock, rows.values, rows.known)
            self.seen = float(rows.clock[-1])
            self._refit(self.seen)

    def restart(self) -> None:
        """Begin a separate series, and keep the effects."""
        self.totals.clear()
        self.seen, self.due = -math.inf, math.nan

    def run(self, rows: Rows, *, learn: bool) -> Adjustment:
        """Adjust the rows, and then learn from them."""
        if not (learn and self.active and len(rows)) or rows.clock is None or rows.clock[-1] <= self.seen:
            return self.ahead(rows)
        if math.isnan(self.due):
            self.due = float(rows.clock[0]) + AFTER_RESTART * DAY
        adjustment, start = np.empty((3, len(rows))), 0
        while start < len(rows):
            # The first row at or past the due time is the last that the old fit adjusts.
            part = rows[start : start + 1 + int(np.append(rows.clock[start:] >= self.due, True).argmax())]
            end, clock = start + len(part), rows.clock[start : start + len(part)]
            for column, each in zip(adjustment, self.ahead(part), strict=True):
                column[start:end] = each
            self.totals.add(clock, np.where(clock > self.seen, part.values, np.nan), part.known)
            if clock[-1] >= self.due:
                self._refit(float(clock[-1]))
            start = end
        return Adjustment(*adjustment)

    def ahead(self, rows: Rows) -> Adjustment:
        """Adjust the rows, and change nothing."""
        if not self.sizes.size or rows.clock is None or not len(rows):
            return Adjustment(rows.values)
        days, places = np.unique(days_of(rows.clock), return_inverse=True)
        changes = self._changes(sum(self._sizes_on(days).values(), np.zeros(len(days))))[places]
        changes *= self.shapes[(changes > 0).astype(int), self.totals.parts_of_day(rows.clock)]
        if self.relative:
            return self._adjusted(rows.values, np.maximum(1 + changes, 0), 0.0)
        return self._adjusted(rows.values, 1.0, changes)

    def effects(self) -> list[Effect]:
        """What stands out in the year ahead, largest first: the change in a step's value on that day."""
        if not self.sizes.size or not self.totals.days.size:
            return []
        year = np.arange(1, 366 // self.dates.step_days + 1) * self.dates.step_days
        levels, otherwise = (self._last_levels(), self.level) if self.relative else ({}, 1.0)
        found: dict[str, list[float]] = {}
        for _, name, change in self._standing_out(self.totals.days[-1] + year):
            found.setdefault(name, []).append(change * levels.get(name, otherwise))
        effects = (Effect(name, float(np.mean(each))) for name, each in found.items())
        return sorted(effects, key=lambda effect: -abs(effect.change))

    def _standing_out(self, days: Ints) -> Iterator[tuple[int, str, float]]:
        """The place, name and change of each of these days that has an effect."""
        sizes = self._sizes_on(days)
        families, table = list(sizes), np.array(list(sizes.values()))
        changes = self._changes(table.sum(axis=0))
        for place in np.flatnonzero(changes).tolist():
            family = families[np.abs(table[:, place]).argmax()]
            yield place, self.dates.name(family, int(days[place])), changes[place]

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

    def _adjusted(self, values: Floats, factor: Floats | float, shift: Floats | float) -> Adjustment:
        adjusted = (values - shift) / np.where(factor < CLOSED, np.nan, factor)
        if not self.signed:
            adjusted = np.maximum(adjusted, np.minimum(values, 0))
        return Adjustment(adjusted, factor, shift)

    def _sizes_on(self, days: Ints) -> dict[Family, Floats]:
        keys = self.dates.keys(days)
        codes = np.array([_codes(family, each) for family, each in keys.items()])
        places = np.minimum(np.searchsorted(self.codes, codes), len(self.codes) - 1)
        return dict(zip(keys, np.where(self.codes[places] == codes, self.sizes[places], 0.0), strict=True))

    def _changes(self, sizes: Floats) -> Floats:
        return np.maximum(1 + sizes, 0) ** 2 - 1 if self.relative else sizes

    def _refit(self, now: float) -> None:
        days, means = self.totals.days, self.totals.means()
        self.due = now + DAY * min(max(len(days) // 8, SOONEST_REFIT), LATEST_REFIT)
        if not self.can_fit:
            return
        known = self.totals.known_means()
        usual, known = self._usual(means, days), known - self._usual(known, days)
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
        codes = np.array([_codes(family, keys[family]) for family in effects])
        self.codes, first = np.unique(codes[table != 0], return_index=True)
        self.sizes = table[table != 0][first]
        return self._changes(table.sum(axis=0))


def _codes(family: Family, keys: Ints) -> Ints:
    return (int(family) << FAMILY_BITS) + keys
