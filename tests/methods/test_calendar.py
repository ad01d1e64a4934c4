"""Holidays and dates that stand out."""

import numpy as np
import pandas as pd
import pytest
from methods.driving import panel_of

from kaf_cli import Forecaster
from kaf_cli.errors import UsageError
from kaf_cli.models.base import Traits
from kaf_cli.models.calendar import holidays as library
from kaf_cli.models.calendar.dates import easter
from kaf_cli.models.calendar.holidays import checked_code
from kaf_cli.models.calendar.model import Calendar
from kaf_cli.models.calendar.weekends import weekend_of
from kaf_cli.series.tidy import from_arrays

ETS = {"members": [{"algo": "ets", "season": [7]}]}


def rows_of(times, values, *known):
    return panel_of(values, *known, clock=times.to_numpy("datetime64[s]").astype(float))


def studied(times, values, holidays=None, known=()):
    """The calendar, and the adjusted rows."""
    stage = Calendar(
        [Traits((times[-1] - times[0]).total_seconds() / (len(times) - 1))], [True], len(known), holidays
    )
    stage.add(rows := rows_of(times, values, *known))
    stage.fit(np.array([True]), rows)
    return stage, stage.adjust(rows).rows


def restored(stage, usual, *times):
    rows = rows_of(pd.DatetimeIndex(times), np.full(len(times), np.nan))
    return stage.adjust(rows).restore(np.full(len(times), float(usual)))


def noisy(mean, seed=0):
    return np.random.default_rng(seed).poisson(mean)


def on(times, month, *days):
    return (times.month == month) & times.day.isin(days)


def from_easter(times, days):
    return times.normalize().isin(
        [pd.Timestamp(year, 1, 1) + pd.offsets.Easter() + pd.Timedelta(days=days) for year in set(times.year)]
    )


def festival(times):
    """Sales that triple from 3 to 9 August, in a shop that is closed on the 10th."""
    return noisy(
        400 * (1 + 0.3 * (times.day_of_week == 5)) * (1 + 2 * on(times, 8, *range(3, 10))) * ~on(times, 8, 10)
    )


@pytest.mark.parametrize("years", [2, 5])
def test_a_rush_and_a_closed_day_come_back(years):
    times = pd.date_range(end="2023-12-31", periods=365 * years)
    stage, adjustment = studied(times, festival(times))
    expected = [400, 1200, 1200, 0, 400]
    days = [f"2024-08-{day:02}" for day in (1, 3, 9, 10, 12)]
    assert restored(stage, 400, *days) == pytest.approx(expected, rel=0.12, abs=20)
    assert np.nanmax(adjustment.values) < 650
    assert (np.isnan(adjustment.values) == on(times, 8, 10)).all()


def test_a_mild_rush_shows_by_lasting_a_week():
    times = pd.date_range("2021-09-01", "2023-11-30")
    mean = 200 * (times.day_of_week < 6) * np.where(on(times, 3, *range(8, 15)), 1.6, 1)
    stage, _ = studied(times, noisy(mean))
    assert restored(stage, 200, *pd.date_range("2024-03-08", "2024-03-14")).mean() == pytest.approx(
        320, rel=0.1
    )
    assert restored(stage, 200, "2024-03-06", "2024-03-16") == pytest.approx(200, rel=0.05)


def test_one_wild_day_does_not_come_back():
    times = pd.date_range("2020-01-01", "2023-12-31")
    stage, _ = studied(times, noisy(np.where(times == "2023-06-14", 4000, 400)))
    assert restored(stage, 400, "2024-06-12", "2024-06-14") == pytest.approx(400, rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_rare_sales_show_no_dates(seed):
    days = np.random.default_rng(seed).choice(365, 8, replace=False) + np.tile([0, 365], 4)
    sales = 1.0 * np.isin(np.arange(800), days)
    assert studied(pd.date_range("2021-01-01", periods=800), sales)[0].days[0].effects() == []


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["counts", "skewed", "walk", "intermittent"])
def test_noise_shows_no_dates(kind, seed):
    times, random = pd.date_range("2020-01-01", periods=1400), np.random.default_rng(seed)
    values = {
        "counts": random.poisson(30, 1400),
        "skewed": random.lognormal(0, 1, 1400),
        "walk": random.normal(size=1400).cumsum(),
        "intermittent": 9 * (random.random(1400) < 0.1),
    }[kind]
    assert np.abs(studied(times, values)[1].values - values).mean() < 0.01 * values.std()


