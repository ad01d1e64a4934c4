"""Direct kernel regression: each step ahead is predicted straight from the origin, with its calendar."""

from collections.abc import Sequence
from copy import copy, deepcopy
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.settings import Setting
from kaf_cli.filters.state import State, Stateful, stored
from kaf_cli.forecast.backtest import Backtest
from kaf_cli.forecast.chunk import Chunk, Rows
from kaf_cli.forecast.declared import MemberSettings, declared
from kaf_cli.forecast.members.base import Context, Forecasts, Member
from kaf_cli.forecast.members.direct_fit import Fit, new_tracks

KEPT_ROWS = 17_600  # two years of hours
FEWEST, FEWEST_WITHOUT_KNOWN = 12, 100  # values
FEWEST_CYCLES, MOST_SEASONS = 4, 3
REHEARSED = 2000  # training rows that get a prediction, at most
GROWTH = 12  # a fit is renewed when the rows have grown by one part in this many
BLOCK = 4096  # predictions whose inputs are held at once


@dataclass(frozen=True, kw_only=True)
class DirectSettings(MemberSettings):
    seasons: tuple[int, ...] = declared(
        Setting("season", "The periods that it follows.", int, low=2, high=KEPT_ROWS, many=True), ()
    )


class KnownEffect(NamedTuple):
    change: float  # in the data's units
    per_unit: bool  # for one unit more of a number; otherwise for the higher of a column's two values


class Effects(NamedTuple):
    known: list[KnownEffect]  # for each known column
    swings: dict[str, float]  # from the lowest to the highest part of each cycle, such as "weekday"


def propose(rows: Rows, seasons: Sequence[int], context: Context) -> DirectSettings | None:
    """Settings for these rows, or None if they are too few for it to beat the simpler members."""
    if rows.count < (FEWEST if context.knowns else FEWEST_WITHOUT_KNOWN):
        return None
    longest = min(len(rows), KEPT_ROWS) / FEWEST_CYCLES
    periods = [each for each in dict.fromkeys([*context.periods, *seasons]) if 2 <= each <= longest]
    return DirectSettings(algo="direct", seasons=tuple(sorted(periods[:MOST_SEASONS])))


