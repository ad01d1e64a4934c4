"""Finer rows gathered into periods, checked against pandas."""

import numpy as np
import pandas as pd
import pytest
from followers import after, days, hours, numbered
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

RULES = ["sum", "mean", "last", "min", "max", "count"]


def orders(seed=0, count=800, length=40):
    """The log of a shop that is open from nine to six, and was shut on its tenth day."""
    random = np.random.default_rng(seed)
    day = random.choice(np.delete(np.arange(length), 9), count)
    seconds = np.sort(day * 86400 + random.integers(9 * 3600, 18 * 3600, count))
    index = pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, "s")
    return pd.Series(random.gamma(5, 5, count).round(2), index)


def rows_of(log):
    return [(time.isoformat(), value) for time, value in log.items()]


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_gathers_a_log_by_day(train, rule):
    model = train(rows_of(orders()), frequency="1d", repeats=rule)
    assert_allclose(model.steps, orders().resample("D").agg(rule))
    assert (model.labels[0], model.timeline.future(1)) == ("2024-01-01", ["2024-02-10"])


@pytest.mark.parametrize(
    ("frequency", "first", "last", "labels", "sums"),
    [
        ("1mo", "2024-01-01", "2024-03-31", ["2024-01-01", "2024-02-01", "2024-03-01"], [31, 29, 31]),
        ("1mo", "2024-01-02", "2024-04-29", ["2024-02-01", "2024-03-01"], [29, 31]),
        ("1w", "2024-01-03", "2024-01-27", ["2024-01-08", "2024-01-15"], [7, 7]),
        ("3mo", "2024-02-01", "2024-09-30", ["2024-04-01", "2024-07-01"], [91, 92]),
    ],
)
def test_periods_covered_in_part_are_left_out_of_sums(read, frequency, first, last, labels, sums):
    (series,) = read([(day, 1) for day in days(first, last)], frequency=frequency, repeats="sum").series
    assert (series.times.labels(), series.values.tolist()) == (labels, sums)
    assert any("only in part" in note for note in series.notes) == (first != labels[0])


@pytest.mark.parametrize(
    ("times", "frequency", "sums"),
    [
        (days("2024-06-03", "2024-08-30", freq="B"), "1mo", [20, 23, 22]),
        (days("2024-06-04", "2024-08-29", freq="B"), "1mo", [23]),
        (days("2024-01-05", "2024-03-29", freq="7D"), "1mo", [4, 4, 5]),
        (days("2022-01-01", "2024-11-01", freq="MS"), "1y", [12, 12]),
        (days("2022-01-01", "2024-12-01", freq="MS"), "1y", [12, 12, 12]),
        (hours("2024-01-01 01:00", "2024-01-03 22:00"), "1d", [24]),
        (hours("2024-01-01", periods=11, freq="15min"), "1h", [4, 4]),
        (list(range(3, 40)), "10", [10, 10, 10]),
    ],
)
def test_the_calendar_of_the_rows_tells_whether_a_period_is_whole(read, times, frequency, sums):
    (series,) = read([(time, 1) for time in times], frequency=frequency, repeats="sum").series
    assert series.values.tolist() == sums


@pytest.mark.parametrize("seed", range(5))
def test_a_day_is_whole_at_closing_time_and_not_at_noon(read, seed):
    log = orders(seed)
    for end, last in [("23:00", "2024-02-09"), ("12:00", "2024-02-08")]:
        (series,) = read(rows_of(log[: f"2024-02-09 {end}"]), frequency="1d", repeats="sum").series
        assert series.times.labels()[-1] == last


def test_a_mean_keeps_the_periods_at_the_ends(read):
    (series,) = read(numbered(days("2024-01-30", "2024-03-01")), frequency="1mo", repeats="mean").series
    assert series.values.tolist() == [1.5, 17, 32]


def test_rows_one_step_apart_keep_their_times(train):
    sundays = days("2024-01-07", periods=6, freq="7D")
    model = train(numbered(sundays[:4] * 2), frequency="1w", repeats="sum").file([(sundays[4], 3)])
    model.stream([(sundays[5], 1), (sundays[5], 1)], saved=False)
    assert (model.labels, model.values) == (sundays, [6, 8, 10, 12, 3, 2])


