"""Mistyped times, and real outages."""

import numpy as np
import pytest
from followers import after, days, hours, numbered
from numpy.testing import assert_array_equal

from kaf_cli.series.timeline import Timeline

ROWS = numbered(hours("2024-01-01", periods=60))


def mistyped(rows, *places, year="2025"):
    return [(year + time[4:] if n in places else time, value) for n, (time, value) in enumerate(rows)]


def learnt(model):
    return [value for value in model.steps if value == value]


@pytest.mark.parametrize("year", ["2025", "2924", "2014"])
@pytest.mark.parametrize("places", [(30,), (20, 40)])
def test_a_mistyped_year_in_the_training_file_is_skipped(train, year, places):
    model = train(mistyped(ROWS, *places, year=year))
    assert learnt(model) == [value for n, (_, value) in enumerate(ROWS) if n not in places]
    assert (len(model.steps), len(model.warnings)) == (60, 1)
    assert year in model.warnings[0]


@pytest.mark.parametrize("times", [[time for time, _ in ROWS], days("2024-01-01", periods=12, freq="MS")])
def test_a_last_row_is_skipped_and_learnt_once_it_is_corrected(train, times):
    rows = numbered(times)
    model = train(mistyped(rows[:10], 9)).file(rows)
    assert (model.values, len(model.warnings)) == (list(range(1, len(rows) + 1)), 1)


@pytest.mark.parametrize("year", ["2025", "2924"])
@pytest.mark.parametrize("way", ["one read", "reads of a line", "streams of a line", "files of a line"])
@pytest.mark.parametrize("place", [20, 25])
def test_a_mistyped_year_does_not_silence_later_rows(train, year, way, place):
    rows, model = mistyped(ROWS[:30], place, year=year), train(ROWS[:20])
    if "read" in way:
        model.stream(rows[20:], chunk=4096 if way == "one read" else 1)
    for row in [] if "read" in way else rows[20:]:
        (model.stream if "stream" in way else model.file)([row])
    assert learnt(model) == [value for value in range(1, 31) if value != place + 1]
    assert [year in warning for warning in model.warnings] == [True]


def test_mistyped_years_among_replayed_rows_do_not_vouch_for_each_other(train):
    model = train(ROWS[:50]).stream(mistyped(ROWS, 20, 30))
    assert learnt(model) == list(range(1, 61))


@pytest.mark.parametrize("back", ["2024-06-01", "2924-06-01"])
@pytest.mark.parametrize("way", ["stream", "file", "apart", "growing"])
def test_a_real_outage_is_accepted_and_keeps_the_hour(train, back, way):
    later = [(f"{back}T{hour:02}:00:00", 100 + hour) for hour in range(5, 9)]
    model = train(ROWS)
    if way == "apart":
        model.stream(later[:1]).stream(later[:1]).stream(later[1:])
    elif way == "growing":
        model.file(ROWS + later[:1]).file(ROWS + later)
    else:
        getattr(model, way)(later)
    assert learnt(model)[60:] == [105, 106, 107, 108]
    assert model.steps.index(105) % 24 == 5
    assert len(model.steps) < 20_000


def test_a_mistyped_year_in_a_log_adds_no_empty_days(train):
    rows = [(time, 1) for time in hours("2024-01-01", periods=24 * 5)]
    for model in (
        train(mistyped(rows, 80), frequency="1d", repeats="sum"),
        train(rows[:72], frequency="1d", repeats="sum").stream(mistyped(rows, 80)[72:], chunk=100),
    ):
        assert (model.values, len(model.warnings)) == ([24, 24, 24, 23, 24], 1)


def test_a_rare_item_is_not_far_while_others_sell(read):
    times = days("2024-01-01", periods=100)
    rows = [("daily", day, 1) for day in times] + [("rare", day, 1) for day in times[:5] + times[-1:]]
    _, rare = read(rows, header="unique_id,ds,y").series
    assert (len(rare), rare.warnings) == (6, [])


@pytest.mark.parametrize("recorded", [True, False])
@pytest.mark.parametrize("first", [0, 10])
def test_a_model_stuck_in_the_future_knows_which_rows_it_had_learnt(read, recorded, first):
    (wrong,) = read(ROWS[:30] + mistyped(ROWS[30:32], 0, 1)).series
    timeline = after(wrong if recorded else wrong[:31])
    if not recorded:
        timeline = Timeline.from_json(timeline.to_json() | {"jump": []})
    (right,) = read(ROWS[first:]).series
    assert timeline.is_ahead_of(right)
    assert_array_equal(right.values[timeline.seen_before_jump(right) :], np.arange(31, 61))
