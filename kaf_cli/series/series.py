"""A series: its values, exogenous and known columns, and times."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kaf_cli.arrays import Flags, Floats, Ints, nullable
from kaf_cli.errors import KafError
from kaf_cli.series.calendar.frequency import find_holes, infer_calendar
from kaf_cli.series.calendar.regular import Calendar
from kaf_cli.series.resample.periods import Periods
from kaf_cli.series.resample.totals import PeriodTotals
from kaf_cli.series.rules import TimeRules
from kaf_cli.series.ticks import SECOND
from kaf_cli.series.times import Times


@dataclass(frozen=True, eq=False)
class Series:
    """Consecutive rows of one series, in time order. NaN is missing; a hole in the calendar is no row."""

    id: str | None
    values: Floats
    exog: Floats
    known: Floats
    times: Times | None = None
    rules: TimeRules = field(default_factory=TimeRules)
    places: Ints | None = None  # where each row stood in an input of several series
    ignored: Flags | None = None  # the values that are missing because of --ignore
    calendar: Calendar | None = None  # where it has been settled already
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    source: "Source | None" = None
    in_percent: bool = False  # whether the values were written with %
    censored: bool = False  # whether the last exogenous column is above 0 where a value is a lower bound
    ends_open: bool = False  # whether the last row is of a period that later rows will change; no slice is

    @classmethod
    def of(cls, values: ArrayLike, exog: ArrayLike | None = None, known: ArrayLike | None = None) -> "Series":
        """A series without times. `tidy.from_arrays` also takes the dates of a pandas Series.

        >>> Series.of([1, 2, float("inf")])[1:].values
        array([ 2., nan])
        """
        main = np.atleast_1d(_finite(values))
        return cls(None, main, _columns(exog, main, "exog"), _columns(known, main, "known"))

    @staticmethod
    def joined(parts: Sequence["Series"]) -> "Series":
        """The rows of these parts of one series, end to end. All else is the last part's."""
        last, times = parts[-1], [part.times for part in parts if part.times is not None]
        places = [part.places for part in parts if part.places is not None]
        ignored = [np.zeros(len(part), bool) if part.ignored is None else part.ignored for part in parts]
        return replace(
            last,
            values=np.concatenate([part.values for part in parts]),
            exog=np.concatenate([part.exog for part in parts]),
            known=np.concatenate([part.known for part in parts]),
            times=times[0].followed_by(*times[1:]) if len(times) == len(parts) else None,
            places=np.concatenate(places) if len(places) == len(parts) else None,
            ignored=np.concatenate(ignored) if any(flags.any() for flags in ignored) else None,
        )

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice | Ints | Flags) -> "Series":
        twin = object.__new__(Series)  # a frozen class is slow to set its fields one by one
        vars(twin).update(
            vars(self),
            values=self.values[rows],
            exog=self.exog[rows],
            known=self.known[rows],
            times=None if self.times is None else self.times[rows],
            places=None if self.places is None else self.places[rows],
            ignored=None if self.ignored is None else self.ignored[rows],
            ends_open=False,
        )
        return twin

    @property
    def dated(self) -> Times:
        """The times of a series that is known to have them."""
        assert self.times is not None
        return self.times

    @property
    def clock(self) -> Floats:
        """Each row's time on the wall clock, in seconds since 1970, or NaN without dates."""
        return (
            self.times.local / SECOND if self.times and self.times.are_dates else np.full(len(self), np.nan)
        )

    def find_calendar(self) -> Calendar | None:
        if not self.times:
            return None
        return self.calendar or infer_calendar(self.times, self.rules.frequency)

    def to_json(self) -> dict[str, Any]:
        """The rows alone, for the few that a model holds back."""
        return {
            "values": nullable(self.values),
            "exog": nullable(self.exog),
            "known": nullable(self.known),
            "times": None if self.times is None else self.times.to_json(),
            "ignored": None if self.ignored is None else self.ignored.tolist(),
            "id": self.id,
            "rules": self.rules.to_json(),
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Series":
        values, exog, known = (np.array(saved[key], float) for key in ("values", "exog", "known"))
        times = saved["times"] and Times.from_json(saved["times"])
        ignored = saved["ignored"] and np.array(saved["ignored"], bool)
        return cls(saved["id"], values, exog, known, times, TimeRules(**saved["rules"]), ignored=ignored)

    def summary(self) -> dict[str, Any]:
        """What `kaf inspect` tells of the series, as strict JSON."""
        usable = self.values[~np.isnan(self.values)]
        facts = {"rows": len(self), "values": len(usable), "missing": len(self) - len(usable)}
        ends = (usable[0], usable[-1], usable.min(), usable.max()) if usable.size else ()
        names = ("first_value", "last_value", "min", "max")
        extremes = dict.fromkeys(names) | dict(zip(names, map(float, ends), strict=False))
        return {**facts, **extremes, **self._time_summary(), "notes": list(self.notes)}

    def _time_summary(self) -> dict[str, Any]:
        calendar = self.find_calendar()
        if self.times is None or calendar is None:
            return dict.fromkeys(("first_time", "last_time", "frequency")) | {"absent": 0}
        first, last = self.times[np.array([0, -1])].labels()
        absent = int(find_holes(calendar, self.times)[1].sum())
        return {"first_time": first, "last_time": last, "frequency": calendar.describe(), "absent": absent}


@dataclass(frozen=True, eq=False)
class Source:
    """The rows that a series was made from, which a model that continues must sort out for itself."""

    rows: Series  # in order, before any was merged, added or ignored
    stray: Series | None = None  # a last row that is far ahead
    end: Times | None = None  # of the file, up to which the series is filled out
    periods: Periods | None = None
    tally: PeriodTotals | None = None
    whole_start: bool = True  # whether the rows cover their first period
    whole_end: bool = True
    is_brief: bool = False  # whether the file spans less than two periods


def _columns(numbers: ArrayLike | None, values: Floats, name: str) -> Floats:
    columns = np.empty((values.size, 0)) if numbers is None else _finite(numbers)
    columns = columns[:, None] if columns.ndim == 1 else columns
    if values.ndim != 1 or columns.ndim != 2 or len(columns) != len(values):
        raise KafError(f"A series needs a flat array of values, and one row of {name} for each.")
    return columns


def _finite(numbers: ArrayLike) -> Floats:
    array = np.asarray(numbers, dtype=float)
    return np.where(np.isfinite(array), array, np.nan)
