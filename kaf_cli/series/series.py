"""A series: its values, further inputs and times."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kaf_cli.arrays import Floats
from kaf_cli.errors import KafError
from kaf_cli.series.frequency import find_holes, infer_calendar
from kaf_cli.series.times import Times


@dataclass(frozen=True, eq=False)
class Series:
    """Consecutive rows of one series, in time order. NaN is missing; a hole in the calendar is no row."""

    id: str | None
    values: Floats
    exog: Floats
    times: Times | None = None
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, values: ArrayLike, exog: ArrayLike | None = None) -> "Series":
        """A series without times, from plain arrays.

        >>> Series.of([1, 2, float("inf")])[1:].values
        array([ 2., nan])
        """
        main = _finite(values)
        further = np.empty((main.size, 0)) if exog is None else _finite(exog)
        further = further[:, None] if further.ndim == 1 else further
        if main.ndim != 1 or further.ndim != 2 or len(further) != len(main):
            raise KafError("A series needs a flat array of values, and one row of exog for each.")
        return cls(None, main, further)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice) -> "Series":
        times = None if self.times is None else self.times[rows]
        return Series(self.id, self.values[rows], self.exog[rows], times, self.notes)

    def summary(self) -> dict[str, Any]:
        """What `kaf inspect` tells of the series, as strict JSON."""
        usable = self.values[~np.isnan(self.values)]
        facts = {"rows": len(self), "values": len(usable), "missing": len(self) - len(usable)}
        ends = (usable[0], usable[-1], usable.min(), usable.max()) if usable.size else ()
        names = ("first_value", "last_value", "min", "max")
        extremes = dict.fromkeys(names) | dict(zip(names, map(float, ends), strict=False))
        return {**facts, **extremes, **self._time_summary(), "notes": list(self.notes)}

    def _time_summary(self) -> dict[str, Any]:
        if not self.times:
            return dict.fromkeys(("first_time", "last_time", "frequency")) | {"absent": 0}
        calendar = infer_calendar(self.times)
        first, last = self.times[np.array([0, -1])].labels()
        absent = int(find_holes(calendar, self.times)[1].sum())
        return {"first_time": first, "last_time": last, "frequency": calendar.describe(), "absent": absent}


def _finite(numbers: ArrayLike) -> Floats:
    array = np.asarray(numbers, dtype=float)
    return np.where(np.isfinite(array), array, np.nan)
