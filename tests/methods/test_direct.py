"""The direct regression: what it learns. test_every_model.py has what it shares with the others."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from kaf_cli import Forecaster
from kaf_cli.models.direct import model as direct
from kaf_cli.series.tidy import from_arrays

HOUR, DAY, MONTH = "h", "D", "MS"
PERIODS = {HOUR: (24, 168), DAY: (7,), MONTH: (12,)}


class Rows(NamedTuple):
    table: np.ndarray
    step: str | None

    @property
    def values(self):
        return self.table[:, -1]

    @property
    def known(self):
        return self.table[:, :-1]

    def part(self, start=None, stop=None):
        return Rows(self.table[start:stop], self.step)


def rows_of(values, *known, step=DAY):
    return Rows(np.column_stack([*known, values]).astype(float), step)


def trained(rows, seasons=()):
    count = len(rows.table)
    periods = [each for each in seasons or PERIODS.get(rows.step, ()) if 4 * each <= count]
    values = (
        pd.Series(rows.values, pd.date_range("2023-01-02", periods=count, freq=rows.step))
        if rows.step
        else rows.values
    )
    return Forecaster.fit(values, known=rows.known, members=[{"algo": "direct", "season": periods}])


def ahead(forecaster, rows):
    return forecaster.forecast(known=rows.known).prediction


def one_step(forecaster, rows, rise=0, learn=True):
    return forecaster.update(rows.values + rise, known=rows.known, learn=learn).prediction


def forecast(rows, horizon, seasons=()):
    return ahead(trained(rows.part(None, -horizon), seasons), rows.part(-horizon))


def effects(rows):
    return {each.name: each[1:] for each in trained(rows).facts().effects}


def shop(n, seed=0):
    """Daily sales with a weekly pattern, offers and a price: the rows, and the values without noise."""
    random = np.random.default_rng(seed)
    offer, price = random.random(n) < 0.1, random.choice([4.0, 4.5, 5.0, 5.5], n)
    mean = 300 + 40 * (np.arange(n) % 7 == 5) + 120 * offer - 30 * price
    return rows_of(random.normal(mean, 4), offer, price), mean


def with_holes(rows, seed=0):
    table = rows.table.copy()
    table[np.random.default_rng(seed).random(table.shape) < 0.06] = np.nan
    table[-1] = rows.table[-1]
    return Rows(table, rows.step)


def test_known_columns_and_weekdays_are_forecast():
    rows, mean = shop(340)
    assert rows.known[-40:, 0].any()
    assert forecast(rows, 40) == pytest.approx(mean[-40:], rel=0.05)


def test_one_step_ahead_knows_of_an_offer():
    rows, mean = shop(340)
    assert one_step(trained(rows.part(None, 300)), rows.part(300)) == pytest.approx(mean[300:], rel=0.05)


def test_missing_values_and_cells_are_passed_over():
    rows, mean = shop(440)
    assert ahead(trained(with_holes(rows.part(None, 400))), rows.part(400)) == pytest.approx(
        mean[400:], rel=0.08
    )


def test_an_empty_cell_in_the_plan_is_estimated():
    rows, _ = shop(301)
    rows.table[-1, :2] = 0, np.nan
    assert forecast(rows, 1) == pytest.approx(300 - 30 * 4.75, rel=0.1)


def test_effects_are_in_the_units_of_the_data():
    known = list(effects(shop(400)[0]).values())
    assert known == [(pytest.approx(120, rel=0.1), False), (pytest.approx(-30, rel=0.1), True)]


def test_a_category_is_compared_with_its_commonest_value():
    random = np.random.default_rng(0)
    kinds = random.choice(3, 400, p=[0.2, 0.7, 0.1])
    rows = rows_of(random.normal(np.array([130, 100, 200])[kinds], 4), *np.eye(3)[kinds].T)
    assert {name: change for name, (change, _) in effects(rows).items()} == pytest.approx(
        {"known1": 30, "known3": 100}, abs=4
    )


def test_a_column_that_never_changed_has_no_effect():
    rows, _ = shop(200)
    rows.table[:, 1] = 7.0
    assert list(effects(rows)) == ["known1"]


def test_thirty_months_show_a_promotion_and_a_trend():
    offer = np.isin(np.arange(36), [3, 10, 17, 20, 26, 32])
    mean = 500 + 6 * np.arange(36) + 200 * offer
    rows = rows_of(np.random.default_rng(0).normal(mean, 10), offer, step=MONTH)
    assert forecast(rows, 6) == pytest.approx(mean[-6:], rel=0.06)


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
    assert forecast(rows, 100) == pytest.approx(mean[-100:], rel=0.03)


@pytest.mark.parametrize(("step", "period"), [(None, 11), ("10s", 360)])
def test_a_season_is_followed_without_the_calendar(step, period):
    mean = np.resize(np.sin(np.arange(period) * 2 * np.pi / period) ** 3 * 10, 2000)
    rows = rows_of(np.random.default_rng(0).normal(mean, 0.5), step=step)
    assert forecast(rows, 100, [period]) == pytest.approx(mean[-100:], abs=0.6)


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
    assert forecast(rows, 10).max() < 10


@pytest.mark.parametrize("value", [0.0, 7.0, -3e90])
def test_a_constant_stays(value):
    assert forecast(rows_of(np.full(150, value)), 20) == pytest.approx(value)


@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_the_units_do_not_matter(scale):
    rows, _ = shop(220)
    scaled = Rows(rows.table * scale, rows.step)
    assert forecast(scaled, 20) / scale == pytest.approx(forecast(rows, 20), rel=1e-6)


def test_frozen_it_follows_the_level_and_keeps_its_fit():
    rows, mean = shop(400)
    forecaster = trained(rows.part(None, 300))
    before, predictions = forecaster.facts().effects, one_step(forecaster, rows.part(300), 50, learn=False)
    assert np.mean(predictions[-20:] - mean[-20:]) == pytest.approx(50, abs=10)
    assert forecaster.facts().effects == before


def test_after_a_restart_it_keeps_the_effects_and_finds_the_new_level():
    rows, mean = shop(300)
    forecaster = trained(rows)
    forecaster.restart(
        other := from_arrays(
            pd.Series(rows.values[:60] + 30, pd.date_range("2023-01-02", periods=60)), None, rows.known[:60]
        )
    )
    assert forecaster.update(other, learn=False).prediction[10:] == pytest.approx(mean[10:60] + 30, rel=0.1)


def test_its_rows_are_bounded_and_a_long_gap_does_not_push_out_its_fit(monkeypatch):
    monkeypatch.setattr(direct, "KEPT_ROWS", 150)
    rows, _ = shop(1200)
    rows.values[300:900] = np.nan
    forecaster = trained(rows.part(None, 200))
    for start in range(200, 1200, 100):
        assert np.isfinite(one_step(forecaster, rows.part(start, start + 100))).all()
        assert len(forecaster.history) <= 300


def test_a_far_forecast_stays_in_range():
    rows, mean = shop(10_300)
    assert forecast(rows, 10_000)[-500:] == pytest.approx(mean[-500:], rel=0.1)


def test_it_is_not_proposed_for_a_short_series_without_known_columns():
    members = Forecaster.fit(np.random.default_rng(0).normal(size=150)).settings["members"]
    assert [each["algo"] for each in members] == ["ets"]
