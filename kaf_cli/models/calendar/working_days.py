"""A month's or a quarter's total goes up and down with its number of working days, or of weekends."""

from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import ROUNDING, Flags, Floats
from kaf_cli.models.base import Traits
from kaf_cli.models.calendar.holidays import holidays_between, moving_holidays
from kaf_cli.numerics.rowwise import Rowwise
from kaf_cli.series.days import YEAR, days_of, first_days, months_of
from kaf_cli.series.panel import Panel

DATE = np.dtype("datetime64[D]")
DAYS_BEFORE = np.cumsum([0, 31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])  # each month of a mean year
FEWEST = 12  # changes from year to year
SURE = 12.0  # the t² from which an effect counts. Differencing inflates it.


class WorkingDays(Rowwise):
    saved = ("slopes",)

    def __init__(self, traits: Sequence[Traits], steps: Sequence[float | None], holidays: str | None) -> None:
        months = np.array([12 * (step or 0) / YEAR for step in steps])
        self.months = np.select([np.abs(months / each - 1) < 0.001 for each in (1, 3)], [1, 3])  # in a step
        self.mask, self.holidays = "".join("01"[day not in traits[0].weekend] for day in range(7)), holidays
        self.slopes = np.zeros(len(steps))  # of the value's logarithm, for each working day more

    def fit(self, chosen: Flags, panel: Panel) -> None:
        """On changes from a year before, less those of the step before, which leaves no trend or season."""
        if not (chosen := chosen & (self.months > 0)).any():
            return
        panel, _ = panel.among(chosen)
        (extra, lengths), lags = self._days(panel), panel.spread(12 // np.maximum(self.months, 1))
        logs = np.log(np.where(panel.values > 0, panel.values, np.nan) / lengths)
        year_before = np.maximum(np.arange(panel.rows) - lags, 0)
        x, y = (np.diff(each - each[year_before], prepend=np.nan) for each in (extra, logs))
        usable = (panel.places > lags) & ~np.isnan(x + y)
        xx, xy, yy = (panel.sums(np.where(usable, each, 0)) for each in (x * x, x * y, y * y))
        slopes, count = xy / np.maximum(xx, 1), panel.counts(usable)
        doubt = SURE * np.maximum(yy - slopes * xy, ROUNDING) / np.maximum(count - 1, 1)
        clear = (slopes * xy > doubt) & (count >= FEWEST)
        self.slopes[chosen] = (clear * slopes * (1 - doubt / np.maximum(slopes * xy, doubt) / 2))[chosen]

    def factors(self, panel: Panel) -> Floats:
        own, rows = panel.among(self.slopes != 0)
        (extra, lengths), factors = self._days(own), np.ones(panel.rows)
        factors[rows] = np.nan_to_num(lengths * np.exp(own.spread(self.slopes) * extra), nan=1.0)
        return factors

    def _days(self, panel: Panel) -> tuple[Floats, Floats]:
        """Each row's working days beyond those that its length suggests, and its factor for 29 February."""
        size = panel.spread(self.months)
        months = months_of(days_of(np.nan_to_num(panel.clock))) // size * size
        starts, ends, closed = first_days(months), first_days(months + size), []
        if self.holidays and panel.rows:  # one that moves between months has an effect of its own
            found = holidays_between(self.holidays, int(starts.min()), int(ends.max()))
            closed = [day for day, name in found.items() if name not in moving_holidays(self.holidays)]
        working = np.busday_count(starts.astype(DATE), ends.astype(DATE), self.mask, np.array(closed, DATE))
        extra = working - (ends - starts) * self.mask.count("1") / 7 + 0 * panel.clock
        return extra, (ends - starts) / (DAYS_BEFORE[months % 12 + size] - DAYS_BEFORE[months % 12])
