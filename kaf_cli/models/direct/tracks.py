"""What the direct regression remembers of the recent past: running means, overall and along each season."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats, Ints, median_of_known, zero_for_nan
from kaf_cli.filters.state import Stateful, stored
from kaf_cli.models.direct.terms import MOST_CURVED
from kaf_cli.numerics.rowwise import Rowwise, State
from kaf_cli.numerics.running import RunningMeans
from kaf_cli.series.days import DAY

MEMORIES = (1, 2, 4, 12, 48, 200, 800)  # values, as are the next two
SURPRISE_MEMORIES, SCALE_MEMORY = (1, 3), 48
CYCLE_MEMORIES, MEDIAN_CYCLES = (1, 4, 16), (5, 15)
SHORT, LONG = 3, 4  # the places in MEMORIES of the two means that make the level
RESIDUAL, MAP = range(2)  # the channels; the leading known columns follow


class Means(RunningMeans):
    """A mean of each channel with each memory."""

    def __init__(self, memories: Sequence[float], channels: int = 1) -> None:
        super().__init__(np.repeat(memories, channels).tolist())
        self.shape = len(memories), channels

    def along(self, values: Floats) -> Floats:
        """By memory, channel and cutoff: before each value, and after the last."""
        padded = np.full((*self.shape, values.shape[-1] + 1), np.nan)
        padded[:, :, :-1] = values
        return self.run(padded.reshape(-1, padded.shape[2])).reshape(padded.shape)


class SeasonTracks(Stateful):
    """Means and medians at each place in a season, kept turned so that the next row's place comes first."""

    keys = stored("recent")
    recent: Floats  # the last few values at each place

    def __init__(self, period: int) -> None:
        self.period, self.level, self.means = period, Means([period]), Means(CYCLE_MEMORIES, period)
        vars(self).update(self.blank())

    def blank(self) -> State:
        return {"recent": np.full((self.period, max(MEDIAN_CYCLES)), np.nan)}

    def parts(self) -> dict[str, Stateful | Rowwise]:
        return {"level": self.level, "means": self.means}

    def run(self, residuals: Floats, values: Floats) -> Floats:
        """Column i has the tracks of row i's place, before that row, up to a cycle past the last row.

        The means are of the residuals less their level. The medians, which follow, are of the values.
        """
        n, period = len(values), self.period
        padded = np.full((2, (n // period + 2) * period), np.nan)
        padded[:, :n] = residuals - self.level.along(residuals)[0, 0, 1:], values
        departures, values = padded.reshape(2, -1, period).swapaxes(1, 2)
        tracks = np.array([*self.means.along(departures[:, :-1]), *self._medians(values)])

        turned = (np.arange(period) + n) % period
        self.recent = self.recent[turned]
        for each in (self.means.means, self.means.counts):
            each[:] = each.reshape(-1, period)[:, turned].ravel()
        return tracks.swapaxes(1, 2).reshape(len(tracks), -1)

    def _medians(self, values: Floats) -> list[Floats]:
        missing, places = np.isnan(values), np.arange(self.period)[:, None]
        packed = np.concatenate([self.recent, values[places, missing.argsort(kind="stable")]], axis=1)
        seen = np.cumsum(~missing, axis=1) - ~missing
        windows = packed.take((seen + places * packed.shape[1])[:, :, None] + np.arange(max(MEDIAN_CYCLES)))
        self.recent = windows[:, -1].copy()
        return [median_of_known(windows[:, :, -cycles:]) for cycles in MEDIAN_CYCLES]


class Trail(NamedTuple):
    """The tracks along some rows. Cutoff i knows the rows before row i."""

    mapped: Floats  # by row
    known: Floats  # by column and row: those that are tracked, standardised
    means: Floats  # by memory, channel and cutoff
    surprises: Floats  # by memory and cutoff: the residuals less their usual seasonal part
    deviation: Floats
    ages: Ints  # how many values have gone missing before each cutoff
    seasons: dict[int, Floats]  # by period


class Tracks(Stateful):
    """It follows several channels: the map's residual, the map, and some known columns.

    A row without a value leaves every mean as it was, so a forecast is a run over empty rows.
    """

    keys = stored("age")
    age: int

    def __init__(self, periods: Sequence[int], knowns: int, step_seconds: float | None) -> None:
        daily = DAY / (step_seconds or DAY)  # steps
        self.known = Means((max(1, daily / 6), daily) if daily > 1 else (3,), knowns)
        self.means = Means(MEMORIES, MAP + 1 + min(knowns, MOST_CURVED))
        self.surprises, self.deviation = Means(SURPRISE_MEMORIES), Means([SCALE_MEMORY])
        self.seasons = [SeasonTracks(period) for period in periods]
        vars(self).update(self.blank())

    def blank(self) -> State:
        return {"age": 0}

    def parts(self) -> dict[str, Stateful | Rowwise]:
        means = {name: getattr(self, name) for name in ("known", "means", "surprises", "deviation")}
        return means | {f"season_{number}": each for number, each in enumerate(self.seasons)}

    def with_means(self, known: Floats, usual: Floats) -> Floats:
        """Each known cell with the running means of those before it: a building takes hours to warm up.

        An empty cell takes its column's recent mean, or the `usual` value before there is one.
        """
        if not known.size:
            return np.empty((*known.shape, 1 + self.known.shape[0]))
        means = self.known.along(known.T)[:, :, :-1].T
        means = np.where(np.isnan(means), usual[:, None], means)
        return np.dstack([np.where(np.isnan(known), means[:, :, -1], known), means])

    def run(self, values: Floats, mapped: Floats, known: Floats) -> Trail:
        n, residuals, missing = len(values), values - mapped, np.isnan(values)
        channels = np.zeros((self.means.shape[1], n))
        channels[RESIDUAL], channels[MAP], channels[MAP + 1 : MAP + 1 + len(known)] = residuals, mapped, known
        channels[:, missing] = np.nan
        means = self.means.along(channels)
        seasons = {each.period: each.run(residuals, values) for each in self.seasons}
        usual = zero_for_nan(seasons[self.seasons[0].period][1, :n]) if self.seasons else 0.0
        surprises = self.surprises.along(residuals - usual)[:, 0]
        deviation = self.deviation.along(np.abs(residuals - means[LONG, RESIDUAL, :n]))[0, 0]

        cutoffs = np.arange(n + 1)
        ages = cutoffs - np.maximum.accumulate(
            np.append(-self.age, np.where(missing, -self.age, cutoffs[1:]))
        )
        self.age = int(ages[-1])
        return Trail(mapped, known, means, surprises, deviation, ages, seasons)
