"""The rows before a lasting shift are moved to the new level, or the fit would take it for a trend."""

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.models.base import Batch

COMPARED, FEWEST = 50, 5  # values on each side, rounded up to whole cycles
MOST_SHIFTS = 4  # the largest, of those that the screen found
LASTING = 0.7  # the move must leave less than this share of the whole series' scatter


def levelled(rows: Batch, cycle: int, *, never_negative: bool) -> Floats:
    """The values of one series."""
    values, shifts, width = rows.values, rows.shifts, cycle * -(-COMPARED // cycle)
    if not shifts.any():
        return values
    for place in np.argsort(-np.abs(shifts), kind="stable")[: min(MOST_SHIFTS, np.count_nonzero(shifts))]:
        sides = values[max(0, place - width) : place], values[place : place + width]
        before, after = (side[~np.isnan(side)] for side in sides)
        if min(len(before), len(after)) >= FEWEST:
            moved = values + (np.median(after) - np.median(before)) * (np.arange(len(values)) < place)
            values = moved if _scatter(moved) < LASTING * _scatter(values) else values
    return np.maximum(values, 0) if never_negative else values


def _scatter(values: Floats) -> float:
    return float(np.nanmean(np.abs(values - np.nanmean(values))))
