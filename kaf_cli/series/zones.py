"""Offsets from UTC in a named time zone, for whole arrays of ticks."""

from datetime import UTC, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from kaf_cli.arrays import Ints
from kaf_cli.errors import UsageError
from kaf_cli.series.ticks import DAY, MINUTE

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FIRST_MINUTE, _LAST_MINUTE = -719_000 * 1440, 2_932_000 * 1440  # within Python's years 1 to 9999


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise UsageError(
            f"--timezone must be an IANA zone such as Europe/Berlin or America/New_York, not {name!r}."
        ) from None


def offsets_at(ticks: Ints, zone: str) -> Ints:
    """The zone's offset in minutes at each instant.

    >>> noons = np.array(["2024-03-30T12", "2024-03-31T12"], "M8[us]").astype(int)
    >>> offsets_at(noons, "Europe/Berlin").tolist()
    [60, 120]
    """
    # Clocks change on few days, so the zone is asked once a day, and about single rows only on those days.
    days, day_of = np.unique(ticks // DAY, return_inverse=True)
    offsets, at_end = (_offsets(ends * DAY, zone)[day_of] for ends in (days, days + 1))
    changing = offsets != at_end
    offsets[changing] = _offsets(ticks[changing], zone)
    return offsets


def offsets_of_clock(local: Ints, zone: str) -> tuple[Ints, Ints]:
    """The offsets with which the zone's clock shows these times first, and last.

    The first is the larger in the hour that repeats, and the smaller in the hour that is skipped.
    """
    before, after = offsets_at(local - DAY, zone), offsets_at(local + DAY, zone)
    if (near := np.flatnonzero(before != after)).size:
        old, new = before[near], after[near]
        old_fits, new_fits = (offsets_at(local[near] - each * MINUTE, zone) == each for each in (old, new))
        before[near] = np.where(new_fits & ~old_fits, new, old)
        after[near] = np.where(old_fits & ~new_fits, old, new)
    return before, after


def _offsets(ticks: Ints, zone: str) -> Ints:
    minutes = np.clip(ticks // MINUTE, _FIRST_MINUTE, _LAST_MINUTE)
    return np.array([_offset(minute, zone) for minute in minutes.tolist()], np.int64)


@lru_cache(maxsize=1 << 14)
def _offset(minute: int, zone: str) -> int:
    moment = (_EPOCH + timedelta(minutes=minute)).astimezone(zone_named(zone))
    return round((moment.utcoffset() or timedelta()) / timedelta(minutes=1))
