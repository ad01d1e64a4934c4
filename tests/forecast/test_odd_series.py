"""Seeded walks through the Python interface with odd series, which must give usable numbers."""

import numpy as np
import pandas as pd
import pytest
from examples import wave
from numpy.testing import assert_array_equal

from kaf_cli import Forecaster
from kaf_cli.series.tidy import from_arrays

LENGTH, HORIZON = 70, 5
STEPS = np.arange(LENGTH)
SHAPES = {
    "constant": lambda random: np.full(LENGTH, 7),
    "zeros": lambda random: np.zeros(LENGTH),
    "late start": lambda random: random.poisson(5, LENGTH) * (STEPS > 25),
    "discontinued": lambda random: random.poisson(20, LENGTH) * (STEPS < 15),
    "one sale": lambda random: random.integers(30) == STEPS,
    "negative": lambda random: random.normal(size=LENGTH).cumsum() - 50,
    "skewed": lambda random: random.lognormal(0, 2, LENGTH),
    "far from zero": lambda random: random.normal(1e9, 1, LENGTH),
    "alternating": lambda random: STEPS % 2,
    "spike": lambda random: wave(LENGTH) * np.where(random.integers(LENGTH) == STEPS, 1e6, 1),
}


def with_gaps(numbers, random):
    missing = [False, False, random.random(len(numbers)) < 0.8, np.arange(len(numbers)) // 20 == 1]
    return np.append(numbers[0], np.where(missing[random.integers(4)], np.nan, numbers)[1:])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(4))
def test_any_mix_of_calls_gives_finite_numbers_within_the_limits(shape, seed, tmp_path):
    random = np.random.default_rng([seed, list(SHAPES).index(shape)])
    values = with_gaps(SHAPES[shape](random) * random.choice([1, 1, 1e-60, 1e60]), random)
    size = np.nanmax(np.abs(values)) or 1
    if frequency := random.choice(["", "h", "D", "MS"]):
        values = pd.Series(values, pd.date_range("2020", periods=LENGTH, freq=str(frequency)))
    kind = random.choice(["", "", "known", "exog"])
    column = with_gaps(random.normal(size=LENGTH + HORIZON), random)
    limits = {"min": -size, "max": size / 2} if random.random() < 0.3 else {}
    algo = ["auto", "auto", random.choice(["ets", "theta"]), random.choice(["sm-kap", "rls", "naive"])][seed]

    def columns(start, stop):
        return {str(kind): column[start:stop]} if kind else {}

    def check(made, steps=1):
        table = np.array([made.lower, made.prediction, made.upper]) / steps
        assert np.isfinite(table).all() and (made.lower <= made.upper).all()
        assert limits.get("min", -np.inf) * 1.001 <= table.min()
        assert table.max() <= limits.get("max", np.inf) * 1.001
        assert np.abs(table[1]).max() <= 50 * size
        return table

    done = int(random.choice([2, 3, 9, 30]))
    forecaster = Forecaster.fit(values[:done], **columns(0, done), algo=algo, level=90, **limits)
    for call in random.permutation(["learn", "learn", "frozen", "retune", "restart"]):
        if call == "retune":
            forecaster.retune()
        elif call == "restart":
            forecaster.restart(again := from_arrays(values[:done], **columns(0, done)))
            forecaster.update(again, learn=False)
        else:
            start, done = done, done + int(random.choice([1, 13]))
            check(
                forecaster.update(values[start:done], **columns(start, done), learn=call == "learn", level=90)
            )
        ahead = {"horizon": HORIZON, "level": 90} | columns(done, done + HORIZON)
        check(forecaster.forecast(**ahead, total=True), HORIZON)
    forecaster.save(tmp_path / "m.kaf")
    saved = Forecaster.load(tmp_path / "m.kaf")
    assert_array_equal(check(saved.forecast(**ahead)), check(forecaster.forecast(**ahead)))
