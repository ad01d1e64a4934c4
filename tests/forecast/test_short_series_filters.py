"""A short series gets filters only where it follows a rule that smoothing misses."""

import numpy as np
import pytest

from kaf_cli import Forecaster

STEPS = np.arange(100)
NOISE = np.random.default_rng(0).normal(size=100)


def logistic_map():
    values = [0.3]
    while len(values) < 100:
        values.append(3.9 * values[-1] * (1 - values[-1]))
    return np.array(values)


@pytest.mark.parametrize(
    ("values", "season", "has_filters"),
    [
        (logistic_map() + 0.01 * NOISE, None, True),
        (logistic_map(), 5000, True),
        (np.sin(STEPS * 0.83) + 0.02 * NOISE, None, True),
        (50 + NOISE.cumsum(), None, False),
        (50 + STEPS + 5 * np.sin(STEPS * np.pi / 6) + 2 * NOISE, None, False),
    ],
    ids=["map", "map with a season never seen", "uneven cycle", "random walk", "trend and season"],
)
def test_which_get_filters(values, season, has_filters):
    members = Forecaster.fit(values, season=season).settings["members"]
    assert any(member["algo"] == "rls" for member in members) == has_filters
