"""What the direct member remembers of the recent past: running means, overall and at each place in a season."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kaf_cli.arrays import Floats, Ints
from kaf_cli.filters.smoothing import RunningMeans
from kaf_cli.filters.state import State, Stateful, stored
from kaf_cli.forecast.features.departures import median_of_known
from kaf_cli.forecast.members.direct_terms import MOST_CURVED

MEMORIES = (1, 2, 4, 12, 48, 200, 800)  # values
CYCLE_MEMORIES = (1, 4, 16)
MEDIAN_CYCLES = 5
CLIP, CLIP_MEMORY = 4, 64  # mean absolute deviations, and the values that they are taken over
SCALE_MEMORY = 128
LEVEL = 4
RESIDUAL, VALUE, MAP = range(3)  # the channels; the leading known columns follow
CHANNELS = 3 + MOST_CURVED


def _means(means: RunningMeans, values: Floats) -> Floats:
    """Before each value and after the last, for each row of values."""
    return means.run(np.concatenate([values, np.full((len(values), 1), np.nan)], axis=1))


class KnownMeans(Stateful):
    """Each known cell with the running means of those before it: a building takes hours to warm up."""

    def __init__(self, columns: int, memories: Sequence[float]) -> None:
        self.means = [RunningMeans(columns, memory) for memory in memories]

    def parts(self) -> dict[str, Stateful]:
        return {f"means_{number}": each for number, each in enumerate(self.means)}

    def run(self, known: Floats, usual: Floats) -> Floats:
        """An empty cell takes its column's recent mean, or the `usual` value before there is one."""
        means = np.array([each.run(known.T) for each in self.means]).T
        means = np.where(np.isnan(means), usual[:, None], means)
        return np.dstack([np.where(np.isnan(known), means[:, :, -1], known), means])


class SeasonTracks(Stateful):
    """The means at each place in a season, kept turned so that the next row's place comes first."""

    keys = stored("recent")

    recent: Floats  # the values of the last few cycles

    def __init__(self, period: int, channels: int) -> None:
        self.period, self.channels = period, channels
        self.level = RunningMeans(channels, period)
        self.means = [RunningMeans(channels * period, memory) for memory in CYCLE_MEMORIES]
        vars(self).update(self.blank())

    def blank(self) -> State:
        return {"recent": np.full(MEDIAN_CYCLES * self.period, np.nan)}

    def parts(self) -> dict[str, Stateful]:
        return {"level": self.level} | {f"means_{number}": each for number, each in enumerate(self.means)}

    def run(self, channels: Floats, values: Floats) -> Floats:
        """Column i has the means of the place of row i, before that row, up to a cycle past the last row."""
        n, period = channels.shape[1], self.period
        cycles = n // period + 2
        departures = np.full((self.channels, cycles * period), np.nan)
        departures[:, :n] = channels - _means(self.level, channels)[:, 1:]
        by_place = departures.reshape(-1, cycles, period).swapaxes(1, 2).reshape(-1, cycles)
        tracks = []
        for each in self.means:
            before = each.run(by_place).reshape(-1, period, cycles).swapaxes(1, 2)
            tracks.append(before.reshape(self.channels, -1)[:, : n + period])
            each.means, each.counts = self._turned(each.means, n), self._turned(each.counts, n)
        values = np.concatenate([self.recent, values])
        self.recent = values[n:].copy()
        windows = sliding_window_view(values, (MEDIAN_CYCLES - 1) * period + 1)[:, ::period]
        return np.vstack([*tracks, median_of_known(windows)])

    def _turned(self, by_place: Floats, rows: int) -> Floats:
        return by_place.reshape(-1, self.period)[:, (np.arange(self.period) + rows) % self.period].ravel()


class Tape(NamedTuple):
    """The tracks along some rows. Origin i knows the rows before row i."""

    means: Floats  # by memory, channel and origin
    surprises: Floats  # by memory and origin: the residuals less their usual seasonal part
    deviation: Floats
    ages: Ints  # how many values have gone missing before each origin
    seasons: dict[int, Floats]  # by period


class Tracks(Stateful):
    """It follows several channels: the map's residual, the value, the map, and some known columns.

    A row without a value leaves every mean as it was, so a forecast is a run over empty rows.
    """

    keys = stored("age")

    age: int

    def __init__(self, periods: Sequence[int], knowns: int, known_memories: Sequence[float]) -> None:
        channels = MAP + 1 + min(knowns, MOST_CURVED)
        self.known = KnownMeans(knowns, known_memories)
        self.raw = [RunningMeans(1, memory) for memory in (1, CLIP_MEMORY / 2, CLIP_MEMORY)]
        self.means = [RunningMeans(channels, memory) for memory in MEMORIES]
        self.surprises = [RunningMeans(1, memory) for memory in (1, 3)]
        self.deviation = RunningMeans(1, SCALE_MEMORY)
        self.seasons = [SeasonTracks(period, MAP if i else channels) for i, period in enumerate(periods)]
        vars(self).update(self.blank())

    def blank(self) -> State:
        return {"age": 0}

    def parts(self) -> dict[str, Stateful]:
        lists = {"raw": self.raw, "means": self.means, "surprises": self.surprises, "season": self.seasons}
        numbered = {f"{name}_{i}": part for name, parts in lists.items() for i, part in enumerate(parts)}
        return {"known": self.known, "deviation": self.deviation} | numbered

    def run(self, values: Floats, mapped: Floats, known: Floats) -> Tape:
        n, residuals = len(values), self._clipped(values - mapped)
        channels = np.zeros((self.means[0].how_many, n))
        channels[: MAP + 1 + len(known)] = np.vstack([residuals, residuals + mapped, mapped, known])
        channels[:, np.isnan(values)] = np.nan
        means = np.array([_means(each, channels) for each in self.means])
        seasons = {each.period: each.run(channels[: each.channels], channels[VALUE]) for each in self.seasons}
        usual = 0.0
        if self.seasons:
            first = self.seasons[0]
            usual = np.nan_to_num(seasons[first.period][first.channels + RESIDUAL, :n])
        surprises = np.vstack([_means(each, (residuals - usual)[None]) for each in self.surprises])
        deviation = _means(self.deviation, np.abs(residuals - means[LEVEL, RESIDUAL, :n])[None])[0]
        origins = np.arange(n + 1)
        ages = origins - np.maximum.accumulate(
            np.append(-self.age, np.where(np.isnan(values), -self.age, origins[1:]))
        )
        self.age = int(ages[-1])
        return Tape(means, surprises, deviation, ages, seasons)

    def _clipped(self, residuals: Floats) -> Floats:
        """A wild value is pulled in, unless the one before was as far out: then the level has shifted."""
        last, centre = (each.run(residuals[None])[0] for each in self.raw[:2])
        reach = CLIP * self.raw[2].run(np.abs(residuals - centre)[None])[0]
        clipped = np.clip(residuals, np.minimum(centre - reach, last), np.maximum(centre + reach, last))
        return np.where(np.isnan(reach), residuals, clipped)
