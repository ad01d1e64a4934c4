"""Running means with an exponential memory."""

from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.numerics import backend
from kaf_cli.numerics.rowwise import Rowwise


class RunningMeans(Rowwise):
    """A mean for each series and memory: a plain one until that many values have come, exponential after.

    >>> RunningMeans([2]).run(np.array([[4.0, np.nan, 2.0, 1.0, 0.0]]))
    array([[nan,  4.,  4.,  3.,  2.]])
    """

    saved = ("means", "counts")

    def __init__(self, memories: Sequence[float], series: int = 1) -> None:
        self.memories = np.full((series, len(memories)), memories, np.float64)
        self.means, self.counts = np.zeros(self.memories.shape), np.zeros(self.memories.shape)

    def current(self) -> Floats:
        return np.where(self.counts > 0, self.means, np.nan)

    def run(self, values: Floats, offsets: Ints | None = None) -> Floats:
        """Take in a row of values for each memory, skipping NaNs. Returns the mean before each value."""
        before = np.array(values, np.float64, order="C")
        offsets = np.array([0, before.shape[1]]) if offsets is None else offsets
        loop = backend.loops.smooth if backend.loops else _smooth
        loop(before, offsets, self.means, self.counts, self.memories)
        return before


def _smooth(
    values: Floats, offsets: Ints, all_means: Floats, all_counts: Floats, all_memories: Floats
) -> None:
    for series, (means, counts, memories) in enumerate(zip(all_means, all_counts, all_memories, strict=True)):
        for column in values.T[offsets[series] : offsets[series + 1]]:
            value, known = column.copy(), ~np.isnan(column)
            column[:] = np.where(counts > 0, means, np.nan)
            counts[known] = np.minimum(counts[known] + 1, memories[known])
            means[known] += (value[known] - means[known]) * (1 / counts[known])
