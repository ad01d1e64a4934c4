"""Choosing a filter's settings by its predict-then-learn error on the end of the training data."""

import math
from functools import cache

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.base import DivergedError
from kaf_cli.filters.dictionary import KernelFilter
from kaf_cli.filters.registry import FILTERS
from kaf_cli.filters.settings import Settings
from kaf_cli.forecast.embedding import lags_of
from kaf_cli.forecast.fence import Limits
from kaf_cli.forecast.ladders import in_data_units, ladders_for
from kaf_cli.forecast.old_backtest import Backtest
from kaf_cli.forecast.predictor import Predictor
from kaf_cli.forecast.profile import Profile

ROWS = 4000
SLOW_ROWS = 2000  # for the filters that keep a matrix over their dictionary
CLIP = 16.0  # never tuned: it is for the outlier that the training data did not have
GAIN = 0.002  # a smaller share of the squared error is not worth a move, and may be rounding


def recent_rows(rows: Floats, count: int) -> Floats:
    """The last rows that hold this many values, or as many as a bounded stretch does."""
    known = np.flatnonzero(~np.isnan(rows[:, -1]))[-count:]
    return rows[max(known[0], known[-1] - 25 * count) : known[-1] + 1]


def tune(given: Settings, rows: Floats, limits: Limits, horizon: int) -> Settings:
    """The given settings, and a choice for each that is not."""
    kind = FILTERS[given["algo"]]
    slow = issubclass(kind, KernelFilter) and kind.most_centres < KernelFilter.most_centres
    rows = recent_rows(rows, (SLOW_ROWS if slow else ROWS) + 2 * max(lags_of(given)))
    profile, backtest = Profile(rows), Backtest(rows, limits, horizon)
    return best_shape(given, profile, backtest).chosen()


def best_shape(given: Settings, profile: Profile, backtest: Backtest) -> "Search":
    """A first climb tells the shapes apart, and only the best is taken further."""
    searches = [Search(shape, profile, backtest) for shape in _shapes(given)]
    for search in searches:
        search.climb(rounds=1)
    best = searches[0]
    for search in searches[1:]:
        # Where a filter knows nothing it predicts its base, and only the last value is never far from naive.
        margin = 0.02 if search.given["base"] == best.given["base"] else 0.15
        best = search if search.loss() < best.loss() * (1 - margin) else best
    best.climb(rounds=4)
    return best


def _shapes(given: Settings) -> list[Settings]:
    """What the filter may see and predict, the safest first. Each follows the series to a new level."""
    shapes = [("differences", "last"), ("levels", "last"), ("differences", "mean")]
    if given.get("season") and "lags" not in given:
        shapes += [("differences", "season+last"), ("levels", "season")]
    allowed = dict.fromkeys((given.get("inputs", inputs), given.get("base", base)) for inputs, base in shapes)
    return [given | {"inputs": inputs, "base": base} for inputs, base in allowed]


class Search:
    """Coordinate descent over one rung of each setting's ladder."""

    def __init__(self, given: Settings, profile: Profile, backtest: Backtest) -> None:
        self.kind, self.given, self.backtest = FILTERS[given["algo"]], given, backtest
        self.exogs = profile.exogs
        self.scaling = profile.scaling(given)
        self.sizes = profile.sizes(self.scaling | given)
        self.ladders = ladders_for(self.kind, given)
        self.place = tuple(ladder.rungs.index(ladder.start) for ladder in self.ladders.values())
        self._loss_at = cache(self._measure)

    def settings(self, place: tuple[int, ...]) -> Settings:
        rungs = {name: ladder.rungs[i] for (name, ladder), i in zip(self.ladders.items(), place, strict=True)}
        chosen = in_data_units(self.kind, rungs, self.sizes, self.given)
        return self.given | {"clip": CLIP} | self.scaling | chosen | self.given

    def chosen(self) -> Settings:
        return self.settings(self.place)

    def loss(self) -> float:
        return self._loss_at(self.place)

    def climb(self, rounds: int) -> None:
        for _ in range(rounds):
            for axis in range(len(self.place)):
                for step in (1, -1):
                    while self._move(axis, step):
                        pass

    def _move(self, axis: int, step: int) -> bool:
        rung = self.place[axis] + step
        if not 0 <= rung < len(list(self.ladders.values())[axis].rungs):
            return False
        place = (*self.place[:axis], rung, *self.place[axis + 1 :])
        if better := self._loss_at(place) < self.loss() * (1 - GAIN):
            self.place = place
        return better

    def _measure(self, place: tuple[int, ...]) -> float:
        try:
            near, far = self.backtest.errors(Predictor(self.settings(place), self.exogs))
        except DivergedError:
            return math.inf
        loss = self.backtest.steady_size(near[self.backtest.scored])
        if far.size:  # few origins make a noisy measure, which the one-step error steadies
            loss = loss**0.25 * self.backtest.size(far) ** 0.75
        return loss
