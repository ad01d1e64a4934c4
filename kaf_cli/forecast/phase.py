"""Where a separate series stands in the seasons of the one that a model has learnt."""

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.numerics.ragged import Ragged
from kaf_cli.numerics.rowwise import Rowwise
from kaf_cli.series.panel import Panel

COUNTS = np.array([4, 7, 12, 24, 48, 96, 192])  # of its first rows, at which it is placed anew


class Phase(Rowwise):
    """The model's last forecast of a whole cycle is the pattern, which is turned to fit the new values."""

    saved = ("pattern", "origins")

    def __init__(self, series: int) -> None:
        self.origins = np.zeros(series, np.int64)  # the step number of each pattern's first value
        self.pattern = Ragged.zeros(self.origins)  # empty once its series is placed for good

    def start(self, pattern: Floats, rows: Panel) -> None:
        self.pattern, self.origins = Ragged(pattern, rows.offsets), rows.starts.copy()

    def room(self, seen: Ints, most: int) -> Ints | int:
        """Rows until each series, which has had so many, is placed again."""
        if not self.pattern.rows:
            return most
        return np.where(
            self.pattern.lengths > 0,
            COUNTS.take(COUNTS.searchsorted(seen, "right"), mode="clip") - seen,
            most,
        )

    def first_steps(self, rows: Panel) -> Ints:
        """From all the rows of each series so far, the number that its first should have."""
        steps = rows.starts.copy()
        for series in np.flatnonzero((self.pattern.lengths > 0) & np.isin(rows.lengths, COUNTS)).tolist():
            steps[series] = self.origins[series] + _best_turn(
                self.pattern[series], rows.values[rows.span(series)]
            )
        self.pattern = self.pattern.where(self.pattern.spread(rows.lengths < COUNTS[-1]))
        return steps


def _best_turn(pattern: Floats, values: Floats) -> int:
    """
    >>> _best_turn(np.array([0.0, 5, 1, 9]), np.array([21.0, 29, 20]))
    2
    """
    present = np.flatnonzero(~np.isnan(values))
    if len(present) < 2:
        return 0
    errors = values[present] - pattern[(np.arange(len(pattern))[:, None] + present) % len(pattern)]
    # The changes tell where the level wanders, and the departures where a season moves in long strides.
    changes, departures = np.diff(errors), errors - errors.mean(axis=1, keepdims=True)
    return int((np.abs(changes).sum(axis=1) + np.abs(departures).sum(axis=1)).argmin())
