"""The smoother whose forecasts the pool corrects."""

from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import Floats, some
from kaf_cli.models.base import Batch, Context, Traits
from kaf_cli.models.ets.bank import VARIANCE
from kaf_cli.models.ets.model import Ets, SmootherSettings, Trace
from kaf_cli.models.shared.columns import Columns
from kaf_cli.models.shared.correction import GROWTH, KNOWN_MEMORIES, MEMORIES, TREND_STEPS, View
from kaf_cli.numerics.running import RunningMeans

POOLED = "pooled"


class PooledEts(Ets):
    """It is plain exponential smoothing unless its settings say `pooled`, and there is a pool."""

    saved = (*Ets.saved, "means", "known_means")
    constants = Ets.constants | {"pool": [MEMORIES, KNOWN_MEMORIES, TREND_STEPS, GROWTH]}

    def __init__(
        self, settings: Sequence[SmootherSettings | None], traits: Sequence[Traits], context: Context
    ) -> None:
        super().__init__(settings, traits, context)
        self.pooled = np.array([bool(each and each.algo == POOLED and context.pool) for each in settings])
        self.means = RunningMeans(MEMORIES, len(settings))
        self.known_means = RunningMeans(KNOWN_MEMORIES * context.knowns, len(settings))

    def observe(self, batch: Batch, *, learn: bool) -> Floats:
        if not some(self.pooled):
            return super().observe(batch, learn=learn)
        return self._corrected(self.follow(batch, self.context.pool.usual.columns, learn=learn), batch)

    def forecast(self, batch: Batch) -> Floats:
        if not some(self.pooled):
            return super().forecast(batch)
        return self._corrected(self.view_ahead(batch, self.context.pool.usual.columns), batch)

    def follow(self, batch: Batch, columns: Columns, *, learn: bool) -> View:
        """Take in the rows, with no correction."""
        trace = self.trace(batch, learn=learn)
        followed = self._if_pooled(np.broadcast_to(trace.adjusted, (len(MEMORIES), batch.rows)), batch)
        means = self.means.run(followed, batch.offsets).T
        return self._view(trace, batch, means, self._known(batch, columns, self.known_means))

    def view_ahead(self, batch: Batch, columns: Columns) -> View:
        """It changes nothing."""
        trace, means = self.trace_ahead(batch, batch.places + 1), batch.spread(self.means.current())
        return self._view(trace, batch, means, self._known(batch, columns, self.known_means.copy()))

    def restart(self) -> None:
        super().restart()
        for each in (self.means, self.known_means):
            each.means[:], each.counts[:] = 0, 0

    def parts(self, series: int) -> list[tuple[str, float]]:
        ((words, share),) = super().parts(series)
        if self.pooled[series]:
            words += f", corrected by a kernel regression on {self.context.pool.series:,} series"
        return [(words, share)]

    def _corrected(self, view: View, batch: Batch) -> Floats:
        return self.context.pool.correction.corrected(view, batch.spread(self.pooled))

    def _if_pooled(self, numbers: Floats, batch: Batch) -> Floats:
        """NaN for the other series, whose state must not depend on their neighbours in the block."""
        return (
            numbers
            if not some(self.active & ~self.pooled)
            else np.where(batch.spread(self.pooled), numbers, np.nan)
        )

    def _view(self, trace: Trace, batch: Batch, means: Floats, known: Floats) -> View:
        predictions = self.restored(trace.smoothed, trace.indices, batch)
        deviations = np.sqrt(trace.components[:, VARIANCE])
        units = self.restored(trace.smoothed + deviations, trace.indices, batch) - predictions
        seasons = (predictions - self.restored(trace.smoothed, None, batch)) / np.where(
            units > 0, units, np.inf
        )
        return View(predictions, units, seasons, batch.ages + 1, batch.clock, trace.components, means, known)

    def _known(self, batch: Batch, columns: Columns, running: RunningMeans) -> Floats:
        if not self.context.knowns:
            return np.empty((batch.rows, 0, 2))
        cells = self._if_pooled(columns.cells(batch.known).T, batch)
        last, usual = (
            running.run(cells.repeat(2, axis=0), batch.offsets).reshape(len(cells), 2, -1).transpose(1, 2, 0)
        )
        return np.dstack([columns.standard(cells.T - usual), columns.standard(last - usual)])
