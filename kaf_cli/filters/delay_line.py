"""A tapped delay line: how a filter's input x and target d are read off a tape of samples."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from kaf_cli.arrays import Floats, Ints


class Tap(NamedTuple):
    """One input: (the cell `back` cells before the target − the one `minus` before − shift) × gain."""

    back: int
    minus: int = 0  # 0 subtracts no cell
    shift: float = 0.0
    gain: float = 1.0


class DelayLine:
    """Reads a flat tape that has `width` cells a row, of which the last is the target.

    The filter predicts what the target adds to a base: `offset` plus a weighted sum of earlier
    cells. With the base {1: 1.0} on a tape of width 1, that is the change from the last value.
    """

    def __init__(
        self, taps: Sequence[Tap], width: int = 1, base: dict[int, float] | None = None, offset: float = 0.0
    ) -> None:
        base = base or {}
        self.width = width
        self.offset = offset
        self.back = np.array([tap.back for tap in taps], np.int64)
        self.minus = np.array([tap.minus for tap in taps], np.int64)
        self.shift = np.array([tap.shift for tap in taps], np.float64)
        self.gain = np.array([tap.gain for tap in taps], np.float64)
        self.base_back = np.array(list(base), np.int64)
        self.base_weight = np.array(list(base.values()), np.float64)
        farthest = max([0, *base, *(max(tap.back, tap.minus) for tap in taps)])
        self.reach = farthest // width  # rows that must precede a target

    @classmethod
    def side_by_side(cls, inputs: int) -> Self:
        """The line for a tape whose rows are [x, d]."""
        return cls([Tap(back) for back in range(inputs, 0, -1)], width=inputs + 1)

    def __len__(self) -> int:
        return len(self.back)

    def window(self, cells: Floats, at: int | Ints) -> Floats:
        """x for the target in cell `at`. A column of cells gives a row for each."""
        subtracted = np.where(self.minus > 0, cells[at - self.minus], 0.0)
        return (cells[at - self.back] - subtracted - self.shift) * self.gain

    def base(self, cells: Floats, at: int | Ints) -> Any:
        return self.offset + cells[at - self.base_back] @ self.base_weight
