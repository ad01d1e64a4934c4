"""The calendar's rules, as they show in the commands."""

from pathlib import Path

import pytest
from commands import on_terminal
from followers import days, hours, numbered


def text(rows, header="time,y"):
    return "".join(",".join(map(str, row)) + "\n" for row in [[header], *rows])


def write(rows, header="time,y"):
    Path("data.csv").write_text(text(rows, header))
    return "data.csv"


@pytest.mark.parametrize(
    ("rule", "march", "following"), [("sum", 31 * 76, "2024-03-01"), ("mean", 76, "2024-04-01")]
)
def test_a_nightly_file_that_ends_mid_month_is_completed_later(kaf, rule, march, following):
    rows = [(day, n - 365) for day, n in numbered(days("2023-01-01", "2024-04-02"))]
    kaf("train", write(rows[:435]), "-o", "m.kaf", "--algo", "naive", "--frequency", "1mo", "--repeats", rule)
    assert kaf("predict", "m.kaf").rows[0]["time"] == following
    kaf("train", write(rows[435:440]), "--resume", "m.kaf")
    (row,) = kaf("predict", "m.kaf", "-", "--learn", "--save", "m.kaf", stdin=text(rows[440:])).rows
    assert (row["time"], float(row["actual"])) == ("2024-03-01", march)


def test_a_new_item_joins_from_files_of_one_day(kaf):
    header, times = "unique_id,time,y", days("2024-01-01", periods=42)
    options = ("--algo", "naive", "--frequency", "1w", "--repeats", "sum")
    kaf("train", write([(id, day, 1) for id in "ab" for day in times[:35]], header), "-o", "m.kaf", *options)
    rows = []
    for day in times[35:]:
        night = write([("a", day, 2), ("new", day, 3)], header)
        rows += kaf("train", night, "--resume", "m.kaf", "--predictions", "-").rows
    weeks = sorted((row["unique_id"], row["time"], float(row["actual"])) for row in rows)
    assert weeks == [("a", "2024-02-05", 14), ("new", "2024-02-05", 21)]
    assert [row["time"] for row in kaf("predict", "m.kaf").rows] == ["2024-02-12"] * 3


def test_a_stream_in_local_time_passes_the_hour_that_repeats(kaf):
    times = hours("2024-10-24", periods=110, tz="Europe/Berlin")
    rows = [(time[:19], int(time[11:13])) for time in times]
    options = ("--algo", "seasonal-naive", "--season", "24", "--timezone", "Europe/Berlin")
    kaf("train", write(rows[:70]), "-o", "m.kaf", *options)
    answers = kaf("predict", "m.kaf", "-", "--learn", stdin=text(rows[70:])).rows
    assert [row["time"] for row in answers] == times[70:]
    assert [row["time"] for row in answers if float(row["error"])] == ["2024-10-27T02:00:00+01:00"]


def test_an_ignored_last_period_is_the_first_step_forecast(kaf):
    rows = numbered(days("2023-01-01", periods=14, freq="MS"))
    kaf("train", write(rows[:12]), "-o", "m.kaf", "--algo", "naive")
    kaf("train", write(rows), "--resume", "m.kaf", "--ignore", "2024-02")
    assert kaf("predict", "m.kaf").rows == [{"time": "2024-02-01", "prediction": "13.0"}]
    kaf("train", "data.csv", "--resume", "m.kaf", "--ignore", "none")
    assert kaf("predict", "m.kaf").rows == [{"time": "2024-03-01", "prediction": "14.0"}]


@pytest.mark.parametrize("rows", [(), ("data.csv", "--restart")])
def test_an_id_cannot_clear_the_terminal(kaf, rows):
    data = [(id, *row) for id in ("a\x1b[2J", "b") for row in numbered(days("2024-01-01", periods=9))]
    kaf("train", write(data, "unique_id,time,y"), "-o", "m.kaf", "--algo", "naive")
    shown = on_terminal("predict", "m.kaf", *rows)
    assert "[2J" in shown
    assert "\x1b[2J" not in shown
