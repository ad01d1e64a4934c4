"""Knowing rows again, holding them back, and looking ahead."""

import numpy as np
import pandas as pd
import pytest
from followers import after, days, hours, numbered, reloaded
from numpy import nan
from numpy.testing import assert_array_equal

from kaf_cli.errors import KafError, UsageError
from kaf_cli.series.tidy import from_arrays
from kaf_cli.series.timeline import Timeline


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
    series = from_arrays([3, 1, nan, 4, 1, 5, 9])
    timeline = after(series[:5])
    assert timeline.unseen(series, stream=False).values.tolist() == [5, 9]
    assert len(timeline.unseen(series, stream=True)) == len(series)
    assert len(timeline.unseen(series[4:], stream=False)) == 3
    assert [timeline.count_seen(part) for part in (series, series[:4], series[4:])] == [5, 4, 0]
    assert (timeline.label_column, timeline.last_label, timeline.future(1)) == ("step", "5", ["6"])


def test_rows_with_and_without_times_mix(timed):
    dated = timed(["2024-01", "2024-02"])
    assert after(dated).advance(from_arrays([1, 2])).labels() == ["2024-03", "2024-04"]
    assert after(from_arrays([])).advance(dated).labels() == ["1", "2"]


def test_a_restart_keeps_the_calendar_unless_the_series_has_another(timed):
    timeline = after(timed(days("2024-03-04", "2024-03-14", freq="B")))
    assert timeline.restarted(timed(["2020-01-03"])).seasons() == (5,)
    assert timeline.restarted(timed(days("2020-01-01", periods=9, freq="MS"))).seasons() == (12,)
    assert timeline.restarted(from_arrays([1])).last_label is None


@pytest.mark.parametrize("start", [1, 50, 190])
@pytest.mark.parametrize("counts", [False, True])
def test_a_rolling_export_without_times_is_known_by_its_overlap(start, counts):
    random = np.random.default_rng(start)
    series = from_arrays(random.poisson(20, 220) if counts else random.normal(size=220))
    admitted = after(series[:200]).admit(series[start:], stream=False)
    assert_array_equal(admitted.series.values, series.values[200:])
    assert admitted.skipped == 200 - start


@pytest.mark.parametrize("values", [[3, 1, 4] * 40, [0] * 120, np.random.default_rng(0).poisson(0.2, 120)])
def test_values_that_agree_by_chance_are_no_overlap(values):
    series = from_arrays(values)
    assert after(series[:70]).admit(series[70:], stream=False).skipped == 0


@pytest.mark.parametrize("chunk", [1, 60, 4096])
@pytest.mark.parametrize("replayed", [1, 3, 6])
def test_a_producer_that_replays_its_last_rows_has_none_learnt_twice(train, chunk, replayed):
    rows = numbered(hours("2024-01-01", periods=40))
    sent = rows[20 - replayed : 30] + rows[30 - replayed :]
    for model in (train(rows[:20]).stream(sent, chunk), train(rows[:20]).file(sent)):
        assert (model.steps, model.warnings) == (list(range(1, 41)), [])


def test_a_late_row_that_is_no_replay_is_a_bad_line(train):
    rows = numbered(hours("2024-01-01", periods=30))
    model = train(rows[:20]).stream([*rows[20:25], (rows[22][0], 99), *rows[25:]])
    assert model.steps == list(range(1, 31))
    assert ["earlier than the row before it" in warning for warning in model.warnings] == [True]


