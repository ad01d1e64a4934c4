"""Find the columns that tell several series apart, where times repeat."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from kaf_cli.arrays import Ints
from kaf_cli.io.cells.kinds import Kind, kind_of
from kaf_cli.io.detect.columns import Column, has_id_name
from kaf_cli.io.schema import Schema

_MOST_CANDIDATES = 6
_MOST_KEYS = 3


def id_candidates(columns: Sequence[Column], schema: Schema) -> list[Column]:
    """The unused columns that could be ids: those named like one, then text, then whole numbers."""
    used = set(schema.places)
    able = [c for c in columns if c.place not in used and (c.kind is Kind.TEXT or _holds_codes(c))]
    able = [column for column in able if not column.numbers_the_rows]
    return sorted(able, key=lambda c: (not has_id_name(c), c.kind is not Kind.TEXT))[:_MOST_CANDIDATES]


def _holds_codes(column: Column) -> bool:
    """Whole numbers, with perhaps some words among them, as in the stores 101, 102 and web."""
    cells = filter(None, set(column.cells))
    return column.kind is Kind.NUMBER and all(
        cell.isdecimal() or kind_of(cell) is Kind.TEXT for cell in cells
    )


def explaining(slots: Ints, candidates: dict[Column, Ints]) -> list[Column]:
    """The fewest columns that explain why rows share a slot, which is a time within a series.

    Each candidate comes with a code for its cell in each row.
    """
    rows, distinct = len(slots), int(slots.max()) + 1
    repeats = rows - distinct
    counts = {column: len(np.unique(codes)) for column, codes in candidates.items()}
    able = [column for column, count in counts.items() if 1 < count <= rows / 2]
    partly = []
    for size in range(1, _MOST_KEYS + 1):
        for columns in combinations(able, size):
            series = combined([candidates[column] for column in columns])
            explained, count = int(combined([slots, series]).max()) + 1 - distinct, int(series.max()) + 1
            # A few measurements together tell any rows apart, but make series of a row or two.
            is_panel = size == 1 or (count <= rows / 3 and rows >= 0.03 * count * distinct)
            if is_panel and explained >= repeats * (1 if size == 1 else 0.99):
                return sorted(columns, key=lambda column: column.place)
            if size == 1 and columns[0].kind is Kind.TEXT and explained >= min(repeats, distinct) / 2:
                partly.append(columns[0])
    return partly[:1]


def combined(keys: Sequence[np.ndarray]) -> Ints:
    """A code from 0 up for each distinct combination."""
    codes = np.unique(keys[0], return_inverse=True)[1]
    for key in keys[1:]:
        codes = np.unique(codes * (int(key.max()) + 1) + key, return_inverse=True)[1]
    return codes
