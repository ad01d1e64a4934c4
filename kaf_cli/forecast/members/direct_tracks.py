"""What the direct member remembers of the recent past: running means, overall and along each season."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kaf_cli.arrays import Floats, Ints
from kaf_cli.filters.smoothing import RunningMeans
from kaf_cli.filters.state import State, Stateful, stored
from kaf_cli.forecast.features.dates import DAY
from kaf_cli.forecast.features.departures import median_of_known
from kaf_cli.forecast.members.base import Context
from kaf_cli.forecast.members.direct_terms import MOST_CURVED

MEMORIES = (1, 2, 4, 12, 48, 200, 800)  # values
CYCLE_MEMORIES = (1, 4, 16)
MEDIAN_CYCLES = (5, 15)
CLIP, CLIP_MEMORY = 4, 64  # mean absolute deviations, and the values that they are taken over
SCALE_MEMORY = 128
SHORT, LONG = 3, 4  # the places in MEMORIES of the two means that make the level
RESIDUAL, MAP = range(2)  # the channels; the leading known columns follow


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
    """Means and medians at each place in a season, kept turned so that the next row's place comes first."""

    keys = stored("recent")

    recent: Floats  # the last few values at each place

    def __init__(self, period: int) -> None:
        self.period = period
        self.level = RunningMeans(1, period)
        self.means = [RunningMeans(period, memory) for memory in CYCLE_MEMORIES]
        vars(self).update(self.blank())

    def blank(self) -> State:
        return {"recent": np.full((self.period, max(MEDIAN_CYCLES)), np.nan)}

    def parts(self) -> dict[str, Stateful]:
        return {"level": self.level} | {f"means_{number}": each for number, each in enumerate(self.means)}

    def run(self, residuals: Floats, values: Floats) -> Floats:
        """Column i has the tracks of row i's place, before that row, up to a cycle past the last row.

        The means are of the residuals less their level. The medians, which follow, are of the values.
        """
        n, period = len(values), self.period
        padded = np.full((2, (n // period + 2) * period), np.nan)
        padded[:, :n] = residuals - _means(self.level, residuals[None])[0, 1:], values
        departures, values = padded.reshape(2, -1, period).swapaxes(1, 2)
        tracks = np.array([*(each.run(departures) for each in self.means), *self._medians(values)])
        turned = (np.arange(period) + n) % period
        self.recent = self.recent[turned]
        for each in self.means:
            each.means, each.counts = each.means[turned], each.counts[turned]
        return tracks.swapaxes(1, 2).reshape(len(tracks), -1)

    def _medians(self, values: Floats) -> list[Floats]:
        missing, places = np.isnan(values), np.arange(self.period)[:, None]
        packed = np.hstack([self.recent, values[places, np.argsort(missing, kind="stable")]])
        seen = np.cumsum(~missing, axis=1) - ~missing
        windows = sliding_window_view(packed, max(MEDIAN_CYCLES), axis=1)[places, seen]
        self.recent = windows[:, -1]
        return [median_of_known(windows[:, :, -cycles:]) for cycles in MEDIAN_CYCLES]


class Tape(NamedTuple):
    """The tracks along some rows. Origin i knows the rows before row i."""

    mapped: Floats  # by row
    known: Floats  # by column and row: those that are tracked, standardised
    means: Floats  # by memory, channel and origin
    surprises: Floats  # by memory and origin: the residuals less their usual seasonal part
    deviation: Floats
    ages: Ints  # how many values have gone missing before each origin
    seasons: dict[int, Floats]  # by period


class Tracks(Stateful):
    """It follows several channels: the map's residual, the map, and some known columns.

    A row without a value leaves every mean as it was, so a forecast is a run over empty rows.
    """

    keys = stored("age")

    age: int

    def __init__(self, periods: Sequence[int], context: Context) -> None:
        channels = MAP + 1 + min(context.knowns, MOST_CURVED)
        daily = DAY / (context.step_seconds or DAY)  # steps
        self.known = KnownMeans(context.knowns, (max(1, daily / 6), daily) if daily > 1 else (3,))
        self.raw = [RunningMeans(1, memory) for memory in (1, CLIP_MEMORY / 2, CLIP_MEMORY)]
        self.means = [RunningMeans(channels, memory) for memory in MEMORIES]
        self.surprises = [RunningMeans(1, memory) for memory in (1, 3)]
        self.deviation = RunningMeans(1, SCALE_MEMORY)
        self.seasons = [SeasonTracks(period) for period in periods]
        vars(self).update(self.blank())

    def blank(self) -> State:
        return {"age": 0}

    def parts(self) -> dict[str, Stateful]:
        lists: dict[str, Sequence[Stateful]] = {
            "raw": self.raw,
            "means": self.means,
            "surprises": self.surprises,
            "season": self.seasons,
        }
        numbered = {f"{name}_{i}": part for name, parts in lists.items() for i, part in enumerate(parts)}
        return {"known": self.known, "deviation": self.deviation} | numbered

    def run(self, values: Floats, mapped: Floats, known: Floats) -> Tape:
        n, residuals = len(values), self._clipped(values - mapped)
        channels = np.zeros((self.means[0].how_many, n))
        channels[: MAP + 1 + len(known)] = np.vstack([residuals, mapped, known])
        channels[:, np.isnan(values)] = np.nan
        means = np.array([_means(each, channels) for each in self.means])
        seasons = {each.period: each.run(residuals, residuals + mapped) for each in self.seasons}
        usual = np.nan_to_num(seasons[self.seasons[0].period][1, :n]) if self.seasons else 0.0
        surprises = np.vstack([_means(each, (residuals - usual)[None]) for each in self.surprises])
        deviation = _means(self.deviation, np.abs(residuals - means[LONG, RESIDUAL, :n])[None])[0]
        origins = np.arange(n + 1)
        ages = origins - np.maximum.accumulate(
            np.append(-self.age, np.where(np.isnan(values), -self.age, origins[1:]))
        )
        self.age = int(ages[-1])
        return Tape(mapped, known, means, surprises, deviation, ages, seasons)

    def _clipped(self, residuals: Floats) -> Floats:
        """A wild value is pulled in, unless the one before was as far out: then the level has shifted."""
        last, centre = (each.run(residuals[None])[0] for each in self.raw[:2])
        reach = CLIP * self.raw[2].run(np.abs(residuals - centre)[None])[0]
        clipped = np.clip(residuals, np.minimum(centre - reach, last), np.maximum(centre + reach, last))
        return np.where(np.isnan(reach), residuals, clipped)
