"""A saved model meets a new file."""

import random
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from examples import cells, dated, hours, wave, write

from kaf_cli import Forecaster

VALUES = wave(320)
VALUES[[230, 260, 261]] = np.nan
DATED, BARE = dated(VALUES), [f"{cell or 'NA'}\n" for cell in cells(VALUES)]
del DATED[280:283]  # a hole in the calendar

both_kinds = pytest.mark.parametrize(
    ("lines", "header"), [(DATED, "time,value\n"), (BARE, "")], ids=["dated", "bare"]
)


@pytest.fixture
def model(kaf):
    kaf("train", write("past.csv", DATED[:200]), "--algo", "sm-kap", "-o", "m.kaf")
    return "m.kaf"


@both_kinds
def test_pieces_give_the_bits_of_the_whole(kaf, lines, header):
    kaf("train", write("past.csv", lines[:200], header), "-o", "m.kaf")
    options = ("--learn", "--level", 90)
    whole = kaf(
        "predict", "m.kaf", write("rest.csv", lines[200:], header), *options, "--save", "whole.kaf"
    ).rows
    cuts, rows = sorted({200, 280, len(lines), *random.Random(0).sample(range(201, 315), 3)}), []
    for number, (start, stop) in enumerate(pairwise(cuts)):
        piece = write("piece.csv", lines[start:stop], header)
        if number % 2:
            rows += kaf("train", piece, "--resume", "m.kaf", "--predictions", "-", "--level", 90).rows
        else:
            rows += kaf(
                "predict", "m.kaf", "-", *options, "--save", "m.kaf", stdin=Path(piece).read_text()
            ).rows
    assert rows == whole
    assert len(rows) == len(lines) - 200
    assert all(row["prediction"] for row in rows)
    assert Path("m.kaf").read_bytes() == Path("whole.kaf").read_bytes()


@both_kinds
def test_a_grown_file_is_learnt_once(kaf, lines, header):
    kaf("train", write("data.csv", lines[:200], header), "--algo", "rls")
    expected = kaf("predict", "data.kaf", write("rest.csv", lines[200:], header), "--learn").rows
    write("data.csv", lines, header)
    first = kaf("predict", "data.kaf", "data.csv", "--learn", "--save", "data.kaf")
    assert first.rows == expected
    assert "Skipped 200 rows" in first.stderr
    saved = Path("data.kaf").read_bytes()
    assert "no new values" in kaf("train", "data.csv", "--resume", "data.kaf", "--algo", "rls").stdout
    assert kaf("predict", "data.kaf", "data.csv", "--learn", "--save", "data.kaf").stdout.count("\n") == 1
    assert Path("data.kaf").read_bytes() == saved


def test_the_training_file_is_a_separate_series_unless_learnt(kaf, model):
    done = kaf("predict", model, "past.csv")
    assert [value is None for value in done.column("prediction")] == [True] * 7 + [False] * 193
    assert "training errors" in done.stderr
    restarted = kaf("predict", model, write("next.csv", DATED[200:220]), "--restart", "--learn")
    assert restarted.column("prediction").count(None) == 7


def test_a_hole_at_the_join_is_stepped_through(kaf, model):
    [row] = kaf("predict", model, write("later.csv", DATED[204:205])).rows
    assert row["prediction"] == kaf("predict", model, "--horizon", 5).rows[-1]["prediction"]


def test_a_file_with_a_horizon_is_history(kaf, model):
    saved = Path(model).read_bytes()
    done = kaf("predict", model, write("next.csv", DATED[200:220]), "--horizon", 3)
    forecaster = Forecaster.load(model)
    forecaster.update(VALUES[200:220], learn=False)
    assert [row["time"] for row in done.rows] == hours(3, 220)
    assert done.column("prediction") == forecaster.forecast(3).prediction.tolist()
    assert Path(model).read_bytes() == saved


def test_history_that_the_model_has_seen_keeps_its_longer_memory(kaf):
    kaf("train", write("past.csv", DATED[:200]))
    expected = kaf("predict", "past.kaf", write("next.csv", DATED[200:203]), "--horizon", 9).stdout
    assert kaf("predict", "past.kaf", "-", "--horizon", 9, stdin="".join(DATED[198:203])).stdout == expected
    assert (
        "weakens the forecast"
        in kaf("predict", "past.kaf", write("old.csv", DATED[:9]), "--horizon", 9).stderr
    )


def test_old_data_does_not_wind_a_saved_model_back(kaf, model):
    saved = Path(model).read_bytes()
    kaf("predict", model, write("old.csv", DATED[:50]), "--save", model)
    assert Path(model).read_bytes() == saved


def test_an_anomaly_is_marked(kaf, model):
    values = wave(212, noise=0)[200:]
    values[[3, 11]] = np.nan, 40
    rows = kaf("predict", model, write("next.csv", dated(values, 200)), "--level", 99.9, "--json").json
    assert [row["anomaly"] for row in rows] == [0, 0, 0, None, *[0] * 7, 1]
    assert list(rows[0]) == ["id", "time", "actual", "prediction", "error", "lower", "upper", "anomaly"]


def test_limits_hold_for_one_run_and_are_told(kaf, model):
    done = kaf("predict", model, "--horizon", 12, "--max", 11)
    assert max(done.column("prediction")) == 11
    assert "reached the limit of 11" in done.stderr


def test_the_reading_is_remembered(kaf):
    lines = [f"{day:02}.01.2024;{day},5;7,25\n" for day in range(1, 26)]
    kaf("train", write("de.csv", lines, "Datum;Menge;Preis\n"), "--column", "Menge")
    done = kaf("predict", "de.kaf", "-", stdin="26.01.2024;26,5;1\n")
    assert done.stdout == "time,actual,prediction,error\n2024-01-26,26.5,26.5,0.0\n"


def test_many_steps_with_further_columns_may_be_given_their_future(kaf):
    wind = np.random.default_rng(0).normal(size=203)
    lines = [f"{y},{x}\n" for y, x in zip(cells(np.append(0, wind[:-1])), cells(wind), strict=True)]
    kaf("train", write("past.csv", lines[:200], "y,wind\n"), "--exog", "wind", "--algo", "rls")
    alone = kaf("predict", "past.kaf", "--horizon", 3).column("prediction")
    assert alone == pytest.approx([wind[199], 0, 0], abs=0.2)
    [report] = kaf("evaluate", "past.csv", "--exog", "wind", "--algo", "rls", "--horizon", 2, "--json").json
    assert report["rmse"] > 0.5  # it can't know the second step
    future = write("future.csv", [f",{x}\n" for x in cells(wind[200:])], "y,wind\n")
    assert kaf("predict", "past.kaf", future).column("prediction") == pytest.approx(wind[199:202], abs=0.05)
