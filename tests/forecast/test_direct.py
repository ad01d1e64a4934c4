"""The direct member: what it learns, and that it is causal, resumable and indifferent to chunks."""

from itertools import pairwise

import numpy as np
import pytest

from kaf_cli.forecast.backtest import Backtest
from kaf_cli.forecast.bounds import Bounds, Limits
from kaf_cli.forecast.chunk import Rows
from kaf_cli.forecast.members import direct
from kaf_cli.forecast.members.base import Context
from kaf_cli.forecast.members.direct import Direct, propose

HOUR, DAY, MONTH = 3600, 86400, 2629746
PERIODS = {10: (6, 360), HOUR: (24, 168), DAY: (7, 365), MONTH: (12,), None: ()}
MONDAY = 19359 * DAY  # 2 January 2023


def rows_of(values, *known, step=DAY):
    clock = step and MONDAY + step * np.arange(len(values), dtype=float)
    return Rows(np.column_stack([*known, values]).astype(float), clock)


def chunk_of(rows):
    return Bounds(guarded=True).advance(rows, Limits())


def untrained(rows, step=DAY, seasons=()):
    context = Context(knowns=rows.known.shape[1], step_seconds=step, periods=PERIODS[step])
    return Direct(propose(rows, seasons, context), context)


def trained(rows, step=DAY, seasons=()):
    member = untrained(rows, step, seasons)
    member.expect(len(rows))
    member.run(chunk_of(rows), learn=True)
    return member


def ahead(member, rows):
    return member.forecast(chunk_of(rows.with_values(np.nan)))


def forecast(rows, horizon, step=DAY, seasons=()):
    return ahead(trained(rows[:-horizon], step, seasons), rows[-horizon:])


def shop(n, seed=0):
    """Daily sales with a weekly pattern, offers and a price: the rows, and the values without noise."""
    random = np.random.default_rng(seed)
    offer, price = random.random(n) < 0.1, random.choice([4.0, 4.5, 5.0, 5.5], n)
    mean = 300 + 40 * (np.arange(n) % 7 == 5) + 120 * offer - 30 * price
    return rows_of(random.normal(mean, 4), offer, price), mean


def with_holes(rows, seed=0):
    table = rows.table.copy()
    table[np.random.default_rng(seed).random(table.shape) < 0.06] = np.nan
    return Rows(table, rows.clock)


def test_known_columns_and_weekdays_are_forecast():
    rows, mean = shop(340)
    assert rows.known[-40:, 0].any()
    assert forecast(rows, 40) == pytest.approx(mean[-40:], rel=0.05)


def test_one_step_ahead_knows_of_an_offer():
    rows, mean = shop(340)
    assert trained(rows[:300]).run(chunk_of(rows[300:]), learn=True) == pytest.approx(mean[300:], rel=0.05)


def test_missing_values_and_cells_are_passed_over():
    rows, mean = shop(440)
    assert ahead(trained(with_holes(rows[:400])), rows[400:]) == pytest.approx(mean[400:], rel=0.08)


def test_an_empty_cell_in_the_plan_is_estimated():
    rows, _ = shop(301)
    rows.table[-1, :2] = 0, np.nan
    assert forecast(rows, 1) == pytest.approx(300 - 30 * 4.75, rel=0.1)


def test_effects_are_in_the_units_of_the_data():
    known = trained(shop(400)[0]).effects()
    assert known == [(pytest.approx(120, rel=0.1), False), (pytest.approx(-30, rel=0.1), True)]


def test_a_category_is_compared_with_its_commonest_value():
    random = np.random.default_rng(0)
    kinds = random.choice(3, 400, p=[0.2, 0.7, 0.1])
    rows = rows_of(random.normal(np.array([130, 100, 200])[kinds], 4), *np.eye(3)[kinds].T)
    assert [each.change for each in trained(rows).effects()] == pytest.approx([30, 0, 100], abs=4)


def test_a_column_that_never_changed_has_no_effect():
    rows, _ = shop(200)
    rows.table[:, 1] = 7.0
    assert trained(rows).effects()[1].change == 0


