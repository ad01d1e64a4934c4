"""What must hold for every filter, with chosen settings, through the Python interface."""

from copy import deepcopy
from functools import cache

import numpy as np
import pytest
from examples import wave
from numpy.testing import assert_allclose, assert_array_equal

from kaf_cli import Forecaster
from kaf_cli.filters import backend
from kaf_cli.forecast.options import ALGOS, takes

pytestmark = pytest.mark.parametrize("algo", ALGOS)

PAST, REST = np.split(wave(360), [220])
REST[[5, 40, 41, 42, 90]] = np.nan


def small(algo):
    """A budget that the series fills."""
    return {"algo": algo} | ({"budget": 20} if takes(algo, "budget") else {})


@cache
def _fitted(algo):
    return Forecaster.fit(PAST, **small(algo))


@pytest.fixture(autouse=True)
def forecaster(algo):
    """Fitted once, before any change of back end."""
    return deepcopy(_fitted(algo))


def numbers(made):
    return np.array([made.prediction, made.lower, made.upper])


def test_saving_between_any_chunks_changes_no_bit(forecaster, back_end, tmp_path):
    whole = deepcopy(forecaster)
    expected, pieces = numbers(whole.update(REST, level=90)), []
    for piece in np.split(REST, [1, 2, 6, 41, 41, 77, 78]):
        forecaster.save(tmp_path / "pieces.kaf")
        forecaster = Forecaster.load(tmp_path / "pieces.kaf")
        pieces.append(numbers(forecaster.update(piece, level=90)))
    assert_array_equal(np.hstack(pieces), expected)
    assert np.isfinite(expected).all()
    forecaster.save(tmp_path / "pieces.kaf")
    whole.save(tmp_path / "whole.kaf")
    assert (tmp_path / "pieces.kaf").read_bytes() == (tmp_path / "whole.kaf").read_bytes()


def test_the_back_ends_agree(forecaster, monkeypatch):
    expected = numbers(deepcopy(forecaster).update(REST, level=90))
    monkeypatch.setattr(backend, "loops", None)
    assert_allclose(numbers(forecaster.update(REST, level=90)), expected, rtol=1e-6)


def test_forecasting_changes_nothing(forecaster, tmp_path):
    forecaster.save(tmp_path / "before.kaf")
    assert np.isfinite(numbers(forecaster.forecast(30, level=95))).all()
    forecaster.save(tmp_path / "after.kaf")
    assert (tmp_path / "before.kaf").read_bytes() == (tmp_path / "after.kaf").read_bytes()


def test_a_forecast_is_a_run_of_missing_values(forecaster):
    ahead, step = forecaster.forecast(9, level=80), deepcopy(forecaster).update([1.0], level=80)
    assert_array_equal(numbers(ahead)[:, :1], numbers(step))
    assert_array_equal(forecaster.update([np.nan] * 9).prediction, ahead.prediction)


def test_no_prediction_sees_its_own_value_or_a_later_one(forecaster):
    changed = REST.copy()
    changed[60:] += 1000
    first, second = (numbers(deepcopy(forecaster).update(values, level=90)) for values in (REST, changed))
    assert_array_equal(first[:, :61], second[:, :61])
    assert first[0, 80] != second[0, 80]


def test_a_frozen_model_learns_nothing(forecaster):
    updates = forecaster.model.updates
    passes = [forecaster.update(wave(120, seed=1), learn=False).prediction for _ in range(3)]
    assert_array_equal(passes[1], passes[2])
    assert forecaster.model.updates == updates


def test_the_settings_give_the_same_model(forecaster):
    twin = Forecaster.fit(PAST, **forecaster.settings)
    assert twin.settings == forecaster.settings
    assert_array_equal(numbers(twin.forecast(20, level=90)), numbers(forecaster.forecast(20, level=90)))


@pytest.mark.parametrize("factor", [1e12, 1e-12])
def test_scaling_the_data_scales_the_forecast(forecaster, algo, factor):
    scaled = Forecaster.fit(PAST * factor, **small(algo))
    assert_allclose(
        numbers(scaled.forecast(12, level=90)) / factor, numbers(forecaster.forecast(12, level=90)), rtol=1e-6
    )


def test_flat_stretches_and_spikes_stay_finite(forecaster):
    values = np.concatenate([np.full(3000, 7.0), wave(50), [1e9, -1e9], wave(200), np.zeros(500)])
    assert np.isfinite(numbers(forecaster.update(values, level=99))).all()
    assert np.isfinite(numbers(forecaster.forecast(200, level=99))).all()


@pytest.mark.parametrize("constant", [0.0, -4.2, 1e12])
def test_a_constant_forecasts_itself(algo, constant):
    made = Forecaster.fit([constant] * 40, algo=algo, season=4).forecast(10, level=90)
    assert_allclose(numbers(made), constant, rtol=1e-11)
