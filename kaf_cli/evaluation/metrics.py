"""Errors, beside those of the naive forecast on the same values."""

import math
from dataclasses import dataclass

import numpy as np

from kaf_cli.arrays import Floats, mean_of_known


@dataclass
class Tally:
    """Sums, so that a series of any length can be scored a piece at a time."""

    count: int = 0
    squared: float = 0.0
    absolute: float = 0.0
    naive_squared: float = 0.0
    naive_absolute: float = 0.0
    intervals: int = 0
    covered: int = 0

    def add(self, actual: Floats, prediction: Floats, naive: Floats, lower: Floats, upper: Floats) -> None:
        """Score the rows that have both a value and a prediction."""
        scored = ~np.isnan(actual + prediction + naive)
        errors, naive_errors = np.abs(actual - prediction)[scored], np.abs(actual - naive)[scored]
        self.count += len(errors)
        self.squared += float(np.square(errors).sum())
        self.absolute += float(errors.sum())
        self.naive_squared += float(np.square(naive_errors).sum())
        self.naive_absolute += float(naive_errors.sum())
        self.intervals += int((scored & ~np.isnan(lower)).sum())
        self.covered += int(((lower <= actual) & (actual <= upper)).sum())

    def metrics(self, scale: float | None = None) -> dict[str, float | None]:
        """None stands for a figure that has no value. `scale` is the divisor of MASE."""
        figures: dict[str, float | None] = {"count": self.count}
        sums = {"": (self.squared, self.absolute), "naive_": (self.naive_squared, self.naive_absolute)}
        for prefix, (squared, absolute) in sums.items():
            mse, mae = ratio(squared, self.count), ratio(absolute, self.count)
            named = {"mse": mse, "rmse": mse and mse**0.5, "mae": mae, "mase": ratio(mae, scale)}
            figures |= {prefix + name: figure for name, figure in named.items()}
        return figures | {"coverage": ratio(self.covered, self.intervals)}


def ratio(above: float | None, below: float | None) -> float | None:
    quotient = above / below if above is not None and below else math.nan
    return quotient if math.isfinite(quotient) else None


def mase_scale(values: Floats, season: int) -> float | None:
    """The mean change over one season, or over one step if the values hold no season.

    >>> mase_scale(np.array([1.0, 9, 3, 11]), season=2)
    2.0
    """
    season = season if season < len(values) else 1
    return ratio(float(mean_of_known(np.abs(values[season:] - values[:-season]))), 1)
