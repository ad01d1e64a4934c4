"""What a series can't pass by its nature: 0 while a shop is closed, and 100 for a share in percent."""

from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import Flags, Floats
from kaf_cli.models.base import Batch, Traits
from kaf_cli.numerics.ragged import Ragged
from kaf_cli.numerics.rowwise import Rowwise


class Ceilings(Rowwise):
    """One for each slot of the season. The first value above it lifts it, until the next refit."""

    saved = ("slots",)

    def __init__(self, series: int) -> None:
        self.slots = Ragged.zeros([0] * series)  # none where a series has no ceiling

    def fit(self, traits: Sequence[Traits], chosen: Flags) -> None:
        if not (self.slots.rows or any(each.closed or each.is_share for each in traits)):
            return
        parts = self.slots.parts()
        for series in chosen.nonzero()[0].tolist():
            own = traits[series]
            parts[series] = np.full(
                own.cycle if own.closed else int(own.is_share), 100.0 if own.is_share else np.inf
            )
            parts[series][list(own.closed)] = 0
        self.slots = Ragged.of(parts)

    def restart(self) -> None:
        """A separate series may stand anywhere in its season."""
        self.slots.values[self.slots.values == 0] = np.inf

    def lower(self, batch: Batch, values: Floats) -> Flags | bool:
        """Lower the batch's bounds to the ceilings, and move past its values. Returns the closed rows."""
        if not self.slots.rows:
            return False
        rows = batch.spread(self.slots.lengths).nonzero()[0]
        series, ceilings = batch.owners[rows], np.full(batch.rows, np.inf)
        slots = self.slots.offsets[series] + batch.steps[rows] % self.slots.lengths[series]
        above, lifted_at = values[rows] > self.slots.values[slots], np.full(self.slots.rows, batch.rows)
        np.minimum.at(lifted_at, slots[above], rows[above])
        ceilings[rows] = np.where(rows > lifted_at[slots], np.inf, self.slots.values[slots])
        self.slots.values[slots[above]] = np.inf
        np.minimum(batch.guide[1:], np.maximum(ceilings, batch.domain[0]), out=batch.guide[1:])
        return ceilings == 0
