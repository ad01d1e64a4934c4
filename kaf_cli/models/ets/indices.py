"""Seasonal indices that go on learning: the classical decomposition, one value at a time.

A value's departure from the moving average centred on it is known half a cycle later. Each slot
of the season keeps running means of its departures, with several memories. Those are averaged by
their likelihoods, and shrunk by their noise, so that a season which is not there comes to nothing.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.models.ets.bank import likelihood_weights
from kaf_cli.models.ets.decomposition import Decomposition
from kaf_cli.models.options import MOST_SEASONS
from kaf_cli.numerics import backend
from kaf_cli.numerics.ragged import Ragged
from kaf_cli.numerics.rowwise import Rowwise
from kaf_cli.series.panel import Panel

# A row of `slots`: the index, how many departures it has had, its last value, whether that is of this
# cycle, and the mean departure for each memory.
INDEX, COUNT, RECENT, FRESH, MEANS = range(5)
# A row of `seasons`: the steps since the first value, the sum of the slots' last values, how many errors the
# losses hold, the pattern's mean square and how much of that is noise, and each memory's squared errors.
AGE, TOTAL, EVIDENCE, SIGNAL, NOISE, LOSSES = range(6)
CLEAR = 4  # standard errors, by which a pattern must beat chance to be reported


class SeasonalIndices(Rowwise):
    """An index for each slot of each season: a factor in a `multiplicative` series, and otherwise a term.

    Each season is learnt from what the shorter ones leave.

    >>> indices = SeasonalIndices([(3,)], [False])
    >>> _ = indices.run(Panel.of([np.tile([9.0, 10, 11], 4)]), np.zeros(12))
    >>> indices.at(Panel.of([np.zeros(3)]))
    array([-1.,  0.,  1.])
    """

    saved = ("seasons", "slots")
    memories = np.array([2.0, 5.0, 25.0])  # in cycles
    loss_cycles = 10.0  # the memory of the losses
    least_factor = 0.01
    publications = 4  # in a cycle: soon enough for a slot's next turn

    def __init__(self, periods: Sequence[Sequence[int]], multiplicative: Sequence[bool]) -> None:
        """Each series' periods are in order, from the shortest."""
        self.periods = np.zeros((len(periods), MOST_SEASONS), np.int64)  # filled out with 0
        for row, own in zip(self.periods, periods, strict=True):
            row[: len(own)] = own
        self.multiplicative = np.array(multiplicative, np.int64)
        self.seasons = Ragged.zeros([len(each) for each in periods], LOSSES + len(self.memories))
        self.slots = Ragged.zeros([sum(each) for each in periods], MEANS + len(self.memories))
        self.slots.values[:, INDEX] = self.slots.spread(self.multiplicative)

    def run(self, panel: Panel, shifts: Floats) -> Floats:
        """Take in values. Returns the index of each, for all its seasons, as it stood before that value."""
        used = panel.spread(self.multiplicative).astype(np.float64)
        loop = backend.loops.run_indices if backend.loops else _run
        values = np.ascontiguousarray(panel.values)
        loop(self, self.seasons.values, self.slots.values, values, shifts, panel.offsets, panel.starts, used)
        return used

    def at(self, panel: Panel, seasons: int = MOST_SEASONS) -> Floats:
        """Today's index for each row, from so many of the shortest seasons."""
        multiplies = panel.spread(self.multiplicative)
        indices, first = multiplies.astype(np.float64), self.slots.offsets[:-1]
        for periods in self.periods.T[: min(seasons, self.seasons.lengths.max())]:
            rows = panel.spread(periods).nonzero()[0]
            owners = panel.owners[rows]
            own = self.slots.values[first[owners] + panel.steps[rows] % periods[owners], INDEX]
            indices[rows], first = with_indices(indices[rows], own, multiplies[rows]), first + periods
        return indices

    def start(self, series: Ints, season: int, steps: Ints, found: Decomposition) -> None:
        """Learn one season of these series afresh. `steps` has the numbers of their first steps."""
        period, usable = found.means.shape[1], found.freedom >= 2
        first = self.slots.offsets[series] + self.periods[series, :season].sum(axis=1)
        slots = (first[:, None] + (steps[:, None] + np.arange(period)) % period)[usable]
        rows, table, counts = (
            self.seasons.offsets[series][usable] + season,
            self.slots.values,
            found.counts[usable],
        )
        table[slots, MEANS:], table[slots, COUNT], table[slots, FRESH] = (
            found.means[usable, :, None],
            counts,
            0,
        )
        table[slots, RECENT] = found.recent[usable]
        # The losses are those of predicting the next cycle, so they take in the means' own errors.
        losses = found.squares[usable] * (1 + (1 / np.maximum(counts, 1)).sum(axis=1) / period)
        self.seasons.values[rows, LOSSES:], self.seasons.values[rows, EVIDENCE] = (
            losses[:, None],
            found.freedom[usable],
        )
        publish = backend.loops.publish_indices if backend.loops else _publish_some
        publish(self, self.seasons.values, table, series[usable], season)

    def restart(self) -> None:
        """Begin separate series, and keep the patterns."""
        self.slots.values[:, RECENT:MEANS] = self.seasons.values[:, :EVIDENCE] = 0

    def clear_periods(self, series: int) -> list[int]:
        """Those whose pattern is stronger than chance would make it. The others are shrunk to little."""
        found = []
        for season, slots, _ in _seasons_of(self, series):
            pattern, period = slots[:, INDEX] - self.multiplicative[series], len(slots)
            if season[SIGNAL] > season[NOISE] and (size := pattern @ pattern):
                # A smooth pattern could be a slow wander, so its slots are not separate pieces of evidence.
                smoothness = max((pattern[1:] @ pattern[:-1] + pattern[0] * pattern[-1]) / size, 0.0) ** 2
                separate = max((period - 1) * (1 - smoothness) / (1 + smoothness), 1)
                chance = 1 + CLEAR * math.sqrt(2 / separate + 2 / season[EVIDENCE])
                found += [period] * bool(season[SIGNAL] > season[NOISE] * chance)
        return found


