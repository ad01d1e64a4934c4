"""After a restart, every kind of member finds its place in a series of the same kind."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kaf_cli import Forecaster
from kaf_cli.series.series import Series

PERIOD = 12
PATTERN = 50 + 10 * np.sin(np.arange(PERIOD) * np.pi / 6) + np.random.default_rng(9).normal(0, 3, PERIOD)
MODELS = {
    "auto": {},
    "ets": {"algo": "ets"},
    "theta": {"algo": "theta"},
    "direct": {"members": [{"algo": "direct", "season": [PERIOD]}]},
}


def series(count, start=0, seed=0):
    return np.resize(np.roll(PATTERN, -start), count) + np.random.default_rng(seed).normal(size=count)


@cache
def trained(name, count=300):
    return Forecaster.fit(series(count), **MODELS[name])


def restarted(forecaster, values):
    forecaster = forecaster.copy()
    forecaster.restart(Series.of(values))
    return forecaster


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("learn", [False, True])
@pytest.mark.parametrize("start", [0, 5])
def test_it_is_predicted_from_wherever_it_starts(name, learn, start):
    values = series(60, start, seed=1)
    errors = np.abs(values - restarted(trained(name), values).update(values, learn=learn).prediction)
    assert errors[7:24].mean() < 1.5 and errors[24:].mean() < 1.2  # the noise alone gives 0.8


@pytest.mark.parametrize("name", MODELS)
def test_a_history_of_one_cycle_is_enough_to_forecast_the_next(name):
    values = series(PERIOD, start=5, seed=1)
    forecaster = restarted(trained(name), values)
    forecaster.update(values, learn=False)
    assert_allclose(forecaster.forecast(PERIOD).prediction, np.roll(PATTERN, -5), atol=4)


def test_chunks_and_saving_change_no_bit(tmp_path):
    values = series(30, start=5, seed=1)
    forecaster, pieces = restarted(trained("auto"), values), []
    whole = forecaster.copy().update(values).prediction
    for piece in np.split(values, [3, 4, 9, 13]):
        pieces.append(forecaster.update(piece).prediction)
        forecaster.save(tmp_path / "m.kaf")
        forecaster = Forecaster.load(tmp_path / "m.kaf")
    assert_array_equal(np.concatenate(pieces), whole)


def test_a_retune_that_was_near_does_not_throw_away_what_was_learnt():
    values = series(40, seed=1)
    forecaster = restarted(trained("auto", count=100), values)
    forecaster.update(values)
    assert forecaster.facts().samples > 120


def test_a_model_predicts_the_file_that_it_was_trained_on(kaf):
    pd.Series(series(60), pd.date_range("2020", periods=60, freq="MS")).to_csv("months.csv")
    kaf("train", "months.csv", "-o", "m.kaf")
    assert np.abs(kaf("predict", "m.kaf", "months.csv").column("error")[7:]).mean() < 1.2
