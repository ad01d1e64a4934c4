"""Direct kernel regression: each step ahead is predicted straight from the origin, with its calendar."""

from collections.abc import Sequence
from copy import copy, deepcopy
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.settings import Setting
from kaf_cli.filters.smoother import ALIGNMENTS
from kaf_cli.filters.state import State, Stateful, stored
from kaf_cli.forecast.backtest import Backtest
from kaf_cli.forecast.chunk import Chunk, Rows
from kaf_cli.forecast.declared import MemberSettings, declared
from kaf_cli.forecast.members.base import Context, Forecasts, Member
from kaf_cli.forecast.members.direct_effects import KnownEffect, effects_of
from kaf_cli.forecast.members.direct_fit import Fit
from kaf_cli.forecast.members.direct_phase import best_first_step
from kaf_cli.forecast.members.direct_tracks import Tracks

KEPT_ROWS = 17_600  # two years of hours
FEWEST, FEWEST_WITHOUT_KNOWN = 12, 100  # values
FEWEST_CYCLES, MOST_SEASONS = 4, 3
PREDICTED_IN_TRAINING = 2000  # rows, at most
GROWTH = 32  # a fit is renewed when the kept rows have grown by one part in this many,
STREAM_GROWTH = 8  # and those since training by one part in this many
BLOCK = 4096  # predictions whose inputs are held at once


@dataclass(frozen=True, kw_only=True)
class DirectSettings(MemberSettings):
    seasons: tuple[int, ...] = declared(
        Setting("season", "The periods that it follows.", int, low=2, high=KEPT_ROWS, many=True), ()
    )


def propose(rows: Rows, seasons: Sequence[int], context: Context) -> DirectSettings | None:
    """Settings for these rows, or None if they are too few for it to beat the simpler members."""
    if rows.count < (FEWEST if context.knowns else FEWEST_WITHOUT_KNOWN):
        return None
    longest = min(len(rows), KEPT_ROWS) / FEWEST_CYCLES
    periods = [each for each in dict.fromkeys([*context.periods, *seasons]) if 2 <= each <= longest]
    return DirectSettings(algo="direct", seasons=tuple(sorted(periods[:MOST_SEASONS])))


