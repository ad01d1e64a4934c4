"""Calendars, holes, and knowing rows again."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from kaf_cli.series.series import Series
from kaf_cli.series.timeline import Timeline

TRADING_HOURS = [
    f"2024-03-{day:02} {hour}:30" for day in (6, 7, 8, 11, 12, 13, 14, 15) for hour in range(9, 16)
]


@pytest.fixture
def timed(read):
    def series(times, **options):
        rows = "".join(f"{time},{n + 1}\n" for n, time in enumerate(times))
        return read("time,y\n" + rows, **options).series[0]

    return series


def after(series):
    timeline = Timeline.start(series)
    timeline.advance(series)
    return reloaded(timeline)


def reloaded(timeline):
    return Timeline.from_json(json.loads(json.dumps(timeline.to_json(), allow_nan=False)))


def days(*arguments, **keywords):
    return pd.date_range(*arguments, **keywords).strftime("%Y-%m-%d").tolist()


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


@pytest.mark.parametrize("cut", range(1, 8))
def test_pieces_equal_the_whole(timed, cut):
    series = timed([1, 2, 3, 3, 3, 6, 7, 8])
    whole, pieces = Timeline.start(series), Timeline.start(series)
    expected = whole.advance(series).values
    first = pieces.advance(series[:cut]).values
    pieces = reloaded(pieces)
    assert not pieces.overlaps(series[cut:])
    assert pieces.unseen(series, stream=False).values.tolist() == series.values[cut:].tolist()
    second = pieces.advance(pieces.unseen(series[cut:], stream=False)).values
    assert_array_equal(np.concatenate([first, second]), expected)
    assert pieces == whole
    assert len(pieces.unseen(series[cut:], stream=False)) == 0


@pytest.mark.parametrize("seen", range(1, 7))
@pytest.mark.parametrize("replay", [True, False])
def test_a_stream_is_learnt_once_whatever_it_replays(timed, seen, replay):
    series = timed([1, 2, 2, 2, 3, 3, 4])
    timeline, learnt = after(series[:seen]), []
    for row in range(0 if replay else seen, len(series)):
        new = timeline.unseen(series[row : row + 1], stream=True)
        timeline.advance(new)
        learnt += new.values.tolist()
    assert learnt == series.values[seen:].tolist()


def test_overlap_by_time(timed):
    series = timed(range(10))
    timeline = after(series[3:6])
    assert [timeline.overlaps(part) for part in (series[:2], series[5:], series[6:])] == [True, True, False]
    assert [timeline.count_seen(part) for part in (series[:2], series[5:], series)] == [0, 1, 3]


def test_without_times_a_file_is_known_by_its_values():
    series = Series.of([3, 1, nan, 4, 1, 5, 9])
    timeline = after(series[:5])
    assert timeline.unseen(series, stream=False).values.tolist() == [5, 9]
    assert len(timeline.unseen(series, stream=True)) == len(series)
    assert len(timeline.unseen(series[1:], stream=False)) == 6
    assert [timeline.count_seen(part) for part in (series, series[:4], series[1:])] == [5, 4, 0]
    assert (timeline.label_column, timeline.last_label, timeline.future(1)) == ("step", "5", ["6"])


def test_rows_with_and_without_times_mix(timed):
    dated = timed(["2024-01", "2024-02"])
    assert after(dated).advance(Series.of([1, 2])).labels() == ["2024-03", "2024-04"]
    assert after(Series.of([])).advance(dated).labels() == ["1", "2"]


def test_a_restart_keeps_the_calendar_unless_the_series_has_another(timed):
    timeline = after(timed(days("2024-03-04", "2024-03-14", freq="B")))
    assert timeline.restarted(timed(["2020-01-03"])).seasons() == (5,)
    assert timeline.restarted(timed(days("2020-01-01", periods=9, freq="MS"))).seasons() == (12,)
    assert timeline.restarted(Series.of([1])).last_label is None