def test_a_weekday_of_the_month_is_told_from_its_neighbours():
    times = pd.date_range("2012-01-01", "2020-12-31")
    last_monday = (times.month == 5) & (times.day > 24) & (times.day_of_week == 0)
    stage, _ = studied(times, noisy(np.where(last_monday, 200, 400)))
    assert restored(stage, 400, "2021-05-24", "2021-05-31") == pytest.approx([400, 200], rel=0.07)
    assert stage.days[0].effects()[0] == ("the last Monday of May", pytest.approx(-200, rel=0.1))


def test_pay_day_shifts_a_series_that_may_be_negative():
    times = pd.date_range("2023-01-01", "2023-12-31")
    stage, _ = studied(times, np.random.default_rng(0).normal(30 * (times.day == 15) - 5, 2))
    assert restored(stage, -5, "2024-02-14", "2024-02-15") == pytest.approx([-5, 25], abs=2)
    assert stage.days[0].effects()[0].name == "day 15 of the month"


def test_what_a_known_column_explains_is_left_to_it():
    times = pd.date_range("2020-01-01", "2023-12-31")
    offer = times.day == 1
    values = noisy(400 * np.where(offer, 2, 1) * np.where(on(times, 8, 10), 0.5, 1))
    stage, _ = studied(times, values, known=[offer])
    assert restored(stage, 400, "2024-03-01", "2024-08-10") == pytest.approx([400, 200], rel=0.1)


def test_holidays_are_told_apart():
    times = pd.date_range("2020-01-01", "2023-12-31")
    thursday, friday = from_easter(times, -3), from_easter(times, -2)
    stage, _ = studied(times, noisy(np.select([thursday, friday], [700, 40], 400)), "DE")
    days = "2024-03-28", "2024-03-29", "2024-04-01", "2024-05-01"
    assert restored(stage, 400, *days) == pytest.approx([700, 40, 400, 400], rel=0.1, abs=15)
    assert {name for name, _ in stage.days[0].effects()[:2]} == {"Good Friday", "the day before Good Friday"}


def test_a_holiday_never_seen_is_like_the_others():
    times = pd.date_range("2023-01-01", "2023-09-30")
    closed = times.isin(
        pd.to_datetime(["2023-04-07", "2023-04-10", "2023-05-01", "2023-05-18", "2023-05-29"])
    )
    stage, _ = studied(times, noisy(np.where(closed, 100, 400)), "DE")
    assert restored(stage, 400, "2023-10-03", "2023-10-05") == pytest.approx([100, 400], rel=0.15)


def test_a_closed_office_is_no_quieter_at_night():
    times = pd.date_range("2023-01-01", "2023-09-30", freq="h")
    days = pd.to_datetime(["2023-04-07", "2023-04-10", "2023-05-01", "2023-05-18", "2023-05-29"])
    working = (times.day_of_week < 5) & (times.hour >= 8) & (times.hour < 18) & ~times.normalize().isin(days)
    stage, _ = studied(times, noisy(np.where(working, 1000, 200)), "DE")
    assert restored(stage, 200, "2023-10-03 03:00") == pytest.approx(200, rel=0.1)
    assert restored(stage, 1000, "2023-10-03 11:00") == pytest.approx(200, rel=0.2)


@pytest.mark.parametrize(
    ("frequency", "period", "days"),
    [
        ("W-MON", "W", ["2024-03-25", "2024-03-11"]),
        ("MS", "M", ["2024-03-01", "2024-04-01"]),
        ("ME", "M", ["2024-03-31", "2024-04-30"]),
    ],
)
def test_good_friday_lifts_its_week_or_month(frequency, period, days):
    times, daily = (pd.date_range("2004-01-01", "2023-12-31", freq=each) for each in (frequency, "D"))
    lifted = times.to_period(period).isin(daily[from_easter(daily, -2)].to_period(period))
    season = 1 + 0.1 * (times.month == 4) * (period == "M")
    stage, _ = studied(times, noisy(4000 * season * np.where(lifted, 1.3, 1)), "DE")
    assert restored(stage, 4000, *days) == pytest.approx([5200, 4000], rel=0.06)


