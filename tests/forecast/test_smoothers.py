from functools import cache

import numpy as np
import pytest
from forecast.shapes import swinging

from kaf_cli.errors import UsageError
from kaf_cli.forecast.backtest import Backtest
from kaf_cli.forecast.bounds import Bounds, Limits
from kaf_cli.forecast.chunk import Rows
from kaf_cli.forecast.members import pooled_fit
from kaf_cli.forecast.members.base import Context
from kaf_cli.forecast.members.pooled import Pool, Pooled
from kaf_cli.forecast.members.pooled_fit import fit_regression
from kaf_cli.forecast.members.smoothers import Ets, SmootherSettings, Theta
from kaf_cli.forecast.members.smoothers_proposal import propose_smoother

PLAIN = SmootherSettings(algo="ets")
QUARTERLY = SmootherSettings(algo="ets", season=(4,), seasonality="multiplicative")
MEMBERS = pytest.mark.parametrize("kind", [Ets, Theta, Pooled])


def chunk(values):
    return Bounds(guarded=True).advance(Rows(np.array(values, float)[:, None]), Limits())


def forecast(member, values, horizon):
    member.run(chunk(values), learn=True)
    return member.forecast(chunk(np.full(horizon, np.nan)))


def fitted(series):
    return fit_regression(list(series), lambda _: PLAIN)


@cache
def context():
    return Context(pool=fitted(swinging(60, seed=0)))


def with_gaps():
    values = swinging(1, seed=1, length=300)[0] * np.resize([1, 1.4, 0.8, 1], 300)
    values[[0, 7, 40, 41, 280]] = np.nan
    return values


@MEMBERS
def test_the_quick_backtest_equals_forecasting_from_each_origin(kind):
    backtest = Backtest(Rows(with_gaps()[:60, None]), Limits(), horizon=7, span=59, origins=59)
    quick, slow = (
        kind(QUARTERLY, context()).backtest(backtest),
        backtest.step_through(kind(QUARTERLY, context())),
    )
    np.testing.assert_array_equal(quick.one_step, slow.one_step)
    np.testing.assert_array_equal(quick.multi_step, slow.multi_step)


@MEMBERS
@pytest.mark.parametrize("size", [1, 11])
def test_chunks_and_saving_change_no_bit(kind, size):
    rows, member, pieces = chunk(with_gaps()), kind(QUARTERLY, context()), []
    for start in range(0, 300, size):
        first = member.forecast(chunk([np.nan] * 9))[0]
        pieces.append(member.run(rows.part(slice(start, start + size)), learn=True))
        np.testing.assert_array_equal(pieces[-1][0], first)
        state, member = member.state(), kind(QUARTERLY, context())
        member.restore(state)
    np.testing.assert_array_equal(np.concatenate(pieces), kind(QUARTERLY, context()).run(rows, learn=True))


def test_the_pool_learns_what_its_series_share():
    def error(kind):
        new = swinging(60, seed=2)
        return np.mean([abs(forecast(kind(PLAIN, context()), y[:-6], 6) / y[-6:] - 1) for y in new])

    assert error(Pooled) < 0.9 * error(Ets)


def test_the_pool_does_not_depend_on_the_order_of_the_series(monkeypatch):
    monkeypatch.setattr(pooled_fit, "MOST_SERIES", 20)
    series = swinging(40, seed=3)
    one, other = fitted(series), fitted(series[::-1])
    assert one.series == 20
    np.testing.assert_equal(one.state(), other.state())


def test_a_saved_pool_forecasts_the_same_at_any_horizon_and_scale():
    pool, values = Pool(), swinging(1, seed=4)[0]
    pool.restore(context().pool.state())
    far = forecast(Pooled(PLAIN, Context(pool=pool)), values, 200)
    assert np.isfinite(far).all()
    np.testing.assert_array_equal(far[:5], forecast(Pooled(PLAIN, context()), values, 5))
    assert forecast(Pooled(PLAIN, context()), 1e20 * values, 200) == pytest.approx(1e20 * far)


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
    assert forecast(Pooled(PLAIN, context()), 0.1 * np.arange(30), 2) == pytest.approx([3, 3.1], abs=1e-9)


def test_without_a_pool_the_member_is_ets():
    ahead = [forecast(kind(QUARTERLY, Context()), with_gaps(), 9) for kind in (Pooled, Ets)]
    np.testing.assert_array_equal(*ahead)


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
    pooled = Context(pool=fitted(series))
    assert np.mean([forecast(Pooled(PLAIN, pooled), each, 20) for each in series]) == pytest.approx(
        1, rel=0.1
    )


@pytest.mark.parametrize(
    ("length", "found", "calendar", "periods"),
    [
        (14, [], [12], ()),
        (15, [], [12], (12,)),
        (60, [6], [12], (12,)),
        (60, [12, 24], [12], (12,)),
        (400, [30], [7, 365], (7, 30)),
        (900, [], [7, 365], (7,)),
        (900, [365], [7, 365], (7, 365)),
        (40, [5], [], (5,)),
    ],
)
def test_the_periods_proposed(length, found, calendar, periods):
    assert propose_smoother(np.arange(1.0, length + 1), found, calendar).season == periods


def test_a_season_multiplies_only_if_it_grows_with_the_level():
    level, wave = 50 + 2.0 * np.arange(60), np.sin(np.arange(60) * np.pi / 6)
    forms = [propose_smoother(y, [12]).seasonality for y in (level + 20 * wave, level * (1 + wave / 4))]
    assert forms == ["additive", "multiplicative"]
    assert propose_smoother(level * (1 + wave / 4) - 60, [12]).seasonality == "additive"


def test_the_description_names_only_the_seasons_that_are_there():
    member = Ets(SmootherSettings(algo="ets", season=(4, 25)), Context())
    member.run(chunk(np.random.default_rng(7).normal(size=200) + np.tile([0, 3, 1, 0], 50)), learn=True)
    assert member.describe() == "Exponential smoothing, additive season of 4"


def test_settings_come_back_from_json_and_are_checked():
    assert SmootherSettings.parse("ets", {"season": [4], "seasonality": "multiplicative"}) == QUARTERLY
    with pytest.raises(UsageError, match="one of additive, multiplicative"):
        SmootherSettings.parse("ets", {"seasonality": "both"})
