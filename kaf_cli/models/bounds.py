"""The bounds that keep a forecast from running away."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Flags, Floats, Ints
from kaf_cli.errors import UsageError
from kaf_cli.models.base import Batch
from kaf_cli.numerics import backend
from kaf_cli.numerics.rowwise import Rowwise
from kaf_cli.series.panel import Panel

# The columns of `seen`. STEPS are those since the first value, and LEAP is the largest old change.
LOWEST, HIGHEST, FIRST, LAST, STEPS, AGE, LEAP = range(7)


class Limits(NamedTuple):
    """The user's --min and --max."""

    low: float | None = None
    high: float | None = None

    @property
    def numbers(self) -> tuple[float, float]:
        return -math.inf if self.low is None else self.low, math.inf if self.high is None else self.high

    def checked(self) -> "Limits":
        if self.low is not None and self.high is not None and self.low > self.high:
            raise UsageError(f"--min {self.low:g} is above --max {self.high:g}.")
        return self


class Bounds(Rowwise):
    """Allows the range seen so far, as much again on each side, and twice the mean trend for each step ahead.

    A guarded series that has never been negative stays so. One step ahead, its prediction moves from the
    last value by little more than the largest change that is `delay` steps old: after a jump unlike any
    before, no filter knows what comes next. Unguarded, one-step predictions have the user's limits alone.
    """

    saved = ("seen", "changes")
    delay = 16  # steps
    leap = 1.25  # times that largest change
    sustained = 2.0  # times the smallest of the last three changes: room for growth that speeds up

    def __init__(self, guarded: Sequence[bool] | Flags) -> None:
        self.guarded = np.array(guarded, np.int64)
        self.seen = np.tile([math.nan, math.nan, math.nan, math.nan, 0, 0, 0], (len(guarded), 1))
        self.changes = np.zeros((len(guarded), self.delay))  # the sizes of the last ones

    @property
    def steps(self) -> Ints:
        return self.seen[:, STEPS].astype(np.int64)

    @property
    def ages(self) -> Ints:
        """How many steps have passed since each series' last value."""
        return self.seen[:, AGE].astype(np.int64)

    def restart(self) -> None:
        """Begin separate series, of which the same ranges are expected."""
        self.seen[:, FIRST:STEPS], self.seen[:, STEPS:], self.changes[:] = math.nan, 0, 0

    def observe(self, panel: Panel, limits: Limits, marks: Floats | None = None) -> Batch:
        """Move past these rows. Nothing returned for a row depends on its own value or a later one."""
        guide, values = np.empty((5, panel.rows)), np.ascontiguousarray(panel.values)
        loop = backend.loops.bound if backend.loops else _bound
        loop(self, values, panel.offsets, *limits.numbers, guide)
        return Batch(panel, guide, np.zeros((panel.rows, 2)) if marks is None else marks)

    def ahead(self, panel: Panel, limits: Limits) -> Batch:
        """For rows that have no values. It changes nothing."""
        return self.copy().observe(panel, limits)

    def first_reached(self, predictions: Floats, batch: Batch) -> Floats:
        """The first bound that each series' forecast ran into, or NaN."""
        reached, found = (
            np.flatnonzero((predictions == batch.bounds).any(axis=0)),
            np.full(batch.count, np.nan),
        )
        series = batch.offsets.searchsorted(reached, "right") - 1
        # A value that the series has had, such as its 0, may well be meant.
        meant = (predictions[reached, None] == self.seen[:, [LAST, LOWEST]][series]).any(axis=1)
        found[series[~meant][::-1]] = predictions[reached[~meant][::-1]]
        return found


def _bound(bounds: Bounds, values: Floats, offsets: Ints, low: float, high: float, guide: Floats) -> None:
    for series, guarded in enumerate(bounds.guarded.tolist()):
        lowest, highest, first, last, steps, age, leap = bounds.seen[series].tolist()
        changes = bounds.changes[series].tolist()
        for row in range(offsets[series], offsets[series + 1]):
            floor = 0.0 if guarded and low == -math.inf and lowest >= 0 and high >= 0 else low
            margin = highest - lowest + (2 * age * abs(last - first) / max(steps - age - 1, 1) if age else 0)
            below, above = (lowest - margin, highest + margin) if guarded or age else (math.nan, math.nan)
            leap = np.fmax(leap, changes.pop(0)) if guarded else leap
            if guarded and not age and steps > 2 * bounds.delay:
                reach = np.fmax(bounds.leap * leap, bounds.sustained * np.min(changes[-3:]))
                below, above = max(below, last - reach), min(above, last + reach)
            below, above = min(np.fmax(below, floor), high), max(np.fmin(above, high), floor)
            guide[:, row] = age, below, above, floor, high

            value = float(values[row])
            changes += [abs(value - last)] * guarded
            age += 1
            if not math.isnan(value):
                first, last, age = first if steps else value, value, 0
                lowest, highest = np.fmin(lowest, value), np.fmax(highest, value)
            steps += not math.isnan(last)
        bounds.seen[series], bounds.changes[series] = (
            (lowest, highest, first, last, steps, age, leap),
            changes,
        )