def test_a_stream_learns_from_earlier_rows_alone_in_any_chunks():
    times = pd.date_range("2020-01-01", "2023-12-31", freq="12h")
    values = pd.Series(festival(times), times)
    young = Forecaster.fit(values[:100], algo="ets", holidays="DE")
    whole = young.copy().update(values[100:]).prediction
    pieces = [
        young.update(values[start:end]).prediction for start, end in [(100, 901), (901, 2641), (2641, None)]
    ]
    np.testing.assert_array_equal(np.concatenate(pieces), whole)
    assert whole[on(times[100:], 8, 3)][[0, -1]] == pytest.approx([400, 1200], rel=0.2)


def test_a_separate_series_keeps_the_effects():
    times = pd.date_range("2020-01-01", "2023-12-31")
    forecaster = Forecaster.fit(pd.Series(festival(times), times), **ETS)
    forecaster.restart(other := from_arrays(pd.Series(50.0, times[:200])))
    forecaster.update(other)
    assert forecaster.forecast(until="2020-08-05").prediction[-1] == pytest.approx(150, rel=0.1)


def test_retuning_keeps_days_that_the_kept_rows_are_too_few_to_show():
    times = pd.date_range("2020-01-01", "2023-07-31", freq="h")
    forecaster = Forecaster.fit(pd.Series(festival(times), times), **ETS)
    forecaster.retune()
    assert len(forecaster.history) < 24 * 365
    assert forecaster.forecast(until="2023-08-04").prediction[-24:].mean() == pytest.approx(1200, rel=0.1)


def test_holidays_that_were_learnt_from_outlast_the_library(monkeypatch):
    times = pd.date_range("2020-01-01", "2023-12-31")
    stage, rows = studied(times, noisy(np.where(from_easter(times, -2), 40, 400)), "DE")
    before = stage.days[0].sizes
    monkeypatch.setattr(library, "_holidays_in", lambda code, year: {})
    stage.fit(np.array([True]), rows)
    np.testing.assert_array_equal(stage.days[0].sizes, before)


@pytest.mark.parametrize("low", [0, 100, -100])
def test_a_series_that_a_known_column_explains_exactly_has_no_dates(low):
    times = pd.date_range("2023-01-01", periods=200)
    stage, _ = studied(times, low + 300.0 * (times.day == 1), known=[times.day == 1])
    assert stage.days[0].effects() == []


def test_without_dates_nothing_changes():
    stage, rows = Calendar([Traits()], [True], 0, None), panel_of(np.arange(500.0))
    stage.add(rows)
    stage.fit(np.array([True]), rows)
    np.testing.assert_array_equal(stage.adjust(rows).rows.values, rows.values)


def test_easter_agrees_with_pandas():
    years = np.arange(1700, 2250)
    expected = [(pd.Timestamp(year, 1, 1) + pd.offsets.Easter()).date() for year in years]
    assert easter(years).astype("datetime64[D]").tolist() == expected


def test_codes_are_checked():
    assert [checked_code(code) for code in ("de", "us-ca", "GB_ENG")] == ["DE", "US-CA", "GB-ENG"]
    with pytest.raises(UsageError, match="no country 'GERMANY'"):
        checked_code("Germany")
    with pytest.raises(UsageError, match=r"no region 'ZZ'.*'CA'"):
        checked_code("US-ZZ")


def test_an_effect_is_reported_at_the_level_of_its_own_season():
    times = pd.date_range("2020-01-01", "2023-07-15")
    usual = 100 - 70 * np.cos(2 * np.pi * times.day_of_year / 365)
    stage, _ = studied(times, np.where((times.month == 12) & (times.day == 25), 0, usual))
    assert stage.days[0].effects()[0] == ("25 December", pytest.approx(-31, abs=4))


def forecast_by_day(times, means, horizon, **options):
    values = pd.Series(noisy(means), times)
    return pd.Series(
        Forecaster.fit(values[:-horizon], **ETS, **options).forecast(horizon).prediction, times[-horizon:]
    )


