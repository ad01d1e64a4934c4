import math

import numpy as np
import pytest

from kaf_cli.forecast.predictions import Predictions
from kaf_cli.report.metrics import Tally
from kaf_cli.report.report import worst_places

NONE = math.nan


def tally_of(actual, prediction, naive=0, seasonal=NONE, lower=NONE, upper=NONE, quantiles=None):
    def column(numbers):
        return np.broadcast_to(np.array(numbers, float), len(actual))

    made = Predictions(
        *map(column, (actual, prediction, naive, lower, upper)),
        lambda rows: [],
        seasonal_naive=column(seasonal),
        quantiles={probability: column(each) for probability, each in (quantiles or {}).items()},
    )
    tally = Tally()
    for row in range(len(actual)):
        tally.add(made[row : row + 1])
    return tally


def test_the_figures_of_a_small_example():
    quantiles = {0.9: [12, 18, 0, 0], 0.1: [8, 12, 0, 0]}
    figures = tally_of([10, 20, NONE, 5], [11, 16, 1, NONE], quantiles=quantiles).figures(scale=2)
    losses = [0.1 * 2 + 0.9 * 2, 0.1 * 2 + 0.1 * 8]
    expected = {"count": 2, "mse": 8.5, "mase": 1.25, "naive_mae": 15, "bias": -1.5, "coverage": 0.5}
    assert {key: figures[key] for key in expected} == expected
    assert figures["wql"] == pytest.approx(2 * np.mean(losses) / 30)
    assert figures["seasonal_naive_mse"] is None


def test_coverage_is_of_the_level_where_there_is_one():
    tally = tally_of([1, 2], 0, lower=0, upper=3, quantiles={0.4: 1.4, 0.6: 1.6})
    assert tally.figures()["coverage"] == 1


def test_a_series_of_zeros_has_no_weighted_loss():
    assert tally_of([0, 0], 1, quantiles={0.5: 1}).figures()["wql"] is None


def test_the_seasonal_naive_forecast_is_compared_only_where_there_is_one():
    tally = tally_of([100, 10], [0, 9], seasonal=[NONE, 6])
    assert (tally.vs_seasonal_naive, tally.figures()["seasonal_naive_rmse"]) == (0.25, 4)


def test_series_are_ranked_against_their_better_naive_forecast():
    tallies = [
        tally_of([1000], [900], naive=0),
        tally_of([10], [8], naive=0, seasonal=9),
        tally_of([5], [5], naive=5),
        tally_of([5], [6], naive=5),
        tally_of([NONE], [1]),
    ]
    assert worst_places(tallies, 4) == [3, 1, 2, 0]
