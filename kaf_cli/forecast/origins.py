"""Rolling origins: forecasts from several places in known rows, each made before the rows after it."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Forecast = TypeVar("Forecast")


def stride_over(rows: int, origins: int) -> int:
    """The step between origins. It is odd, or they could all fall on the same hour of each day."""
    return math.ceil(rows / origins) | 1


def roll(
    origins: Iterable[int], observe: Callable[[slice], object], forecast: Callable[[int], Forecast]
) -> Iterator[Forecast]:
    """For each origin in turn, observe the rows up to it, and then forecast from it.

    >>> list(roll([2, 5], print, lambda origin: f"from {origin}"))
    slice(0, 2, None)
    slice(2, 5, None)
    ['from 2', 'from 5']
    """
    done = 0
    for origin in origins:
        observe(slice(done, origin))
        done = origin
        yield forecast(origin)
