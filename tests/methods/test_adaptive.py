"""On a very long series, only the leading filters of a blend take the early rows."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from kaf_cli import Forecaster
from kaf_cli.forecast.block import Block
from kaf_cli.forecast.request import Request
from kaf_cli.models.adaptive import model
from kaf_cli.series.series import Series
from kaf_cli.store.records import Shared

TRAINING, LAST_ROWS = 6000, 3000


@pytest.fixture(scope="module")
def values():
    clean = [0.3, 0.1]
    while len(clean) < TRAINING + 1000:
        clean.append(1 - 1.4 * clean[-1] ** 2 + 0.3 * clean[-2])
    return clean + np.random.default_rng(0).normal(0, 0.03, len(clean))


@pytest.fixture
def untrained(values, monkeypatch):
    monkeypatch.setattr(model, "LAST_ROWS", LAST_ROWS)
    return Forecaster(Block.untrained([Series.of(values[:TRAINING])], Request.parse({})), Shared())


def test_chunks_change_nothing_where_the_others_join(untrained, values):
    whole = untrained.copy().update(values).prediction
    pieces = np.split(values, [5, TRAINING - LAST_ROWS - 1, TRAINING - LAST_ROWS + 2])
    assert_array_equal(np.concatenate([untrained.update(piece).prediction for piece in pieces]), whole)


def test_later_predictions_are_as_good(untrained, values, monkeypatch):
    untrained.update(values[:TRAINING])
    monkeypatch.undo()
    thorough = Forecaster.fit(values[:TRAINING])
    quick, full = (
        each.update(values[TRAINING:]).prediction - values[TRAINING:] for each in (untrained, thorough)
    )
    assert (quick != full).any()
    assert quick.std() == pytest.approx(full.std(), rel=0.02)