def test_known_columns_are_averaged_and_exogenous_ones_follow_the_rule(read):
    rows = [(day, 1, 2, 0 if n % 7 else 7) for n, day in enumerate(days("2024-01-01", periods=21))]
    rows[14:] = [(day, "", "", promo) for day, _, _, promo in rows[14:]]
    options = {"frequency": "1w", "repeats": "sum", "exog": ("visits",), "known": ("promo",)}
    (series,) = read(rows, header="time,y,visits,promo", **options).series
    assert_array_equal(
        np.column_stack([series.values, series.exog, series.known]), [[7, 14, 1], [7, 14, 1], [nan, nan, 1]]
    )


def test_items_of_a_log_end_with_the_file(read):
    log = orders()
    rows = [("rare" if n in (30, 200) else "common", *row) for n, row in enumerate(rows_of(log))]
    table = read(rows, header="unique_id,time,y", frequency="1d", repeats="count")
    assert [after(series).future(1) for series in table.series] == [["2024-02-10"]] * 2
    assert [series.values.sum() for series in table.series] == [798, 2]


def test_a_period_that_is_ignored_in_part_is_missing(read):
    rows = [(day, 1) for day in days("2024-01-01", "2024-03-31")]
    (series,) = read(rows, frequency="1mo", repeats="sum", ignore="2024-02-10").series
    assert_array_equal(series.values, [31, nan, 31])


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("way", ["growing", "rolling", "new rows", "stream", "replaying stream"])
def test_an_open_period_survives_a_save(train, rule, way):
    log = orders(count=600, length=14)
    rows, options = rows_of(log), {"frequency": "1d", "repeats": rule}
    cuts = log.index.searchsorted(
        ["2024-01-06 12:00", "2024-01-07", "2024-01-07 11:00", "2024-01-07 13:00", "2024-01-11 10:00"]
    )
    model = train(rows[: cuts[0]], **options)
    for start, end in zip(cuts, [*cuts[1:], len(rows)], strict=True):
        first = {"growing": 0, "rolling": start - 20, "replaying stream": start - 3}.get(way, start)
        if "stream" in way:
            model.stream(rows[first:end], chunk=300, saved=end < len(rows))
        else:
            model.file(rows[first:end])
    whole = train(rows, **options)
    assert (model.labels, model.warnings) == (whole.labels, [])
    assert_array_equal(model.steps, whole.steps)


def test_a_month_that_training_left_out_is_completed_by_the_next_file(train):
    rows = [(day, 1) for day in days("2024-01-01", "2024-04-30")]
    model = train(rows[:70], frequency="1mo", repeats="sum")
    assert model.timeline.future(1) == ["2024-03-01"]
    for night in range(70, len(rows)):
        model.file(rows[night : night + 1])
    assert (model.values, model.warnings) == ([31, 29, 31, 30], [])


def test_an_older_file_does_not_close_the_open_period(train):
    rows = [(day, 1) for day in days("2024-01-01", "2024-03-31")]
    model = train(rows[:70], frequency="1mo", repeats="sum").file(rows[:60]).file(rows[70:])
    assert model.values == [31, 29, 31]


def test_a_stream_answers_a_period_when_it_closes(train):
    rows = [(time, 1) for time in hours("2024-01-01", periods=24 * 6)]
    model = train(rows[:72], frequency="1d", repeats="sum")
    assert [len(model.stream(rows[a:b]).values) for a, b in [(72, 90), (90, 100), (100, 120)]] == [3, 4, 5]
    assert model.values == [24] * 5


def test_rows_for_a_period_already_taken_draw_a_warning(train):
    rows = rows_of(orders())
    model = train(rows, frequency="1d", repeats="sum").file([*rows, ("2024-02-09T22:00:00", 5)])
    assert (len(model.values), len(model.warnings)) == (40, 1)
    assert "1 new row for 2024-02-09" in model.warnings[0]


@pytest.mark.parametrize("chunk", [3, 4096])
def test_repeated_times_are_merged_across_the_reads_of_a_stream(train, chunk):
    model = train(numbered([1, 2, 3]), repeats="sum").stream([(4, 1), (4, 2), (5, 3), (6, 4), (6, 5)], chunk)
    assert model.values[3:] == [3, 3, 9]


def test_a_log_without_options_draws_a_hint(read):
    (warning,) = read(rows_of(orders())).warnings
    assert "--frequency 1d --repeats sum" in warning
    assert read(rows_of(orders()), frequency="uneven").warnings == []


def test_finer_rows_without_a_rule_draw_a_warning(read):
    table = read(numbered(days("2024-01-01", periods=90)), frequency="1mo")
    assert (len(table.series[0]), ["--repeats" in warning for warning in table.warnings]) == (90, [True])
