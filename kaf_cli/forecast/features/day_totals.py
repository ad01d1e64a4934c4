"""A long, coarse memory of a series: its mean on each day, or in each hour of each day."""

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.filters.state import State, Stateful, stored
from kaf_cli.forecast.features.dates import DAY

MOST_DAYS, MOST_CELLS = 7400, 27000  # twenty years of days, or three years of hours


def days_of(clock: Floats) -> Ints:
    return np.floor(clock / DAY).astype(np.int64)


class DayTotals(Stateful):
    """A row for each day that has a value, and a column for each part of the day."""

    keys = stored("days", "sums", "counts")

    days: Ints
    sums: Floats
    counts: Floats

    def __init__(self, step_seconds: float) -> None:
        self.width = min(24, max(1, round(DAY / step_seconds)))
        self.capacity = min(MOST_DAYS, MOST_CELLS // self.width)
        self.clear()

    def clear(self, days: int = 0) -> None:
        self.days = np.zeros(days, np.int64)
        self.sums, self.counts = np.zeros((2, days, self.width))

    def blank(self) -> State:
        return {name: np.zeros_like(getattr(self, name)) for name in self.keys}

    def restore(self, state: State) -> None:
        self.clear(len(state["days"]))
        super().restore(state)

    def parts_of_day(self, clock: Floats) -> Ints:
        return np.floor(clock / (DAY / self.width)).astype(np.int64) % self.width

    def add(self, clock: Floats, values: Floats) -> None:
        clock, values = clock[~np.isnan(values)], values[~np.isnan(values)]
        days = days_of(clock)
        if not days.size:
            return
        if not self.days.size or not (days == self.days[-1]).all():
            self._make_room(days)
        kept = days >= self.days[0]
        cells = np.searchsorted(self.days, days[kept]) * self.width + self.parts_of_day(clock[kept])
        # These add one value at a time, so the sums have the same bits for any chunks.
        np.add.at(self.sums.reshape(-1), cells, values[kept])
        np.add.at(self.counts.reshape(-1), cells, 1.0)

    def means(self) -> Floats:
        return self.sums / np.where(self.counts > 0, self.counts, np.nan)

    def _make_room(self, days: Ints) -> None:
        old_days, sums, counts = self.days, self.sums, self.counts
        merged = np.union1d(old_days, days[np.append(True, days[1:] != days[:-1])])[-self.capacity :]
        self.clear(len(merged))
        self.days, kept = merged, old_days >= merged[0]
        rows = np.searchsorted(merged, old_days[kept])
        self.sums[rows], self.counts[rows] = sums[kept], counts[kept]
