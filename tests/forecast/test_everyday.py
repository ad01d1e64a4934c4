"""Troubles of ordinary business data, from a file to its forecast."""

import numpy as np
import pandas as pd
import pytest

WEEK = np.array([0.8, 0.9, 0.9, 1.0, 1.3, 1.5, 0.6])


@pytest.fixture
def forecast(kaf):
    def forecast(table, *training, predicting):
        table.to_csv("data.csv", index_label="date")
        kaf("train", "data.csv", "-o", "m.kaf", *training)
        made = kaf("predict", "m.kaf", *predicting)
        return pd.Series(made.column("prediction"), pd.to_datetime([row["time"] for row in made.rows]))

    return forecast


def visitors(first, last, factors=lambda days: 1):
    days = pd.date_range(first, last)
    counts = np.random.default_rng(0).poisson(500 * WEEK[days.day_of_week] * factors(days))
    return pd.Series(counts, days, name="visitors")


def usual(made):
    return 500 * WEEK[made.index.day_of_week]


def monthly(values):
    return pd.Series(values, pd.date_range("2016-01", periods=len(values), freq="MS"), name="revenue")


def test_a_planned_offer_lifts_its_own_days(forecast):
    offer = np.append(np.random.default_rng(1).random(150) < 0.15, [0, 0, 1, 0, 0, 1, 1])
    table = visitors("2024-01-01", "2024-06-05", lambda days: 1 + 0.6 * offer).to_frame().assign(offer=offer)
    table[150:].offer.to_csv("plan.csv", index_label="date")
    made = forecast(table[:150], "--known", "offer", predicting=["--future", "plan.csv"])
    assert made.to_numpy() == pytest.approx(usual(made) * (1 + 0.6 * offer[150:]), rel=0.1)


def test_a_festival_and_the_closed_day_after_it_come_back(forecast):
    def factors(days):
        return np.where(days.month == 8, np.select([days.day < 8, days.day == 8], [1.8, 0], 1), 1)

    made = forecast(visitors("2021-01-01", "2024-07-20", factors), predicting=["--horizon", 30])
    ratios = made / usual(made)
    assert ratios["2024-08-01":"2024-08-07"].mean() == pytest.approx(1.8, rel=0.15)
    assert ratios["2024-08-08"] < 0.4
    assert ratios["2024-08-12":].mean() == pytest.approx(1, rel=0.1)


def test_a_holiday_that_moves_is_forecast_on_its_new_date(forecast):
    pytest.importorskip("holidays")
    ascension = pd.to_datetime(["2021-05-13", "2022-05-26", "2023-05-18"])
    past = visitors("2021-01-01", "2024-04-30", lambda days: 1 - 0.8 * days.isin(ascension))
    made = forecast(past, "--holidays", "FR", predicting=["--horizon", 20])
    assert made["2024-05-09"] < 250
    assert made[["2024-05-02", "2024-05-16"]].to_numpy() == pytest.approx(500, rel=0.1)


@pytest.mark.parametrize("day", ["2024-09-25", "2024-09-30"])
def test_one_wild_day_is_not_repeated(forecast, day):
    past = visitors("2024-01-01", "2024-09-30", lambda days: 1 + 9 * (days == day))
    made = forecast(past, predicting=["--horizon", 21])
    assert made.to_numpy() == pytest.approx(usual(made), rel=0.15)


def test_months_of_closure_can_be_left_out(forecast):
    normal = 800 + 150 * np.cos(np.arange(72) * np.pi / 6)
    past = monthly(np.random.default_rng(0).normal(normal[:60], 15))
    past["2020-02":"2020-05"] = 40
    made = forecast(past, "--ignore", "2020-02..2020-05", predicting=["--horizon", 12])
    assert made.to_numpy() == pytest.approx(normal[60:], rel=0.06)


def test_an_unfinished_month_draws_a_warning_whose_remedy_works(kaf, forecast):
    past = monthly(np.random.default_rng(0).normal(900, 20, 48) * np.append(np.ones(47), 0.3))
    made = forecast(past, "--ignore", "2019-12", predicting=["--horizon", 4])
    assert made.to_numpy() == pytest.approx(900, rel=0.04)
    assert "--ignore 2019-12" in kaf("train", "data.csv", "-q").stderr


def test_new_items_are_forecast_beside_old_ones(forecast):
    items = [
        monthly(np.random.default_rng(n).normal(70, 3, 30))[-n:].to_frame().assign(id=f"n{n}")
        for n in (30, 6, 2, 1)
    ]
    made = forecast(pd.concat(items), "--id", "id", predicting=["--horizon", 2])
    assert made.to_numpy() == pytest.approx([70] * 8, rel=0.15)
    assert set(made.index.strftime("%Y-%m-%d")) == {"2018-07-01", "2018-08-01"}