class Direct(Member[DirectSettings]):
    """It keeps its last rows and refits on them at fixed row counts, while its tracks follow every value."""

    title = "Direct kernel regression"
    settings_type = DirectSettings
    history_rows = KEPT_ROWS
    keys = stored("rows", "fitted", "step", "learnt", "expected", "due", "opening", "placed")

    rows: Floats  # that it has learnt from: the step's number, its clock, the known cells and the value
    fitted: int  # how many of those the present fit was made on
    step: int
    learnt: int  # rows
    expected: int  # training rows
    due: int  # the value of `learnt` at the next fit
    opening: Floats  # the first rows of a separate series, until it is `placed` in the seasons for good
    placed: bool

    def __init__(self, settings: DirectSettings, context: Context) -> None:
        super().__init__(settings, context)
        self.rows = np.zeros((0, context.knowns + 3))
        vars(self).update(self.blank())
        self.tracks = Tracks(settings.seasons, context)
        self.fit: Fit | None = None

    def blank(self) -> State:
        counts = dict.fromkeys(("fitted", "step", "learnt", "expected"), 0)
        tables = {"rows": np.zeros_like(self.rows), "opening": np.zeros_like(self.rows[:0])}
        return counts | tables | {"due": FEWEST, "placed": True}

    def parts(self) -> dict[str, Stateful]:
        return {"tracks": self.tracks}

    def state(self) -> State:
        return super().state() | ({"fit": self.fit.state()} if self.fit else {})

    def restore(self, state: State) -> None:
        self.rows, self.fit = np.zeros((len(state["rows"]), self.rows.shape[1])), None
        super().restore(state)
        if self.fitted:
            self.fit = self._new_fit(self.rows[: self.fitted])
            self.fit.restore(state["fit"])

    def expect(self, rows: int) -> None:
        """Fit once for the last of the training rows, and again at their end."""
        self.expected = rows
        self.due = max(FEWEST, rows - min(PREDICTED_IN_TRAINING, rows // 3))

    def restart(self) -> None:
        self.tracks, self.step = Tracks(self.settings.seasons, self.context), 0
        self.opening = self.opening[:0]
        self.placed = not (self.fit and any(cycle.follows_steps for cycle in self.fit.terms.cycles))

    def run(self, chunk: Chunk, *, learn: bool) -> Floats:
        predictions, start = np.full(len(chunk.rows), np.nan), 0
        while start < len(predictions):
            room = min(self._rows_to_place(), self.due - self.learnt if learn else BLOCK)
            part = self._table(chunk.rows[start : start + room])
            self.step += len(part)
            if self.fit:
                places = np.arange(len(part))
                pairs = self.fit.follow(self.tracks, part).pairs(places, places)
                predictions[start : start + len(part)] = self.fit.predict(pairs)
            if not self.placed:
                self._place(part)
            if learn:
                self._learn(part)
            start += len(part)
        return predictions

    def forecast(self, chunk: Chunk) -> Floats:
        """Empty rows move no mean, so each is predicted from the last real value."""
        trial = copy(self)
        trial.tracks = deepcopy(self.tracks)
        return trial.run(chunk, learn=False)

    def backtest(self, backtest: Backtest) -> Forecasts:
        """One fit is made at the first origin, and another at the middle one."""
        rows, origins = self._table(backtest.rows), backtest.origins
        one_step, multi_step = np.full(len(rows), np.nan), np.full(backtest.actual.shape, np.nan)
        inside = origins[:, None] + np.arange(backtest.horizon) < len(rows)
        starts = origins[[0, len(origins) // 2]].tolist() if len(origins) else [backtest.scored.start]
        for start, end in pairwise(sorted({*starts, len(rows)})):
            if not _enough(kept := rows[:start][-KEPT_ROWS:]):
                continue
            fit = self._new_fit(kept)
            along, places = (
                fit.follow(fit.learn(), rows[start : end + backtest.horizon]),
                np.arange(end - start),
            )
            one_step[start:end] = fit.predict(along.pairs(places, places))
            which, ahead = np.nonzero(inside & ((origins >= start) & (origins < end))[:, None])
            for first in range(0, len(which), BLOCK):
                i, j = which[first : first + BLOCK], ahead[first : first + BLOCK]
                multi_step[i, j] = fit.predict(along.pairs(origins[i] - start, origins[i] - start + j))
        return Forecasts(one_step, multi_step)

    def effects(self) -> list[KnownEffect]:
        """That of each known column, once there is a fit."""
        return effects_of(self.fit) if self.fit else []

    def _new_fit(self, rows: Floats) -> Fit:
        return Fit(rows, self.settings.seasons, self.context)

    def _table(self, rows: Rows) -> Floats:
        clock = np.zeros(len(rows)) if rows.clock is None else rows.clock
        return np.column_stack([self.step + np.arange(len(rows)), clock, rows.known, rows.values])

    def _rows_to_place(self) -> int:
        seen = len(self.opening)
        return BLOCK if self.placed else min(count for count in ALIGNMENTS if count > seen) - seen

    def _place(self, rows: Floats) -> None:
        """At fixed counts of a separate series' rows, number them anew to fit the map's seasons."""
        self.opening = np.concatenate([self.opening, rows])
        if not (self.fit and len(self.opening) in ALIGNMENTS):
            return
        self.step = best_first_step(self.fit, self.opening) + len(self.opening)
        self.opening[:, 0] = np.arange(self.step - len(self.opening), self.step)
        self.tracks = Tracks(self.settings.seasons, self.context)
        self.fit.follow(self.tracks, self.opening)
        if len(self.opening) == ALIGNMENTS[-1]:
            self.opening, self.placed = self.opening[:0], True

    def _learn(self, rows: Floats) -> None:
        self.learnt += len(rows)
        self.rows = np.concatenate([self.rows, rows])[0 if self.fit else -KEPT_ROWS :]
        if self.learnt < self.due:
            return
        self.due = self.expected if self.learnt < self.expected else self.learnt + self._wait()
        if _enough(self.rows[-KEPT_ROWS:]):
            self.rows = self.rows[-KEPT_ROWS:]
            self.fit, self.fitted = self._new_fit(self.rows), len(self.rows)
            self.tracks = self.fit.learn()
        elif self.fit:  # a long gap must not push out all that it knows
            self.rows = self.rows[: self.fitted]

    def _wait(self) -> int:
        """Rows until the next fit. Fits grow rarer in a long stream, where their cost would mount."""
        streamed = (self.learnt - self.expected) // STREAM_GROWTH
        return max(1, min(self.learnt, KEPT_ROWS) // GROWTH, min(streamed, KEPT_ROWS))


def _enough(rows: Floats) -> bool:
    return bool((~np.isnan(rows[:, -1])).sum() >= FEWEST)
