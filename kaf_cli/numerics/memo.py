"""Sharing work between series whose arrays are equal, as their dates often are."""

from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

MOST_ITEMS, MOST_RESULTS = 8192, 32  # in an array, and in a function's cache; so its memory is bounded


def by_content(function: Function) -> Function:
    """Remember results by the content of a flat array and any further arguments. They must not be changed.

    >>> doubled = by_content(lambda numbers: 2 * numbers)
    >>> doubled(np.arange(3)) is doubled(np.arange(3))
    True
    """

    @lru_cache(MOST_RESULTS)
    def remembered(content: bytes, kind: np.dtype, *others: Hashable) -> Any:
        return function(np.frombuffer(content, kind), *others)

    @wraps(function)
    def wrapper(numbers: np.ndarray, *others: Hashable) -> Any:
        if len(numbers) > MOST_ITEMS:
            return function(numbers, *others)
        return remembered(numbers.tobytes(), numbers.dtype, *others)

    return cast(Function, wrapper)