def test_thirty_months_show_a_promotion_and_a_trend():
    offer = np.isin(np.arange(36), [3, 10, 17, 20, 26, 32])
    mean = 500 + 6 * np.arange(36) + 200 * offer
    rows = rows_of(np.random.default_rng(0).normal(mean, 10), offer, step=MONTH)
    assert forecast(rows, 6, MONTH) == pytest.approx(mean[-6:], rel=0.06)


def test_an_event_seen_once_is_not_counted_twice():
    event = np.isin(np.arange(400), [300, 395])
    rows = rows_of(np.random.default_rng(0).normal(100 + 200 * event, 5), event)
    assert forecast(rows, 6) == pytest.approx(100 + 200 * event[-6:], rel=0.12)


def test_a_curve_carries_on_past_its_data():
    random = np.random.default_rng(0)
    degrees = np.append(random.uniform(5, 35, 300), [0, -5])
    mean = 10 * np.abs(degrees - 18) - 100
    assert forecast(rows_of(random.normal(mean, 10), degrees), 2) == pytest.approx(mean[-2:], rel=0.25)


def test_load_rises_in_both_cold_and_heat():
    random, hours = np.random.default_rng(0), np.arange(1600)
    degrees = 15 + 10 * np.sin(hours / 37) + 4 * np.sin(hours / 11)
    mean = 500 + 80 * np.sin(hours * np.pi / 12) + (degrees - 15) ** 2
    rows = rows_of(random.normal(mean, 5), degrees, step=HOUR)
    assert forecast(rows, 100, HOUR) == pytest.approx(mean[-100:], rel=0.03)


@pytest.mark.parametrize(("step", "period"), [(None, 11), (10, 360)])
def test_a_season_is_followed_without_the_calendar(step, period):
    mean = np.resize(np.sin(np.arange(period) * 2 * np.pi / period) ** 3 * 10, 2000)
    rows = rows_of(np.random.default_rng(0).normal(mean, 0.5), step=step)
    assert forecast(rows, 100, step, [period]) == pytest.approx(mean[-100:], abs=0.6)


@pytest.mark.parametrize("days_ago", [1, 5])
def test_one_wild_value_is_no_pattern(days_ago):
    rows, mean = shop(328)
    rows.values[300 - days_ago] *= 10
    assert forecast(rows, 28) == pytest.approx(mean[-28:], rel=0.08)


def test_a_lasting_shift_is_followed():
    values = np.random.default_rng(0).normal(100, 3, 430) + 60 * (np.arange(430) >= 350)
    assert forecast(rows_of(values), 30) == pytest.approx(160, rel=0.1)


@pytest.mark.parametrize(
    "draw",
    [
        lambda random: random.lognormal(3, 1, 1060),
        lambda random: (random.random(1060) < 0.15) * 20.0,
        lambda random: random.poisson(0.7, 1060),
    ],
    ids=["skewed", "intermittent", "counts"],
)
def test_forecasts_add_up(draw):
    values = draw(np.random.default_rng(0))
    assert forecast(rows_of(values), 60).mean() == pytest.approx(values.mean(), rel=0.2)


def test_a_first_jump_is_not_overshot():
    rows = rows_of(np.where(np.arange(30) < 18, 5.0, 9.0), np.ones(30), step=None)
    assert forecast(rows, 10, None).max() < 10


@pytest.mark.parametrize("value", [0.0, 7.0, -3e90])
def test_a_constant_stays(value):
    assert forecast(rows_of(np.full(150, value)), 20) == pytest.approx(value)


@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_the_units_do_not_matter(scale):
    rows, _ = shop(220)
    scaled = Rows(rows.table * scale, rows.clock)
    assert forecast(scaled, 20) / scale == pytest.approx(forecast(rows, 20), rel=1e-6)


