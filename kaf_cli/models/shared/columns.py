"""The known columns of a file on one scale, so that a slope means the same in each of its series."""

from typing import NamedTuple, Self

import numpy as np

from kaf_cli.arrays import ROUNDING, TINY, Floats, mean_of_known
from kaf_cli.numerics.ragged import Segments
from kaf_cli.series.panel import Panel

UNLIKE = 0.1  # how far the series' sizes must lie from the usual one, as a share
RARE = 0.001  # the share of cells at each end that may be mistyped


class Columns(NamedTuple):
    """A column counts in logarithms if it is positive and its size differs by series, as a price does."""

    logged: Floats  # 1 or 0
    scale: Floats  # the usual distance of a cell from its series' mean
    reach: Floats  # in scales: how far from that mean a cell may count. It is 0 for a constant column.

    @classmethod
    def of(cls, rows: Panel, *, logs: bool) -> Self:
        count, logged = rows.known.shape[1], logs & ~(rows.known <= 0).any(axis=0)
        sizes = means_of(np.log(np.where(logged, rows.known, 1.0)), rows)
        logged &= mean_of_known(np.abs(sizes - mean_of_known(sizes))) > UNLIKE
        plain = cls(np.where(logged, 1.0, 0.0), np.ones(count), np.zeros(count))
        cells = plain.cells(rows.known)
        departures = np.nan_to_num(cells - rows.spread(means_of(cells, rows)))
        departures[np.abs(departures) <= ROUNDING * np.abs(cells)] = 0
        least, low, high, most = np.quantile(departures, [0, RARE, 1 - RARE, 1], axis=0).reshape(4, -1)
        ranges = np.where(high - low > (most - least) / 100, high - low, most - least)
        ranges = np.where(((cells == 0) | (cells == 1) | np.isnan(cells)).all(axis=0), most > least, ranges)
        scale = np.where(ranges > 0, np.clip(departures, -ranges, ranges).std(axis=0), 1.0)
        return plain._replace(scale=scale, reach=ranges / scale)

    def cells(self, known: Floats) -> Floats:
        return np.where(self.logged > 0, np.log(np.maximum(known, TINY)), known)

    def standard(self, departures: Floats) -> Floats:
        """From differences between such cells."""
        return np.minimum(np.maximum(departures / self.scale, -self.reach), self.reach)


def means_of(cells: Floats, rows: Segments) -> Floats:
    """By series and column, or NaN where a series has no cell."""
    means = np.empty((rows.count, cells.shape[1]))
    for own, column in zip(means.T, cells.T, strict=True):
        counts = rows.counts(present := ~np.isnan(column))
        own[:] = rows.sums(np.where(present, column, 0)) / np.where(counts, counts, np.nan)
    return means
