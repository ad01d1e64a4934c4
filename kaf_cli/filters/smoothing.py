"""Running means with an exponential memory."""

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters import backend
from kaf_cli.filters.state import State, Stateful, stored


class RunningMeans(Stateful):
    """Several means side by side: plain ones until `memory` values have come, exponential after.

    >>> RunningMeans(1, memory=2).run(np.array([[4.0, np.nan, 2.0, 1.0, 0.0]]))
    array([[nan,  4.,  4.,  3.,  2.]])
    """

    keys = stored("means", "counts")

    means: Floats
    counts: Floats

    def __init__(self, how_many: int, memory: float | Floats) -> None:
        """There is one `memory` for all the means, or one for each."""
        self.how_many = how_many
        self.memories = np.full(how_many, memory, np.float64)
        vars(self).update(self.blank())

    def blank(self) -> State:
        return {"means": np.zeros(self.how_many), "counts": np.zeros(self.how_many)}

    def current(self) -> Floats:
        return np.where(self.counts > 0, self.means, np.nan)

    def run(self, values: Floats) -> Floats:
        """Take in a row of values for each mean, skipping NaNs. Returns the mean before each value."""
        before = np.array(values, np.float64, order="C")
        smooth = backend.loops.smooth if backend.loops else _smooth_numpy
        smooth(before, self.means, self.counts, self.memories)
        return before


def _smooth_numpy(values: Floats, means: Floats, counts: Floats, memories: Floats) -> None:
    for column in values.T:
        value, known = column.copy(), ~np.isnan(column)
        column[:] = np.where(counts > 0, means, np.nan)
        counts[known] = np.minimum(counts[known] + 1, memories[known])
        means[known] += (value[known] - means[known]) * (1 / counts[known])