def days_from(times, holidays):
    """For each time, how many days after the nearest of these it is."""
    distances = np.array([(times - day).days for day in pd.to_datetime(holidays)])
    return distances[np.abs(distances).argmin(axis=0), np.arange(len(times))]


def test_a_day_that_follows_a_holiday_follows_it_into_the_next_month():
    times = pd.date_range("2015-01-01", "2019-12-10")
    thanksgivings = ["2015-11-26", "2016-11-24", "2017-11-23", "2018-11-22", "2019-11-28"]
    made = forecast_by_day(times, 300 + 500 * (days_from(times, thanksgivings) == 4), 25, holidays="US")
    assert made[["2019-11-25", "2019-12-02"]].tolist() == pytest.approx([300, 800], rel=0.1)


def test_ramadan_moves_with_its_feast():
    times = pd.date_range("2018-01-01", "2023-05-10")
    feasts = ["2018-06-15", "2019-06-04", "2020-05-24", "2021-05-13", "2022-05-02", "2023-04-21"]
    since = days_from(times, feasts)
    means = 400 - 120 * ((since >= -29) & (since < 0))
    made = forecast_by_day(times, means, 70, holidays="SA")
    assert made.to_numpy().reshape(10, 7).mean(axis=1) == pytest.approx(
        means[-70:].reshape(10, 7).mean(axis=1), rel=0.08
    )


@pytest.mark.parametrize("name", ["Easter Friday", "Good Friday (estimated)"])
def test_a_holiday_keeps_its_effect_under_another_name(tmp_path, name):
    times = pd.date_range("2019-01-01", "2024-03-20")
    values = pd.Series(noisy(np.where(from_easter(times, -2), 900, 300)), times)
    Forecaster.fit(values, holidays="DE", **ETS).save(tmp_path / "m.kaf")
    calendar = library._calendar

    def renamed(code, year):
        (found := calendar(code, year)).pop(day := found.get_named("Good Friday")[0])
        found[day] = name
        return found

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(library, "_calendar", renamed)
        for cached in ("_as_listed", "_holidays_in"):
            patch.setattr(library, cached, getattr(library, cached).__wrapped__)
        assert Forecaster.load(tmp_path / "m.kaf").forecast(9).prediction[-1] == pytest.approx(900, rel=0.1)


def test_a_holiday_that_was_renamed_in_some_year_is_one_holiday():
    first, last = (int(np.datetime64(day, "D").astype(int)) for day in ("2022-06-13", "2023-06-12"))
    found = library.holidays_between("AU-NSW", first, last)
    assert found[first] == found[last] == "King's Birthday"


def test_years_without_holidays_draw_a_warning():
    times = pd.date_range("2100-09-01", "2100-12-20")
    forecaster = Forecaster.fit(pd.Series(noisy(np.full(len(times), 50)), times), holidays="DE")
    assert not forecaster.forecast(5).warnings
    assert "DE in 2101" in forecaster.forecast(20).warnings[0]


@pytest.mark.parametrize(
    ("options", "mask"),
    [({}, "1111100"), ({}, "0000011"), ({"weekend": "fri,sat"}, "1111001"), ({"weekend": "sun"}, "1111110")],
)
def test_a_month_follows_its_working_days_or_weekends(options, mask):
    months = np.arange("2014-01", "2021-01", dtype="datetime64[M]")
    means = 50.0 * np.busday_count(months.astype("datetime64[D]"), (months + 1).astype("datetime64[D]"), mask)
    values = pd.Series(means * np.random.default_rng(0).normal(1, 0.005, 84), pd.DatetimeIndex(months))
    assert Forecaster.fit(values[:72], **options).forecast(12).prediction == pytest.approx(
        means[72:], rel=0.035
    )


def test_the_weekend_is_that_of_the_country_unless_it_is_given():
    assert [weekend_of(None, None), weekend_of(None, "SA"), weekend_of("sun", "SA")] == [(5, 6), (4, 5), (6,)]
    with pytest.raises(UsageError, match="--weekend"):
        Forecaster.fit([1, 2, 3], weekend="s,holiday")
