"""The seasonal median: what is usual at this place in the season, plus the last departure, which fades.

It has no trend and no parameter, and a few odd cycles don't move it. So it steadies the blend.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.models.base import Batch, Context, Model, Traits
from kaf_cli.models.declared import MemberSettings, declared
from kaf_cli.models.options import SERIES_SETTINGS
from kaf_cli.numerics import backend
from kaf_cli.numerics.ragged import Ragged


@dataclass(frozen=True, kw_only=True)
class MedianSettings(MemberSettings):
    season: tuple[int, ...] = declared(SERIES_SETTINGS["season"], ())  # it follows the longest


class SeasonalMedian(Model[MedianSettings]):
    title = "Seasonal median"
    settings_type = MedianSettings
    one_step_favour = 0.2  # it is there for the later steps
    reads_steps = True
    saved = ("slots", "latest")
    cycles = 9
    fade = 0.85  # of the departure, in each step
    constants = {"cycles": cycles}

    def __init__(
        self, settings: Sequence[MedianSettings | None], traits: Sequence[Traits], context: Context
    ) -> None:
        super().__init__(settings, traits, context)
        periods = [max(each.season, default=1) if each else 0 for each in settings]
        self.slots = Ragged.zeros(periods, self.cycles)  # the last values at each place, oldest first
        self.latest = np.zeros((len(settings), 2))  # the last value, and what is left of its departure
        self.restart()

    def observe(self, batch: Batch, *, learn: bool) -> Floats:
        predictions = batch.values.copy()
        loop = backend.loops.run_median if backend.loops else _run
        loop(self, self.slots.values, self.slots.offsets, batch.offsets, batch.starts, predictions)
        return predictions

    def restart(self) -> None:
        self.slots.values[:], self.latest[:] = math.nan, (math.nan, 0)

    def parts(self, series: int) -> list[tuple[str, float]]:
        period = self.slots.lengths[series]
        last = f"{self.cycles} seasons of {period}" if period > 1 else f"{self.cycles} values"
        return [(f"the median of the last {last}", 1.0)]


def _run(
    model: SeasonalMedian, slots: Floats, first_slots: Ints, offsets: Ints, starts: Ints, values: Floats
) -> None:
    """It replaces each value by its prediction."""
    for series, period in enumerate(np.diff(first_slots).tolist()):
        last, departure = model.latest[series].tolist()
        for step, row in enumerate(range(offsets[series], offsets[series + 1]), starts[series]):
            slot, value = slots[first_slots[series] + step % period], float(values[row])
            seen, departure = [each for each in slot.tolist() if not math.isnan(each)], model.fade * departure
            values[row] = median(seen) + departure if seen else last
            if not math.isnan(value):
                last, departure, slot[:] = value, value - median(seen) if seen else 0.0, [*slot[1:], value]
        model.latest[series] = last, departure
