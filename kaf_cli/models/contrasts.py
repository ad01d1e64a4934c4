"""The two settings of a known column between which its effect is reported."""

from typing import NamedTuple, Self

import numpy as np

from kaf_cli.arrays import Floats, mean_of_known, zero_for_nan


class Contrasts(NamedTuple):
    """A number is raised a little, a flag is set, and each value of a category replaces its commonest."""

    settings: Floats  # by column, side and column: the cell that is set, or NaN
    steps: Floats  # by how much each column of numbers is moved; 0 for the others

    @classmethod
    def of(cls, known: Floats) -> Self:
        count, means = known.shape[1], zero_for_nan(mean_of_known(known))
        cells, settings = np.where(np.isnan(known), means, known), np.full((count, 2, count), np.nan)
        extremes = np.array([np.fmin.reduce(known), np.fmax.reduce(known)])
        is_set = ((known == extremes[0]) | (known == extremes[1]) | np.isnan(known)).all(axis=0)
        for column in np.flatnonzero(is_set).tolist():
            settings[column, :, column] = extremes[:, column]
        for column, values in categories_in(cells).items():
            settings[column][:, values], is_set[column] = 0, True
            settings[column, 0, max(values, key=means.__getitem__)] = settings[column, 1, column] = 1
        return cls(settings, np.where(is_set, 0.0, cells.std(axis=0) / 100))

    def sides(self, column: int, known: Floats) -> Floats:
        """These rows, before and after."""
        sides = np.where(np.isnan(settings := self.settings[column, :, None]), known, settings)
        sides[1, :, column] += self.steps[column]
        return sides


def categories_in(cells: Floats) -> dict[int, list[int]]:
    """For each column that is one value of a category, the columns of all its values.

    >>> categories_in(np.array([[1, 1, 0, 0.5], [1, 0, 1, 2], [0, 0, 1, 3]]))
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
