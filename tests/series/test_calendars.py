"""Calendars and their holes."""

import numpy as np
import pandas as pd
import pytest
from followers import after, days, hours, numbered
from numpy import nan
from numpy.testing import assert_array_equal

from kaf_cli.errors import KafError
from kaf_cli.series.timeline import Timeline

TRADING_HOURS = [
    f"2024-03-{day:02} {hour}:30" for day in (6, 7, 8, 11, 12, 13, 14, 15) for hour in range(9, 16)
]
PAYDAYS = [
    f"{pd.offsets.BDay().rollback(day):%F}"
    for day in pd.date_range("2023-09-15", "2024-06-30", freq=pd.offsets.SemiMonthEnd())
]
# Months of 4, 4 and 5 weeks, and a first year of 53.
RETAIL = [
    str(np.datetime64("2023-01-29") + 7 * week)
    for week in np.cumsum([0, *[4, 4, 5] * 3, 4, 4, 6, *[4, 4, 5] * 6])
]
SHOP = [
    time.isoformat()
    for time in pd.date_range("2024-04-01", "2024-04-28", freq="h")
    if 9 <= time.hour < [17, 17, 17, 17, 17, 13, 0][time.day_of_week]
]


@pytest.mark.parametrize(
    ("times", "future", "seasons"),
    [
        (days("2024-02-20", "2024-02-28"), ["2024-02-29", "2024-03-01"], (7, 365)),
        (days("2024-03-04", "2024-03-14", freq="B"), ["2024-03-15", "2024-03-18"], (5,)),
        (
            days("2024-03-03", "2024-03-28", freq=pd.offsets.CDay(weekmask="Sun Mon Tue Wed Thu")),
            ["2024-03-31", "2024-04-01"],
            (5,),
        ),
        (days("2024-01-07", periods=4, freq="7D"), ["2024-02-04", "2024-02-11"], (52,)),
        (days("2024-01-01", periods=4, freq="28D"), ["2024-04-22", "2024-05-20"], ()),
        (["2023-10-31", "2023-11-30", "2023-12-31", "2024-01-31"], ["2024-02-29", "2024-03-31"], (12,)),
        (["2023-11-30", "2023-12-30", "2024-01-30"], ["2024-02-29", "2024-03-30"], (12,)),
        (["2023-11-30", "2023-12-29", "2024-01-31", "2024-02-29"], ["2024-03-29", "2024-04-30"], (12,)),
        (["2023-07-01", "2023-10-01", "2024-01-01"], ["2024-04-01", "2024-07-01"], (4,)),
        (["1600", "1610", "1620"], ["1630", "1640"], ()),
        (["1601-11", "1601-12"], ["1602-01", "1602-02"], (12,)),
        (TRADING_HOURS, ["2024-03-18T09:30:00", "2024-03-18T10:30:00"], (7, 35)),
        (
            ["2024-03-31T00:00+01:00", "2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00"],
            ["2024-03-31T04:00:00+02:00", "2024-03-31T05:00:00+02:00"],
            (24, 168),
        ),
        (
            ["2024-03-30T00:00+01:00", "2024-03-31T00:00+01:00", "2024-04-01T00:00+02:00"],
            ["2024-04-02T00:00:00+02:00", "2024-04-03T00:00:00+02:00"],
            (7, 365),
        ),
        (
            [f"2024-01-01 10:{stamp}" for stamp in ("00:01", "04:58", "10:03", "15:00", "19:59", "25:02")],
            ["2024-01-01T10:30:02", "2024-01-01T10:35:02"],
            (288, 2016),
        ),
        (days("2023-11-01", periods=7, freq="SMS"), ["2024-02-15", "2024-03-01"], (2, 24)),
        (
            days("2023-11-15", periods=7, freq=pd.offsets.SemiMonthEnd()),
            ["2024-02-29", "2024-03-15"],
            (2, 24),
        ),
        (PAYDAYS[:-2], PAYDAYS[-2:], (2, 24)),
        (days("2024-01-05", periods=9, freq="14D"), ["2024-05-10", "2024-05-24"], ()),
        (days("2023-01-01", periods=30, freq="WOM-1FRI"), ["2025-07-04", "2025-08-01"], (12,)),
        *((RETAIL[:count], RETAIL[count : count + 2], (3, 12)) for count in (8, 9, 10, 14, 25, 26, 27)),
        (SHOP[:-4], SHOP[-4:-2], (44,)),
        (SHOP[:-44], SHOP[-44:-42], (44,)),
        (["1e-10", "2e-10", "3e-10"], ["4e-10", "5e-10"], ()),
        (["-0.3", "-0.2", "-0.1"], ["0", "0.1"], ()),
    ],
)
def test_the_future_keeps_the_calendar(timed, times, future, seasons):
    series = timed(times)
    assert len(Timeline.start(series).advance(series).values) == len(times)
    assert (after(series).future(2), after(series).seasons()) == (future, seasons)


