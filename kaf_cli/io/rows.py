"""Parsed rows in the order of the file, and their sorting into series."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from kaf_cli.arrays import Flags, Floats, Ints
from kaf_cli.io.cells.sentinels import present
from kaf_cli.series.rules import TimeRules
from kaf_cli.series.series import Series
from kaf_cli.series.times import Times


@dataclass(frozen=True, eq=False)
class Rows:
    numbers: Floats  # a column for the value, then one for each further input
    times: Times | None
    codes: NDArray[np.int32] | None  # the id of each row, numbered in order of first appearance

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: slice | Ints | Flags) -> "Rows":
        times = None if self.times is None else self.times[rows]
        return Rows(self.numbers[rows], times, None if self.codes is None else self.codes[rows])

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        times = [part.times for part in parts if part.times is not None]
        codes = [part.codes for part in parts if part.codes is not None]
        return cls(
            np.concatenate([part.numbers for part in parts]),
            times[0].followed_by(*times[1:]) if times else None,
            np.concatenate(codes) if codes else None,
        )

    def by_id(self) -> Iterator[tuple[int, Ints | slice]]:
        """Each id's code with the places of its rows. Rows without ids all have code 0."""
        if self.codes is None:
            yield 0, slice(None)
        elif len(self):
            order = np.argsort(self.codes, kind="stable")
            for places in np.split(order, np.flatnonzero(np.diff(self.codes[order])) + 1):
                yield int(self.codes[places[0]]), places

    def as_series(self, name: str | None, notes: list[str]) -> Series:
        values, exog = self.numbers[:, 0], self.numbers[:, 1:]
        rules = TimeRules() if self.times is None else TimeRules(self.times.frequency, self.times.gaps)
        values, exog = np.ascontiguousarray(values), np.ascontiguousarray(exog)
        return Series(name, values, exog, exog[:, :0], self.times, rules, notes=notes)

    def blank_sentinels(self, sentinels: Sequence[Sequence[float] | None]) -> list[float]:
        """Turn each column's sentinels into NaN, in place, and return those met."""
        met: list[float] = []
        for column, numbers in zip(self.numbers.T, sentinels, strict=True):
            for number in present(column, numbers or ()):
                column[column == number] = np.nan
                met.append(number)
        return met

    def first_at_each_time(self) -> Ints:
        """For one series in time order, the place at which each distinct time starts."""
        assert self.times is not None
        ticks = self.times.ticks
        return np.flatnonzero(np.append(True, ticks[1:] != ticks[:-1])[: len(self)])

    def merged(self, rule: str) -> "Rows":
        """One row for each time: the mean, the sum or the last of its usable values."""
        starts = self.first_at_each_time()
        usable = ~np.isnan(self.numbers)
        counts = np.add.reduceat(usable, starts, dtype=np.int64)
        if rule == "last":
            places = np.maximum.reduceat(np.where(usable, np.arange(len(self))[:, None], 0), starts)
            numbers = np.take_along_axis(self.numbers, places, axis=0)
        else:
            with np.errstate(over="ignore", invalid="ignore"):
                numbers = np.add.reduceat(np.where(usable, self.numbers, 0), starts)
            numbers /= np.maximum(counts, 1) if rule == "mean" else 1
        return replace(self[starts], numbers=np.where((counts > 0) & np.isfinite(numbers), numbers, np.nan))
