"""What a forecaster returns."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.models.options import LEVEL, QUANTILES


@dataclass(frozen=True, eq=False)
class Predictions:
    """Arrays with a number for each row, or NaN where there is none.

    `actual` is NaN in the future, `prediction` while the window fills, and the interval without a level.
    """

    actual: Floats
    prediction: Floats  # the expected value
    naive: Floats  # the last value before the row
    lower: Floats
    upper: Floats
    _labels: Callable[[slice], list[str]] = field(repr=False)
    seasonal_naive: Floats = field(default_factory=lambda: np.empty(0))  # the value a season before
    quantiles: dict[float, Floats] = field(default_factory=dict)
    until: str | None = None  # the last time in a total
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @property
    def times(self) -> list[str]:
        """Each row's ISO time, or its step number in a series without times."""
        return self._labels(slice(None))

    def __getitem__(self, rows: slice) -> "Predictions":
        """Consecutive rows. Their times are spelled out only when asked for."""
        return Predictions(
            actual=self.actual[rows],
            prediction=self.prediction[rows],
            naive=self.naive[rows],
            lower=self.lower[rows],
            upper=self.upper[rows],
            _labels=partial(_labels_within, self._labels, range(len(self.actual))[rows]),
            seasonal_naive=self.seasonal_naive[rows],
            quantiles={each: column[rows] for each, column in self.quantiles.items()},
            until=self.until,
        )


def no_labels(part: slice) -> list[str]:
    return []


def _labels_within(labels: Callable[[slice], list[str]], rows: range, part: slice) -> list[str]:
    return labels(slice(rows[part].start, rows[part].stop))


class Wanted(NamedTuple):
    """The interval and the quantiles that were asked for."""

    level: float | None = None
    quantiles: tuple[float, ...] = ()

    @classmethod
    def of(cls, level: float | None, quantiles: Iterable[float] | str | None) -> "Wanted":
        checked = () if quantiles is None else tuple(dict.fromkeys(QUANTILES.check(quantiles)))
        return cls(None if level is None else LEVEL.check(level), checked)

    @property
    def probabilities(self) -> Floats:
        """
        >>> Wanted(80, (0.5,)).probabilities
        array([0.5, 0.1, 0.9])
        """
        ends = () if self.level is None else ((100 - self.level) / 200, (100 + self.level) / 200)
        return np.array([*self.quantiles, *ends])

    def predictions(
        self, actual: Floats, estimates: Floats, labels: Callable[[slice], list[str]], **more: Any
    ) -> Predictions:
        """`estimates` has the mean, the naive and seasonal naive forecasts, and then the quantiles."""
        mean, naive, seasonal_naive, *quantiles = estimates
        lower, upper = np.full((2, *mean.shape), np.nan) if self.level is None else quantiles[-2:]
        by_probability = dict(zip(self.quantiles, quantiles, strict=False))
        return Predictions(actual, mean, naive, lower, upper, labels, seasonal_naive, by_probability, **more)
