"""The forecasts to beat. They learn nothing: all that they predict is their delay line's base."""

from kaf_cli.arrays import Floats
from kaf_cli.filters.base import Filter


class Naive(Filter):
    name = "naive"
    title = "Repeats the last value"
    loop = "naive"

    def predict(self, x: Floats) -> float:
        return 0.0

    def update(self, x: Floats, d: float, e: float) -> None:
        pass


class SeasonalNaive(Naive):
    name = "seasonal-naive"
    title = "Repeats the value of one season ago"
