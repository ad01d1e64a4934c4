"""The direct regression leaves the next step to members that predict it far better."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kaf_cli import Forecaster
from kaf_cli.models import blend
from kaf_cli.models.direct import model as direct


def chaos(count):
    values = [0.3]
    while len(values) < count:
        values.append(3.9 * values[-1] * (1 - values[-1]))
    return np.array(values)


VALUES = chaos(1600)


@pytest.fixture(scope="module")
def trained():
    return Forecaster.fit(VALUES[:900])


def rests(forecaster):
    return forecaster.block.pipeline.ensemble.models["direct"].regressors[0].rests


def test_it_rests_where_it_is_outdone_and_is_tried_again_now_and_then(trained):
    forecaster, seen = trained.copy(), []
    for part in np.split(VALUES[900:], 35):
        forecaster.update(part)
        seen.append(rests(forecaster))
    assert list(dict.fromkeys(seen)) == [*range(1, direct.MOST_RESTS + 1), 0]
    assert not rests(Forecaster.fit(np.random.default_rng(0).normal(size=900)))


def test_it_wakes_when_the_others_lose_their_lead(trained):
    forecaster = trained.copy()
    forecaster.update(np.random.default_rng(0).uniform(size=150))
    assert not rests(forecaster)


def test_resting_changes_no_later_step_and_hardly_the_next(trained, monkeypatch):
    rested = trained.copy()
    ours = rested.update(VALUES[900:940]).prediction, rested.forecast(9).prediction
    monkeypatch.setattr(blend, "OUTDONE", np.inf)
    awake = Forecaster.fit(VALUES[:900])
    assert_allclose(ours[0], awake.update(VALUES[900:940]).prediction, atol=1e-4)
    assert_array_equal(ours[1][1:], awake.forecast(9).prediction[1:])


def test_a_save_or_a_forecast_on_the_way_changes_no_bit(trained, tmp_path, monkeypatch):
    whole, parted, made = trained.copy(), trained.copy(), []
    expected = whole.update(VALUES[900:]).prediction
    monkeypatch.setattr(direct, "MOST_WAITING", 30)
    for number, part in enumerate(np.split(VALUES[900:], 28)):
        if number % 5 == 0:
            parted.save(tmp_path / "model.kaf")
            parted = Forecaster.load(tmp_path / "model.kaf")
        first = parted.forecast(2).prediction[0] if number % 3 == 0 else None
        made.append(parted.update(part).prediction)
        assert first in (None, made[-1][0])
    assert_array_equal(np.concatenate(made), expected)
    assert_array_equal(parted.forecast(9).prediction, whole.forecast(9).prediction)
