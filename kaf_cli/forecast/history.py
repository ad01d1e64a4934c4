"""The last rows of a series, which a model keeps for backtests, plots and choosing its members again."""

import math

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.state import State, Stateful, stored
from kaf_cli.forecast.chunk import Rows


class History(Stateful):
    keys = stored("table", "clock", "cleaned", "last")

    table: Floats
    clock: Floats  # shorter than the table if some rows came without dates
    cleaned: Floats  # the values as the members saw them
    last: float  # the last value that was not missing

    def __init__(self, exogs: int, knowns: int, most: int) -> None:
        self.exogs, self.width, self.most = exogs, exogs + knowns + 1, most
        self.clear()

    def blank(self) -> State:
        return {
            "table": np.empty((0, self.width)),
            "clock": np.empty(0),
            "cleaned": np.empty(0),
            "last": math.nan,
        }

    def clear(self) -> None:
        vars(self).update(self.blank())

    def restore(self, state: State) -> None:
        super().restore(state)
        if len(self.cleaned) != len(self.table):
            raise ValueError("the kept rows differ in length")

    @property
    def rows(self) -> Rows:
        return Rows(self.table, self.clock if 0 < len(self.clock) == len(self.table) else None, self.exogs)

    def add(self, rows: Rows, cleaned: Floats) -> None:
        self.last = float(_carried(self.last, rows.values)[-1])
        self.table, self.cleaned = self._joined(self.table, rows.table), self._joined(self.cleaned, cleaned)
        if rows.clock is not None:
            self.clock = self._joined(self.clock, rows.clock)

    def naive(self, values: Floats) -> Floats:
        """For each of these next values, the last one before it."""
        return _carried(self.last, values)[:-1]

    def lagged(self, values: Floats, lag: int) -> Floats:
        """For each of these next values, the one `lag` steps before it."""
        earlier = self.table[-lag:, -1]
        return np.concatenate([np.full(lag - len(earlier), np.nan), earlier, values])[: len(values)]

    def filled(self, rows: Rows) -> Rows:
        """These next rows, with each gap in an exogenous column filled by the number before it."""
        if not (self.exogs and np.isnan(rows.exog).any()):
            return rows
        table = rows.table.copy()
        for column in range(self.exogs):
            before = self.table[-1, column] if len(self.table) else math.nan
            table[:, column] = _carried(before, table[:, column])[1:]
        return Rows(table, rows.clock, rows.exogs)

    def _joined(self, kept: Floats, new: Floats) -> Floats:
        return np.concatenate([kept[max(0, len(kept) + len(new) - self.most) :], new[-self.most :]])


def _carried(first: float, numbers: Floats) -> Floats:
    """`first` and then the numbers, with each NaN replaced by the number before it."""
    joined = np.append(first, numbers)
    if not (missing := np.isnan(joined))[1:].any():
        return joined
    return joined[np.maximum.accumulate(np.where(missing, 0, np.arange(len(joined))))]
