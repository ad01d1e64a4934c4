"""Which days of the week are the weekend. Monday is 0."""

from functools import cache

from kaf_cli.errors import UsageError
from kaf_cli.models.calendar.holidays import weekend_in
from kaf_cli.series.days import WEEKEND

NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def checked_weekend(given: object) -> str:
    """
    >>> checked_weekend("Saturday, FRI")
    'fri,sat'
    """
    parts = given if isinstance(given, list | tuple) else str(given).split(",")
    words = [str(part).strip().lower() for part in parts]
    days = [name[:3] for name in NAMES if any(len(word) > 1 and name.startswith(word) for word in words)]
    if not 0 < len(days) == len(words) < len(NAMES):
        raise UsageError(f"--weekend takes one to six days of the week, such as fri,sat; not {given}.")
    return ",".join(days)


@cache
def weekend_of(given: str | None, holidays: str | None) -> tuple[int, ...]:
    if given:
        return tuple(day for day, name in enumerate(NAMES) if name[:3] in given)
    return weekend_in(holidays) if holidays else WEEKEND
