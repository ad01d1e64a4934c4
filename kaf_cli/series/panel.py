"""Many series as a model takes them: a row for each step of the calendar, laid end to end."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from kaf_cli.arrays import Flags, Floats, Ints, some
from kaf_cli.numerics.ragged import Index, Segments, offsets_of, runs
from kaf_cli.series.steps import Steps

Item = TypeVar("Item")
_NO_TIME = np.full(1, np.nan).tobytes()  # the clock of any number of rows without dates


class Panel(Segments):
    """NaN is missing, whether the row was absent or its cell empty. A lone series is a panel of one.

    A series may have no rows, and then nothing happens to it.
    """

    def __init__(self, table: Floats, clock: Floats, offsets: Ints, starts: Ints, exogs: int = 0) -> None:
        super().__init__(offsets)
        self.table = table  # the exogenous columns, the known columns, and last the value
        self.clock = clock  # local time in seconds since 1970, or NaN without dates
        self.starts = starts  # the number of each series' first step, which places it in its seasons
        self.exogs = exogs

    @classmethod
    def of(cls, tables: Sequence[Floats], clocks: Sequence[Floats | None] = (), exogs: int = 0) -> "Panel":
        """From each series' table, or from its values alone.

        >>> Panel.of([np.array([1.0, 2]), np.array([3.0])]).steps
        array([0, 1, 0])
        """
        table = tables[0] if len(tables) == 1 else np.concatenate(tables)
        offsets = offsets_of([len(each) for each in tables])
        clock = np.ndarray(len(table), buffer=_NO_TIME, strides=(0,))
        if any(each is not None for each in clocks):
            pairs = zip(tables, clocks, strict=True)
            clock = np.concatenate(
                [np.full(len(rows), np.nan) if own is None else own for rows, own in pairs]
            )
        table = table[:, None] if table.ndim == 1 else table
        return Panel(table, clock, offsets, np.zeros(len(tables), np.int64), exogs)

    @classmethod
    def of_steps(cls, all_steps: Sequence[Steps | None], exogs: int, knowns: int) -> "Panel":
        tables = [np.empty((0, exogs + knowns + 1)) if each is None else each.table for each in all_steps]
        return cls.of(tables, [None if each is None else each.clock for each in all_steps], exogs)

    @property
    def values(self) -> Floats:
        return self.table[:, -1]

    @property
    def known(self) -> Floats:
        return self.table[:, self.exogs : -1]

    @cached_property
    def steps(self) -> Ints:
        """Each row's step number."""
        return np.arange(self.rows) + self.spread(self.starts - self.offsets[:-1])

    @cached_property
    def value_counts(self) -> Ints:
        return self.counts(~np.isnan(self.values))

    def beside(self, items: Sequence[Item | None]) -> Iterator[tuple[Item, Self, slice]]:
        """For each series that has rows and an item: that item, its own panel, and the index of its rows."""
        for series in self.lengths.nonzero()[0].tolist():
            if (item := items[series]) is not None:
                yield item, self.series(series), self.span(series)

    def with_values(self, values: Floats | float) -> "Panel":
        table = self.table.copy()
        table[:, -1] = values
        return self.with_table(table, self.starts)

    def uncensored(self, censor: int | None) -> "Panel":
        """Without the values that this column marks as only lower bounds."""
        if censor is None:
            return self
        return self.with_values(np.where(self.table[:, censor] > 0, np.nan, self.values))

    def foreseen(self) -> "Panel":
        """With only what is known of these rows in advance: no values, and no exogenous columns."""
        blank = self.with_values(np.nan)
        blank.table[:, : self.exogs] = np.nan
        return blank

    def with_table(self, table: Floats, starts: Ints) -> "Panel":
        """The same rows. A stream makes several for each line, so the offsets are not gone through again."""
        twin = object.__new__(Panel)
        twin.offsets, twin.lengths, twin.count, twin.rows = self.offsets, self.lengths, self.count, self.rows
        twin.table, twin.clock, twin.starts, twin.exogs = table, self.clock, starts, self.exogs
        return twin

    def window(self, starts: Ints, stops: Ints) -> tuple[Self, Index]:
        """These places of each series, and the index of those rows."""
        rows, offsets = runs(self.offsets[:-1] + starts, self.offsets[:-1] + stops)
        return self._part(rows, offsets, self.starts + starts), rows

    def among(self, chosen: Flags) -> tuple[Self, Index]:
        """With rows only for the chosen series, and the index of those rows."""
        if not some(~chosen):
            return self, slice(None)
        return self.window(0 * self.lengths, self.lengths * chosen)

    def take(self, series: Ints) -> Self:
        """The panel of these series alone."""
        rows, offsets = runs(self.offsets[series], self.offsets[series + 1])
        return self._part(rows, offsets, self.starts[series])

    def series(self, number: int) -> Self:
        return self if self.count == 1 else self.take(np.array([number]))

    def first(self, rows: Ints | int) -> tuple[Self, Index]:
        """The first so many rows of each series, and their index."""
        if not some(self.lengths > rows):
            return self, slice(None)
        return self.window(0 * self.lengths, np.minimum(self.lengths, rows))

    def last(self, rows: Ints | int) -> Self:
        return self.window(np.maximum(self.lengths - rows, 0), self.lengths)[0]

    def recent(self, count: int) -> Self:
        """The last rows that hold this many values, within 25 times as many steps. Each series needs one."""
        present = np.flatnonzero(~np.isnan(self.values))
        ends = present.searchsorted(self.offsets)
        first, last = present[np.maximum(ends[:-1], ends[1:] - count)], present[ends[1:] - 1]
        return self.window(
            np.maximum(first, last - 25 * count) - self.offsets[:-1], last + 1 - self.offsets[:-1]
        )[0]

    def stages(self, room: Callable[[], Ints | int]) -> Iterator[tuple[Self, Index]]:
        """Each series' rows in order, with their index. `room` says how many the next stage may have."""
        done = np.minimum(room(), self.lengths)
        yield (first := self.first(done))
        while first[0] is not self and (done < self.lengths).any():
            before, done = done, np.minimum(done + room(), self.lengths)
            yield self.window(before, done)

    def _part(self, rows: Index, offsets: Ints, starts: Ints) -> Self:
        return type(self)(self.table[rows], self.clock[rows], offsets, starts, self.exogs)