class Direct(Member[DirectSettings]):
    """It keeps its last rows and refits on them at fixed row counts, while its tracks follow every value.

    The fit is a function of those rows, so it is not saved, and is made again when it is first needed.
    """

    title = "Direct kernel regression"
    settings_type = DirectSettings
    keys = stored("rows", "fitted", "step", "learnt", "expected", "due")

    rows: Floats  # that it has learnt from: the step's number, its clock, the known cells and the value
    fitted: int  # how many of those the present fit uses
    step: int
    learnt: int
    expected: int  # training rows
    due: int  # the value of `learnt` at the next fit

    def __init__(self, settings: DirectSettings, context: Context) -> None:
        super().__init__(settings, context)
        self.rows = np.zeros((0, context.knowns + 3))
        vars(self).update(self.blank())
        self.tracks = new_tracks(settings.seasons, context)
        self._fit: Fit | None = None

    def blank(self) -> State:
        counts = dict.fromkeys(("fitted", "step", "learnt", "expected"), 0)
        return counts | {"rows": np.zeros_like(self.rows), "due": FEWEST}

    def parts(self) -> dict[str, Stateful]:
        return {"tracks": self.tracks}

    def restore(self, state: State) -> None:
        self.rows = np.zeros((len(state["rows"]), self.rows.shape[1]))
        super().restore(state)
        if self._fit and not np.array_equal(self._fit.rows, self.rows[: self.fitted], equal_nan=True):
            self._fit = None

    def expect(self, rows: int) -> None:
        """Fit once for the last of the training rows, and again at their end."""
        self.expected = rows
        self.due = max(FEWEST, rows - min(REHEARSED, rows // 3))

    def restart(self) -> None:
        self.tracks, self.step = new_tracks(self.settings.seasons, self.context), 0

    def run(self, chunk: Chunk, *, learn: bool) -> Floats:
        rows, start = self._table(chunk.rows), 0
        predictions = np.full(len(rows), np.nan)
        self.step += len(rows)
        while start < len(rows):
            part = rows[start : start + (min(BLOCK, self.due - self.learnt) if learn else BLOCK)]
            if self.fitted:
                places = np.arange(len(part))
                passage = self.fit.follow(self.tracks, part)
                predictions[start : start + len(part)] = self.fit.predict(passage, places, places)
            if learn:
                self._learn(part)
            start += len(part)
        return predictions

    def forecast(self, chunk: Chunk) -> Floats:
        trial = copy(self)
        trial.tracks, trial._fit = deepcopy(self.tracks), self.fit if self.fitted else None
        return trial.run(chunk, learn=False)

    def backtest(self, backtest: Backtest) -> Forecasts:
        """One fit is made at the first origin, and another at the middle one."""
        rows, origins = self._table(backtest.rows), backtest.origins
        one_step, multi_step = np.full(len(rows), np.nan), np.full(backtest.actual.shape, np.nan)
        starts = origins[[0, len(origins) // 2]] if len(origins) else [backtest.scored.start]
        for start, end in pairwise([*np.unique(starts), len(rows)]):
            if not _enough(kept := rows[:start][-KEPT_ROWS:]):
                continue
            fit = Fit(kept, self.settings.seasons, self.context)
            passage = fit.follow(fit.tracks, rows[start : end + backtest.horizon])
            places = np.arange(end - start)
            one_step[start:end] = fit.predict(passage, places, places)
            inside = origins[:, None] + np.arange(backtest.horizon) < len(rows)
            which, ahead = np.nonzero(inside & ((origins >= start) & (origins < end))[:, None])
            for first in range(0, len(which), BLOCK):
                i, j = which[first : first + BLOCK], ahead[first : first + BLOCK]
                multi_step[i, j] = fit.predict(passage, origins[i] - start, origins[i] - start + j)
        return Forecasts(one_step, multi_step)

    def effects(self) -> Effects | None:
        """What the kernel map has found, on average over the last rows. None before the first fit."""
        return _effects(self.fit) if self.fitted else None

    @property
    def fit(self) -> Fit:
        if self._fit is None:
            self._fit = Fit(self.rows[: self.fitted], self.settings.seasons, self.context)
        return self._fit

    def _table(self, rows: Rows) -> Floats:
        clock = np.zeros(len(rows)) if rows.clock is None else rows.clock
        return np.column_stack([self.step + np.arange(len(rows)), clock, rows.known, rows.values])

    def _learn(self, rows: Floats) -> None:
        self.learnt += len(rows)
        self.rows = np.concatenate([self.rows, rows])
        if not self.fitted:
            self.rows = self.rows[-KEPT_ROWS:]
        if self.learnt < self.due:
            return
        # Fits grow rarer in a long stream, where each has less to add and their cost would mount.
        wait = max(
            1, min(self.learnt, KEPT_ROWS) // GROWTH, min((self.learnt - self.expected) // 16, KEPT_ROWS)
        )
        self.due = self.expected if self.learnt < self.expected else self.learnt + wait
        if _enough(self.rows[-KEPT_ROWS:]):
            self.rows = self.rows[-KEPT_ROWS:]
            self.fitted, self._fit = len(self.rows), None
            self.tracks = deepcopy(self.fit.tracks)
        else:
            self.rows = self.rows[: self.fitted or None]


def _enough(rows: Floats) -> bool:
    return bool((~np.isnan(rows[:, -1])).sum() >= FEWEST)


def _effects(fit: Fit) -> Effects:
    rows, everything = fit.present[-2000:], fit.all_inputs()
    inputs, terms = everything.take(rows), fit.map.terms
    # Around the actual values, since an effect on their roots is larger at a higher level.
    rest = fit.to_fitted(fit.rows[rows, -1]) - fit.map.predict(inputs)
    known = []
    for j, binary in enumerate(terms.binary.tolist()):
        lower, higher = inputs.known.copy(), inputs.known.copy()
        if binary:
            lower[:, j, 0], higher[:, j, 0] = (
                each(everything.known[fit.present, j, 0]) for each in (min, max)
            )
        unit = 1.0 if binary else terms.spread[j]
        if not binary:
            lower[:, j] -= unit / 2
            higher[:, j] += unit / 2
        low, high = (fit.to_values(rest + fit.map.predict(inputs._replace(known=x))) for x in (lower, higher))
        known.append(KnownEffect(float((high - low).mean() / unit), not binary))
    level, swings = fit.to_fitted(fit.rows[rows, -1]).mean(), {}
    inputs = everything.take(fit.present[:: len(fit.present) // 2000 | 1])
    for cycle in terms.cycles:
        swings[cycle.name] = float(np.ptp(fit.to_values(level + fit.map.contribution(cycle.name, inputs))))
    return Effects(known, swings)