@pytest.mark.parametrize(
    ("options", "values"),
    [
        ({}, [1, 2, 3, nan, 4, 5]),
        ({"gaps": "zero"}, [1, 2, 3, 0, 4, 5]),
        ({"gaps": "ignore"}, [1, 2, 3, 4, 5]),
        ({"frequency": "uneven"}, [1, 2, 3, 4, 5]),
        ({"frequency": "1d"}, [1, 2, 3, nan, nan, nan, 4, 5]),
    ],
)
def test_a_holiday_is_a_hole_and_a_weekend_is_not(timed, options, values):
    series = timed(["2024-05-22", "2024-05-23", "2024-05-24", "2024-05-28", "2024-05-29"], **options)
    steps = Timeline.start(series).advance(series)
    assert_array_equal(steps.values, values)
    assert steps.values[steps.rows].tolist() == [1, 2, 3, 4, 5]
    assert steps.labels(slice(3, 4)) == ["2024-05-28"]


def test_uneven_times_are_one_step_each(timed):
    series = timed([0, 1, 3.7, 4.1, 9, 9.2, 15])
    assert len(Timeline.start(series).advance(series).values) == 7
    assert "uneven" in series.notes[0]


def test_dates_that_are_a_guess_are_called_so(timed):
    readings = ["2024-01-09", "2024-02-13", "2024-03-11", "2024-04-16", "2024-05-14", "2024-06-12"]
    assert "guess" in after(timed(readings)).date_warning()
    assert "guess" in after(timed([0, 1, 3.7, 4.1, 9, 9.2, 15])).date_warning()
    assert after(timed(SHOP)).date_warning() is None


def test_lost_rows_are_not_taken_for_opening_hours(timed):
    times = np.array(hours("2024-01-01", periods=24 * 15))
    kept = np.random.default_rng(0).random(len(times)) < 0.8
    kept[100:150] = False
    assert after(timed(times[kept])).seasons() == (24, 168)


def test_two_lost_rows_are_no_early_closing(timed):
    times = hours("2024-04-01", periods=100, freq="bh")
    assert after(timed(times[:20] + times[21:60] + times[61:])).seasons() == (8, 40)


def test_an_item_of_one_or_two_rows_takes_the_calendar_of_its_file(read):
    months = days("2023-01-31", periods=14, freq=pd.offsets.MonthEnd())
    items = {"old": months, "one": months[-1:], "two": months[-3::2]}
    table = read([(id, day, 1) for id, times in items.items() for day in times], header="unique_id,ds,y")
    assert [after(series).future(2) for series in table.series] == [["2024-03-31", "2024-04-30"]] * 3


def test_gaps_zero_fills_items_out_to_the_calendar_and_the_end_of_the_file(read):
    times = days("2024-01-01", periods=30)
    items = {"daily": times, "slow": times[2:20:7], "stopped": times[:4]}
    rows = [(id, day, 5) for id, own in items.items() for day in own]
    table = read(rows, header="unique_id,ds,y", gaps="zero")
    assert [after(series).future(1) for series in table.series] == [["2024-01-31"]] * 3
    assert table.series[1].values.tolist() == [5, *[0] * 6] * 3 + [0] * 7

    later = [("daily", "2024-01-31", 1), ("slow", "2024-02-01", 2), ("daily", "2024-02-03", 3)]
    daily, slow = read(later, table.schema, "unique_id,ds,y").series
    assert after(table.series[1]).admit(slow, stream=False).series.values.tolist() == [0, 2, 0, 0]
    assert after(table.series[2]).zeros_until(daily).values.tolist() == [0, 0, 0, 0]


def test_gaps_zero_finds_the_days_under_rare_sales(timed):
    series = timed(["2024-01-02", "2024-01-13", "2024-01-18", "2024-02-04", "2024-02-24"], gaps="zero")
    steps = Timeline.start(series).advance(series)
    assert (len(steps.values), steps.values.sum()) == (54, 15)


def test_gaps_past_the_limit_are_refused_when_they_are_the_rule(timed):
    series = timed(days("2020-01-01", periods=5, freq="MS"), frequency="1s")
    with pytest.raises(KafError, match="--gaps ignore"):
        Timeline.start(series).advance(series)


@pytest.mark.parametrize(
    ("ignore", "missing"),
    [
        ("2020-03..2020-05,2020-12", [3, 4, 5, 12]),
        ("2020-Q2", [4, 5, 6]),
        ("..2020-02", [1, 2]),
        ("2020-11..", [11, 12]),
    ],
)
def test_ignore_takes_times_and_ranges(timed, ignore, missing):
    series = timed(days("2020-01-31", periods=12, freq=pd.offsets.MonthEnd()), ignore=ignore)
    assert (np.flatnonzero(np.isnan(series.values)) + 1).tolist() == missing
    assert_array_equal(series.ignored, np.isnan(series.values))


def test_ignore_is_remembered_and_leaves_no_zeros(train):
    rows = numbered(days("2024-01-01", periods=14))
    model = train(rows[:6], ignore="2024-01-08..2024-01-10", gaps="zero").stream(rows[6:8] + rows[11:])
    assert_array_equal(model.steps[6:], [7, nan, nan, nan, 0, 12, 13, 14])
    assert model.timeline.ignored_past("2024-01-13", 3).tolist() == [False, True, False]


def test_ignore_counts_steps_where_there_are_no_times(train):
    rows = [(value,) for value in range(101, 109)]
    model = train(rows[:4], header="y", ignore="2,6").file(rows[4:])
    assert_array_equal(model.steps, [101, nan, 103, 104, 105, nan, 107, 108])


def test_an_ignore_that_names_no_row_draws_a_warning(read):
    (warning,) = read(numbered(days("2020-01-01", periods=12, freq="MS")), ignore="2020-03-15").warnings
    assert "names no row" in warning
