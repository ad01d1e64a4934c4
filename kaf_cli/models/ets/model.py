"""Exponential smoothing: take the seasons out, smooth what is left, and put the seasons back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from kaf_cli.arrays import LARGEST, Flags, Floats, Ints, median_of_known, some
from kaf_cli.errors import UsageError
from kaf_cli.filters.settings import Setting
from kaf_cli.models.base import CHUNK, Batch, Context, Model, Traits
from kaf_cli.models.declared import MemberSettings, declared
from kaf_cli.models.ets.bank import Bank, EtsBank, ThetaBank
from kaf_cli.models.ets.decomposition import decompose
from kaf_cli.models.ets.indices import SeasonalIndices, with_indices, without_indices
from kaf_cli.models.options import MOST_SEASONS, SERIES_SETTINGS
from kaf_cli.numerics.ragged import Ragged
from kaf_cli.series.days import YEAR
from kaf_cli.series.panel import Panel

ADDITIVE, MULTIPLICATIVE = "additive", "multiplicative"
SEASONALITY = Setting(
    "seasonality", "Whether a season adds to the level or multiplies it.", choices=(ADDITIVE, MULTIPLICATIVE)
)
TREND = Setting("trend", "Whether the level grows by an amount or by a share.", choices=SEASONALITY.choices)
LARGEST_LOG = math.log(LARGEST)
KEPT_CYCLES = 4
UNDATED_STEP = YEAR / 4  # what a step is taken for without dates, to judge how long a slope has lasted
NEVER = 2**62


@dataclass(frozen=True, kw_only=True)
class SmootherSettings(MemberSettings):
    season: tuple[int, ...] = declared(SERIES_SETTINGS["season"], ())
    seasonality: str = declared(SEASONALITY, ADDITIVE)
    trend: str | None = declared(TREND)  # a multiplicative one is followed in the logarithms

    def __post_init__(self) -> None:
        if len(self.season) > MOST_SEASONS:
            raise UsageError(f"--season takes at most {MOST_SEASONS} periods.")


class Trace(NamedTuple):
    """For each row."""

    smoothed: Floats  # its prediction, without the seasons
    indices: Floats
    adjusted: Floats  # its value, without the seasons
    components: Floats  # the bank's, before it


def first_start(period: Ints | int) -> Ints:
    """How many steps it takes to tell a season.

    >>> int(first_start(12))
    15
    """
    return period + np.minimum(np.maximum(period // 4, 3), period)


def _step_years(traits: Traits) -> float:
    return math.inf if traits.trusts_slope else (traits.step_seconds or UNDATED_STEP) / YEAR


class Smoother(Model[SmootherSettings]):
    """All is learnt afresh from a series' first values once a season can be told, and after two cycles."""

    settings_type = SmootherSettings
    reads_steps = True
    saved: ClassVar[tuple[str, ...]] = ("bank", "indices", "ages", "opening")
    bank_type: ClassVar[type[Bank]]

    def __init__(
        self, settings: Sequence[SmootherSettings | None], traits: Sequence[Traits], context: Context
    ) -> None:
        super().__init__(settings, traits, context)
        periods = [sorted(set(each.season)) if each else [] for each in settings]
        self.logs = np.array([each is not None and each.trend == MULTIPLICATIVE for each in settings])
        multiplies = [bool(each and each.seasonality == MULTIPLICATIVE != each.trend) for each in settings]
        self.bank = self.bank_type([*map(_step_years, traits)])
        self.indices = SeasonalIndices(periods, multiplies)
        self.starts = np.hstack([first_start(self.indices.periods), 2 * self.indices.periods])  # 0 for none
        self.ages = np.zeros(len(settings), np.int64)  # steps since the first value
        self.opening = Ragged.zeros(self.ages, 2)  # those steps' values and shifts, until the last start
        self.kept_rows = np.maximum(self.kept_rows, KEPT_CYCLES * self.indices.periods.max(axis=1))

    def observe(self, batch: Batch, *, learn: bool) -> Floats:
        trace = self.trace(batch, learn=learn)
        return self.restored(trace.smoothed, trace.indices, batch)

    def forecast(self, batch: Batch) -> Floats:
        predictions = np.empty(batch.rows)
        for part, rows in batch.stages(lambda: CHUNK):
            trace = self.trace_ahead(part, part.steps - part.spread(batch.starts) + 1)
            predictions[rows] = self.restored(trace.smoothed, trace.indices, part)
        return predictions

    def trace_ahead(self, batch: Batch, steps: Ints) -> Trace:
        """For rows without values, so many steps after the last one taken."""
        components = batch.spread(self.bank.components)
        return Trace(self.bank.forecast(components, steps), self.indices.at(batch), batch.values, components)

    def restored(self, smoothed: Floats, indices: Floats | None, batch: Batch) -> Floats:
        """In the data's units, and with the seasons if their indices are given."""
        if indices is not None:
            smoothed = with_indices(smoothed, indices, batch.spread(self.indices.multiplicative))
        if not some(self.logs):
            return smoothed
        return np.where(batch.spread(self.logs), np.exp(np.minimum(smoothed, LARGEST_LOG)), smoothed)

    def trace(self, batch: Batch, *, learn: bool) -> Trace:
        """Take in the rows. Without `learn` the level, the trend and the seasons still follow the values."""
        batch = self._in_logs(batch)
        if not (self.ages < self.starts.max(axis=1)).any():
            return self._advance(batch, learn)
        present = np.append(np.flatnonzero(~np.isnan(batch.values)), batch.rows)
        leading = np.minimum(
            present[present.searchsorted(batch.offsets[:-1])] - batch.offsets[:-1], batch.lengths
        )
        self.ages -= leading * (self.ages == 0)  # empty first rows count up to 0
        whole = Trace(*(np.empty((batch.rows, *columns)) for columns in ((), (), (), (5,))))
        for part, rows in batch.stages(self._steps_to_start):
            for column, own in zip(whole, self._advance(part, learn), strict=True):
                column[rows] = own
            self.ages += part.lengths
            new = Ragged(np.column_stack([part.tamed, part.shifts]), part.offsets)
            self.opening = self.opening.followed_by(
                new, np.where(self.ages <= self.starts.max(axis=1), self.ages.clip(0), 0)
            )
            if (
                due := (part.lengths > 0) & (self.ages > 0) & (self.starts == self.ages[:, None]).any(axis=1)
            ).any():
                self._start(due, part.starts + part.lengths - self.ages, learn)
            self._close_openings()
        return whole

    def restart(self) -> None:
        """The weights carry over, and until the first start so do the seasons."""
        self.ages[:], self.opening = 0, Ragged.zeros(0 * self.ages, 2)
        self.indices.restart()
        self.bank.reset(np.ones(len(self.ages), bool), keep_weights=True)

    def seasons(self, series: int) -> list[int]:
        return self.indices.clear_periods(series)

    def parts(self, series: int) -> list[tuple[str, float]]:
        words, settings = [self.title], self.settings[series]
        if settings and (periods := self.seasons(series)):
            noun = "season" if len(periods) == 1 else "seasons"
            words.append(f"{settings.seasonality} {noun} of {' and '.join(map(str, periods))}")
        if self.logs[series]:
            words.append("growing or shrinking by a percentage")
        return [(", ".join(words), 1.0)]

    def _in_logs(self, batch: Batch) -> Batch:
        if not self.logs.any():
            return batch
        rows, values, marks = batch.spread(self.logs), batch.values.copy(), batch.marks.copy()
        positive = np.where((values > 0) & (batch.tamed > 0), batch.tamed, np.nan)[rows]
        before = positive - marks[rows, 1]
        values[rows], marks[rows, 0] = np.log(positive), 0
        marks[rows, 1] = np.log(np.divide(positive, before, out=np.ones(len(before)), where=before > 0))
        return Batch(batch.with_values(values), batch.guide, marks)

    def _steps_to_start(self) -> Ints:
        ahead = self.starts - self.ages[:, None]
        return np.where((ahead > 0) & (self.starts > 0), ahead, NEVER).min(axis=1)

    def _close_openings(self) -> None:
        """Past its last start a series is counted no further, so its state does not depend on the others'."""
        last = self.starts.max(axis=1)
        self.opening = self.opening.where(self.opening.spread(self.ages < last))
        self.ages = np.minimum(self.ages, last)

    def _advance(self, batch: Batch, learn: bool) -> Trace:
        tamed, shifts = batch.with_table(batch.tamed[:, None], batch.starts), batch.shifts
        return self._smooth(tamed, shifts, self.indices.run(tamed, shifts), learn)

    def _smooth(self, panel: Panel, shifts: Floats, indices: Floats, learn: bool) -> Trace:
        multiplies = panel.spread(self.indices.multiplicative)
        adjusted = without_indices(panel.values, indices, multiplies)
        # Dividing by a small factor magnifies the noise, so a quiet hour says little about the level.
        shares = np.where(multiplies, np.minimum(indices, 1), 1.0)
        components = self.bank.run(adjusted, shares, shifts, panel.offsets, learn)
        return Trace(self.bank.forecast(components, 1), indices, adjusted, components)

    def _start(self, due: Flags, first_steps: Ints, learn: bool) -> None:
        kept = self.opening.where(self.opening.spread(due))
        opening = Panel(kept.values[:, :1], np.full(kept.rows, np.nan), kept.offsets, first_steps)
        multiplies = opening.spread(self.indices.multiplicative)
        for season, periods in enumerate(self.indices.periods.T[: self.indices.seasons.lengths.max()]):
            starting = (
                due & (periods > 0) & ((self.ages == first_start(periods)) | (self.ages == 2 * periods))
            )
            values = without_indices(opening.values, self.indices.at(opening, season), multiplies)
            for period, age in {*zip(periods[starting].tolist(), self.ages[starting].tolist(), strict=True)}:
                alike = np.flatnonzero(starting & (periods == period) & (self.ages == age))
                rows = opening.offsets[alike, None] + np.arange(age)
                table = _levelled(values[rows], kept.values[rows, 1])
                found = decompose(table, period, self.indices.multiplicative[alike] > 0)
                self.indices.start(alike, season, first_steps[alike], found)
        self.bank.reset(due, keep_weights=not learn)
        self._smooth(opening, kept.values[:, 1].copy(), self.indices.at(opening), learn)


def _levelled(table: Floats, shifts: Floats) -> Floats:
    """Each series at its last level, or a step would pass for half of a season.

    But a fall from a peak that built up slowly is no step, and levelling it would spread the values wider.
    """
    if not some(shifts):
        return table
    sums = shifts.cumsum(axis=1)
    moved = table + (sums[:, -1:] - sums)
    spreads = [np.nansum(np.abs(each - median_of_known(each)[:, None]), axis=1) for each in (moved, table)]
    return np.where((spreads[0] <= spreads[1])[:, None], moved, table)


class Ets(Smoother):
    title = "Exponential smoothing"
    bank_type = EtsBank
    constants = EtsBank.constants() | {"memories": SeasonalIndices.memories.tolist()}


class Theta(Smoother):
    title = "Theta method"
    bank_type = ThetaBank
    constants = Ets.constants | ThetaBank.constants()
