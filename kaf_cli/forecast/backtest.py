"""The backtest: forecasts from cutoffs in known rows, beside what then happened.

The blend's weights, the growth of intervals, tuning, `evaluate` and `compare` all read this table.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.forecast.exog import RECENT_ROWS, with_expected_exog
from kaf_cli.models.bounds import Bounds, Limits
from kaf_cli.numerics.bands import BANDS, LASTS
from kaf_cli.numerics.ragged import Index, Segments, offsets_of
from kaf_cli.series.panel import Panel

SPAN, SPAN_IN_HORIZONS = 1500, 4  # the last rows, over which cutoffs are spread: whichever is more


class Follower(Protocol):
    """Anything that can be backtested. Each method gives numbers with the rows along their last axis."""

    def observe(self, batch: Any, *, learn: bool) -> Floats: ...

    def forecast(self, batch: Any) -> Floats: ...


class Forecasts(NamedTuple):
    one_step: Floats  # for each row of the panel
    ahead: Floats  # for each cutoff and step ahead


class Stage(NamedTuple):
    """The rows that lead up to a cutoff of each series, and the rows after it as they were known then."""

    past: Panel
    rows: Index  # of the past, in the whole panel
    future: Panel
    cells: tuple[Ints, Ints]  # of the future, in the table


def stride_over(rows: int, cutoffs: int) -> int:
    """The step between cutoffs. It is odd, or they could all fall on the same hour of each day."""
    return math.ceil(rows / cutoffs) | 1


class Backtest:
    """A table with a row for each cutoff of each series, and a column for each step ahead.

    A cutoff is the place in its series of the first row that is forecast. A cell past its series' horizon
    or last row is NaN.
    """

    def __init__(self, panel: Panel, cutoffs: Sequence[Ints], horizons: Ints) -> None:
        self.panel, self.horizons = panel, horizons
        self.by_series, self.cutoffs = (
            Segments(offsets_of([len(each) for each in cutoffs])),
            np.concatenate(cutoffs),
        )
        series, steps = self.by_series.owners[:, None], np.arange(horizons.max())
        places = self.cutoffs[:, None] + steps
        inside = (steps < horizons[series]) & (places < panel.lengths[series])
        self._targets = np.where(inside, panel.offsets[series] + places, -1)
        self.actual = self.laid_out(panel.values)

    @classmethod
    def at_the_end(cls, panel: Panel, horizons: Ints, spans: Ints, most_cutoffs: Ints) -> Self:
        """With cutoffs spread over the last rows of each series."""
        cutoffs = [
            np.arange(rows - 1, rows - 1 - span, -stride_over(span, most))[::-1]
            for rows, span, most in np.transpose([panel.lengths, spans, most_cutoffs]).tolist()
        ]
        return cls(panel, cutoffs, horizons)

    def laid_out(self, by_row: Floats) -> Floats:
        """A number for each row of the panel, in the cells that forecast that row."""
        return np.append(by_row, np.nan)[self._targets]

    def band_means(self, cells: Floats, recency: float = 0) -> Floats:
        """For each series and band of steps, the mean of the cells that are not NaN.

        The last cutoff counts exp(`recency`) times as much as the first.
        """
        present, size = ~np.isnan(cells), self.panel.count * BANDS
        weights = np.exp(recency * self.by_series.places / self.by_series.spread(self.by_series.lengths))
        groups, weights = self._groups[present], weights.repeat(present.sum(axis=1))
        totals, sums = (np.bincount(groups, each, size) for each in (weights, weights * cells[present]))
        return (sums / np.where(totals > 0, totals, np.nan)).reshape(-1, BANDS)

    def stages(self) -> Iterator[Stage]:
        """The last stage has the rows after the last cutoffs, and no future."""
        panel, blank, done = self.panel, self.panel.foreseen(), 0 * self.horizons
        for number in range(self.by_series.lengths.max() + 1):
            goes_on, places = number < self.by_series.lengths, self.by_series.offsets[:-1] + number
            cutoffs = panel.lengths.copy()
            cutoffs[goes_on] = self.cutoffs[places[goes_on]]
            future, _ = blank.window(cutoffs, np.minimum(cutoffs + self.horizons, panel.lengths))
            yield Stage(*panel.window(done, cutoffs), future, (future.spread(places), future.places))
            done = cutoffs

    def bounded_stages(self, limits: Limits, marks: Floats | None = None) -> list[Stage]:
        """As a model takes them, with the bounds that would have held and the exog that was expected."""
        bounds = Bounds([True] * self.panel.count)
        return [
            stage._replace(
                past=bounds.observe(stage.past, limits, None if marks is None else marks[stage.rows]),
                future=bounds.ahead(self._with_exog(stage.future), limits),
            )
            for stage in self.stages()
        ]

    def roll(
        self,
        follower: Follower,
        stages: Iterable[Stage],
        *,
        learn: bool = True,
        at_cutoff: Callable[[int], None] | None = None,
    ) -> Forecasts:
        """Take it through the stages. No forecast comes after it has seen any value that it is for."""
        made = None
        for number, (past, rows, future, cells) in enumerate(stages):
            one_step = follower.observe(past, learn=learn)
            if made is None:
                layers = one_step.shape[:-1]
                made = Forecasts(
                    *(np.full((*layers, *each), np.nan) for each in ((self.panel.rows,), self.actual.shape))
                )
            made.one_step[..., rows] = one_step
            if future.rows:
                if at_cutoff:
                    at_cutoff(number)
                made.ahead[(..., *cells)] = follower.forecast(future)
        assert made
        return made

    def _with_exog(self, future: Panel) -> Panel:
        if not future.exogs:
            return future
        cutoffs = future.starts - self.panel.starts
        return with_expected_exog(future, self.panel.window(np.maximum(cutoffs - RECENT_ROWS, 0), cutoffs)[0])

    @cached_property
    def _groups(self) -> Ints:
        return self.by_series.owners[:, None] * BANDS + LASTS.searchsorted(
            np.arange(1, self.actual.shape[1] + 1)
        )