@pytest.mark.parametrize("step", [DAY, HOUR])
def test_chunks_and_saving_change_no_bit(step):
    rows = with_holes(rows_of(shop(420)[0].values, *shop(420)[0].known.T, step=step))
    whole, member = untrained(rows, step), untrained(rows, step)
    whole.expect(300), member.expect(300)
    pieces = []
    for start, end in pairwise([0, 1, 199, 200, 201, 202, 205, 299, 300, 301, 333, 334, 420]):
        pieces.append(member.run(chunk_of(rows[start:end]), learn=True))
        state, member = member.state(), untrained(rows, step)
        member.restore(state)
    predictions = whole.run(chunk_of(rows), learn=True)
    assert np.isfinite(predictions[200:]).all()
    np.testing.assert_array_equal(np.concatenate(pieces), predictions)
    np.testing.assert_array_equal(ahead(member, rows[:30]), ahead(whole, rows[:30]))


def test_a_forecast_changes_nothing_and_begins_as_run_would():
    rows, _ = shop(230)
    member = trained(rows[:200])
    short, long = ahead(member, rows[200:204]), ahead(member, rows[200:])
    np.testing.assert_array_equal(short, long[:4])
    assert member.run(chunk_of(rows[200:]), learn=True)[0] == long[0]


def test_no_prediction_uses_its_own_value_or_a_later_one():
    rows, _ = shop(300)
    changed = rows.with_values(np.where(np.arange(300) >= 250, -5.0, rows.values))
    backtests = [Backtest(each, Limits(), 20, 100, 12) for each in (rows, changed)]
    first, second = (untrained(rows).backtest(backtest) for backtest in backtests)
    before = backtests[0].origins <= 250
    assert np.isfinite(first.multi_step[before]).all()
    np.testing.assert_array_equal(first.multi_step[before], second.multi_step[before])
    np.testing.assert_array_equal(first.one_step[:251], second.one_step[:251])
    first, second = (trained(rows[:220]).run(chunk_of(each[220:]), learn=True) for each in (rows, changed))
    np.testing.assert_array_equal(first[:31], second[:31])
    assert first[31] != second[31]


def test_a_backtest_gives_the_forecast_that_a_trained_member_would():
    rows = with_holes(shop(300)[0])
    backtest = Backtest(rows, Limits(), 30, 100, 12)
    origin = backtest.origins[0]
    expected = ahead(trained(rows[:origin]), rows[origin : origin + 30])
    assert untrained(rows).backtest(backtest).multi_step[0] == pytest.approx(expected, rel=1e-9)


def test_frozen_it_follows_the_level_and_keeps_no_rows():
    rows, mean = shop(400)
    member = trained(rows[:300])
    predictions = member.run(chunk_of(rows[300:].with_values(rows.values[300:] + 50)), learn=False)
    assert np.mean(predictions[-20:] - mean[-20:]) == pytest.approx(50, abs=10)
    assert len(member.state()["rows"]) == 300


def test_after_a_restart_it_keeps_the_effects_and_finds_the_new_level():
    rows, mean = shop(300)
    member = trained(rows)
    member.restart()
    predictions = member.run(chunk_of(rows[:60].with_values(rows.values[:60] + 30)), learn=False)
    assert predictions[10:] == pytest.approx(mean[10:60] + 30, rel=0.1)


def test_its_rows_are_bounded_even_through_a_long_gap(monkeypatch):
    monkeypatch.setattr(direct, "KEPT_ROWS", 150)
    rows, _ = shop(1200)
    rows.values[300:900] = np.nan
    member = trained(rows[:200])
    for start in range(200, 1200, 100):
        assert np.isfinite(member.run(chunk_of(rows[start : start + 100]), learn=True)).all()
        assert len(member.state()["rows"]) <= 300


def test_a_far_forecast_stays_in_range():
    rows, mean = shop(10_300)
    assert forecast(rows, 10_000)[-500:] == pytest.approx(mean[-500:], rel=0.1)


def test_it_is_not_proposed_for_a_short_series_without_known_columns():
    assert propose(rows_of(np.arange(50.0)), (), Context()) is None
