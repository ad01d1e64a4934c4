"""The times of a series, and their labels."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kaf_cli.arrays import Flags, Ints
from kaf_cli.numerics.memo import by_content
from kaf_cli.series.ticks import MINUTE, Ticks

UNITS = ("Y", "M", "D", "s", "ms", "us")
NO_OFFSET = -(2**15)  # of a row that was written without one, among rows that have theirs

_PIECE_ROWS = 1 << 16


@dataclass(frozen=True)
class Times:
    """One time for each row. With offsets, which are in minutes, the ticks are in UTC."""

    ticks: Ticks
    offsets: NDArray[np.int16] | None = None
    unit: str = "s"
    zone: str | None = None

    def __len__(self) -> int:
        return len(self.ticks)

    def __getitem__(self, rows: slice | Ints | Flags) -> "Times":
        offsets = None if self.offsets is None else self.offsets[rows]
        return Times(self.ticks[rows], offsets, self.unit, self.zone)

    @property
    def are_dates(self) -> bool:
        return self.ticks.dtype.kind == "i"

    @property
    def has_clock(self) -> bool:
        """Whether they tell the time of day."""
        return self.are_dates and UNITS.index(self.unit) > UNITS.index("D")

    @property
    def local(self) -> Ticks:
        """The ticks as the clock on the wall showed them."""
        return self.ticks if self.offsets is None else self.ticks + self.offsets.astype(np.int64) * MINUTE

    @property
    def paced(self) -> Ticks:
        """The ticks by which steps are counted: the wall clock in a named zone, and else elapsed time."""
        return self.local if self.zone else self.ticks

    def followed_by(self, *others: "Times") -> "Times":
        parts = [self, *others]
        ticks = np.concatenate([part.ticks for part in parts])
        if all(part.offsets is None for part in parts):
            return replace(self, ticks=ticks)
        offsets = [np.full(len(p), NO_OFFSET, np.int16) if p.offsets is None else p.offsets for p in parts]
        return replace(self, ticks=ticks, offsets=np.concatenate(offsets))

    def among(self, others: "Times") -> "Times":
        """One time, written as the others are: without its offset, or with that of the nearest of them."""
        if (self.offsets is None) == (others.offsets is None) or not len(others):
            return self
        if others.offsets is None:
            return Times(self.local, None, self.unit)
        offsets = others.offsets[[np.abs(others.local - self.ticks).argmin()]]
        return Times(self.ticks - offsets.astype(np.int64) * MINUTE, offsets, others.unit, others.zone)

    def label(self, row: int) -> str:
        return self[np.array([row])].labels()[0]

    def to_json(self) -> dict[str, Any]:
        offsets = None if self.offsets is None else self.offsets.tolist()
        return {"ticks": self.ticks.tolist(), "offsets": offsets, "unit": self.unit, "zone": self.zone}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Times":
        offsets = None if saved["offsets"] is None else np.array(saved["offsets"], np.int16)
        return cls(np.array(saved["ticks"]), offsets, saved["unit"], zone=saved["zone"])

    def exact_unit(self) -> str:
        """The coarsest unit, from this one on, in which every time can be written."""
        if not self.are_dates:
            return self.unit
        moments = self.local.view("M8[us]")
        return next(
            u for u in UNITS[UNITS.index(self.unit) :] if (moments.astype(f"M8[{u}]") == moments).all()
        )

    def labels(self) -> list[str]:
        """ISO 8601 in this unit, or a finer one for a time that needs it."""
        if len(self) > _PIECE_ROWS:  # NumPy's texts take several times the memory of Python's.
            pieces = (self[start : start + _PIECE_ROWS] for start in range(0, len(self), _PIECE_ROWS))
            return [label for piece in pieces for label in piece.labels()]
        if not self.are_dates:
            return [repr(tick).removesuffix(".0") for tick in self.ticks.tolist()]
        moments = self.local.view("M8[us]")
        rounded = moments.astype(f"M8[{self.unit}]")
        labels = list(_spelled(rounded))
        if (finer := np.flatnonzero(rounded != moments)).size:
            rest = Times(self.local[finer], unit=UNITS[UNITS.index(self.unit) + 1])
            for place, label in zip(finer.tolist(), rest.labels(), strict=True):
                labels[place] = label
        if self.offsets is None:
            return labels
        offsets = self.offsets.tolist()
        suffixes = {m: f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in set(offsets)}
        return [label + suffixes[minutes] for label, minutes in zip(labels, offsets, strict=True)]


@by_content
def _spelled(moments: NDArray[np.datetime64]) -> list[str]:
    return np.datetime_as_string(moments).tolist()
