"""The last rows of each series, which a model keeps to fit, backtest and choose its members again."""

import numpy as np

from kaf_cli.arrays import Floats, Ints, some
from kaf_cli.forecast.exog import RECENT_ROWS, with_expected_exog
from kaf_cli.models.base import Context
from kaf_cli.models.screen import Screened
from kaf_cli.numerics.ragged import Ragged, Segments
from kaf_cli.numerics.rowwise import Rowwise
from kaf_cli.series.panel import Panel

# The last columns of a kept row. The series' others come first.
VALUE, CLEANED, MARKS, CLOCK = -5, -4, slice(-3, -1), -1


class History(Rowwise):
    saved = ("kept", "last", "steps")

    def __init__(self, series: int, context: Context) -> None:
        self.exogs = context.exogs
        self.steps = np.zeros(series, np.int64)  # the number of the next
        self.kept = Ragged.zeros(self.steps, context.exogs + context.knowns - VALUE)
        self.last = np.full(series, np.nan)  # the last value that was not missing

    def clear(self) -> None:
        self.kept, self.last[:] = Ragged.zeros(0 * self.steps, self.kept.values.shape[1]), np.nan

    def values(self, series: int) -> Floats:
        return self.kept[series][:, VALUE]

    def rows(self, column: int = VALUE) -> Panel:
        """With the values as they came, or as the members saw them."""
        table = self.kept.values[:, [*range(self.kept.values.shape[1] + VALUE), column]].copy(order="C")
        return Panel(
            table, self.kept.values[:, CLOCK], self.kept.offsets, self.steps - self.kept.lengths, self.exogs
        )

    @property
    def marks(self) -> Floats:
        return self.kept.values[:, MARKS]

    def continued(self, panel: Panel, filled: int) -> Panel:
        """These next rows with their step numbers, and with each gap in the first columns `filled`."""
        table = panel.table
        if filled and np.isnan(table[:, :filled]).any():
            table, rows = (
                table.copy(),
                np.vstack([self.kept.values, np.full(self.kept.values.shape[1], np.nan)]),
            )
            earlier = rows[np.where(self.kept.lengths > 0, self.kept.offsets[1:] - 1, -1)]
            for column in range(filled):
                cells = table[:, column]
                np.copyto(cells, panel.latest(cells, earlier[:, column])[0], where=np.isnan(cells))
        return panel.with_table(table, self.steps.copy())

    def ahead(self, future: Panel) -> Panel:
        """The rows of a forecast with their step numbers, and with the exog that is expected."""
        future = future.with_table(future.table, self.steps.copy())
        if not self.exogs:
            return future
        ends = self.kept.lengths
        kept = self.kept.windows(np.arange(len(ends)), np.maximum(ends - RECENT_ROWS, 0), ends)
        recent = Panel(kept.values, kept.values[:, CLOCK], kept.offsets, self.steps - kept.lengths)
        return with_expected_exog(future, recent)

    def seasonal_naive(self, panel: Panel, periods: Ints) -> Floats | float:
        """For each of these next rows, the value a season before it. A period of 0 gives NaN."""
        if not some(periods):
            return np.nan
        if panel.count == 1 and panel.rows <= periods[0] <= self.kept.rows:  # as for a stream's line
            return self.kept.values[-periods[0] :, VALUE][: panel.rows].copy()
        lags = panel.spread(periods)
        places, earlier = panel.places - lags, panel.values[np.maximum(np.arange(panel.rows) - lags, 0)]
        old = places < 0
        earlier[old] = self._kept_at(panel.owners[old], places[old])
        return np.where(lags > 0, earlier, np.nan)

    def repeated(self, future: Segments, periods: Ints) -> Floats | float:
        """Likewise for a forecast, which repeats the last season."""
        if not periods.any():
            return np.nan
        lags = future.spread(periods)
        return self._kept_at(future.owners, np.where(lags > 0, future.places % np.maximum(lags, 1) - lags, 0))

    def add(self, panel: Panel, screened: Screened, keep: Ints) -> Floats:
        """Returns the naive forecast of each row, which is the last value before it."""
        columns = panel.table, screened.values[:, None], screened.marks, panel.clock[:, None]
        self.kept = self.kept.followed_by(Ragged(np.concatenate(columns, axis=1), panel.offsets), keep)
        self.steps = self.steps + panel.lengths
        naive, self.last = panel.latest(panel.values, self.last)
        return naive

    def trim(self, keep: Ints) -> None:
        lengths = self.kept.lengths
        if (lengths > keep).any():
            self.kept = self.kept.windows(np.arange(len(keep)), np.maximum(lengths - keep, 0), lengths)

    def replace_cleaned(self, screened: Screened) -> None:
        self.kept.values[:, CLEANED], self.kept.values[:, MARKS] = screened.values, screened.marks

    def _kept_at(self, series: Ints, places: Ints) -> Floats:
        """The places count back from the end, from −1. One that is not kept gives NaN."""
        values, inside = np.full(len(series), np.nan), (places < 0) & (places >= -self.kept.lengths[series])
        values[inside] = self.kept.values[(self.kept.offsets[series + 1] + places)[inside], VALUE]
        return values
