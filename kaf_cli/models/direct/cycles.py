"""Where each step stands in the day, the week, the year and the series' other seasons."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.series.days import DAY, YEAR, days_of, weekdays

TIME_OF_DAY, WEEKDAY, TIME_OF_YEAR, SEASON = range(4)  # the kinds; model files hold these numbers
FEWEST_CYCLES, FEWEST_YEARS = 2, 1.2  # with less, a cycle can't be told from a drifting level
MOST_PLACES = 1440


class Cycle(NamedTuple):
    kind: int
    steps: float  # in one cycle
    places: int  # into which it is divided
    stride: int = 1  # steps at each place, if it follows the steps and not the clock

    def place(self, steps: Ints, clock: Floats) -> Ints:
        if self.kind == WEEKDAY:
            return weekdays(days_of(clock))
        if self.kind in (TIME_OF_DAY, TIME_OF_YEAR):
            turns = clock / (DAY if self.kind == TIME_OF_DAY else YEAR)
            return np.rint(turns * self.places).astype(np.int64) % self.places
        return steps // self.stride % self.places

    def waves(self, place: Ints, first: int, last: int) -> Floats:
        """Sines and cosines of these harmonics, as far as the steps can show them. A row has unit length."""
        return _waves(self.places, first, min(last, round(min(self.steps, self.places)) // 2))[place]


def cycles_in(rows: int, step_seconds: float | None, seasons: Sequence[int]) -> list[Cycle]:
    """The cycles that so many rows can show, shortest first. Those of the clock follow it across any gap.

    >>> [cycle.kind for cycle in cycles_in(1000, 3600, [24, 168])] == [TIME_OF_DAY, WEEKDAY]
    True
    >>> [(cycle.places, cycle.stride) for cycle in cycles_in(1000, None, [24, 168])]
    [(24, 1), (7, 24)]
    """
    found = []
    if step_seconds:
        found = [Cycle(TIME_OF_DAY, DAY / step_seconds, MOST_PLACES)] if step_seconds < DAY else []
        found += [Cycle(WEEKDAY, 7 * DAY / step_seconds, 7)] if step_seconds < 2 * DAY else []
        found += [Cycle(TIME_OF_YEAR, YEAR / step_seconds, MOST_PLACES)] if step_seconds < YEAR / 1.9 else []
    for season in seasons:
        if not any(abs(cycle.steps / season - 1) < 0.01 for cycle in found):
            shorter = [each for each in seasons if each < season <= 7 * each and season % each == 0]
            stride = max(shorter, default=1)
            found.append(Cycle(SEASON, season, season // stride, stride))
    fewest = {TIME_OF_YEAR: FEWEST_YEARS}
    shown = [cycle for cycle in found if rows >= fewest.get(cycle.kind, FEWEST_CYCLES) * cycle.steps]
    return sorted(shown, key=lambda cycle: cycle.steps)


@lru_cache(maxsize=64)
def _waves(places: int, first: int, last: int) -> Floats:
    angles = 2 * np.pi / places * np.arange(places)[:, None] * np.arange(first, last + 1)
    return np.hstack([np.sin(angles), np.cos(angles)]) / np.sqrt(max(1, last + 1 - first))
