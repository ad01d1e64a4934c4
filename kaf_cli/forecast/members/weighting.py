"""Arithmetic on weights, with a row for each member. No rounding depends on the number of columns."""

import numpy as np

from kaf_cli.arrays import Floats

TINY = 1e-300


def shares(weights: Floats) -> Floats:
    totals = total(weights)
    return weights / np.where(totals > 0, totals, 1.0)


def total(rows: Floats) -> Floats:
    """The sum of the rows, in order; `sum` would change its order with their length."""
    total = rows[0].copy()
    for row in rows[1:]:
        total += row
    return total


def weighted_mean(predictions: Floats, weights: Floats) -> Floats:
    """The weights must add up to 1, and be 0 where a prediction is NaN."""
    # Blending differences from one member keeps a unanimous prediction exact.
    anchor = np.fmin.reduce(predictions)
    return anchor + total(np.where(weights > 1e-12, weights * (predictions - anchor), 0.0))
