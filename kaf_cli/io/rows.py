"""Parsed rows in the order of the file, and their sorting into series."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from kaf_cli.arrays import Flags, Floats, Ints
from kaf_cli.io.cells.sentinels import present
from kaf_cli.io.schema import Schema
from kaf_cli.series.rules import TimeRules
from kaf_cli.series.series import Series
from kaf_cli.series.times import Times


@dataclass(frozen=True, eq=False)
class Rows:
    numbers: Floats  # a column for the value, then the exogenous ones, then the known ones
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

    def as_series(self, name: str | None, schema: Schema, places: Ints | None = None) -> Series:
        """The rows as they stand. `places` says where each stood among those of other series."""
        first_known = 1 + len(schema.exog_columns)
        columns = (self.numbers[:, 0], self.numbers[:, 1:first_known], self.numbers[:, first_known:])
        values, exog, known = map(np.ascontiguousarray, columns)
        in_percent = any(column.format.percent for column in schema.value_columns[:1])
        kinds = {"in_percent": in_percent, "censored": schema.censored is not None}
        return Series(name, values, exog, known, self.times, time_rules(schema), places, **kinds)  # type: ignore[arg-type]

    def blank_sentinels(self, sentinels: Sequence[Sequence[float] | None]) -> list[float]:
        """Turn each column's sentinels into NaN, in place, and return those met."""
        met: list[float] = []
        for column, numbers in zip(self.numbers.T, sentinels, strict=True):
            for number in present(column, numbers or ()):
                column[column == number] = np.nan
                met.append(number)
        return met


def time_rules(schema: Schema) -> TimeRules:
    return _rules(schema.frequency, schema.gaps, schema.repeats, schema.timezone, schema.ignore)


_rules = lru_cache(maxsize=16)(TimeRules)  # which checks them, and each series of a file has the same
