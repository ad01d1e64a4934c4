"""The ordinary accidents in the life of a model that is kept up to date by a job."""

import os
import shutil
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from examples import IDS, cells, dated, hours, interleaved, wave, write

from kaf_cli import Forecaster

VALUES = wave(140)
LINES = dated(VALUES)
LEARN = ("--learn", "--save", "m.kaf")

each_way = pytest.mark.parametrize("way", ["resume", "file", "stream"])


@pytest.fixture
def teach(kaf):
    """Give m.kaf a file in one of the three ways. It starts with 100 rows, as does first.kaf."""
    kaf("train", write("past.csv", LINES[:100]), "--algo", "rls", "-o", "m.kaf")
    shutil.copy("m.kaf", "first.kaf")

    def teach(way, path, *options, code=0):
        if way == "resume":
            return kaf("train", path, "--resume", "m.kaf", "--predictions", "-", "-q", *options, code=code)
        stdin = Path(path).read_text()
        return kaf(
            "predict", "m.kaf", path if way == "file" else "-", *LEARN, "-q", *options, stdin=stdin, code=code
        )

    return teach


def given_at_once(kaf, lines, header="time,value\n"):
    """The forecast of first.kaf after these rows alone."""
    return kaf("predict", "first.kaf", write("good.csv", lines, header), "--learn", "--horizon", 3).rows


def ahead(kaf):
    return kaf("predict", "m.kaf", "--horizon", 3).rows


@each_way
def test_empty_rows_at_the_end_are_learnt_once_they_are_filled_in(kaf, teach, way):
    for known in (110, 120, 140):
        export = dated(np.where(np.arange(140) < known, VALUES, np.nan))
        done = teach(way, write("export.csv", export))
        assert done.rows[-1]["time"] == hours(140)[-1]
        assert "warning" not in done.stderr
    assert ahead(kaf) == given_at_once(kaf, LINES)


def test_empty_rows_without_times_are_filled_in_or_passed(kaf):
    bare = [f"{cell}\n" for cell in cells(VALUES)]
    kaf("train", write("d.csv", bare[:100], "y\n"), "--algo", "rls", "-o", "first.kaf")
    for later, whole in ((bare, bare), (bare[103:], [*bare[:100], *["NA\n"] * 3, *bare[103:]])):
        kaf("train", write("d.csv", [*bare[:100], *["NA\n"] * 3], "y\n"), "--algo", "rls", "-o", "m.kaf")
        kaf("train", write("d.csv", later, "y\n"), "--resume", "m.kaf")
        assert ahead(kaf) == given_at_once(kaf, whole, "y\n")


def test_a_forecast_starts_after_empty_rows_and_says_so(kaf):
    kaf("train", write("d.csv", dated([*VALUES[:100], np.nan, np.nan])), "--algo", "naive")
    done = kaf("predict", "d.kaf", "-q")
    assert [row["time"] for row in done.rows] == Forecaster.load("d.kaf").forecast().times == hours(1, 102)
    assert "warning: The data ends in 2 empty rows" in done.stderr
    [facts] = kaf("inspect", "d.kaf", "--json").json
    assert (facts["rows"], facts["pending_rows"]) == (100, 2)


def test_an_ignored_last_period_is_the_first_step_forecast(kaf):
    kaf("train", write("d.csv", LINES[:100]), "--algo", "naive", "--ignore", hours(1, 99)[0])
    done = kaf("predict", "d.kaf")
    assert (done.rows[0]["time"], done.column("prediction"), done.stderr) == (
        hours(1, 99)[0],
        [VALUES[98]],
        "",
    )


def test_ignoring_what_was_learnt_draws_a_warning(teach):
    assert "already learnt" in teach("resume", write("d.csv", LINES), "--ignore", "2024-01-02").stderr


