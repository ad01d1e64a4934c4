"""What to expect of the --exog columns in a forecast, whose rows don't have them yet."""

import numpy as np

from kaf_cli.arrays import TINY, Flags, Floats, zero_for_nan
from kaf_cli.numerics.ragged import Segments
from kaf_cli.series.panel import Panel

RECENT_ROWS = 200  # enough for a mean and a correlation, and few enough to follow a change


def with_expected_exog(future: Panel, recent: Panel) -> Panel:
    """Each empty cell goes from its column's last number back towards the mean of the `recent` rows.

    The pace is that of an autoregression of order 1: a column that wanders stays put, and noise is forgotten.
    """
    table = future.table.copy()
    for column in range(future.exogs):
        past, cells = recent.table[:, column], table[:, column]
        means, persistence = map(future.spread, _autoregression(recent, past))
        last, _ = future.latest(cells, recent.latest(past, np.full(recent.count, np.nan))[1])
        empty = np.isnan(cells)
        given_at, _ = future.latest(np.where(empty, np.nan, future.places), np.full(future.count, -1.0))
        np.copyto(cells, means + persistence ** (future.places - given_at) * (last - means), where=empty)
    return future.with_table(table, future.starts)


def after_given_exog(future: Panel, columns: int) -> Flags:
    """The rows whose row before has its first so many columns. No backtest tells how members do on those."""
    given = ~np.isnan(future.table[:, :columns]).any(axis=1) & (columns > 0)
    return np.roll(given, 1) & (future.places > 0)


def _autoregression(rows: Segments, cells: Floats) -> tuple[Floats, Floats]:
    """For each series, the mean, and the share of a departure from it that lasts to the next row."""
    means = rows.sums(zero_for_nan(cells)) / np.maximum(rows.counts(~np.isnan(cells)), 1)
    now = cells - rows.spread(means)
    before = np.where(rows.places > 0, np.roll(now, 1), np.nan)
    products, squares = (rows.sums(zero_for_nan(each)) for each in (now * before, before**2 + 0 * now))
    return means, np.clip(products / (squares + TINY), 0, 1)
