"""A model that begins on a few values, and is tuned again as its series grows."""

import numpy as np
import pandas as pd
import pytest
from examples import wave
from numpy.testing import assert_allclose, assert_array_equal

from kaf_cli import Forecaster

LOAD = pd.Series(wave(800, period=24), pd.date_range("2024-05-06", periods=800, freq="h"))


@pytest.mark.parametrize(("algo", "first"), [("auto", 12), ("ets", 2), ("sm-kap", 1), ("rls", 1)])
def test_it_ends_as_good_as_one_that_began_on_many(algo, first):
    values = LOAD if first > 1 else LOAD.to_numpy()

    def last_errors(count):
        made = Forecaster.fit(values[:count], algo=algo).update(values[count:])
        return np.abs(made.actual - made.prediction)[-280:].mean()

    assert last_errors(first) == pytest.approx(last_errors(500), rel=0.1)


@pytest.mark.parametrize("algo", ["auto", "ets", "theta", "sm-kap", "naive"])
def test_one_value_forecasts_itself(algo):
    assert_array_equal(Forecaster.fit([42], algo=algo).forecast(3).prediction, 42)


def test_naive_is_naive_however_short_the_series():
    forecaster = Forecaster.fit([5, 9, 2], algo="naive")
    assert_array_equal(forecaster.forecast(3).prediction, 2)
    assert_array_equal(forecaster.update([7, 7, 14]).prediction, [2, 7, 7])
    assert_array_equal(forecaster.forecast(2).prediction, 14)


def test_a_smoother_stands_in_until_the_filter_can_fill_its_lags():
    values = wave(100, period=24)
    forecaster = Forecaster.fit(values[:20], algo="rls", season=24)
    assert "stands in" in forecaster.advice().notes[0]
    assert np.isfinite(forecaster.update(values[20:]).prediction).all()
    assert not forecaster.advice().notes
    assert {"algo": "rls", "season": [24]}.items() <= forecaster.settings.items()
    assert "forgetting" in forecaster.settings


def test_a_stand_in_stays_until_the_series_has_the_season_that_its_filter_needs():
    forecaster = Forecaster.fit([10, 11], algo="seasonal-naive")
    assert_allclose(forecaster.update(10 + np.random.default_rng(0).normal(size=40)).prediction, 10, atol=3)
    forecaster.update(values := wave(240))
    assert_array_equal(forecaster.forecast(12).prediction, values[-12:])


def test_what_was_given_outlasts_each_retune():
    given = {"algo": "sm-kap", "window": 4, "season": [12], "max": 11, "bandwidth": 2.5}
    forecaster = Forecaster.fit(wave(3), **given)
    assert forecaster.update(wave(300)[3:]).prediction.max() == 11
    assert given.items() <= forecaster.settings.items()


def test_a_filter_that_was_tuned_in_training_keeps_its_settings():
    forecaster = Forecaster.fit(wave(24), algo="sm-kap")
    settings = forecaster.settings
    forecaster.update(wave(300, seed=1))
    assert forecaster.settings == settings
