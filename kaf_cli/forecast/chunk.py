"""The rows that a model is given, and the chunks of them that its members see."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats, Ints

CHUNK = 8192  # rows; the working arrays stay in the cache


def chunk_slices(rows: int) -> list[slice]:
    return [slice(start, start + CHUNK) for start in range(0, rows, CHUNK)]


@dataclass(frozen=True, eq=False)
class Rows:
    """Consecutive steps of one series. NaN is missing."""

    table: Floats  # a row for each step: the exogenous columns, the known columns, and last the value
    clock: Floats | None = None  # each step's local time, in seconds since 1970
    exogs: int = 0

    @property
    def values(self) -> Floats:
        return self.table[:, -1]

    @property
    def exog(self) -> Floats:
        return self.table[:, : self.exogs]

    @property
    def known(self) -> Floats:
        return self.table[:, self.exogs : -1]

    @property
    def count(self) -> int:
        """How many of the rows have a value."""
        return len(self) - int(np.isnan(self.values).sum())

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, part: slice) -> "Rows":
        return Rows(self.table[part], None if self.clock is None else self.clock[part], self.exogs)

    def followed_by(self, more: "Rows") -> "Rows":
        clock = None if self.clock is None or more.clock is None else np.append(self.clock, more.clock)
        return Rows(np.concatenate([self.table, more.table]), clock, self.exogs)

    def with_values(self, values: Floats | float) -> "Rows":
        table = self.table.copy()
        table[:, -1] = values
        return Rows(table, self.clock, self.exogs)

    def recent(self, count: int) -> "Rows":
        """The last rows that hold this many values, within 25 times as many steps."""
        present = np.flatnonzero(~np.isnan(self.values))[-count:]
        return self[max(present[0], present[-1] - 25 * count) : present[-1] + 1]


class Chunk(NamedTuple):
    """Rows to predict, with what was known of the series before each."""

    rows: Rows
    last: Floats  # the last real value
    ages: Ints  # how many values have gone missing since
    bounds: Floats  # the lowest and the highest prediction allowed, as two rows
    domain: Floats  # the lowest and the highest value possible, likewise

    @property
    def values(self) -> Floats:
        return self.rows.values

    @property
    def known(self) -> Floats:
        return self.rows.known

    @property
    def clock(self) -> Floats | None:
        return self.rows.clock

    def part(self, part: slice) -> "Chunk":
        bounds = np.ascontiguousarray(self.bounds[:, part])  # for the C loops
        return Chunk(self.rows[part], self.last[part], self.ages[part], bounds, self.domain[:, part])

    def bounded(self, predictions: Floats) -> Floats:
        return np.minimum(np.maximum(predictions, self.bounds[0]), self.bounds[1])