@each_way
@pytest.mark.parametrize("is_whole", [False, True])
def test_a_last_line_without_its_end_is_used_but_may_be_corrected(kaf, teach, way, is_whole):
    last = LINES[110].rstrip() if is_whole else LINES[110][:21]
    assert len(teach(way, write("export.csv", [*LINES[:110], last])).rows) == 11
    assert ahead(kaf) == given_at_once(kaf, [*LINES[:110], last + "\n"])
    teach(way, write("export.csv", LINES[111:] if is_whole else LINES))
    assert ahead(kaf) == given_at_once(kaf, LINES)


@each_way
def test_a_mistyped_year_costs_that_row_alone(kaf, teach, way):
    typo = [*LINES[:110], LINES[110].replace("2024", "2025", 1), *LINES[111:120]]
    done = teach(way, write("export.csv", typo))
    assert done.stderr.count("warning") == 1
    assert "2025-01-05T14" in done.stderr
    teach(way, write("export.csv", LINES))
    assert ahead(kaf) == given_at_once(kaf, LINES[:110] + LINES[111:])


@each_way
def test_a_model_that_has_gone_past_its_data_says_so_and_can_be_rewound(kaf, teach, way):
    teach(
        way,
        write("export.csv", [*LINES[:110], *(line.replace("2024", "2025", 1) for line in LINES[110:113])]),
    )
    stuck = teach(way, write("export.csv", LINES))
    assert not stuck.rows
    assert "warning: The data ends before the model's last time, 2025-01-05T16:00:00" in stuck.stderr
    assert [row["time"] for row in teach(way, "export.csv", "--rewind").rows] == hours(30, 110)
    assert [row["time"] for row in ahead(kaf)] == hours(3, 140)


def test_a_stale_export_draws_a_warning(teach):
    assert "warning: The data has no new values" in teach("resume", "past.csv").stderr


@each_way
def test_rows_that_only_add_to_an_open_period_are_not_stale(kaf, teach, way):
    ones = dated(np.ones(24 * 13))
    kaf(
        "train",
        write("d.csv", ones[:290]),
        "--frequency",
        "1d",
        "--repeats",
        "sum",
        "--algo",
        "naive",
        "-o",
        "m.kaf",
    )
    done = teach(way, write("d.csv", ones[:300]))
    assert (done.rows, "warning" in done.stderr) == ([], False)
    assert teach(way, write("d.csv", dated(np.ones(24 * 13 + 1)))).column("actual") == [24]


def test_saving_without_learning_draws_a_warning(kaf, teach):
    assert (
        "never learn them"
        in kaf("predict", "m.kaf", write("d.csv", LINES[100:]), "--save", "m.kaf", "-q").stderr
    )


@pytest.mark.parametrize("algo", ["auto", "sm-kap"])
def test_a_new_id_joins_alike_in_each_way_and_in_any_pieces(kaf, teach, algo):
    old, both = (
        interleaved({"old": VALUES[:30]}),
        interleaved({"old": VALUES[30:80], "new": 100 + VALUES[:50]}, 30),
    )
    kaf("train", write("past.csv", old, IDS), "--id", "unique_id", "--algo", algo, "-o", "first.kaf")
    models = []
    for way, cuts in (("resume", [0, 100]), ("file", [0, 2, 9, 100]), ("stream", [0, 50, 100])):
        shutil.copy("first.kaf", "m.kaf")
        rows = [row for a, b in pairwise(cuts) for row in teach(way, write("d.csv", both[a:b], IDS)).rows]
        models.append(([row for row in rows if row["unique_id"] == "new"], ahead(kaf)))
    answers, forecast = models[0]
    assert models[1:] == [models[0]] * 2
    assert [bool(row["prediction"]) for row in answers] == [False] + [True] * 49
    assert [row["time"] for row in forecast] == hours(3, 80) * 2
    assert [float(row["prediction"]) for row in forecast[3:]] == pytest.approx(100 + VALUES[50:53], abs=2)


