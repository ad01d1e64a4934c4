"""The direct regression as a model: its fit is renewed on schedule, while its tracks follow every value."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from kaf_cli.arrays import Flags, Floats
from kaf_cli.filters.settings import Setting
from kaf_cli.models.base import Batch, Context, Model, Traits
from kaf_cli.models.declared import MemberSettings, declared
from kaf_cli.models.direct import pairs, terms, tracks
from kaf_cli.models.direct.fit import Fit
from kaf_cli.models.direct.shifts import levelled
from kaf_cli.models.direct.tracks import Tracks
from kaf_cli.numerics.rowwise import State
from kaf_cli.series.days import YEAR
from kaf_cli.series.panel import Panel

KEPT_ROWS = terms.LONGEST_CYCLE  # two years of hours
FEWEST = 12  # values
BLOCK = 4096  # predictions whose inputs are held at once
MOST_RESTS = 7  # in a row. It then predicts until the next refit, to show what it is worth by now.
MOST_WAITING = 2 * KEPT_ROWS  # rows. Only a model that is not learning goes so long without a refit.


@dataclass(frozen=True, kw_only=True)
class DirectSettings(MemberSettings):
    seasons: tuple[int, ...] = declared(
        Setting("season", "The periods that it follows.", int, low=2, high=KEPT_ROWS, many=True), ()
    )


class Regressor:
    """That of one series. While it rests it predicts no next step, and its work waits until it is needed.

    That work gives the same bits whenever it is done, so a forecast or a save changes no later result.
    """

    def __init__(self, periods: tuple[int, ...], knowns: int, step_seconds: float | None) -> None:
        self.periods, self.new_tracks = periods, partial(Tracks, periods, knowns, step_seconds)
        self.tracks = self.new_tracks()
        self.fit: Fit | None = None
        self.rests = 0  # the refits in a row after which it has rested
        self._to_fit: tuple[Batch, Traits] | None = None
        self._to_follow: list[Panel] = []

    def copy(self) -> Self:
        twin = copy(self)
        twin.tracks, twin._to_follow = self.tracks.copy(), self._to_follow.copy()
        return twin

    def state(self) -> State:
        self.catch_up()
        rests = {"rests": self.rests} if self.rests else {}
        return {"tracks": self.tracks.state(), "fit": self.fit.state(), **rests} if self.fit else {}

    def restore(self, state: State) -> None:
        if state:
            self.tracks.restore(state["tracks"])
            self.fit, self.rests = Fit.restored(state["fit"]), int(state.get("rests", 0))

    def observe(self, rows: Panel) -> Floats:
        if not self.rests:
            return self._follow(self.tracks, rows)
        self._to_follow.append(rows)
        if rows.starts[0] + rows.rows - self._to_follow[0].starts[0] > MOST_WAITING:
            self.catch_up()
        return np.full(rows.rows, np.nan)

    def forecast(self, rows: Panel) -> Floats:
        self.catch_up()
        predictions = self._follow(self.tracks.copy(), rows)
        if self.rests:
            predictions[0] = np.nan  # as `observe` would have it
        return predictions

    def refit(self, rows: Batch, traits: Traits) -> None:
        if rows.value_counts[0] >= FEWEST:  # a long gap must not push out all that it knows
            self._to_fit, self._to_follow = (rows, traits), []
        if not self.rests:
            self.catch_up()

    def restart(self) -> None:
        self.catch_up()
        self.tracks = self.new_tracks()

    def catch_up(self) -> None:
        if self._to_fit:
            kept, traits = self._to_fit
            values = levelled(kept, min(traits.periods, default=1), never_negative=traits.never_negative)
            self.fit, self.tracks = Fit.of(kept.with_values(values), traits, self.periods, self.new_tracks)
        if parts := self._to_follow:
            rows = Panel.of([each.table for each in parts], [each.clock for each in parts])
            offsets = np.array([0, rows.rows])
            self._follow(self.tracks, Panel(rows.table, rows.clock, offsets, parts[0].starts, parts[0].exogs))
        self._to_fit, self._to_follow = None, []

    def _follow(self, tracks: Tracks, rows: Panel) -> Floats:
        if self.fit is None:
            return np.full(rows.rows, np.nan)
        return np.concatenate([self.fit.follow(tracks, part) for part, _ in rows.stages(lambda: BLOCK)])


class Direct(Model[DirectSettings]):
    """Each series has its own terms, so its row of state is an object."""

    title = "Direct kernel regression"
    settings_type = DirectSettings
    reads_steps = True
    saved = ("regressors",)
    constants = {
        "harmonics": [terms.HARMONICS, terms.CROSSED, terms.REPEATED],
        "centres": [terms.CENTRES, terms.JOINT_CENTRES, terms.MOST_CURVED],
        "year": YEAR,
        "memories": [tracks.MEMORIES, tracks.SURPRISE_MEMORIES, tracks.SCALE_MEMORY, tracks.CYCLE_MEMORIES],
        "medians": tracks.MEDIAN_CYCLES,
        "level": [tracks.SHORT, tracks.LONG],
        "scale": [pairs.SOFTNESS, pairs.STEADY_SHARE],
        "crossed": pairs.CROSSED_LEVELS,
    }

    def __init__(
        self, settings: Sequence[DirectSettings | None], traits: Sequence[Traits], context: Context
    ) -> None:
        super().__init__(settings, traits, context)
        self.kept_rows = KEPT_ROWS * self.active
        self.regressors = [
            Regressor(own.seasons, context.knowns, each.step_seconds) if own else None
            for own, each in zip(settings, traits, strict=True)
        ]

    def observe(self, batch: Batch, *, learn: bool) -> Floats:
        predictions = np.empty(batch.rows)
        for regressor, own, rows in batch.beside(self.regressors):
            predictions[rows] = regressor.observe(own)
        return predictions

    def forecast(self, batch: Batch) -> Floats:
        predictions = np.empty(batch.rows)
        for regressor, own, rows in batch.beside(self.regressors):
            predictions[rows] = regressor.forecast(own)
        return predictions

    def rest(self, due: Flags, outdone: Flags) -> None:
        """Before a refit: where others predict the next step far better, it leaves that step to them."""
        for series in due.nonzero()[0].tolist():
            if regressor := self.regressors[series]:
                regressor.rests = (regressor.rests + 1) % (MOST_RESTS + 1) if outdone[series] else 0

    def fit(self, history: Batch, traits: Sequence[Traits]) -> None:
        for series in history.lengths.nonzero()[0].tolist():
            if regressor := self.regressors[series]:
                regressor.refit(history.series(series), traits[series])

    def restart(self) -> None:
        for regressor in filter(None, self.regressors):
            regressor.restart()

    def effects(self, series: int) -> Floats:
        """For each known column, its effect and whether that is for each unit more. Empty before a fit."""
        if regressor := self.regressors[series]:
            regressor.catch_up()
        return regressor.fit.effects if regressor and regressor.fit else np.empty((0, 2))
