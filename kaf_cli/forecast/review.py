"""The backtest that a model repeats as its series grows, for its weights and its errors at each distance."""

import numpy as np

from kaf_cli.filters.base import DivergedError
from kaf_cli.filters.state import State, Stateful, stored
from kaf_cli.forecast.backtest import SPAN, Backtest
from kaf_cli.forecast.chunk import Rows
from kaf_cli.forecast.members.assembly import Assembly
from kaf_cli.forecast.members.base import Forecasts
from kaf_cli.forecast.settings import ModelSettings

LONGEST_INTERVAL = 512  # rows between two reviews; before that, an eighth of the rows so far
USUAL_HORIZON, LONGEST_HORIZON = 48, 1000
ORIGINS = 40
FEWEST_VALUES = 8


class Schedule(Stateful):
    """Reviews fall at fixed row counts, so chunks have no say. Each is put off until its result is needed."""

    keys = stored("rows", "next", "since", "owed")

    rows: int  # that were learnt
    next: int  # the count at which the next one falls
    since: int  # rows since the last one fell
    owed: bool

    def __init__(self) -> None:
        vars(self).update(self.blank())

    def blank(self) -> State:
        return {"rows": 0, "next": 0, "since": 0, "owed": False}

    def count(self, rows: int) -> None:
        self.rows += rows
        while self.next <= self.rows:
            self.since, self.owed = self.rows - self.next, True
            self.next += min(self.next // 8 + 1, LONGEST_INTERVAL)
            rows = 0
        self.since += rows


def backtest_for(rows: Rows, settings: ModelSettings) -> Backtest | None:
    """Whatever the horizon trained for, a user may ask for a few dozen steps."""
    if rows.count < FEWEST_VALUES:
        return None
    horizon = min(max(settings.horizon or 1, USUAL_HORIZON), LONGEST_HORIZON, len(rows) // 3)
    return Backtest(rows, settings.limits, horizon, min(max(SPAN, 4 * horizon), len(rows) // 2), ORIGINS)


def forecasts_of(trial: Assembly, backtest: Backtest) -> list[Forecasts] | None:
    """From each group of these new members."""
    low, high = backtest.limits
    low = 0.0 if low is None and not (backtest.rows.values < 0).any() else low
    try:
        made = [group.backtest(backtest) for group in trial.groups]
    except DivergedError:
        return None
    return [
        Forecasts(*(np.clip(part, low, np.inf if high is None else high) for part in each)) for each in made
    ]
