"""Errors, beside those of the naive forecasts on the same values."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import geometric_mean
from types import EllipsisType

import numpy as np

from kaf_cli.arrays import Floats, mean_of_known
from kaf_cli.forecast.predictions import Predictions

Figures = dict[str, float | None]  # None stands for a figure that has no value


@dataclass
class Errors:
    count: int = 0
    squared: float = 0.0
    absolute: float = 0.0

    def add(self, errors: Floats) -> None:
        if len(errors):
            self.count += len(errors)
            self.squared += float(np.add.reduce(errors * errors))
            self.absolute += float(np.add.reduce(np.abs(errors)))

    @property
    def rmse(self) -> float | None:
        return (mse := ratio(self.squared, self.count)) and mse**0.5

    def over(self, other: "Errors") -> float | None:
        """Its RMSE as a multiple of the other's. Two exact forecasts are equally good."""
        if not self.count:
            return None
        if not other.squared:
            return math.inf if self.squared else 1.0
        return (self.squared / other.squared) ** 0.5

    def figures(self, prefix: str, scale: float | None) -> Figures:
        mse, mae = ratio(self.squared, self.count), ratio(self.absolute, self.count)
        named = {"mse": mse, "rmse": self.rmse, "mae": mae, "mase": ratio(mae, scale)}
        return {prefix + name: figure for name, figure in named.items()}


@dataclass
class Tally:
    """Sums, so that a series of any length can be scored a piece at a time."""

    own: Errors = field(default_factory=Errors)
    naive: Errors = field(default_factory=Errors)
    # A series' first season has no seasonal naive forecast, so these two may cover fewer rows.
    seasonal_naive: Errors = field(default_factory=Errors)
    own_beside_seasonal: Errors = field(default_factory=Errors)
    excess: float = 0.0  # of the predictions over the values
    intervals: int = 0
    covered: int = 0
    quantile_loss: float = 0.0
    quantile_weight: float = 0.0  # the values' absolute sum, once for each quantile

    def add(self, made: Predictions, part: EllipsisType | tuple[slice, int] = ...) -> None:
        """Score the rows that have both a value and a prediction. `part` picks a step of rolling origins."""
        scored = ~np.isnan(made.actual[part] + made.prediction[part] + made.naive[part])

        def rows(numbers: Floats) -> Floats:
            return numbers[part][scored]

        actual = rows(made.actual)
        errors, seasonal_errors = actual - rows(made.prediction), actual - rows(made.seasonal_naive)
        self.own.add(errors)
        self.naive.add(actual - rows(made.naive))
        in_season = ~np.isnan(seasonal_errors)
        self.seasonal_naive.add(seasonal_errors[in_season])
        self.own_beside_seasonal.add(errors[in_season])
        self.excess -= float(errors.sum())

        lower, upper = map(rows, _interval(made))
        if intervals := int(np.count_nonzero(~np.isnan(lower))):
            self.intervals += intervals
            self.covered += int(np.count_nonzero((lower <= actual) & (actual <= upper)))
        for probability, quantile in made.quantiles.items():
            losses = pinball_loss(actual, rows(quantile), probability)
            self.quantile_loss += float(np.nansum(losses))
            self.quantile_weight += float(np.abs(actual[~np.isnan(losses)]).sum())

    @property
    def count(self) -> int:
        return self.own.count

    @property
    def vs_naive(self) -> float | None:
        return self.own.over(self.naive)

    @property
    def vs_seasonal_naive(self) -> float | None:
        return self.own_beside_seasonal.over(self.seasonal_naive)

    @property
    def vs_best_naive(self) -> float:
        """The RMSE as a multiple of the better naive forecast's, which ranks series of any size."""
        return max(self.vs_naive or 0.0, self.vs_seasonal_naive or 0.0)

    def figures(self, scale: float | None = None) -> Figures:
        """`scale` is the divisor of MASE."""
        return {
            "count": self.count,
            **self.own.figures("", scale),
            **self.naive.figures("naive_", scale),
            **self.seasonal_naive.figures("seasonal_naive_", scale),
            "bias": ratio(self.excess, self.count),
            "wql": ratio(2 * self.quantile_loss, self.quantile_weight),
            "coverage": ratio(self.covered, self.intervals),
        }


def _interval(made: Predictions) -> tuple[Floats, Floats]:
    """That of the level, or without one, from the lowest quantile to the highest."""
    if len(made.quantiles) > 1 and np.isnan(made.lower).all():
        return made.quantiles[min(made.quantiles)], made.quantiles[max(made.quantiles)]
    return made.lower, made.upper


def pinball_loss(actual: Floats, quantile: Floats, probability: float) -> Floats:
    """
    >>> pinball_loss(np.array([10.0, 0.0]), np.array([6.0, 4.0]), 0.75)
    array([3., 1.])
    """
    return np.maximum(probability * (actual - quantile), (1 - probability) * (quantile - actual))


def ratio(above: float | None, below: float | None) -> float | None:
    quotient = above / below if above is not None and below else math.nan
    return quotient if math.isfinite(quotient) else None


def typical_ratio(ratios: Iterable[float | None]) -> float | None:
    """The geometric mean of the finite ones. An exact forecast counts as 0.001, or it would decide alone.

    >>> round(typical_ratio([0.5, 8.0, None, math.inf]), 9)
    2.0
    """
    finite = [max(each, 1e-3) for each in ratios if each is not None and math.isfinite(each)]
    return geometric_mean(finite) if finite else None


def mase_scale(values: Floats, season: int) -> float | None:
    """The mean change over one season, or over one step if the values hold no season.

    >>> mase_scale(np.array([1.0, 9, 3, 11]), season=2)
    2.0
    """
    season = season if season < len(values) else 1
    return ratio(float(mean_of_known(np.abs(values[season:] - values[:-season]))), 1)