def with_indices(values: Floats, indices: Floats, multiplies: Ints) -> Floats:
    return np.multiply(values, indices, out=values + indices, where=multiplies > 0)


def without_indices(values: Floats, indices: Floats, multiplies: Ints) -> Floats:
    return np.divide(values, indices, out=values - indices, where=multiplies > 0)


def _seasons_of(indices: SeasonalIndices, series: int) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Each season's row, its slots and its memories."""
    slots = indices.slots[series]
    for season, period in zip(indices.seasons[series], indices.periods[series].tolist(), strict=False):
        own, slots = slots[:period], slots[period:]
        # Beneath a longer season the indices must hold still, or they would chase that season's pattern.
        yield season, own, np.maximum(indices.memories, indices.memories[-1] * bool(len(slots)))


def _run(
    indices: SeasonalIndices,
    _seasons: Floats,
    _slots: Floats,
    values: Floats,
    shifts: Floats,
    offsets: Ints,
    starts: Ints,
    used: Floats,
) -> None:
    for series, multiplies in enumerate(indices.multiplicative.tolist()):
        for season, slots, memories in _seasons_of(indices, series):
            period = len(slots)
            for step, row in enumerate(range(offsets[series], offsets[series + 1]), starts[series]):
                value = values[row] / used[row] if multiplies else values[row] - used[row]
                index = slots[step % period, INDEX]
                used[row] = used[row] * index if multiplies else used[row] + index
                if shifts[row]:  # the moving average must not straddle two levels
                    if multiplies and 2 * period * abs(shifts[row]) > abs(season[TOTAL]):
                        slots[:, FRESH] = 0  # moved so far, they keep none of their ratios
                    slots[:, RECENT] += shifts[row] * (slots[:, INDEX] if multiplies else 1)
                    season[TOTAL] = slots[:, RECENT].sum()
                if season[AGE] or not math.isnan(value):
                    _step(indices, season, slots, memories, multiplies, step % period, value)
                    if season[AGE] % -(-period // indices.publications) == 0:
                        _publish(indices, season, slots, memories, multiplies)


def _step(
    indices: SeasonalIndices,
    season: Floats,
    slots: Floats,
    memories: Floats,
    multiplies: bool,
    slot: int,
    value: float,
) -> None:
    period, full = len(slots), season[AGE] >= len(slots)
    slots[slot, FRESH] = not math.isnan(value)
    if math.isnan(value):  # the last cycle's value stands in
        value = slots[slot if full else slot - 1, RECENT]
    change, slots[slot, RECENT] = value - slots[slot, RECENT], value
    season[TOTAL] += change
    season[AGE] += 1
    # An even period has no middle, so its average takes half of the value at each end.
    average, middle = (season[TOTAL] - (0 if period % 2 else change / 2)) / period, slots[slot - period // 2]
    departure = middle[RECENT] - average
    if not (full and middle[FRESH]) or (multiplies and abs(departure) >= period * abs(average)):
        return  # there is no ratio to about 0
    errors = (departure / average if multiplies else departure) - middle[MEANS:]
    if middle[COUNT]:
        keep = 1 - 1 / (indices.loss_cycles * period)
        season[LOSSES:], season[EVIDENCE] = keep * season[LOSSES:] + errors**2, keep * season[EVIDENCE] + 1
    middle[COUNT] += 1
    middle[MEANS:] += errors / np.minimum(middle[COUNT], memories)


def _publish(
    indices: SeasonalIndices, season: Floats, slots: Floats, memories: Floats, multiplies: bool
) -> None:
    """Turn the means into indices."""
    season[TOTAL] = slots[:, RECENT].sum()  # so that rounding cannot build up
    if not season[EVIDENCE]:
        return
    weights = likelihood_weights(season[LOSSES:], season[EVIDENCE])
    pattern = slots[:, MEANS:] @ weights
    pattern -= pattern.mean()
    # A mean of n departures has 1/n of their variance, and predicts the next with 1 + 1/n of it.
    cycles = np.minimum(1 / (1 / np.maximum(slots[:, COUNT], 1)).mean(), 2 * memories - 1)
    season[SIGNAL] = signal = pattern @ pattern / len(slots)
    season[NOISE] = noise = weights @ (season[LOSSES:] / (cycles + 1)) / season[EVIDENCE]
    pattern *= 1 - noise / signal if signal > noise else 0.0
    slots[:, INDEX] = np.maximum(1 + pattern, indices.least_factor) if multiplies else pattern


def _publish_some(
    indices: SeasonalIndices, _seasons: Floats, _slots: Floats, chosen: Ints, season: int
) -> None:
    for series in chosen.tolist():
        _publish(indices, *list(_seasons_of(indices, series))[season], indices.multiplicative[series])
