"""The regression that the series of a file share."""

from functools import cache

import numpy as np
import pytest
from forecast.shapes import swinging

from kaf_cli.forecast import sample
from kaf_cli.forecast.block import Block, Future
from kaf_cli.forecast.request import Request
from kaf_cli.models.shared.pool import Pool
from kaf_cli.series.series import Series
from kaf_cli.store import archive
from kaf_cli.workflows.train import pool_of

POOLED = Request.parse({"members": [{"algo": "pooled"}], "season": []})


def fitted(all_values):
    return pool_of([Series.of(values) for values in all_values], POOLED)


@cache
def usual_pool():
    return fitted(swinging(60, seed=0))


def forecast(all_values, horizon, pool, request=POOLED):
    block = Block.untrained(all_series := [Series.of(values) for values in all_values], request, pool)
    block.update(all_series)
    return np.array(
        [made.prediction for made in block.forecast([Future(np.empty((horizon, 0)))] * len(block))]
    )


def test_the_pool_learns_what_its_series_share():
    new = swinging(60, seed=2)
    pooled, alone = (
        np.abs(forecast(new[:, :-6], 6, pool) / new[:, -6:] - 1).mean() for pool in (usual_pool(), None)
    )
    assert pooled < 0.9 * alone


def test_the_pool_does_not_depend_on_the_order_of_the_series(monkeypatch):
    monkeypatch.setattr(sample, "MOST_SERIES", 20)
    series = swinging(40, seed=3)
    one, other = fitted(series), fitted(series[::-1])
    assert one.series == 20
    np.testing.assert_equal(one.record(), other.record())


def test_a_saved_pool_forecasts_the_same_at_any_horizon_and_scale():
    pool, values = Pool.restored(archive.decode(archive.encode(usual_pool().record()))), swinging(1, seed=4)
    far = forecast(values, 200, pool)
    assert np.isfinite(far).all()
    np.testing.assert_array_equal(far[:, :5], forecast(values, 5, usual_pool()))
    assert forecast(1e20 * values, 200, pool) == pytest.approx(1e20 * far)


@pytest.mark.parametrize(
    "series",
    [
        swinging(1, 5, 900),
        swinging(3, 5, 20),
        np.ones((40, 50)).cumsum(axis=0),
        np.full((3, 300), np.nan),
        [],
    ],
    ids=["alone", "short", "constant", "empty", "none"],
)
def test_there_is_no_pool_without_enough_to_learn_from(series):
    assert fitted(series) is None


def test_the_pool_leaves_exact_series_exact():
    assert forecast([0.1 * np.arange(30)], 2, usual_pool())[0] == pytest.approx([3, 3.1], abs=1e-9)


def test_without_a_pool_the_member_is_ets():
    values, ets = swinging(2, seed=1), Request.parse({"algo": "ets", "season": []})
    np.testing.assert_array_equal(forecast(values, 9, None), forecast(values, 9, None, ets))


@pytest.mark.parametrize(
    "draw",
    [
        lambda random, size: 10.0 * (random.random(size) < 0.1),
        lambda random, size: random.lognormal(-0.5, 1, size),
    ],
    ids=["sparse", "skewed"],
)
def test_pooled_forecasts_are_means(draw):
    series = draw(np.random.default_rng(6), (60, 300))
    assert forecast(series, 20, fitted(series)).mean() == pytest.approx(1, rel=0.1)


def test_an_error_of_countless_units_does_not_spoil_the_fit():
    series, new = swinging(60, seed=0), swinging(60, seed=2)
    series[0, :20], series[0, 20:] = 1 + 1e-8 * np.arange(20) ** 2 % 3e-8, 1e6
    made, clean = (forecast(new, 6, pool) for pool in (fitted(series), usual_pool()))
    assert made == pytest.approx(clean, rel=0.05)