def test_a_new_id_joins_a_textbook_filter_as_if_it_had_been_trained(kaf):
    raw = ("--id", "unique_id", "--algo", "nlms", "--raw")
    both = write("both.csv", interleaved({"a": VALUES[:30], "b": VALUES[40:70]}), IDS)
    kaf("train", both, *raw)
    kaf("train", write("one.csv", interleaved({"a": VALUES[:30]}), IDS), *raw)
    kaf("train", both, "--resume", "one.kaf")
    assert kaf("predict", "one.kaf").rows == kaf("predict", "both.kaf").rows


def test_a_new_id_without_a_value_does_not_fail_the_job(kaf, teach):
    kaf(
        "train",
        write("d.csv", interleaved({"a": VALUES[:20], "b": VALUES[:20]}), IDS),
        "--algo",
        "naive",
        "-o",
        "m.kaf",
    )
    done = teach("resume", write("d.csv", interleaved({"a": [1.0], "c": [np.nan]}, 20), IDS))
    assert "Series 'c': It is new and has no value yet" in done.stderr
    assert [row["unique_id"] for row in kaf("predict", "m.kaf").rows] == ["a", "b"]


def test_an_item_without_rows_tonight_has_zeros_unless_its_rows_come_later(kaf):
    kaf(
        "train",
        write("d.csv", interleaved({"a": VALUES[:20], "b": VALUES[:20]}), IDS),
        "--gaps",
        "zero",
        "--algo",
        "naive",
    )
    for name, expected in (("a", [7, 0]), ("b", [7, 7])):
        kaf("train", write("new.csv", interleaved({name: np.full(5, 7)}, 20), IDS), "--resume", "d.kaf")
        done = kaf("predict", "d.kaf")
        assert (done.column("prediction"), [row["time"] for row in done.rows]) == (expected, hours(1, 25) * 2)


def test_retuning_needs_no_file_and_keeps_what_was_given(kaf):
    kaf("train", write("d.csv", dated(VALUES[:30] / 100)), "--algo", "klms", "--window", 3, "--horizon", 2)
    [before] = kaf("train", write("new.csv", dated(VALUES[30:], 30)), "--resume", "d.kaf", "--json").json
    [after] = kaf("train", "--resume", "d.kaf", "--retune", "--json", stdin="not read").json
    assert after["settings"] == Forecaster.load("d.kaf").settings
    assert after["settings"]["bandwidth"] > 10 * before["settings"]["bandwidth"]
    assert (after["settings"]["window"], after["settings"]["horizon"]) == (3, 2)
    assert [row["time"] for row in kaf("predict", "d.kaf").rows] == hours(2, 140)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize(
    "line",
    [
        "train d.csv --resume m.kaf --predictions /dev/full",
        "predict m.kaf d.csv --learn --save m.kaf -o /dev/full",
    ],
)
def test_the_model_stays_if_its_predictions_cant_be_written(kaf, teach, line):
    write("d.csv", LINES)
    assert "No space" in kaf(*line.split(), code=1).stderr
    assert Path("m.kaf").read_bytes() == Path("first.kaf").read_bytes()


def test_a_warning_about_many_series_is_given_once(kaf):
    lines = interleaved({f"s{number}": [*VALUES[:12], np.nan] for number in range(9)})
    kaf("train", write("d.csv", lines, IDS), "--algo", "naive")
    [warning] = kaf("predict", "d.kaf", "-q").stderr.splitlines()
    assert warning.startswith("kaf: warning: Series 's0': The data ends in 1 empty row")
    assert warning.endswith("'s5' and 3 more.")


def test_a_row_far_behind_costs_a_stream_no_good_row(kaf, teach):
    lines = [LINES[100], "1970" + LINES[101][4:], *LINES[101:104]]
    done = teach("stream", write("new.csv", lines, "time,value\n"), "--skip-bad-lines")
    assert len(done.rows) == 4
    assert "1970" in done.stderr
    assert kaf("predict", "m.kaf", "--horizon", 3).rows == given_at_once(kaf, LINES[100:104])
