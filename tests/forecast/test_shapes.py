"""Shapes of series that a plain forecaster gets visibly wrong."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kaf_cli import Forecaster, PanelForecaster, UsageError


@pytest.fixture
def random():
    return np.random.default_rng(7)


def dated(values, step="D", start="2022-03-07"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=step), dtype=float)


def ahead(series, horizon, **options):
    return Forecaster.fit(series, **options).forecast(horizon, level=80)


def test_an_episode_that_was_seen_once_is_not_replayed(random):
    values = random.normal(70, 3, 80) - 50 * np.isin(np.arange(80), range(30, 34))
    assert_allclose(ahead(dated(values, "7D"), 10).prediction, 70, atol=5)


def test_a_smooth_year_is_followed_before_it_has_repeated(random):
    clean = 100 + 30 * np.sin(np.arange(100) * np.pi / 26)
    assert_allclose(
        ahead(dated(clean[:80] + random.normal(0, 2, 80), "7D"), 20).prediction, clean[80:], atol=10
    )


def test_data_by_the_minute_has_a_weekend(random):
    times = pd.date_range("2024-01-07", periods=1440 * 21, freq="min")
    busy = (times.hour >= 7) & (times.hour < 19) & (times.day_of_week < 5)
    made = ahead(
        pd.Series(random.poisson(20 + 80 * busy), times), 2880, members=[{"algo": "ets", "season": [1440]}]
    )
    assert_allclose(made.prediction.reshape(2, 24, 60)[:, 9:17].mean(axis=(1, 2)), [20, 100], atol=9)


@pytest.mark.parametrize("member", [{"algo": "ets"}, {"algo": "ets", "season": [12]}, {"algo": "rls"}])
def test_members_follow_the_season_given_beside_them(random, member):
    values = np.resize(random.normal(50, 10, 17), 357) + random.normal(0, 0.5, 357)
    assert_allclose(ahead(values[:340], 17, members=[member], season=17).prediction, values[340:], atol=3)


def test_zeros_before_a_launch_are_left_out(random):
    forecaster = Forecaster.fit(dated(random.poisson(40 * (np.arange(400) >= 330))))
    assert_allclose(forecaster.forecast(60).prediction, 40, atol=4)
    assert "first 330 steps" in " ".join(forecaster.advice().notes)


def test_a_launch_after_training_is_noticed(random):
    values = dated(random.poisson(40 * (np.arange(190) >= 140)))
    forecaster = Forecaster.fit(values[:130])
    forecaster.update(values[130:])
    made = forecaster.forecast(30, level=80)
    assert_allclose([made.lower, made.prediction, made.upper], [[32] * 30, [40] * 30, [48] * 30], atol=6)


def test_the_first_days_after_a_long_wait_have_an_interval_around_them(random):
    values = dated(random.poisson(2000 * (np.arange(1506) >= 1500)))
    forecaster = Forecaster.fit(values[:1480])
    forecaster.update(values[1480:])
    made = forecaster.forecast(7, level=80)
    assert (made.lower < 2000).all() and (made.upper > 2000).all()


def test_a_peak_that_built_up_slowly_and_fell_at_once_does_not_last():
    year = np.ones(52)
    year[24:35] = [1.1, 1.2, 1.4, 1.6, 1.9, 2.3, 2.8, 3.4, 4, 4.6, 5.2]
    values = dated(100 * np.tile(year, 2) + np.random.default_rng(0).normal(0, 10, 104), "7D")
    assert_allclose(Forecaster.fit(values[:65], algo="ets").forecast(39).prediction[-12:], 100, atol=30)


def test_a_low_season_at_the_start_is_no_launch():
    values = dated(np.resize(np.repeat([0, 50], [5, 7]), 48), "MS")
    assert Forecaster.fit(values).block.pipeline.traits[0].start == 0


@pytest.mark.parametrize("known", [False, True])
def test_a_step_is_no_slope(random, known):
    values, columns = random.normal(100, 3, 400) + 60 * (np.arange(400) >= 360), random.normal(size=460)
    forecaster = Forecaster.fit(dated(values), known=columns[:400] if known else None)
    assert_allclose(forecaster.forecast(60, known=columns[400:] if known else None).prediction, 160, atol=7)


def test_a_trend_that_has_turned_does_not_resume(random):
    months = np.arange(64)
    values = 500 - 6 * np.minimum(months, 50) + 9 * np.maximum(months - 50, 0) + random.normal(0, 4, 64)
    assert 30 < ahead(dated(values, "MS"), 12).prediction[-1] - values[-1] < 120


@pytest.mark.parametrize(("rate", "step", "count"), [(1.05, "MS", 40), (0.97, "7D", 70), (1.01, "D", 260)])
def test_a_steady_percentage_goes_on(random, rate, step, count):
    clean = 800 * rate ** np.arange(count + 14)
    made = ahead(dated(clean[:count] * random.normal(1, 0.02, count), step), 14)
    assert_allclose(made.prediction, clean[count:], rtol=0.1)


def test_a_rounded_gauge_keeps_rising_in_a_band_that_widens(random):
    made = ahead(dated(np.floor(30 + np.arange(900) / 70 + random.normal(0, 0.03, 900)), "h"), 1400)
    assert made.prediction[-1] == pytest.approx(62.4, abs=5)
    assert 2 < (made.upper - made.lower)[-100:].min() < 20
    assert "guess" in " ".join(made.notes)


def test_a_running_total_never_falls_and_keeps_its_pace(random):
    values = random.poisson(5, 190).cumsum()
    made = ahead(dated(values), 40)
    assert (np.diff([made.lower, made.prediction, made.upper], prepend=values[-1]) >= 0).all()
    # A sum of 40 such counts has a standard deviation of 14.
    assert_allclose(
        np.array([made.lower, made.prediction, made.upper])[:, -1] - values[-1], [175, 200, 225], atol=22
    )


def test_a_total_that_has_stopped_stays(random):
    values = random.poisson(np.repeat([2, 0], [40, 120])).cumsum()
    made = Forecaster.fit(dated(values)).forecast(20, quantiles=[0.5, 0.9])
    assert (made.quantiles[0.5] == values[-1]).all()
    assert made.quantiles[0.9].max() <= values[-1] + 10


def test_a_replaced_meter_counts_on_from_its_new_reading(random):
    used = random.normal(12, 2, 140)
    values = np.append(9000 + used[:120].cumsum(), used[120:].cumsum())
    assert ahead(dated(values), 30).prediction[-1] - values[-1] == pytest.approx(360, rel=0.06)


@pytest.mark.parametrize(("step", "span"), [("D", "M"), ("h", "D"), ("MS", "Y")])
def test_a_figure_to_date_starts_again(random, step, span):
    amounts = dated(np.full(160, 10), step, "2015-01-01")
    clean, noisy = (
        each.groupby(each.index.to_period(span)).cumsum()
        for each in (amounts, amounts + random.normal(0, 0.3, 160))
    )
    assert_allclose(ahead(noisy[:125], 35).prediction, clean[125:], rtol=0.04)


def test_a_total_is_predicted_across_gaps_whatever_the_chunks(random, tmp_path):
    values = dated(random.normal(10, 1, 130).cumsum()).mask(np.isin(np.arange(130), [104, 105, 106, 120]))
    Forecaster.fit(values[:100]).save(path := tmp_path / "m.kaf")
    whole, forecaster = Forecaster.load(path).update(values[100:], level=80), Forecaster.load(path)
    pieces = [forecaster.update(values[at : at + 1], level=80) for at in range(100, 130)]
    assert_allclose(whole.prediction, values.interpolate()[100:], atol=6)
    assert_array_equal(
        [[each.prediction[0], each.upper[0]] for each in pieces],
        np.transpose([whole.prediction, whole.upper]),
    )


def test_limits_are_for_a_total_and_not_for_its_increments(kaf, random):
    values = dated(random.normal(10, 1, 100).cumsum())
    values.rename_axis("day").rename("y").to_csv("total.csv")
    kaf(*["train", "total.csv"])
    rows = kaf(
        *f"predict total.kaf --horizon 9 --min 500 --max {values.iloc[-1] + 55}".split()
    ).stdout.split()[1:]
    rises = [float(row.split(",")[1]) - values.iloc[-1] for row in rows]
    assert_allclose(rises, [10, 20, 30, 40, 50, 55, 55, 55, 55], atol=2)


@pytest.mark.parametrize(("unit", "is_held"), [("%", True), ("", False)])
def test_a_share_in_percent_stays_under_100(unit, is_held):
    rows = pd.DataFrame(
        {"ds": dated(np.zeros(30)).index, "y": [f"{40 + 2 * step}{unit}" for step in range(30)]}
    )
    made = PanelForecaster.fit(rows).forecast(10, level=80)
    assert made.upper.max() == pytest.approx(100 if is_held else 118, rel=0.01)


def test_days_that_are_always_closed_are_zero_and_leave_the_others_narrow(random):
    values = dated(random.normal(500, 10, 168) * np.resize([1, 1, 1, 1, 1, 0, 0], 168))
    forecaster = Forecaster.fit(values[:140])
    made = forecaster.forecast(7, level=80)
    assert_allclose([made.lower[:5], made.upper[:5]], [[487] * 5, [513] * 5], atol=10)
    assert not np.any([made.prediction[5:], made.upper[5:]])

    forecaster.update(values[140:].mask(values.index[140:].day_of_week == 5, 400))
    assert_array_equal(forecaster.forecast(7).prediction[5:] > 0, [True, False])


@pytest.mark.parametrize("stock", [(20, 70), (76, 84)], ids=["short deliveries", "busy days"])
def test_sales_that_ran_out_of_stock_are_a_lower_bound_of_demand(random, stock):
    demand, limit = (
        random.normal(80, 10, 400),
        np.where(random.random(400) < 0.6, random.uniform(*stock, 400), 999),
    )
    sales = dated(np.minimum(demand, limit))
    assert sales[-60:].mean() < demand[-60:].mean() - 1.5
    assert ahead(sales, 7, censored=demand > limit).prediction.mean() == pytest.approx(
        demand[-60:].mean(), abs=3
    )


@pytest.mark.parametrize("words", [("0", "1"), ("FALSE", "TRUE"), ("", "yes")])
def test_a_model_remembers_its_censored_column(kaf, random, words):
    out = random.random(180) < 0.4
    rows = pd.DataFrame(
        {
            "day": dated(out).index,
            "gone": np.take(words, out * 1),
            "sold": random.poisson(np.where(out, 30, 90)),
        }
    )
    rows[:120].to_csv("shop.csv", index=False)
    rows[120:].to_csv("more.csv", index=False)
    kaf(*["train", "shop.csv", "--censored", "gone", "--horizon", "5"])
    kaf(*["train", "more.csv", "--resume", "shop.kaf"])
    assert_allclose(
        [float(row.split(",")[1]) for row in kaf(*["predict", "shop.kaf"]).stdout.split()[1:]],
        [90] * 5,
        atol=6,
    )


def test_a_textbook_filter_refuses_censored_values():
    with pytest.raises(UsageError, match="censored"):
        Forecaster.fit(np.arange(30.0), censored=np.zeros(30), algo="lms", raw=True)


def test_a_spike_does_not_drag_a_forecast_with_known_columns(random):
    for promotions in random.random((4, 123)) < 0.2:
        values = 50 + 40 * promotions + random.normal(0, 2, 123)
        forecaster = Forecaster.fit(dated(np.append(values[:119], 900)), known=promotions[:120])
        assert_allclose(forecaster.forecast(known=promotions[120:]).prediction, values[120:], atol=10)


def test_the_band_is_narrow_again_after_an_outage(random):
    values = random.normal(60, 1, 900) - 45 * np.isin(np.arange(900), range(700, 790))
    made = Forecaster.fit(values[:600]).update(values[600:], level=99.9)
    assert (made.upper - made.lower)[-60:].max() < 12
