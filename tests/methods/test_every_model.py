"""What must hold for every registered model. A new one is checked here without a line being added."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from examples import wave
from numpy.testing import assert_allclose, assert_array_equal

from kaf_cli import Forecaster, PanelForecaster
from kaf_cli.filters.registry import FILTERS
from kaf_cli.models.registry import ADAPTIVE, MODELS
from kaf_cli.numerics import backend

PAST = 130
DAYS = pd.date_range("2023-01-02", periods=PAST + 40)
VALUES = pd.Series(wave(len(DAYS), period=7) + 0.02 * np.arange(len(DAYS)), DAYS)
SMALL = [{"algo": "rls"}, {"algo": "sm-kap", "budget": 10}]


def options(name):
    if name == "auto":
        return {"budget": 10}
    seasonal = {"season": [7]} if "season" in MODELS[name].settings_type.declarations() else {}
    return {"members": SMALL if name == ADAPTIVE else [{"algo": name} | seasonal]}


@pytest.fixture(params=[*MODELS, "auto"])
def name(request):
    return request.param


@cache
def _fitted(name):
    return Forecaster.fit(VALUES[:PAST], **options(name))


@pytest.fixture
def model(name):
    return _fitted(name).copy()


def numbers(made):
    return np.array([made.prediction, made.lower, made.upper])


def goes_on(model, values=VALUES[PAST:]):
    return np.hstack([numbers(model.update(values, level=80)), numbers(model.forecast(9, level=80))])


def test_no_model_has_a_filters_name():
    assert not MODELS.keys() & FILTERS.keys()


def test_it_predicts_a_weekly_wave_better_than_a_wild_guess(model):
    assert np.abs(model.update(VALUES[PAST:]).prediction - VALUES[PAST:]).mean() < 2 * VALUES.std()


@pytest.mark.parametrize("size", [1, 7])
def test_chunks_change_no_bit(model, size):
    expected = goes_on(model.copy())
    pieces = [numbers(model.update(VALUES[at : at + size], level=80)) for at in range(PAST, len(DAYS), size)]
    assert_array_equal(np.hstack([*pieces, numbers(model.forecast(9, level=80))]), expected)


def test_saving_changes_no_bit(model, tmp_path):
    model.save(tmp_path / "m.kaf")
    assert_array_equal(goes_on(Forecaster.load(tmp_path / "m.kaf")), goes_on(model))


def test_a_forecast_changes_nothing_and_begins_with_the_next_prediction(model):
    expected, ahead = goes_on(model.copy()), numbers(model.forecast(20, level=80))
    assert_array_equal(goes_on(model), expected)
    assert_allclose(ahead[:, 0], expected[:, 0], rtol=1e-12)


def test_a_copy_shares_nothing_that_learning_changes(model):
    expected = goes_on(model.copy())
    goes_on(model.copy(), VALUES[PAST:] + 5)
    assert_array_equal(goes_on(model), expected)


@pytest.mark.parametrize("factor", [1e-30, 1e30])
def test_scaling_the_data_scales_the_result(name, model, factor):
    scaled = Forecaster.fit(VALUES[:PAST] * factor, **options(name))
    assert_allclose(goes_on(scaled, VALUES[PAST:] * factor) / factor, goes_on(model), rtol=1e-5)


def test_an_absent_row_is_an_empty_cell(name):
    gone = np.isin(np.arange(len(DAYS)), [3, 20, 21, 22, 90, PAST + 2, PAST + 3, PAST + 30])
    empty, absent = VALUES.mask(gone), VALUES[~gone]
    first = goes_on(Forecaster.fit(empty[:PAST], **options(name)), empty[PAST:])
    second = goes_on(Forecaster.fit(absent[: DAYS[PAST - 1]], **options(name)), absent[DAYS[PAST] :])
    assert np.isfinite(first).all()
    assert_array_equal(first[:, np.append(~gone[PAST:], [True] * 9)], second)


def test_no_prediction_sees_its_own_value_or_a_later_one(model):
    first, second = goes_on(model.copy()), goes_on(model, VALUES[PAST:] + 3 * (np.arange(40) >= 20))
    assert_array_equal(first[:, :21], second[:, :21])
    assert (first[0, 21:] != second[0, 21:]).any()


def test_a_series_alone_is_as_it_is_in_a_panel(name, model):
    random = np.random.default_rng(0)
    others = {
        "short": VALUES[PAST - 60 :] * -3,
        "sparse": pd.Series(random.poisson(0.4, len(DAYS)), DAYS),
        "total": pd.Series(random.poisson(3, len(DAYS)).cumsum(), DAYS),
        "closed": VALUES * (DAYS.day_of_week < 5) * (DAYS[30] < DAYS),
        "gappy": (VALUES + 1e4 * (DAYS.day == 9)).mask(random.random(len(DAYS)) < 0.1),
    }
    every = others | {"ours": VALUES}
    frame = pd.concat(every, names=["unique_id", "ds"]).reset_index(name="y")
    panel = PanelForecaster.fit(frame[frame.ds < DAYS[PAST]], no_pool=True, **options(name))
    made = panel.update(frame[frame.ds >= DAYS[PAST]], level=80), panel.forecast(9, level=80)
    ours = pd.concat(made).query("unique_id == 'ours'")[["prediction", "lower", "upper"]]
    assert_array_equal(ours.to_numpy().T, goes_on(model))


def test_the_back_ends_agree(model, monkeypatch):
    expected = goes_on(model.copy(), VALUES[PAST : PAST + 12])
    monkeypatch.setattr(backend, "loops", None)
    assert_allclose(goes_on(model, VALUES[PAST : PAST + 12]), expected, rtol=1e-6)
