"""The forecasts that a person would expect."""

import numpy as np
import pytest
from examples import wave
from numpy.testing import assert_allclose, assert_array_equal

from kaf_cli import Forecaster, KafError, UsageError
from kaf_cli.models.base import CHUNK
from kaf_cli.series.series import Series


def rmse(errors):
    return np.sqrt(np.mean(np.square(errors)))


def against_naive(values, **settings):
    past, rest = np.split(values, [len(values) * 7 // 10])
    made = Forecaster.fit(past, **settings).update(rest)
    return rmse(rest - made.prediction) / rmse(rest - made.naive)


@pytest.mark.parametrize("algo", ["auto", "sm-kap", "rls", "klms"])
@pytest.mark.parametrize(
    ("count", "start", "slope"), [(10, 1, 1), (20, 5, 0.1), (300, -3, -2.5), (5000, 1e6, 7)]
)
def test_a_line_goes_on(algo, count, start, slope):
    line = start + slope * np.arange(count + 50)
    assert_allclose(Forecaster.fit(line[:count], algo=algo).forecast(50).prediction, line[count:], rtol=1e-8)


def test_a_noisy_trend_with_a_season_goes_on():
    clean = wave(460, noise=0) + 0.05 * np.arange(460)
    forecaster = Forecaster.fit((wave(460) + 0.05 * np.arange(460))[:400])
    assert forecaster.settings["season"] == [12]
    assert rmse(forecaster.forecast(60).prediction - clean[400:]) < 0.3


def test_twenty_values_forecast_their_own_level():
    values = 50 + np.random.default_rng(0).normal(size=20)
    assert_allclose(Forecaster.fit(values).forecast(12).prediction, 50, atol=2)


@pytest.mark.parametrize("algo", ["auto", "sm-kap"])
@pytest.mark.parametrize("seed", range(3))
def test_a_random_walk_costs_little_against_naive(algo, seed):
    assert against_naive(np.random.default_rng(seed).normal(size=1500).cumsum(), algo=algo) < 1.02


@pytest.mark.parametrize("algo", ["auto", "sm-kap"])
def test_a_nonlinear_map_is_learnt(algo):
    values = [0.3]
    for _ in range(1200):
        values.append(3.9 * values[-1] * (1 - values[-1]))
    assert (
        against_naive(np.array(values), algo=algo) < 0.1 < 0.4 < against_naive(np.array(values), algo="rls")
    )


@pytest.mark.parametrize("algo", ["auto", "sm-kap"])
def test_a_level_shift_is_followed(algo):
    forecaster, shifted = Forecaster.fit(wave(600), algo=algo), wave(300, seed=1) + 500
    errors = shifted - forecaster.update(shifted).prediction
    assert np.abs(errors[2:16]).max() < 8  # one value alone may be an accident
    assert rmse(errors[100:]) < 1.3


@pytest.mark.parametrize("since", [5, 9, 20])
def test_a_forecast_soon_after_a_shift_stays_at_the_new_level(since):
    values = 20 + np.random.default_rng(0).normal(size=600) + 30 * (np.arange(600) >= 600 - since)
    assert_allclose(Forecaster.fit(values).forecast(12).prediction, 50, atol=6)


def test_a_wild_spell_does_not_choose_settings_that_harm_the_calm_ones():
    random = np.random.default_rng(0)
    values = 500 + random.normal(size=1500).cumsum()
    values[600:640] += 30 * random.normal(size=40)
    assert against_naive(values, algo="sm-kap") < 1.02


def test_a_season_adds_its_lags_to_any_filter():
    values = np.tile(np.random.default_rng(0).normal(size=50), 20)
    assert against_naive(values, algo="nlms", season=50) < 0.01 < 0.5 < against_naive(values, algo="nlms")


def test_a_series_that_was_never_negative_stays_so_unless_allowed():
    falling = np.arange(50.0, 0, -1)
    made = Forecaster.fit(falling).forecast(5, level=90)
    assert_allclose([made.prediction, made.lower], 0, atol=1e-9)
    assert made.prediction.min() == made.lower.min() == 0
    assert_allclose(Forecaster.fit(falling, min=-2).forecast(5).prediction, [0, -1, -2, -2, -2], atol=1e-9)


def test_max_bounds_the_forecast_and_its_interval():
    made = Forecaster.fit(wave(200), max=11).forecast(24, level=95)
    assert made.prediction.max() == made.upper.max() == 11


def test_an_explosive_fit_does_not_run_away():
    values = 1.05 ** np.arange(100)
    assert values[-1] < Forecaster.fit(values, algo="rls").forecast(2000).prediction.max() < 50 * values[-1]


@pytest.mark.parametrize("algo", ["auto", "sm-kap", "rls"])
def test_further_columns_are_used_from_the_past_only(algo):
    driver = np.random.default_rng(0).normal(size=900)
    values = 100 + 5 * np.append(0, driver[:-1])
    forecaster = Forecaster.fit(values[:800], driver[:800] * 1e6, algo=algo)
    with pytest.raises(UsageError, match="takes 1 exog columns, not 2"):
        forecaster.forecast(2, [[1, 2]])
    ahead = forecaster.forecast(5, driver[800:805] * 1e6).prediction
    assert_array_equal(forecaster.update([np.nan] * 5, driver[800:805] * 1e6).prediction, ahead)
    driver[850] = np.nan
    errors = values[805:] - forecaster.update(values[805:], driver[805:] * 1e6).prediction
    assert np.median(np.abs(errors)) < 1.5
    assert np.isfinite(errors).all()


def test_given_settings_are_kept_and_a_given_bound_is_fixed():
    settings = Forecaster.fit(wave(200), algo="SM-KAPA", bandwidth=2.5, noise_std=0.2, order=3).settings
    expected = {
        "algo": "sm-kap",
        "bandwidth": 2.5,
        "bound": 0.2 * 5**0.5,
        "bound-ratio": 0,
        "order": 3,
        "budget": 500,
    }
    assert expected.items() <= settings.items()


@pytest.mark.parametrize("algo", ["auto", "sm-kap", "naive"])
def test_a_separate_series_has_no_prediction_until_its_window_fills(algo):
    forecaster = Forecaster.fit(wave(200), algo=algo)
    forecaster.restart(Series.of(wave(10)))
    assert np.isnan(forecaster.update(wave(10)).prediction).tolist() == [True] * 7 + [False] * 3


def test_raw_has_no_budget():
    facts = Forecaster.fit(wave(700), algo="klms", raw=True).facts()
    assert facts.dictionary_size == facts.updates == 693


@pytest.mark.parametrize(
    ("values", "settings", "message"),
    [
        (range(7), {"algo": "rls", "raw": True}, "8 values are needed to train on, and 7 found"),
        (range(20), {"algo": "rls", "season": 24, "raw": True}, "26 values .* --season"),
        ([np.nan] * 30, {}, "no values"),
        ([1e200] * 30, {}, "past the limit"),
        ([1e-200] * 30, {}, "Rescale"),
        (["a"] * 30, {}, "must be numbers"),
        (np.random.default_rng(0).normal(size=99), {"algo": "seasonal-naive"}, "--season"),
        (wave(500) * 100, {"algo": "lms", "raw": True}, "diverged"),
    ],
)
def test_data_that_cannot_be_learnt_is_refused(values, settings, message):
    with pytest.raises(KafError, match=message):
        Forecaster.fit(values, **settings)


def test_a_refused_update_leaves_the_forecaster_as_it_was():
    forecaster = Forecaster.fit(range(20), algo="naive")
    with pytest.raises(KafError):
        forecaster.update([1, 1e200])
    made = forecaster.forecast()
    assert (made.times, made.prediction.tolist()) == (["21"], [19])


@pytest.mark.parametrize("count", [30, 200])
def test_growth_that_speeds_up_is_followed(count):
    values = 1.03 ** np.arange(count + 12)
    assert_allclose(Forecaster.fit(values[:count]).forecast(12).prediction, values[count:], rtol=0.002)


@pytest.mark.parametrize("count", [50, 150])
def test_growth_is_followed_through_a_little_noise(count):
    curve = np.exp(2.5 * np.arange(count + 12) / count)
    values = curve[:count] * np.random.default_rng(0).normal(1, 0.01, count)
    assert_allclose(Forecaster.fit(values).forecast(12).prediction, curve[count:], rtol=0.04)


def test_an_exogenous_column_may_be_empty_in_training():
    forecaster = Forecaster.fit(wave(60), np.full(60, np.nan))
    assert sum(member.weight for member in forecaster.facts().members) == pytest.approx(1)
    assert_allclose(forecaster.update(wave(12, 1), np.ones(12)).prediction, wave(12, noise=0), atol=1)


@pytest.mark.parametrize("algo", ["auto", "rls", "ets"])
def test_a_long_forecast_has_no_seam_between_its_pieces(algo):
    forecaster = Forecaster.fit(wave(240, noise=0), algo=algo)
    made = forecaster.forecast(2 * CHUNK + 100, level=80)
    assert_allclose(made.prediction, wave(2 * CHUNK + 100, noise=0), atol=0.5)
    assert_array_equal(made.upper[:100], forecaster.forecast(100, level=80).upper)
    assert (made.lower <= made.upper).all()


@pytest.mark.parametrize("algo", ["sm-kap", "rls"])
def test_a_named_filter_finds_its_season_if_asked(algo):
    values = 5 * (np.arange(600) % 30 == 0) + wave(600, period=30, noise=0.3) / 3
    assert Forecaster.fit(values, algo=algo, season="auto").settings["season"] == [30]
    assert against_naive(values, algo=algo, season="auto") < 0.8 * against_naive(values, algo=algo)


@pytest.mark.parametrize("algo", ["sm-kap", "rls", "rbf-rls", "nlms"])
def test_a_named_filter_uses_a_known_column(algo):
    random = np.random.default_rng(0)
    offer = np.append(random.random(600) < 0.15, np.isin(range(10), [2, 7])) * 1.0
    mean = 100 + 80 * offer
    forecaster = Forecaster.fit(random.normal(mean, 3)[:600], known=offer[:600], algo=algo)
    assert_allclose(forecaster.forecast(known=offer[600:]).prediction, mean[600:], rtol=0.12)
    with pytest.raises(UsageError, match="--future"):
        forecaster.forecast(3)
