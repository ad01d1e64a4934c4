"""The sizes in a series against which its settings are chosen."""

from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.settings import Settings
from kaf_cli.forecast.embedding import delay_line, take_root

NEGLIGIBLE = 1e-9  # of a series' size: what is smaller is taken for rounding
SAMPLED_WINDOWS = 1000


class Sizes(NamedTuple):
    """Of a filter's inputs x and targets d."""

    variance: float  # the total variance of x
    power: float  # the mean of ‖x‖²
    change: float  # the RMS of d


def without_gaps(values: Floats) -> Floats:
    """Straight lines across the missing values."""
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), known, values[known]) if known.size else np.zeros(len(values))


def steady_slope(values: Floats, season: int = 1) -> float:
    """The change in each step, if the series moves one way more steadily than a random walk would.

    >>> steady_slope(np.arange(40.0) * 3), steady_slope(np.tile([1.0, 2, 4], 20))
    (3.0, 0.0)
    """
    length = max(1, len(values) // 9)
    length = max(season, length - length % season) if len(values) >= 4 * season else length
    rises = np.diff(values[len(values) % length :].reshape(-1, length).mean(axis=1))
    if len(rises) < 2 or abs(rises.mean()) <= NEGLIGIBLE * np.abs(values).max():
        return 0.0
    steady = abs(rises.mean()) * len(rises) ** 0.5 > (3 + 8 / len(rises)) * rises.std(ddof=1)
    return float(rises.mean() / length) if steady else 0.0


class Profile:
    def __init__(self, rows: Floats) -> None:
        self.rows = np.column_stack([without_gaps(column) for column in rows.T])
        self.values, self.exogs = self.rows[:, -1], rows.shape[1] - 1

    def scaling(self, settings: Settings) -> Settings:
        """The centre and drift, and scales that give each further column the spread of the value."""
        values = take_root(self.values, settings.get("root", 1))
        season = (settings.get("season") or [1])[0]
        chosen: Settings = {"centre": float(values.mean()), "drift": steady_slope(values, season)}
        if self.exogs:
            columns = self.rows[:, :-1]
            spread = np.diff(values).std() if settings.get("inputs") == "differences" else values.std()
            varies = columns.std(axis=0) > NEGLIGIBLE * np.abs(columns).max(axis=0)
            scale = np.divide(spread, columns.std(axis=0), out=np.zeros(self.exogs), where=varies)
            chosen |= {"exog_centre": columns.mean(axis=0).tolist(), "exog_scale": scale.tolist()}
        return chosen

    def sizes(self, settings: Settings) -> Sizes:
        line, tape = delay_line(settings, self.exogs), self.rows.copy()
        tape[:, -1] = values = take_root(self.values, settings.get("root", 1))
        rows = np.arange(line.reach, len(tape), len(tape) // SAMPLED_WINDOWS | 1)
        cells, at = tape.reshape(-1), (rows + 1) * line.width - 1
        X = line.window(cells, at[:, None])
        d = cells[at] - line.base(cells, at[:, None])
        squares = (X.var(axis=0).sum(), (X**2).sum(axis=1).mean(), (d**2).mean())
        # A series that has not moved yet may later, and then its size is the only guide to how far.
        size = float(np.abs(values).max()) or 1.0
        variance, power, change = (s if s > (NEGLIGIBLE * size) ** 2 else (size / 100) ** 2 for s in squares)
        return Sizes(float(variance), float(power), float(change) ** 0.5)
