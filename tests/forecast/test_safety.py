"""On no mixture of ordinary shapes is auto far worse than the naive forecast."""

import numpy as np
import pandas as pd

from kaf_cli import Forecaster

HORIZON = 12
CALENDARS = [("h", 24), ("D", 7), ("7D", 52), ("MS", 12)]
FEATURES = ["trend", "wander", "step", "season", "late start", "zeros", "rounding", "spikes", "gaps", "total"]


def generated(features, count, period, random):
    """The past, and the values that follow it. Accidents are in the past alone."""
    steps = np.arange(count + HORIZON)
    values = random.normal(100, 3, len(steps))
    if "trend" in features:
        values += random.uniform(-40, 150) * steps / count
    if "wander" in features:
        values += random.normal(0, 2, len(steps)).cumsum()
    if "step" in features:
        values += random.choice([-35, 60]) * (steps >= random.integers(5, count - 8))
    if "season" in features:
        values += 15 * np.sin(2 * np.pi * steps / period + random.uniform(0, 6))
    if "zeros" in features:
        values *= random.random(len(steps)) < 0.7
    if "rounding" in features:
        values = 10 * np.round(values / 10)
    if "spikes" in features:
        values[random.integers(count - 1, size=2)] *= 8
    if "late start" in features:
        values[: count // 2] = 0
    if "total" in features:
        values = np.abs(values).cumsum()
    if "gaps" in features:
        values[1 : count - 1][random.random(count - 2) < 0.1] = np.nan
    return values[:count], values[count:]


def over_naive(seed):
    random = np.random.default_rng(seed)
    features = random.choice(FEATURES, random.integers(1, 5), replace=False).tolist()
    count, (step, period) = random.choice([30, 60, 110, 150, 230]), CALENDARS[random.integers(4)]
    past, future = generated(features, count, period, random)
    series = pd.Series(past, pd.date_range("2001-01-01", periods=count, freq=step))
    predictions = Forecaster.fit(series, budget=20).forecast(HORIZON).prediction

    # The naive forecast may be lucky, so the noise of 3 or a usual step is added to its error.
    naive_error = np.abs(future - past[-1]).mean() + max(np.nanmedian(np.abs(np.diff(past[count // 2 :]))), 3)
    return np.abs(future - predictions).mean() / naive_error


def test_no_forecast_is_far_worse_than_the_naive_one():
    ratios = {seed: over_naive(seed) for seed in range(200)}
    # Two spikes in a dozen values may be part of the series, so a few forecasts allow for more of them.
    assert len([seed for seed, ratio in ratios.items() if ratio > 2]) <= 4
    assert not {seed: ratio for seed, ratio in ratios.items() if not ratio < 7}
    assert np.median([*ratios.values()]) < 0.7
