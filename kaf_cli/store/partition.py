"""How series are shared out among blocks. No result depends on it."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")

MOST_SERIES, MOST_ROWS = 256, 1 << 15  # in a block, unless it has one series
LONG, DEAR = 200, 16  # rows from which a series may have dear members, and what each then counts for
ENOUGH_BLOCKS = 16  # for several jobs to share


def load_of(rows: int, dear: float = DEAR) -> float:
    """A series' share of a block. Long ones come few to a block, so that several jobs can share them."""
    return max(rows * (dear if rows >= LONG else 1), MOST_ROWS // MOST_SERIES)


def in_blocks(items: Iterable[Item], rows_of: Callable[[Item], int]) -> Iterator[list[Item]]:
    """A large file has enough blocks anyway, and larger ones are quicker.

    >>> [len(block) for block in in_blocks([50] * 300 + [900] * 3, int)]
    [256, 45, 2]
    >>> len(next(in_blocks([900] * 1000, int)))
    36
    """
    sized = [(item, rows_of(item)) for item in items]
    dear = min(max(ENOUGH_BLOCKS * MOST_ROWS / (sum(rows for _, rows in sized) + 1), 1), DEAR)
    block: list[Item] = []
    load = 0.0
    for item, rows in sized:
        if block and load + load_of(rows, dear) > MOST_ROWS:
            yield block
            block, load = [], 0
        block.append(item)
        load += load_of(rows, dear)
    if block:
        yield block
