"""Changes of the clock, and offsets that come and go."""

import numpy as np
import pandas as pd
import pytest
from followers import after, hours, numbered
from numpy.testing import assert_array_equal

from kaf_cli.errors import UsageError
from kaf_cli.series.rules import TimeRules
from kaf_cli.series.timeline import Timeline

BERLIN = "Europe/Berlin"
CHANGES = [
    (BERLIN, "2024-03-30"),
    (BERLIN, "2024-10-26"),
    ("America/New_York", "2024-11-02"),
    ("Australia/Sydney", "2024-04-06"),
]


def bare(rows):
    return [(time[:19], value) for time, value in rows]


@pytest.mark.parametrize(("zone", "start"), CHANGES)
@pytest.mark.parametrize("step", ["15min", "h"])
def test_a_forecast_follows_the_clock(timed, zone, start, step):
    times = hours(start, periods=200, freq=step, tz=zone)
    timeline = after(timed(times[:10], timezone=zone))
    ahead = timeline.ahead(190)
    assert ahead.labels() == timeline.future(190) == times[10:]
    assert set(np.diff(ahead.clock)) == {timeline.step_seconds}
    assert timeline.rows_until(times[-1]) == 190


@pytest.mark.parametrize(("zone", "start"), CHANGES)
@pytest.mark.parametrize("step", ["30min", "h"])
@pytest.mark.parametrize("offsets", [True, False])
def test_files_and_streams_pass_a_change_of_the_clock_alike(train, zone, start, step, offsets):
    times = hours(start, periods=64, freq=step, tz=zone)
    rows = numbered(times) if offsets else bare(numbered(times))
    first_passes = (
        pd.Series(range(1, 65), pd.to_datetime([time[:19] for time in times])).groupby(level=0).first()
    )
    models = [train(rows, timezone=zone), train(rows[::-1], timezone=zone)]
    models += [train(rows[:10], timezone=zone).stream(rows[10:], chunk) for chunk in (1, 4096)]
    change = next(n for n, time in enumerate(times) if time[19:] != times[0][19:])
    for way in ("stream", "file") if offsets else ("stream",):
        models.append(model := train(rows[: change - 2], timezone=zone))
        for row in rows[change - 2 : change + 3]:
            getattr(model, way)([row])
        model.file(rows)
    for model in models:
        assert (model.labels, model.warnings) == (times, [])
        assert_array_equal(model.steps, first_passes.asfreq(step))


def test_the_second_pass_of_an_hour_is_answered_by_the_step_after_it(timed):
    series = timed(hours("2024-10-27", periods=6, tz=BERLIN), timezone=BERLIN)
    assert Timeline.start(series).advance(series).rows.tolist() == [0, 1, 2, 3, 3, 4]
    assert Timeline.start(series).advance(series[:4]).rows.tolist() == [0, 1, 2, 3]


def test_a_daily_reading_keeps_its_hour(timed):
    timeline = after(timed(hours("2024-03-25 08:00", periods=5, freq="D", tz=BERLIN), timezone=BERLIN))
    assert timeline.future(2) == ["2024-03-30T08:00:00+01:00", "2024-03-31T08:00:00+02:00"]


@pytest.mark.parametrize(("start", "middle"), [("2024-03-30", 23), ("2024-10-26", 25)])
def test_days_are_gathered_by_the_clock_of_the_zone(train, start, middle):
    utc = pd.date_range(start, periods=48 + middle, freq="h", tz=BERLIN).tz_convert("UTC")
    model = train([(time.isoformat(), 1) for time in utc], timezone=BERLIN, frequency="1d", repeats="sum")
    assert (model.labels[0], model.values) == (start, [24, middle, 24])


@pytest.mark.parametrize("zone", [BERLIN, None])
@pytest.mark.parametrize("gains", [True, False])
@pytest.mark.parametrize("way", ["file", "stream", "one file"])
def test_an_export_may_gain_or_lose_its_offset(train, zone, gains, way):
    rows = numbered(hours("2024-07-01", periods=40, tz=BERLIN))
    old, new = (bare(rows), rows) if gains else (rows, bare(rows))
    if way == "one file":
        model = train(old[:20] + new[20:], timezone=zone)
    else:
        model = getattr(train(old[:20], timezone=zone), way)(new[15:])
    assert (model.steps, model.warnings) == (list(range(1, 41)), [])


def test_a_time_that_the_clock_skipped_draws_a_warning(timed):
    (warning,) = timed(hours("2024-03-31", periods=6), timezone=BERLIN).warnings
    assert "never showed 2024-03-31T02:00:00" in warning


@pytest.mark.parametrize("zone", ["Berlin", "../x", "Europe", ""])
def test_an_unknown_zone_is_refused(zone):
    with pytest.raises(UsageError, match="IANA zone"):
        TimeRules(timezone=zone)
