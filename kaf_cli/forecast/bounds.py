"""The bounds that keep a forecast from running away."""

import math
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.errors import UsageError
from kaf_cli.filters.state import State, Stateful, stored
from kaf_cli.forecast.chunk import Chunk, Rows

LEAP, LEAP_DELAY = 1.25, 16
SUSTAINED = 2.0  # times the smallest of the last three changes: room for growth that speeds up


class Limits(NamedTuple):
    """The user's --min and --max."""

    low: float | None = None
    high: float | None = None

    def checked(self) -> "Limits":
        if self.low is not None and self.high is not None and self.low > self.high:
            raise UsageError(f"--min {self.low:g} is above --max {self.high:g}.")
        return self


class _Past(NamedTuple):
    """What was known before each row."""

    lowest: Floats
    highest: Floats
    last: Floats
    ages: Ints
    trend: Floats  # the size of the mean step; it matters only past one step ahead
    leap: Floats


class Bounds(Stateful):
    """Allows the range seen so far, as much again on each side, and twice the mean trend for each step ahead.

    A series that has never been negative stays so. One step ahead, a prediction moves from the last
    value by at most LEAP times the largest change that is LEAP_DELAY steps old: after a jump unlike any
    before, no filter knows what comes next. Unguarded, one-step predictions have the user's limits alone.
    """

    keys = stored("lowest", "highest", "first", "last", "steps", "age", "changes", "leap")

    lowest: float
    highest: float
    first: float
    last: float
    steps: int  # since the first value
    age: int
    changes: Floats  # the sizes of the last ones
    leap: float  # the largest before those

    def __init__(self, guarded: bool) -> None:
        self.guarded = guarded
        vars(self).update(self.blank())

    def blank(self) -> State:
        unknown = dict.fromkeys(("lowest", "highest", "first", "last"), math.nan)
        return unknown | {"steps": 0, "age": 0, "changes": np.zeros(LEAP_DELAY), "leap": 0.0}

    def restart(self) -> None:
        """Begin another series, of which the same range is expected."""
        vars(self).update(self.blank() | {"lowest": self.lowest, "highest": self.highest})

    def advance(self, rows: Rows, limits: Limits) -> Chunk:
        """Move past these rows. Nothing returned for a row depends on its own value or a later one."""
        past = self._take(rows.values)
        return Chunk(rows, past.last, past.ages, *self._edges(past, limits))

    @classmethod
    def for_backtest(
        cls, rows: Rows, limits: Limits, origins: Ints, horizon: int
    ) -> tuple[Chunk, list[Chunk]]:
        """A series' rows, and from each origin the next `horizon` of them as if they had no values."""
        bounds = cls(guarded=True)
        past, blank = bounds._take(rows.values), rows.with_values(np.nan)
        # An empty row adds to the age of the last value, and changes nothing else.
        ahead = _Past._make(np.repeat(each[origins], horizon) for each in past)
        ahead.ages[:] += np.tile(np.arange(horizon), len(origins))
        edges, domain = bounds._edges(ahead, limits)
        futures = []
        for number, origin in enumerate(origins.tolist()):
            future = blank[origin : origin + horizon]
            part = slice(number * horizon, number * horizon + len(future))
            futures.append(
                Chunk(future, ahead.last[part], ahead.ages[part], edges[:, part].copy(), domain[:, part])
            )
        return Chunk(rows, past.last, past.ages, *bounds._edges(past, limits)), futures

    def _take(self, values: Floats) -> _Past:
        lowest = np.fmin.accumulate(np.append(self.lowest, values))
        highest = np.fmax.accumulate(np.append(self.highest, values))
        last, ages, trend = self._follow(values)
        self.lowest, self.highest = float(lowest[-1]), float(highest[-1])
        leap = self._leaps(np.abs(values - last)) if self.guarded else np.full(len(values), math.inf)
        return _Past(lowest[:-1], highest[:-1], last, ages, trend, leap)

    def _edges(self, past: _Past, limits: Limits) -> tuple[Floats, Floats]:
        """A chunk's `bounds` and its `domain`."""
        lowest, highest, last, ages, trend, leap = past
        domain = np.empty((2, len(last)))
        domain[1] = high = math.inf if limits.high is None else limits.high
        if limits.low is None and self.guarded and high >= 0:
            domain[0] = np.where(lowest >= 0, 0.0, -math.inf)
        else:
            domain[0] = -math.inf if limits.low is None else limits.low

        margin = highest - lowest + 2 * ages * trend
        edges = np.array([lowest - margin, highest + margin])
        if self.guarded:
            leap = np.where(ages == 0, leap, math.inf)
            edges[:] = np.fmax(edges[0], last - leap), np.fmin(edges[1], last + leap)
        else:
            edges[:, ages == 0] = math.nan
        edges[0] = np.minimum(np.fmax(edges[0], domain[0]), domain[1])
        edges[1] = np.maximum(np.fmin(edges[1], domain[1]), domain[0])
        return edges, domain

    def _leaps(self, changes: Floats) -> Floats:
        """How far each row's prediction may move. The first rows have too few changes to go by."""
        n, changes = len(changes), np.append(self.changes, changes)
        largest = np.fmax.accumulate(np.append(self.leap, changes[:n]))
        self.leap, self.changes = float(largest[-1]), changes[n:].copy()
        sustained = np.minimum(np.minimum(changes[-n - 1 : -1], changes[-n - 2 : -2]), changes[-n - 3 : -3])
        allowed = np.fmax(LEAP * largest[1:], SUSTAINED * sustained)
        return np.where(np.arange(self.steps - n, self.steps) > 2 * LEAP_DELAY, allowed, math.inf)

    def _follow(self, values: Floats) -> tuple[Floats, Ints, Floats]:
        """Before each value: the last real one, its age, and the size of the mean step up to it."""
        n, known = len(values), ~np.isnan(values)
        if self.steps and not self.age and n and known.all():
            last = np.append(self.last, values[:-1])
            self.last, self.steps = float(values[-1]), self.steps + n
            return last, np.zeros(n, np.int64), np.zeros(n)
        places = np.arange(n + 1)
        latest = np.maximum.accumulate(np.where(np.append(True, known), places, 0))
        ages = places - latest + np.where(latest, 0, self.age)
        last = np.append(self.last, values)[latest]
        steps = self.steps + places
        if not self.steps:
            start = int(known.argmax()) if known.any() else n
            self.first = float(values[start]) if start < n else math.nan
            steps = np.maximum(places - start, 0)
        self.last, self.steps, self.age = float(last[-1]), int(steps[-1]), int(ages[-1])
        return last[:-1], ages[:-1], (np.abs(last - self.first) / np.maximum(steps - ages - 1, 1))[:-1]
