"""Times and ranges as the user writes them, in `--ignore` and `--until`."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from kaf_cli.arrays import Flags
from kaf_cli.errors import KafError, UsageError
from kaf_cli.series.ticks import MINUTE, Tick
from kaf_cli.series.times import Times

_DATE = re.compile(
    r"(\d{4}(?:-\d\d(?:-\d\d)?)?)(?:[T ](\d\d(?::\d\d(?::\d\d(?:\.\d{1,6})?)?)?)(Z|[+-]\d\d:\d\d)?)?"
)
_QUARTER_OR_WEEK = re.compile(r"(\d{4})-?(?:Q([1-4])|W(\d\d))")


@dataclass(frozen=True)
class Moment:
    """A written time. As a date it lasts for all of its last field; `2020` is both a year and a number."""

    text: str
    dates: tuple[int, int] | None  # the first and the last tick on the wall clock
    offset: int | None
    number: float | None

    def bounds(self, times: Times, option: str) -> tuple[Tick | np.ndarray, Tick | np.ndarray]:
        """The first and the last tick, to compare with the local ticks of these times."""
        if not times.are_dates and self.number is not None:
            return self.number, self.number
        if not times.are_dates or self.dates is None:
            kind = "dates, such as 2024-03-15" if times.are_dates else "plain numbers"
            raise KafError(f"{option} has {self.text!r}, but the times of the series are {kind}.")
        if self.offset is None or times.offsets is None:
            return self.dates
        shift = (times.offsets.astype(np.int64) - self.offset) * MINUTE
        return self.dates[0] + shift, self.dates[1] + shift


@dataclass(frozen=True)
class Span:
    """From the start of one time to the end of another. An end that is left out is open."""

    text: str
    first: Moment | None
    last: Moment | None

    def meets(self, times: Times, lengths: np.ndarray | None = None) -> Flags:
        """Which times lie in the span, or start a period of these lengths that reaches into it."""
        local, inside = times.local, np.ones(len(times), bool)
        if self.first:
            ends = local if lengths is None else local + lengths - times.are_dates
            start = self.first.bounds(times, "--ignore")[0]
            inside &= ends >= start if lengths is None or times.are_dates else ends > start
        if self.last:
            inside &= local <= self.last.bounds(times, "--ignore")[1]
        return inside


@lru_cache(maxsize=16)
def parse_spans(text: str) -> tuple[Span, ...]:
    """The spans in a list such as `2020-03..2020-06,2023-12`."""
    spans = []
    for item in map(str.strip, text.split(",")):
        start, dots, end = item.partition("..")
        first = parse_moment(start, "--ignore") if start or not end else None
        last = (parse_moment(end, "--ignore") if end else None) if dots else first
        if first and last and _is_reversed(first, last):
            raise UsageError(f"--ignore has {item!r}, which ends before it starts.")
        spans.append(Span(item, first, last))
    return tuple(spans)


def parse_moment(text: str, option: str) -> Moment:
    text = text.strip()
    dates, offset, number = None, None, None
    with suppress(ValueError):
        number = float(text) if math.isfinite(float(text)) else None
    with suppress(ValueError):
        dates, offset = _as_dates(text.upper())
    if dates is None and number is None:
        raise UsageError(
            f"{option} takes times such as 2024, 2024-03, 2024-Q1, 2024-03-15 or 2024-03-15T10:00, "
            f"or step numbers, not {text!r}."
        )
    return Moment(text, dates, offset, number)


def _as_dates(text: str) -> tuple[tuple[int, int] | None, int | None]:
    offset, length = None, 1
    if parts := _DATE.fullmatch(text):
        start = np.datetime64(f"{parts[1]}T{parts[2]}" if parts[2] else parts[1])
        if zone := parts[3]:
            offset = 0 if zone == "Z" else int(zone[:3]) * 60 + int(zone[0] + zone[4:])
    elif not (parts := _QUARTER_OR_WEEK.fullmatch(text)):
        return None, None
    elif parts[2]:
        start, length = np.datetime64(f"{parts[1]}-{3 * int(parts[2]) - 2:02}"), 3
    else:
        start, length = np.datetime64(date.fromisocalendar(int(parts[1]), int(parts[3]), 1)), 7
    first, following = (start + np.array([0, length])).astype("M8[us]").astype(np.int64).tolist()
    return (first, following - 1), offset


def _is_reversed(first: Moment, last: Moment) -> bool:
    if first.number is not None and last.number is not None:
        return first.number > last.number
    if first.dates is None or last.dates is None:
        return False
    return first.dates[0] - (first.offset or 0) * MINUTE > last.dates[1] - (last.offset or 0) * MINUTE
