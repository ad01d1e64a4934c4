"""A running total is forecast by its increments, which are then added up again."""

from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import Flags, Floats, some, zero_for_nan
from kaf_cli.models.base import Traits
from kaf_cli.numerics.rowwise import Rowwise
from kaf_cli.series.days import period_numbers
from kaf_cli.series.panel import Panel


class Increments(Rowwise):
    """It also hides the zeros from before a series began. Any other series passes through as it is.

    A fall, as when a meter is replaced, has no increment, and neither has the value after a gap.
    """

    saved = ("last",)

    def __init__(self, traits: Sequence[Traits]) -> None:
        self.spans = [each.total_of for each in traits]
        self.adds_up = np.array([span is not None for span in self.spans])
        self.starts = np.array([each.start for each in traits])
        self.last = np.full((len(traits), 3), np.nan)  # the last row's value, its total and its period

    def restart(self) -> None:
        self.last[:], self.starts[:] = np.nan, 0

    def of(self, panel: Panel) -> Panel:
        """These next rows as the models are to see them. It changes nothing."""
        if not (some(self.adds_up) or some(self.starts > panel.starts)):
            return panel
        values = panel.values.copy()
        for series in (self.adds_up * panel.lengths).nonzero()[0].tolist():
            own, fresh = values[panel.span(series)], self._fresh(series, panel)
            own -= np.where(fresh, 0.0, np.append(self.last[series, 0], own[:-1]))
            own[own < 0] = np.nan
        return panel.with_values(np.where(panel.steps < panel.spread(self.starts), np.nan, values))

    def advance(self, panel: Panel, predictions: Floats) -> Floats:
        """The total before each row. Predicted increments carry it across a gap."""
        before = np.zeros(panel.rows)
        for series in (self.adds_up * panel.lengths).nonzero()[0].tolist():
            rows, fresh = panel.span(series), self._fresh(series, panel)
            values, expected = panel.values[rows], zero_for_nan(predictions[rows])
            totals = np.append(self.last[series, 1], values)
            for row in np.flatnonzero(np.isnan(values)).tolist():
                totals[row + 1] = (0.0 if fresh[row] else totals[row]) + expected[row]
            before[rows] = np.where(fresh, 0.0, totals[:-1])
            self.last[series] = values[-1], totals[-1], self._periods(series, panel)[-1]
        return before

    def ahead(self, panel: Panel) -> tuple[Flags, Floats]:
        """For rows without values: which begin a sum, and the total from which each row's sum starts."""
        firsts, before = np.ones(panel.rows, bool), np.zeros(panel.rows)
        for series in (self.adds_up * panel.lengths).nonzero()[0].tolist():
            rows, fresh = panel.span(series), self._fresh(series, panel)
            firsts[rows][1:], before[rows] = fresh[1:], np.where(fresh.cumsum(), 0.0, self.last[series, 1])
        return firsts, before

    def _periods(self, series: int, panel: Panel) -> Floats:
        return period_numbers(panel.clock[panel.span(series)], str(self.spans[series]))

    def _fresh(self, series: int, panel: Panel) -> Flags:
        """The rows at which the total starts again from 0."""
        return np.diff(self._periods(series, panel), prepend=self.last[series, 2]) > 0
