"""Neither chunks nor saves change a bit, whatever falls due along the way."""

import numpy as np
import pandas as pd
import pytest
from examples import wave
from forecast.shapes import swinging
from numpy.testing import assert_array_equal

from kaf_cli import Forecaster, PanelForecaster


def numbers(made):
    return np.array([made.prediction, made.lower, made.upper])


def assert_indifferent(forecaster, values, cuts, path, known=None):
    """Returns the forecaster after the values. Between the pieces it also forecasts, which makes a review."""

    def update(model, start, stop):
        return numbers(model.update(values[start:stop], known=known and known[start:stop], level=80))

    def forecast(model):
        return numbers(model.forecast(9, known=known and known[:9], level=80))

    whole, pieces = forecaster.copy(), []
    expected = update(whole, 0, None)
    for start, stop in zip([0, *cuts], [*cuts, None], strict=True):
        forecast(forecaster)
        forecaster.save(path)
        forecaster = Forecaster.load(path)
        pieces.append(update(forecaster, start, stop))
    assert np.isfinite(expected).all()
    assert_array_equal(np.hstack(pieces), expected)
    assert_array_equal(forecast(forecaster), forecast(whole))
    forecaster.save(path)
    whole.save(path.with_name("whole.kaf"))
    assert path.read_bytes() == path.with_name("whole.kaf").read_bytes()
    return forecaster


@pytest.mark.parametrize("algo", ["auto", "sm-kap"])
def test_through_retunes(algo, tmp_path):
    values = wave(80)
    values[[6, 20, 21]] = np.nan
    young = Forecaster.fit(values[:3], algo=algo)
    grown = assert_indifferent(young.copy(), values[3:], [1, 5, 6, 7, 13, 14, 31, 60], tmp_path / "m.kaf")
    assert grown.settings != young.settings


def test_through_a_new_search_for_dates_with_known_columns(tmp_path):
    days, random = pd.date_range("2022-01-01", periods=500), np.random.default_rng(0)
    offer = 1.0 * (random.random(500) < 0.1)
    values = pd.Series(random.normal(100 + 50 * offer + 80 * (days.day == 15), 3), days)
    values.iloc[[200, 201, 350]], offer[[190, 300]] = np.nan, np.nan
    members = [{"algo": "direct", "season": [7]}, {"algo": "ets"}, {"algo": "rls"}]
    young = Forecaster.fit(values[:100], known=offer[:100], members=members)
    assert not any("15" in effect.name for effect in young.facts().effects)
    grown = assert_indifferent(young, values[100:], [1, 101, 250], tmp_path / "m.kaf", offer[100:].tolist())
    assert any("15" in effect.name for effect in grown.facts().effects)


@pytest.fixture(scope="module")
def past():
    values = swinging(20, seed=0, length=22)
    return pd.DataFrame(values).stack().rename_axis(["unique_id", "ds"]).reset_index(name="y")


def test_with_a_pool(past, tmp_path):
    forecaster = PanelForecaster.fit(past).forecaster(0)
    more = swinging(1, seed=1, length=30)[0]
    more *= forecaster.history.mean() / more.mean()
    grown = assert_indifferent(forecaster, more, [1, 9, 10, 11], tmp_path / "m.kaf")
    assert "pooled" in [member["algo"] for member in grown.settings["members"]]


@pytest.mark.parametrize("flags", [[], ["--no-pool"]], ids=["pooled", "apart"])
def test_a_series_settings_give_it_the_same_model_from_the_same_file(kaf, past, flags):
    past.to_csv("many.csv", index=False)
    report, *_ = kaf("train", "many.csv", "-o", "first.kaf", "--json", *flags).json
    assert ("pooled" in [member["algo"] for member in report["settings"]["members"]]) == (not flags)
    pd.Series(report["settings"]).to_json("settings.yaml")
    kaf("train", "many.csv", "-o", "second.kaf", "--config", "settings.yaml")
    first, second = (Forecaster.load(name, report["id"]) for name in ("first.kaf", "second.kaf"))
    assert_array_equal(numbers(first.forecast(9, level=80)), numbers(second.forecast(9, level=80)))
