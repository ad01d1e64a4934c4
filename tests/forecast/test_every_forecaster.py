"""What must hold for every algo, with chosen settings, through the Python interface."""

from copy import deepcopy
from functools import cache

import numpy as np
import pytest
from examples import wave
from numpy.testing import assert_allclose, assert_array_equal

from kaf_cli import Forecaster
from kaf_cli.filters.registry import FILTERS
from kaf_cli.models.options import ALGOS, AUTO, SMOOTHERS, takes
from kaf_cli.numerics import backend

IN_NUMPY = [algo for algo, kind in FILTERS.items() if kind.loop is None]
EVERY = pytest.mark.parametrize("algo", ALGOS)
COMPILED = pytest.mark.parametrize("algo", [algo for algo in ALGOS if algo not in IN_NUMPY])
A_FEW = pytest.mark.parametrize("algo", [AUTO, *SMOOTHERS, "sm-kap", "rls"])

PAST, REST = np.split(wave(320), [220])
REST[[5, 40, 41, 42, 90]] = np.nan


def small(algo):
    """A budget that the series fills, and for a slow filter only one shape to tune."""
    shape = {"inputs": "levels", "base": "last"} if algo in IN_NUMPY else {}
    return {"algo": algo} | shape | ({"budget": 20} if takes(algo, "budget") else {})


@cache
def _fitted(algo):
    return Forecaster.fit(PAST, **small(algo))


@pytest.fixture
def forecaster(algo):
    return _fitted(algo).copy()


def numbers(made):
    return np.array([made.prediction, made.lower, made.upper])


@EVERY
def test_saving_between_any_chunks_changes_no_bit(forecaster, tmp_path):
    whole = forecaster.copy()
    expected, pieces = numbers(whole.update(REST, level=90)), []
    for piece in np.split(REST, [1, 41]):
        forecaster.save(tmp_path / "pieces.kaf")
        forecaster = Forecaster.load(tmp_path / "pieces.kaf")
        pieces.append(numbers(forecaster.update(piece, level=90)))
    assert_array_equal(np.hstack(pieces), expected)
    assert np.isfinite(expected).all()
    forecaster.save(tmp_path / "pieces.kaf")
    whole.save(tmp_path / "whole.kaf")
    assert (tmp_path / "pieces.kaf").read_bytes() == (tmp_path / "whole.kaf").read_bytes()


@COMPILED
def test_the_back_ends_agree_and_numpy_is_as_indifferent_to_chunks(forecaster, monkeypatch):
    expected = numbers(forecaster.copy().update(REST[:45], level=90))
    monkeypatch.setattr(backend, "loops", None)
    whole = numbers(forecaster.copy().update(REST[:45], level=90))
    assert_allclose(whole, expected, rtol=1e-6)
    pieces = [numbers(forecaster.update(piece, level=90)) for piece in np.split(REST[:45], [1, 41])]
    assert_array_equal(np.hstack(pieces), whole)


@EVERY
def test_forecasting_changes_nothing(forecaster, tmp_path):
    forecaster.save(tmp_path / "before.kaf")
    assert np.isfinite(numbers(forecaster.forecast(30, level=95))).all()
    forecaster.save(tmp_path / "after.kaf")
    assert (tmp_path / "before.kaf").read_bytes() == (tmp_path / "after.kaf").read_bytes()


@EVERY
def test_a_forecast_begins_with_the_next_prediction(forecaster):
    ahead = forecaster.forecast(9, level=80)
    assert_allclose(numbers(ahead)[:, :1], numbers(forecaster.update([1.0], level=80)), rtol=1e-14)


@pytest.mark.parametrize("algo", FILTERS)
def test_a_filter_forecasts_as_it_crosses_missing_values(forecaster):
    assert_array_equal(forecaster.forecast(9).prediction, forecaster.update([np.nan] * 9).prediction)


@EVERY
def test_no_prediction_sees_its_own_value_or_a_later_one(forecaster):
    changed = REST.copy()
    changed[60:] += 1000
    first, second = (numbers(forecaster.copy().update(values, level=90)) for values in (REST, changed))
    assert_array_equal(first[:, :61], second[:, :61])
    assert first[0, 80] != second[0, 80]


@pytest.mark.parametrize("algo", FILTERS)
def test_a_frozen_filter_learns_nothing(forecaster):
    before = deepcopy(forecaster.block.pipeline.ensemble.filters_of(0)[0].filter.state())
    forecaster.update(REST, learn=False)
    np.testing.assert_equal(forecaster.block.pipeline.ensemble.filters_of(0)[0].filter.state(), before)


@pytest.mark.parametrize("algo", [AUTO])
def test_a_frozen_blend_keeps_its_weights(forecaster):
    before = forecaster.facts()
    forecaster.update(wave(300, seed=1, period=5), learn=False)
    assert (forecaster.facts().updates, forecaster.facts().samples) == (before.updates, before.samples)
    assert [each.weight for each in forecaster.facts().members] == [each.weight for each in before.members]


@EVERY
def test_the_settings_give_the_same_model(forecaster):
    twin = Forecaster.fit(PAST, **forecaster.settings)
    assert twin.settings == forecaster.settings
    assert_array_equal(numbers(twin.forecast(20, level=90)), numbers(forecaster.forecast(20, level=90)))


@A_FEW
@pytest.mark.parametrize("factor", [1e12, 1e-12])
def test_scaling_the_data_scales_the_forecast(forecaster, algo, factor):
    scaled = Forecaster.fit(PAST * factor, **small(algo))
    assert_allclose(
        numbers(scaled.forecast(12, level=90)) / factor, numbers(forecaster.forecast(12, level=90)), rtol=1e-6
    )


@EVERY
def test_flat_stretches_and_spikes_stay_finite(forecaster, algo):
    flat = 60 if algo in IN_NUMPY else 3000
    values = np.concatenate([np.full(flat, 7.0), wave(50), [1e9, -1e9], wave(100), np.zeros(flat // 6)])
    assert np.isfinite(numbers(forecaster.update(values, level=99))).all()
    assert np.isfinite(numbers(forecaster.forecast(200, level=99))).all()


@EVERY
@pytest.mark.parametrize("constant", [0.0, -4.2e12])
def test_a_constant_forecasts_itself(algo, constant):
    made = Forecaster.fit([constant] * 12, season=4, **small(algo)).forecast(10)
    assert_allclose(made.prediction, constant, rtol=1e-11)


@A_FEW
def test_a_long_constant_has_no_interval(algo):
    assert_allclose(numbers(Forecaster.fit([-4.2] * 40, algo=algo).forecast(10, level=90)), -4.2, rtol=1e-11)
