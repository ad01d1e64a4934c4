"""The last rows of a series, which a model keeps for backtests, plots and choosing its members again."""

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.state import State, Stateful, stored
from kaf_cli.forecast.chunk import Rows


class History(Stateful):
    keys = stored("table", "clock")

    table: Floats
    clock: Floats  # shorter than the table if some rows came without dates

    def __init__(self, exogs: int, knowns: int, most: int) -> None:
        self.exogs, self.width, self.most = exogs, exogs + knowns + 1, most
        self.clear()

    def blank(self) -> State:
        return {"table": np.empty((0, self.width)), "clock": np.empty(0)}

    def clear(self) -> None:
        vars(self).update(self.blank())

    @property
    def rows(self) -> Rows:
        return Rows(self.table, self.clock if 0 < len(self.clock) == len(self.table) else None, self.exogs)

    def add(self, rows: Rows) -> None:
        self.table = np.concatenate([self.table, rows.table])[-self.most :].copy()
        if rows.clock is not None:
            self.clock = np.concatenate([self.clock, rows.clock])[-self.most :].copy()

    def lagged(self, values: Floats, lag: int) -> Floats:
        """For each of these next values, the one `lag` steps before it."""
        earlier = self.table[-lag:, -1]
        return np.concatenate([np.full(lag - len(earlier), np.nan), earlier, values])[: len(values)]

    def carried(self, rows: Rows) -> Rows:
        """These next rows, with each gap in an exogenous column filled by the number before it."""
        if not np.isnan(rows.table[:, :-1]).any():
            return rows
        joined = np.concatenate([self.table[-1:], rows.table])
        for column in joined.T[:-1]:
            column[:] = column[np.maximum.accumulate(np.where(np.isnan(column), 0, np.arange(len(column))))]
        return Rows(joined[-len(rows) :], rows.clock, rows.exogs)
