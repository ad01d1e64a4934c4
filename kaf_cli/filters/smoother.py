"""A seasonal smoother: take the seasons out, smooth what is left, and put the seasons back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.filters.smoother_bank import SmootherBank, grid
from kaf_cli.filters.smoother_indices import SeasonalIndices
from kaf_cli.filters.smoother_start import start_indices, without_spikes
from kaf_cli.filters.smoothing import RunningMeans
from kaf_cli.filters.state import State, Stateful, stored

DRIFTS = (0.5, 1)  # Theta's half of the long-run slope, and the whole of it for a steady trend
THETA = grid((0.01, 0.03, 0.1, 0.2, 0.4, 0.7, 1), (0,), DRIFTS)
# An α above 1 suits a series of averages or totals, whose changes carry over into the next step.
ETS = np.hstack(
    [grid((0.01, 0.03), (0,), DRIFTS), grid((0.1, 0.3, 0.6, 1, 1.3), (-0.23, 0, 0.1, 0.3), DRIFTS)]
)

MEMORIES = (2.0, 5.0, 25.0)  # of the seasonal indices, in cycles
STARTS = (
    1.5,
    2,
    3,
)  # after this many cycles, everything is learnt afresh with what is then known of the season
PLAIN_START = 12  # steps; without a season there is one such start, to leave out early spikes
SPARSE, ZEROS_MEMORY = 0.25, 100  # with this share of zeros a sale is no accident, however rare
NO_ORIGINS = np.empty(0, np.int64)


class Smoothed(NamedTuple):
    one_step: Floats  # for each value
    multi_step: Floats  # for each origin and step ahead


class Smoother(Stateful):
    """Each season is learnt from what the shorter ones leave.

    >>> smoother = Smoother(ETS, periods=(2,), multiplicative=False)
    >>> _ = smoother.run(np.arange(12.0) + np.tile([0, 10], 6))
    >>> smoother.forecast(3)
    array([12., 23., 14.])
    """

    keys = stored("first_values", "steps")

    first_values: Floats
    steps: int  # since the first value

    def __init__(self, parameters: Floats, periods: Sequence[int], multiplicative: bool) -> None:
        self.bank = SmootherBank(parameters)
        self.multiplicative = multiplicative
        # Beneath a longer season the indices must hold still, or they would chase that season's pattern.
        self.seasons = [
            SeasonalIndices(period, multiplicative, MEMORIES if period == max(periods) else MEMORIES[-1:])
            for period in sorted(set(periods))
        ]
        self.starts = sorted({int(cycles * period) for period in periods for cycles in STARTS}) or [
            PLAIN_START
        ]
        self.zeros = RunningMeans(1, ZEROS_MEMORY)
        vars(self).update(self.blank())

    def blank(self) -> State:
        return {"first_values": np.zeros(self.starts[-1]), "steps": 0}

    def parts(self) -> dict[str, Stateful]:
        seasons: dict[str, Stateful] = {f"season_{season.period}": season for season in self.seasons}
        return {"bank": self.bank, "zeros": self.zeros} | seasons

    def run(
        self, values: Floats, learn: bool = True, origins: Ints = NO_ORIGINS, horizon: int = 1
    ) -> Smoothed:
        """Predict each value and then take it in. An origin is a count of these values; origins must rise."""
        one_step, multi_step = np.full(len(values), np.nan), np.full((len(origins), horizon), np.nan)
        begin = 0 if self.steps else int(np.append(~np.isnan(values), True).argmax())
        stops = [begin + start - self.steps for start in self.starts if start > self.steps]
        for stop in [*stops, len(values) + 1]:
            first, last = origins.searchsorted([begin, stop])
            one_step[begin:stop], multi_step[first:last] = self._advance(
                values[begin:stop], learn, origins[first:last] - begin, horizon
            )
            if stop > len(values):
                break
            if learn:
                self._start_afresh()
            begin = stop
        return Smoothed(one_step, multi_step)

    def forecast(self, horizon: int) -> Floats:
        forecasts: Floats = self.bank.forecast(self.bank.run(np.empty(0)), horizon)[0]
        for season in self.seasons[::-1]:
            forecasts = season.apply(forecasts, season.at(self.steps + np.arange(horizon)))
        return forecasts

    def restart(self) -> None:
        """Begin a separate series. Only the weights carry over, since its place in the season is unknown."""
        learnt = self.bank.losses, self.bank.evidence, self.bank.weights
        for part in (self, self.zeros, *self.seasons):
            vars(part).update(part.blank())
        self.bank.reset()
        self.bank.losses, self.bank.evidence, self.bank.weights = learnt

    def _advance(self, values: Floats, learn: bool, origins: Ints, horizon: int) -> Smoothed:
        room = self.first_values[self.steps : self.steps + len(values)]
        room[:] = values[: len(room)]
        self.steps += len(values)
        trusted = self.zeros.run(np.where(np.isnan(values), np.nan, values == 0)[None])[0] > SPARSE
        indices = []
        for season in self.seasons:
            used, ahead = season.run(values, learn, origins, horizon)
            values = season.remove(values, used)
            indices.append((season, used, ahead))
        components = self.bank.run(values, learn, trusted)
        one_step = self.bank.forecast(components[:-1], 1)[:, 0]
        multi_step = self.bank.forecast(components[origins], horizon)
        for season, used, ahead in indices[::-1]:
            one_step, multi_step = season.apply(one_step, used), season.apply(multi_step, ahead)
        return Smoothed(one_step, multi_step)

    def _start_afresh(self) -> None:
        values = self.first_values[: self.steps]
        sparse = self.zeros.means[0] > SPARSE
        if not sparse:
            values = without_spikes(values, [season.period for season in self.seasons])
        for season in self.seasons:
            if self.steps in [int(cycles * season.period) for cycles in STARTS]:
                start_indices(season, values)
            values = season.remove(values, season.at(np.arange(self.steps)))
        self.bank.reset()
        self.bank.run(values, trusted=np.full(self.steps, sparse))
