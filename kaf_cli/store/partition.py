"""How series are shared out among blocks. No result depends on it."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")

MOST_SERIES, MOST_ROWS = 256, 1 << 15  # in a block, unless it has one series
LONG, DEAR = (
    200,
    16,
)  # rows from which a series has dear members, and how many rows each of its own then counts for


def load_of(rows: int) -> int:
    """A series' share of a block. Long ones come few to a block, so that several jobs can share them."""
    return max(rows * (DEAR if rows >= LONG else 1), MOST_ROWS // MOST_SERIES)


def in_blocks(items: Iterable[Item], rows_of: Callable[[Item], int]) -> Iterator[list[Item]]:
    """
    >>> [len(block) for block in in_blocks([50] * 300 + [900] * 3, int)]
    [256, 45, 2]
    """
    block: list[Item] = []
    load = 0
    for item in items:
        if block and load + load_of(rows_of(item)) > MOST_ROWS:
            yield block
            block, load = [], 0
        block.append(item)
        load += load_of(rows_of(item))
    if block:
        yield block
