"""The sizes in a series against which its filters' settings are chosen."""

from dataclasses import replace

import numpy as np

from kaf_cli.arrays import ROUNDING, without_gaps
from kaf_cli.filters.grids import Sizes
from kaf_cli.models.adaptive.embedding import delay_line, take_root
from kaf_cli.models.adaptive.settings import FilterSettings
from kaf_cli.numerics.slopes import steady_slope
from kaf_cli.series.panel import Panel

SAMPLED_WINDOWS = 1000


class Profile:
    def __init__(self, rows: Panel) -> None:
        self.table = np.column_stack([without_gaps(column) for column in rows.table.T])
        self.values, self.exogs, self.knowns = self.table[:, -1], rows.exogs, rows.known.shape[1]
        self._centre_and_drift: dict[tuple[int, int], tuple[float, float]] = {}

    def scaled(self, settings: FilterSettings) -> FilterSettings:
        """With a centre and a drift, and scales that give each other column the spread of the value."""
        root, period = settings.root or 1, settings.period
        values = take_root(self.values, root)
        if (root, period) not in self._centre_and_drift:
            self._centre_and_drift[root, period] = float(values.mean()), steady_slope(values, period)
        centre, drift = self._centre_and_drift[root, period]
        settings = replace(
            settings,
            centre=centre if settings.centre is None else settings.centre,
            drift=drift if settings.drift is None else settings.drift,
        )
        if not self.exogs + self.knowns:
            return settings
        columns = self.table[:, :-1]
        spread = np.diff(values).std() if settings.inputs == "differences" else values.std()
        varies = columns.std(axis=0) > ROUNDING * np.abs(columns).max(axis=0)
        scales = np.divide(spread, columns.std(axis=0), out=np.zeros(len(varies)), where=varies).tolist()
        centres = columns.mean(axis=0).tolist()
        return replace(
            settings,
            exog_centre=settings.exog_centre or tuple(centres[: self.exogs]) or None,
            exog_scale=settings.exog_scale or tuple(scales[: self.exogs]) or None,
            known_centre=settings.known_centre or tuple(centres[self.exogs :]) or None,
            known_scale=settings.known_scale or tuple(scales[self.exogs :]) or None,
        )

    def sizes(self, settings: FilterSettings) -> Sizes:
        line, tape = delay_line(settings, self.exogs, self.knowns), self.table.copy()
        tape[:, -1] = values = take_root(self.values, settings.root or 1)
        rows = np.arange(line.reach, len(tape), len(tape) // SAMPLED_WINDOWS | 1)
        cells, at = tape.reshape(-1), (rows + 1) * line.width - 1
        X = line.window(cells, at[:, None])
        d = cells[at] - line.base(cells, at[:, None])
        squares = (X.var(axis=0).sum(), (X**2).sum(axis=1).mean(), (d**2).mean())
        # A series that has not moved yet may later, and then its size is the only guide to how far.
        size = float(np.abs(values).max()) or 1.0
        variance, power, change = (s if s > (ROUNDING * size) ** 2 else (size / 100) ** 2 for s in squares)
        return Sizes(float(variance), float(power), float(change) ** 0.5)
