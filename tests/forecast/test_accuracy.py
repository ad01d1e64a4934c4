"""Ceilings on auto's error. Each lies between what auto does and what it does without one kind of member."""

import numpy as np
import pandas as pd
from commands import ROOT
from forecast.shapes import swinging

from kaf_cli import Forecaster, PanelForecaster

SAMPLES = ROOT / "sample_data"


def over_naive(actual, *made):
    """The mean absolute error over that of the naive forecast."""
    own, naive = (np.concatenate([getattr(each, name) for each in made]) for name in ("prediction", "naive"))
    return np.nanmean(np.abs(actual - own)) / np.nanmean(np.abs(actual - naive))


def one_step(values, past):
    return over_naive(values[past:], Forecaster.fit(values[:past]).update(values[past:]))


def many_steps(values, past, horizon):
    forecaster, made = Forecaster.fit(values[:past]), []
    for origin in range(past, len(values), horizon):
        made.append(forecaster.forecast(horizon))
        forecaster.update(values[origin : origin + horizon])
    return over_naive(np.asarray(values[past:]), *made)


def sales_of(item):
    table = pd.read_csv(SAMPLES / "sales.csv", index_col="date", parse_dates=True)
    return table.sales[table.item == item]


def test_the_laser_needs_roots_and_kernel_least_squares():
    assert one_step(np.loadtxt(SAMPLES / "laser.csv", skiprows=1)[:3000], past=2000) < 0.051


def test_a_short_chaotic_series_needs_sm_kap():
    values = [0.3]
    for _ in range(250):
        values.append(3.9 * values[-1] * (1 - values[-1]))
    assert one_step(np.array(values), past=150) < 0.1


def test_a_short_cycle_of_no_fixed_length_needs_linear_least_squares():
    values = np.sin(np.arange(100) / 1.5) + np.random.default_rng(0).normal(0, 0.01, 100)
    assert one_step(values, past=50) < 0.06


def test_three_years_of_months_need_exponential_smoothing():
    weekly = pd.read_csv(SAMPLES / "co2.csv", index_col="time", parse_dates=True).co2
    assert many_steps(weekly.resample("MS").mean()[-60:-12], past=36, horizon=12) < 0.3


def test_a_quarter_of_ice_cream_needs_the_direct_regression():
    assert many_steps(sales_of("ice cream")[:780], past=600, horizon=90) < 0.28


def test_the_day_that_a_shop_is_shut_needs_the_calendar_effects():
    made = Forecaster.fit(sales_of("coffee")).forecast(193)
    assert made.times[-1] == "2025-12-25"
    assert made.prediction[-1] < 0.2 * made.prediction[-8]


def test_many_short_series_need_the_pool():
    values = swinging(60, seed=0, length=23)
    past = pd.DataFrame(values[:, :20]).stack().rename_axis(["unique_id", "ds"]).reset_index(name="y")
    made = PanelForecaster.fit(past).forecast(3).prediction.to_numpy().reshape(-1, 3)
    error, naive = (np.abs(each / values[:, 20:] - 1).mean() for each in (made, values[:, 19:20]))
    assert error < 0.94 * naive
