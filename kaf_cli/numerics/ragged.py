"""Many series laid end to end in one array.

No result for one series may depend on its neighbours, even in the last bit. So sums over a series add one
number at a time, with `bincount` or `cumsum`: the order of `sum` changes with an array's shape.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Self

import numpy as np

from kaf_cli.arrays import Flags, Floats, Ints, some

Index = slice | Ints
SPARE_ROWS = 256


def offsets_of(lengths: Sequence[int] | Ints) -> Ints:
    if isinstance(lengths, list):
        return np.array([0, *accumulate(lengths)], np.int64)
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.add.accumulate(lengths, out=offsets[1:])
    return offsets


def runs(starts: Ints, stops: Ints) -> tuple[Index, Ints]:
    """The index of these runs of rows, and their offsets once they are laid end to end.

    >>> runs(np.array([5, 0]), np.array([7, 3]))
    (array([5, 6, 0, 1, 2]), array([0, 2, 5]))
    """
    if len(starts) == 1:  # a slice copies nothing, which matters to a long series and to a stream
        start, stop = int(starts[0]), int(stops[0])
        return slice(start, stop), np.array([0, stop - start])
    offsets = offsets_of(lengths := stops - starts)
    return np.arange(offsets[-1]) + (starts - offsets[:-1]).repeat(lengths), offsets


class Segments:
    """Where each series lies: series i has the rows from `offsets[i]` up to `offsets[i + 1]`."""

    def __init__(self, offsets: Ints) -> None:
        self.offsets, self.lengths = offsets, offsets[1:] - offsets[:-1]
        self.count, self.rows = len(offsets) - 1, int(offsets[-1])  # of series, and of all their rows

    @cached_property
    def owners(self) -> Ints:
        """Each row's series."""
        return self.spread(np.arange(self.count))

    @cached_property
    def places(self) -> Ints:
        """Each row's place in its series."""
        return np.arange(self.rows) - self.spread(self.offsets[:-1])

    def span(self, series: int) -> slice:
        return slice(self.offsets[series], self.offsets[series + 1])

    def spread(self, by_series: np.ndarray) -> np.ndarray:
        """For each row, its series' item."""
        return by_series.repeat(self.lengths, axis=0)

    def sums(self, numbers: Floats | Flags) -> Floats:
        """For each series, the sum of its rows' numbers."""
        return np.bincount(self.owners, numbers, self.count).astype(np.float64, copy=False)

    def counts(self, flags: Flags) -> Ints:
        """For each series, how many of its rows have the flag."""
        ends = self.offsets_among(flags)
        return ends[1:] - ends[:-1]

    def means(self, numbers: Floats | Flags) -> Floats:
        """Likewise their mean, or 0 for a series without rows."""
        return self.sums(numbers) / np.maximum(self.lengths, 1)

    def running(self, numbers: Floats) -> Floats:
        """For each row, the sum of its series' numbers up to its own."""
        sums = numbers.copy()
        for series in np.flatnonzero(self.lengths > 1).tolist():
            sums[self.span(series)] = numbers[self.span(series)].cumsum()
        return sums

    def counts_before(self, flags: Flags) -> Ints:
        """For each row, how many earlier rows of its series have the flag. Rows are along the last axis."""
        totals = np.zeros((*flags.shape[:-1], self.rows + 1), np.int64)
        flags.cumsum(axis=-1, out=totals[..., 1:])
        return totals[..., :-1] - totals.take(self.offsets[:-1], axis=-1).repeat(self.lengths, axis=-1)

    def offsets_among(self, flags: Flags) -> Ints:
        """The offsets that the rows with the flag have among themselves."""
        return flags.nonzero()[0].searchsorted(self.offsets)

    def padded(self, numbers: Floats) -> Floats:
        """As a table with a row for each series, filled out with NaN. It has at least one column."""
        table = np.full((self.count, max(1, self.lengths.max(initial=0))), np.nan)
        table[self.owners, self.places] = numbers
        return table

    def latest(self, numbers: Floats, earlier: Floats) -> tuple[Floats, Floats]:
        """The last number that is not NaN before each row and at each series' end, else `earlier`.

        >>> Segments(np.array([0, 2, 3])).latest(np.array([1, np.nan, np.nan]), np.array([7.0, 8]))
        (array([7., 1., 8.]), array([1., 8.]))
        """
        if self.count == 1 and not some(np.isnan(joined := np.concatenate([earlier, numbers]))):
            return joined[:-1], joined[-1:].copy()
        joined = np.insert(numbers, self.offsets[:-1], earlier)
        firsts = self.offsets + np.arange(self.count + 1)
        kept = ~np.isnan(joined)
        kept[firsts[:-1]] = True
        joined = joined[np.maximum.accumulate(np.where(kept, np.arange(len(joined)), 0))]
        return np.delete(joined, firsts[1:] - 1), joined[firsts[1:] - 1]


class Ragged(Segments):
    """Any number of rows for each series.

    >>> both = Ragged.of([np.array([1.0, 2]), np.array([3.0])])
    >>> both.followed_by(both, keep=3)[0]
    array([2., 1., 2.])
    """

    def __init__(self, values: Floats, offsets: Ints) -> None:
        super().__init__(offsets)
        self.values = values
        self._room = values  # the values, and any spare rows behind them

    @classmethod
    def of(cls, parts: Sequence[Floats]) -> Self:
        return cls(np.concatenate(parts), offsets_of([len(part) for part in parts]))

    @classmethod
    def zeros(cls, lengths: Sequence[int] | Ints, *columns: int) -> Self:
        offsets = offsets_of(lengths)
        return cls(np.zeros((offsets[-1], *columns)), offsets)

    def __getitem__(self, series: int) -> Floats:
        return self.values[self.span(series)]

    def parts(self) -> list[Floats]:
        return [self.values[start:stop] for start, stop in pairwise(self.offsets.tolist())]

    def windows(self, series: Ints, starts: Ints, stops: Ints) -> "Ragged":
        """These places of these series, which may repeat."""
        rows, offsets = runs(self.offsets[series] + starts, self.offsets[series] + stops)
        return Ragged(self.values[rows], offsets)

    def where(self, flags: Flags) -> "Ragged":
        return (
            self
            if np.count_nonzero(flags) == self.rows
            else Ragged(self.values[flags], self.offsets_among(flags))
        )

    def followed_by(self, more: "Ragged", keep: Ints | int) -> "Ragged":
        """With more rows for each series, of which only the last `keep` stay."""
        if self.count == 1:
            return self._extended(more, keep if isinstance(keep, int) else keep.item())
        old, new = np.clip(keep - more.lengths, 0, self.lengths), np.minimum(more.lengths, keep)
        stops = np.column_stack([self.offsets[1:], self.rows + more.offsets[1:]]).ravel()
        rows, offsets = runs(stops - np.column_stack([old, new]).ravel(), stops)
        return Ragged(np.concatenate([self.values, more.values]).take(rows, axis=0), offsets[::2].copy())  # type: ignore[arg-type]

    def _extended(self, more: "Ragged", keep: int) -> "Ragged":
        """A lone series hands its spare rows on, so that each line of a stream need not copy all the rest."""
        room, self._room, end = self._room, self.values, self.rows + more.rows
        if len(room) < end:
            room = np.empty((end + SPARE_ROWS, *self.values.shape[1:]))
            room[: self.rows] = self.values
        room[self.rows : end] = more.values
        first = max(end - keep, 0)
        joined = Ragged(room[first:end], np.array([0, end - first]))
        joined._room = room[first:]
        return joined
