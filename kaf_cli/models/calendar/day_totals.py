"""A long, coarse memory of a series: its mean on each day, or in each hour of each day."""

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.filters.state import Stateful, stored
from kaf_cli.numerics.rowwise import State
from kaf_cli.series.days import DAY, days_of

MOST_DAYS, MOST_CELLS = 7400, 27000  # twenty years of days, or three years of hours


class DayTotals(Stateful):
    """A row for each day that has a value, and a column for each part of the day."""

    keys = stored("days", "sums", "counts", "known_sums")

    days: Ints
    sums: Floats
    counts: Floats
    known_sums: Floats  # of each known column, over the day's steps that have a value

    def __init__(self, step_seconds: float, knowns: int) -> None:
        self.knowns = knowns
        self.width = min(24, max(1, round(DAY / step_seconds)))
        self.capacity = min(MOST_DAYS, MOST_CELLS // self.width)
        self.clear()

    def clear(self, days: int = 0) -> None:
        self.days = np.zeros(days, np.int64)
        self.sums, self.counts = np.zeros((2, days, self.width))
        self.known_sums = np.zeros((days, self.knowns))

    def blank(self) -> State:
        return {name: np.zeros_like(getattr(self, name)) for name in self.keys}

    def restore(self, state: State) -> None:
        self.clear(len(state["days"]))
        super().restore(state)

    def parts_of_day(self, clock: Floats) -> Ints:
        return np.floor(clock / (DAY / self.width)).astype(np.int64) % self.width

    def add(self, clock: Floats, values: Floats, known: Floats) -> None:
        present = ~np.isnan(values)
        clock, values, known = clock[present], values[present], known[present]
        days = days_of(clock)
        if not days.size:
            return
        if not self.days.size or not (days == self.days[-1]).all():
            self._make_room(days)
        kept = days >= self.days[0]
        rows = np.searchsorted(self.days, days[kept])
        cells = rows * self.width + self.parts_of_day(clock[kept])
        # These add one value at a time, so the sums have the same bits for any chunks.
        np.add.at(self.sums.reshape(-1), cells, values[kept])
        np.add.at(self.counts.reshape(-1), cells, 1.0)
        for sums, column in zip(self.known_sums.T, known.T, strict=True):
            np.add.at(sums, rows, column[kept])

    def means(self) -> Floats:
        return self.sums / np.where(self.counts > 0, self.counts, np.nan)

    def known_means(self) -> Floats:
        return self.known_sums / self.counts.sum(axis=1, keepdims=True)

    def _make_room(self, days: Ints) -> None:
        days = days[np.append(True, days[1:] != days[:-1])]
        old_days, old = self.days, (self.sums, self.counts, self.known_sums)
        merged = np.concatenate([old_days, days])
        merged = (merged if (merged[1:] > merged[:-1]).all() else np.unique(merged))[-self.capacity :]
        self.clear(len(merged))
        self.days, kept = merged, slice(old_days.searchsorted(merged[0]), None)
        rows = np.searchsorted(merged, old_days[kept])
        self.sums[rows], self.counts[rows], self.known_sums[rows] = (each[kept] for each in old)
