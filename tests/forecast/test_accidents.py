"""Wild values, outages and lasting shifts."""

import numpy as np
import pandas as pd
import pytest
from examples import wave
from numpy.testing import assert_allclose

from kaf_cli import Forecaster


def marked(made):
    return np.flatnonzero((made.actual < made.lower) | (made.actual > made.upper)).tolist()


@pytest.fixture(scope="module", params=["auto", "sm-kap", "ets"])
def trained(request):
    return Forecaster.fit(wave(900), algo=request.param, season=12)


def test_an_anomaly_neither_drags_nor_widens_what_follows(trained):
    calm = wave(60, seed=1)
    spiked = calm + 400 * (np.arange(60) == 20)
    usual, made = (trained.copy().update(values, level=95) for values in (calm, spiked))
    assert_allclose(made.prediction, usual.prediction, atol=0.3)
    assert_allclose(made.upper - made.lower, usual.upper - usual.lower, rtol=0.12)


def test_minute_data_is_screened_long_before_two_days_have_passed():
    values = pd.Series(
        np.random.default_rng(0).normal(50, 1, 303), pd.date_range("2024-03-04", periods=303, freq="min")
    )
    values.iloc[300] = 500
    assert_allclose(Forecaster.fit(values[:300], algo="ets").update(values[300:]).prediction, 50, atol=1)


def test_earlier_anomalies_hide_no_later_one(trained):
    values, outages = wave(600, seed=1), [130, 215, 301, 420, 555]
    values[50], values[outages] = 900, 0
    marks = marked(trained.copy().update(values, level=99.9))
    assert {50, *outages} <= set(marks)
    assert len(marks) <= 9


def test_a_lasting_change_stops_being_an_anomaly(trained):
    made = trained.copy().update(wave(240, seed=1) + 40, level=99)
    assert marked(made)[0] == 0
    assert len([row for row in marked(made) if row >= 36]) <= 4
    assert np.abs(made.actual - made.prediction)[60:].mean() < 0.6


def test_a_small_fault_in_quiet_hours_is_marked():
    hours = np.arange(24 * 70) % 24
    values = np.where(hours // 8 == 1, 600, 15) * np.random.default_rng(0).normal(1, 0.07, len(hours))
    faults = 24 * np.array([5, 11, 17, 23]) + 4
    values[960 + faults] = 45, 0, 45, 0
    marks = marked(Forecaster.fit(values[:960]).update(values[960:], level=99))
    assert set(faults) <= set(marks)
    assert len(marks) <= len(faults) + 0.02 * 720


@pytest.mark.parametrize(("last", "warned"), [(2.0, True), (90.0, True), (8.9, False)])
def test_a_wild_last_value_draws_a_warning(last, warned):
    warnings = Forecaster.fit([*wave(71), last]).advice().warnings
    assert ["--ignore 72" in text for text in warnings] == [True] * warned


def test_a_sale_of_a_slow_item_draws_no_warning():
    assert not Forecaster.fit([0] * 30 + [3] + [0] * 40 + [9]).advice().warnings


@pytest.mark.parametrize("algo", ["auto", "sm-kap"])
def test_the_mean_of_noise_ignores_an_accident_and_follows_a_shift(algo):
    values = np.random.default_rng(0).normal(50, 2, 520)
    forecaster = Forecaster.fit(np.where(np.arange(500) == 400, 1e5, values[:500]), algo=algo)
    assert_allclose(forecaster.forecast(30).prediction[1:], 50, atol=0.4)
    forecaster.update(values[500:] + 10)
    assert_allclose(forecaster.forecast(10).prediction, 60, atol=5)