def test_steps_have_the_clock_and_the_known_columns_of_holes_too():
    index = pd.to_datetime(["2024-03-07", "2024-03-08", "2024-03-12", "2024-03-13", "2024-03-14"])
    series = from_arrays(pd.Series([1, 2, 3, 4, 5], index), known=[5, 6, 7, 8, 9])
    timeline = Timeline.start(series)
    steps = timeline.advance(series)
    assert pd.to_datetime(steps.clock, unit="s").day.tolist() == [7, 8, 11, 12, 13, 14]
    assert_array_equal(steps.known[:, 0], [5, 6, nan, 7, 8, 9])
    ahead = timeline.ahead(3, np.ones((3, 1)))
    assert pd.to_datetime(ahead.clock, unit="s").day.tolist() == [15, 18, 19]
    assert (ahead.known.shape, timeline.last_label) == ((3, 1), "2024-03-14")
    assert timeline.step_seconds == 86400 * 7 / 5


@pytest.mark.parametrize(
    ("index", "following"),
    [
        (pd.period_range("2023-01", periods=6, freq="M"), "2023-07"),
        (pd.date_range("2023-01-01", periods=6), "2023-01-07"),
        (pd.date_range("2023-01-01", periods=6).date, "2023-01-07"),
        (
            pd.date_range("2023-03-25 20:00", periods=6, freq="h", tz="Europe/Berlin"),
            "2023-03-26T03:00:00+02:00",
        ),
        (range(10, 16), "7"),
    ],
)
def test_a_pandas_series_keeps_its_dates(index, following):
    assert after(from_arrays(pd.Series(range(6), index))).future(1) == [following]


@pytest.mark.parametrize(
    ("until", "rows"),
    [("2024-01-02T00:00", 1), ("2024-01-02", 24), ("2024-W01", 144), ("2024-01", 720), ("2024-Q1", 2160)],
)
def test_until_includes_all_of_its_period(timed, until, rows):
    assert after(timed(hours("2024-01-01", periods=24))).rows_until(until) == rows


def test_until_refuses_what_it_cannot_reach(timed):
    timeline = after(timed(hours("2024-01-01", periods=24)))
    for until, error, message in [
        ("2023", KafError, "before the first step to forecast, 2024-01-02T00"),
        ("2500", KafError, "more than the limit"),
        ("30", KafError, "are dates"),
        ("2024-02-30", UsageError, "takes times such as"),
    ]:
        with pytest.raises(error, match=message):
            timeline.rows_until(until)
    assert after(from_arrays([1, 2, 3])).rows_until("10") == 7


@pytest.fixture
def planned():
    """Ten days with values, and then ten without. The known column is the day of the month."""
    values = pd.Series([1.0] * 10 + [nan] * 10, pd.date_range("2024-01-01", periods=20))
    return from_arrays(values, known=range(1, 21))


def test_a_plan_is_matched_by_time(planned):
    timeline = after(planned[:10])
    assert timeline.plan(planned[5:13]).known[:, 0].tolist() == [11, 12, 13]
    assert timeline.plan(planned, horizon=2).known[:, 0].tolist() == [11, 12]
    timeline.hold(planned[10:12])
    known, rows = reloaded(timeline).plan(planned[12:14])
    assert (known[:, 0].tolist(), rows) == ([11, 12, 13, 14], slice(2, 4))
    assert reloaded(timeline).plan(None).known[:, 0].tolist() == [11, 12]


@pytest.mark.parametrize(
    ("rows", "horizon", "absent"),
    [([11, 12], None, 11), ([10, 12], None, 12), ([10], 2, 12), ([3], None, 11)],
)
def test_a_row_that_a_plan_lacks_is_named(planned, rows, horizon, absent):
    with pytest.raises(KafError, match=f"no row for 2024-01-{absent}"):
        after(planned[:10]).plan(planned[np.array(rows)], horizon)


def test_empty_rows_at_the_end_are_not_used_up(planned):
    timeline = after(planned[:10])
    timeline.hold(planned[10:])
    timeline = reloaded(timeline)
    assert (timeline.rows_pending, len(timeline.unseen(planned))) == (10, 10)
    assert timeline.release(planned[12:14]).known[:, 0].tolist() == [11, 12]
    assert timeline.pending.known[:, 0].tolist() == [15, 16, 17, 18, 19, 20]
