"""A seasonal smoother: take the seasons out, smooth what is left, and put the seasons back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Flags, Floats, Ints
from kaf_cli.filters.smoother_bank import SmootherBank, grid
from kaf_cli.filters.smoother_indices import SeasonalIndices
from kaf_cli.filters.smoother_start import align, start_indices, without_jump, without_spikes
from kaf_cli.filters.smoothing import RunningMeans
from kaf_cli.filters.state import State, Stateful, stored

DRIFTS = (0.5, 1)  # Theta's half of the long-run slope, and the whole of it for a steady trend
THETA = grid((0.01, 0.03, 0.1, 0.2, 0.4, 0.7, 1), (0,), DRIFTS)
# An α above 1 suits a series of averages or totals, whose changes carry over into the next step.
ETS = np.hstack(
    [grid((0.003, 0.01, 0.03), (0,), DRIFTS), grid((0.1, 0.3, 0.6, 1, 1.3), (-0.23, 0, 0.1, 0.3), DRIFTS)]
)

MEMORIES = (2.0, 5.0, 25.0)  # of the seasonal indices, in cycles
LAST_START = 12  # steps; the last start is no sooner than this, so that it can tell an early spike
ALIGNMENTS = (4, 7, 12, 24, 48, 96, 192)  # steps
SPARSE, ZEROS_MEMORY = 0.25, 100  # with this share of zeros a sale is no accident, however rare
NO_ORIGINS = np.empty(0, np.int64)


class Smoothed(NamedTuple):
    one_step: Floats  # for each value
    multi_step: Floats  # for each origin and step ahead
    adjusted: Floats  # each value, with the seasons taken out
    components: Floats  # what the bank held before each value


class _Trace(NamedTuple):
    """What was known before each value, and at each origin."""

    indices: Floats
    components: Floats
    origin_indices: Floats
    origin_components: Floats


class Smoother(Stateful):
    """Each season is learnt from what the shorter ones leave.

    >>> smoother = Smoother(SmootherBank(ETS), periods=(2,), multiplicative=False)
    >>> _ = smoother.run(np.arange(12.0) + np.tile([0, 10], 6))
    >>> smoother.forecast(3)
    array([12., 23., 14.])
    """

    keys = stored("first_values", "steps")

    first_values: Floats
    steps: int  # since the first value

    def __init__(self, bank: SmootherBank, periods: Sequence[int], multiplicative: bool) -> None:
        self.bank = bank
        self.multiplicative = multiplicative
        self._apply: np.ufunc = np.multiply if multiplicative else np.add
        self._remove: np.ufunc = np.divide if multiplicative else np.subtract
        # Beneath a longer season the indices must hold still, or they would chase that season's pattern.
        self.seasons = [
            SeasonalIndices(period, multiplicative, MEMORIES if period == max(periods) else MEMORIES[-1:])
            for period in sorted(set(periods))
        ]
        self.starts = sorted({step for period in periods for step in fresh_starts(period)})
        if max(self.starts, default=0) < LAST_START:
            self.starts.append(LAST_START)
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
        """Predict each value and then take it in. An origin is a count of these values; origins must rise.

        Without `learn` the level, the trend and the seasons still follow the values, as in any smoother
        whose parameters are fixed.
        """
        trace = self._trace(values, learn, origins, horizon)
        one_step = self._apply(self.bank.forecast(trace.components, 1)[:, 0], trace.indices)
        multi_step = trace.origin_indices
        if len(origins):
            multi_step = self._apply(self.bank.forecast(trace.origin_components, horizon), multi_step)
        return Smoothed(one_step, multi_step, self._remove(values, trace.indices), trace.components)

    def forecast(self, horizon: int) -> Floats:
        steps, indices = self.steps + np.arange(horizon), np.full(horizon, float(self.multiplicative))
        for season in self.seasons:
            self._apply(indices, season.at(steps), out=indices)
        forecasts: Floats = self._apply(self.bank.forecast(self.bank.run(np.empty(0)), horizon)[0], indices)
        return forecasts

    def restart(self) -> None:
        """Begin a separate series. The weights carry over, and for a cycle or so the strongest season."""
        for part in (self, self.zeros):
            vars(part).update(part.blank())
        for season in self.seasons:
            season.restart()
        for season in sorted(self.seasons, key=lambda season: season.indices.std())[:-1]:
            season.forget()
        self.bank.reset(keep_weights=True)

    def _trace(self, values: Floats, learn: bool, origins: Ints, horizon: int) -> _Trace:
        """Take in the values, with a pause at each fresh start."""
        if self.steps >= self.starts[-1]:
            return self._advance(values, self._sparse(values), learn, origins, horizon)
        sparse, pieces = self._sparse(values), []
        begin = 0 if self.steps else int(np.append(~np.isnan(values), True).argmax())
        if begin:
            early = int(origins.searchsorted(begin))
            shapes = begin, (begin, self.bank.width), (early, horizon), (early, self.bank.width)
            pieces.append(_Trace(*(np.full(shape, np.nan) for shape in shapes)))
        room = self.first_values[self.steps : self.steps + len(values) - begin]
        room[:] = values[begin : begin + len(room)]
        starts = sorted({*self.starts, *self._alignments()})
        stops = [begin + start - self.steps for start in starts if start > self.steps]
        for stop in [*stops, len(values) + 1]:
            part, inside = slice(begin, stop), slice(*origins.searchsorted([begin, stop]))
            pieces.append(self._advance(values[part], sparse[part], learn, origins[inside] - begin, horizon))
            if stop > len(values):
                break
            if self.steps in (*self.starts, *self._alignments()):
                self._start_afresh(bool(sparse[stop]), learn)
            begin = stop
        return _Trace(*map(np.concatenate, zip(*pieces, strict=True)))

    def _alignments(self) -> dict[int, SeasonalIndices]:
        """The steps at which a pattern from another series is turned to fit. Its own needs over a cycle."""
        borrowed = [season for season in self.seasons if season.evidence and self.steps <= season.period]
        return {step: season for season in borrowed for step in ALIGNMENTS if step <= season.period}

    def _sparse(self, values: Floats) -> Flags:
        """Whether zeros are common, before each value and after the last."""
        zeros = np.append(np.where(np.isnan(values), np.nan, values == 0), np.nan)
        shares: Floats = self.zeros.run(zeros[None])[0]
        return shares > SPARSE

    def _advance(self, values: Floats, sparse: Flags, learn: bool, origins: Ints, horizon: int) -> _Trace:
        self.steps += len(values)
        indices = np.full(len(values), float(self.multiplicative))
        origin_indices = np.full((len(origins), horizon), float(self.multiplicative))
        for season in self.seasons:
            used, ahead = season.run(values, origins, horizon)
            values = self._remove(values, used)
            self._apply(indices, used, out=indices)
            self._apply(origin_indices, ahead, out=origin_indices)
        components = self.bank.run(values, learn, sparse[: len(values)], self._shares(indices))
        return _Trace(indices, components[:-1], origin_indices, components[origins])

    def _start_afresh(self, sparse: bool, learn: bool) -> None:
        values = self.first_values[: self.steps]
        if not sparse:
            values = without_spikes(values, [season.period for season in self.seasons])
        if borrowed := self._alignments().get(self.steps):
            align(borrowed, values)
        indices = np.full(self.steps, float(self.multiplicative))
        for season in self.seasons:
            if self.steps in fresh_starts(season.period):
                start_indices(season, self._remove(values, indices))
            self._apply(indices, season.at(np.arange(self.steps)), out=indices)
        self.bank.reset(keep_weights=not learn)
        adjusted = self._remove(values, indices)
        self.bank.run(adjusted if sparse else without_jump(adjusted), learn, sparse, self._shares(indices))

    def _shares(self, indices: Floats) -> Floats | float:
        """Dividing by a small factor magnifies the noise, so a quiet hour says little about the level."""
        return np.minimum(indices, 1) if self.multiplicative else 1.0


def fresh_starts(period: int) -> tuple[int, int]:
    """The steps at which all is learnt afresh: once the season can first be told, and after two cycles.

    >>> fresh_starts(12)
    (15, 24)
    """
    return period + min(max(period // 4, 3), period), 2 * period
