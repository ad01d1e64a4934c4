"""What the direct member has found, in the data's units, for reports."""

from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.forecast.members.direct_fit import Fit

SAMPLED_ROWS = 1000


class KnownEffect(NamedTuple):
    """For one unit more of a number, for the higher of two values, or for a category over its commonest."""

    change: float
    per_unit: bool


def effects_of(fit: Fit) -> list[KnownEffect]:
    """Averages over the training rows, since an effect may depend on the level and on the other columns."""
    rows = fit.present[:: len(fit.present) // SAMPLED_ROWS | 1]
    inputs, values = fit.training_inputs().take(rows), fit.to_fitted(fit.rows[rows, -1])
    residuals = values - fit.map.predict(inputs)
    known, categories = [], _categories(inputs.known[:, :, 0])
    for j, binary in enumerate(fit.terms.binary.tolist()):
        sides = np.array([inputs.known, inputs.known])
        unit = 1.0 if binary else fit.terms.spread[j]
        if columns := categories.get(j):
            binary, unit, commonest = True, 1.0, max(columns, key=lambda each: fit.terms.centre[each])
            sides[:, :, columns, 0] = 0.0
            sides[0, :, commonest, 0] = sides[1, :, j, 0] = 1.0
        elif binary:
            sides[:, :, j, 0] = fit.terms.extremes[:, j, None]
        else:
            sides[:, :, j] += np.reshape([-unit / 2, unit / 2], (2, 1, 1))
        low, high = (
            fit.to_values(residuals + fit.map.predict(inputs._replace(known=each))) for each in sides
        )
        known.append(KnownEffect(float((high - low).mean() / unit), per_unit=not binary))
    return known


def _categories(cells: Floats) -> dict[int, list[int]]:
    """For each column that is one value of a category, the columns of all its values.

    >>> _categories(np.array([[1, 1, 0, 0.5], [1, 0, 1, 2], [0, 0, 1, 3]]))
    {1: [1, 2], 2: [1, 2]}
    """
    found: dict[int, list[int]] = {}
    for first in range(cells.shape[1]):
        # An empty cell has been given each value's share, and those also add up to 1.
        complete = np.abs(np.cumsum(cells[:, first:], axis=1) - 1).max(axis=0) < 1e-6
        if first not in found and complete[1:].any():
            columns = list(range(first, first + int(complete[1:].argmax()) + 2))
            if ((cells[:, columns] == 0) | (cells[:, columns] == 1)).mean() > 0.5:
                found |= dict.fromkeys(columns, columns)
    return found
