import numpy as np
import pytest
from examples import wave

from kaf_cli import Forecaster


def coverage(made, values):
    return np.mean((made.lower <= values) & (values <= made.upper))


@pytest.mark.parametrize("level", [50, 90, 99])
@pytest.mark.parametrize("degrees", [3, 100])
def test_intervals_hold_their_share(level, degrees):
    past, rest = np.split(
        wave(9000, noise=0) + 0.3 * np.random.default_rng(1).standard_t(degrees, 9000), [1000]
    )
    made = Forecaster.fit(past, algo="rls").update(rest, level=level)
    assert coverage(made, rest) == pytest.approx(level / 100, abs=0.02 if level < 99 else 0.005)


def test_intervals_follow_the_noise():
    forecaster = Forecaster.fit(wave(1200, noise=0.1), algo="rls")
    calm = forecaster.forecast(10, level=90)
    noisy = wave(600, seed=1, noise=1)
    made = forecaster.update(noisy, level=90)
    rough = forecaster.forecast(10, level=90)
    assert ((rough.upper - rough.lower) > 5 * (calm.upper - calm.lower)).all()
    assert np.mean(((made.lower <= noisy) & (noisy <= made.upper))[100:]) > 0.85


def test_intervals_cover_a_random_walk_far_past_the_horizon_trained_for():
    walks = 1000 + np.random.default_rng(0).normal(size=(60, 900)).cumsum(axis=1)
    held = [
        coverage(Forecaster.fit(walk[:600], algo="naive").forecast(300, level=90), walk[600:])
        for walk in walks
    ]
    assert 0.82 < np.mean(held) < 0.97


def test_intervals_of_a_steady_season_hardly_widen():
    made = Forecaster.fit(wave(1500)).forecast(48, level=90)
    assert (made.upper - made.prediction).tolist() == pytest.approx([0.3 * 1.645] * 48, rel=0.45)


def test_a_gap_widens_the_next_interval():
    made = Forecaster.fit(np.random.default_rng(0).normal(size=300).cumsum() - 50, algo="naive").update(
        [np.nan] * 4, level=80
    )
    widths = made.upper - made.prediction
    assert widths[3] == pytest.approx(2 * widths[0], rel=0.05)


def test_an_outlier_does_not_hide_the_next():
    values = wave(1200)
    values[[1000, 1150]] += 300, 4
    made = Forecaster.fit(values[:900], algo="seasonal-naive").update(values[900:], level=99)
    assert (made.actual > made.upper)[[100, 250]].all()
