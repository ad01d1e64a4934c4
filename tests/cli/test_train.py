import json
import os
import re
from pathlib import Path

import numpy as np
import pytest
from commands import ROOT, Output, on_terminal
from examples import cells, dated, hours, wave, write

from kaf_cli import Forecaster

KEYS = {"id", "algo", "mse", "rmse", "mae", "naive_mse", "dictionary_size", "updates", "seconds", "settings"}


@pytest.fixture
def data(kaf):
    return write("load.csv", dated(wave(300)))


def test_the_first_run(kaf, data):
    done = kaf("train", data)
    assert "Training error" in done.stdout
    assert "below that of the naive forecast" in done.stdout
    assert re.search(r"It uses (a season|seasons) of 12 ", done.stdout)
    assert "Read 300 values from column 'value'" in done.stderr
    assert "\x1b" not in done.stdout + done.stderr
    assert sorted(os.listdir()) == ["load.csv", "load.kaf"]
    forecast = kaf("predict", "load.kaf", "--horizon", 24, "--level", 90)
    assert list(forecast.rows[0]) == ["time", "prediction", "lower", "upper"]
    assert [row["time"] for row in forecast.rows] == hours(24, 300)
    assert forecast.column("prediction") == pytest.approx(wave(324, noise=0)[300:], abs=0.6)
    assert forecast.column("prediction") == Forecaster.load("load.kaf").forecast(24).prediction.tolist()


def test_the_report_scores_the_predictions_written(kaf, data):
    [report] = kaf("train", data, "--algo", "sm-kap", "--json", "--predictions", "p.csv").json
    written = Output(Path("p.csv").read_text(), "")
    assert written.column("prediction")[:7] == [None] * 7
    assert written.column("actual") == wave(300).tolist()
    assert report.keys() >= KEYS
    assert report["mse"] == pytest.approx(np.mean(np.square(written.column("error")[7:])))
    assert report["naive_mse"] == pytest.approx(np.mean(np.diff(wave(300))[6:] ** 2))
    assert (report["id"], report["training_error"]) == (None, True)


def test_a_reference_vector_comes_out_of_the_command(kaf):
    vectors = ROOT / "tests" / "vectors"
    case = json.loads((vectors / "cases.json").read_text())["sm-kap"]
    done = kaf(
        "train", vectors / "input.txt", "--raw", "--algo", "sm-kap", *case["args"], "--predictions", "-"
    )
    expected = Output((vectors / "predictions.csv").read_text(), "").column("sm-kap")
    assert done.column("prediction")[-len(expected) :] == pytest.approx(expected, abs=1e-9)
    assert "Training error" in done.stderr


@pytest.mark.parametrize("algo", ["auto", "sm-kap"])
def test_a_reports_settings_as_a_config_give_the_same_model(kaf, algo):
    lines = [f"{a},{b}\n" for a, b in zip(cells(wave(250)), cells(wave(250, seed=1)), strict=True)]
    data = write("two.csv", lines, "y,wind\n")
    [report] = kaf("train", data, "--algo", algo, "--exog", "wind", "--json", "-o", "first.kaf").json
    Path("settings.yaml").write_text(json.dumps(report["settings"]))
    kaf("train", data, "--config", "settings.yaml", "-o", "second.kaf")
    first, second = (
        kaf("predict", name, data, "--restart", "--learn").rows for name in ("first.kaf", "second.kaf")
    )
    assert first == second


def test_flags_beat_the_config(kaf, data):
    Path("c.yaml").write_text(
        "algo: sm-nlms\nlags: [9]\nbound-ratio: 1\nwindow: 3\nbound: 9\n"
        "season: [12, 24]\nepsilon: 1e-3\njson: true\n"
    )
    [report] = kaf("train", data, "--config", "c.yaml", "--window", 5, "--noise-std", 1).json
    assert {"window": 5, "bound": 5**0.5, "season": [12, 24], "epsilon": 0.001}.items() <= report[
        "settings"
    ].items()
    assert (report["dictionary_size"], report["settings"]["bound-ratio"]) == (None, 0)
    assert "lags" not in report["settings"]


def test_standard_input_and_the_horizon_trained_for(kaf):
    kaf("train", "--horizon", 3, stdin="\n".join(map(str, range(30))))
    assert (
        kaf("predict", "model.kaf", stdin="not read").stdout == "step,prediction\n31,30.0\n32,31.0\n33,32.0\n"
    )


def test_a_model_that_loses_says_so(kaf, data):
    assert "does not beat the naive forecast" in kaf("train", data, "--algo", "klms", "--raw").stdout


def test_the_numpy_back_end_gives_the_same_answers(kaf):
    data, numpy = write("short.csv", dated(wave(70))), {"KAF_BACKEND": "numpy"}
    assert "NumPy back end" in kaf("--version", env=numpy).stdout
    kaf("train", data, "-o", "usual.kaf")
    kaf("train", data, "-o", "numpy.kaf", env=numpy)
    usual = kaf("predict", "usual.kaf", "--horizon", 5, env=numpy).column("prediction")
    assert kaf("predict", "numpy.kaf", "--horizon", 5).column("prediction") == pytest.approx(usual, rel=1e-8)


@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_gets_progress_a_chart_and_colour(data, no_color):
    shown = on_terminal("train", data, env={"NO_COLOR": no_color})
    assert "━" in shown
    assert "█" in shown
    assert ("\x1b[32m" in shown) != bool(no_color)


def test_inspect_shows_data_and_models(kaf, data):
    [facts] = kaf("inspect", data, "--json").json
    expected = {
        "id": None,
        "column": "value",
        "time_column": "time",
        "values": 300,
        "missing": 0,
        "notes": [],
    }
    assert (expected | {"first_value": wave(300)[0], "last_time": hours(300)[-1]}).items() <= facts.items()
    kaf("train", data, "--algo", "klms", "--raw", "--window", 2, "--bandwidth", 3)
    assert "has seen 300 rows" in kaf("inspect", "load.kaf").stdout

    done = kaf("inspect", "load.kaf", "--dictionary", "-")
    centres = np.array([done.column("lag1"), done.column("lag2")]).T
    kernels = np.exp(-((centres - wave(300)[:-3:-1]) ** 2).sum(axis=1) / 9)
    assert kaf("predict", "load.kaf").column("prediction") == pytest.approx(
        [kernels @ done.column("coefficient")]
    )


def test_a_season_too_long_to_use_is_told(kaf, data):
    assert "gained nothing from a season of 999 steps" in kaf("train", data, "--season", 999).stdout


def test_closed_streams_do_not_reach_the_model(kaf, data):
    kaf("train", data, "--algo", "naive")
    before = Path("load.kaf").read_bytes()
    kaf("train", data, "--algo", "naive", preexec_fn=lambda: os.closerange(0, 3))
    assert Path("load.kaf").read_bytes() == before


def test_help_prints_in_an_ascii_locale(kaf):
    assert "The step size ?" in kaf("train", "-h", env={"PYTHONIOENCODING": "ascii"}).stdout


def test_algos_lists_each_filter_with_its_options(kaf):
    listed = {each["algo"]: each["options"] for each in kaf("algos", "--json").json}
    assert listed["nlms"] == ["--step-size", "--epsilon"]
    assert set(listed) <= set(kaf("algos").stdout.replace("*", " ").split())


def test_a_log_of_times_alone_keeps_its_clock_times(kaf):
    lines = [f"2024-03-06 {hour:02}:{minute:02}:00\n" for hour in range(24) for minute in (0, 20, 40)]
    counting = ("--time", "at", "--frequency", "1h", "--repeats", "count", "--algo", "ets")
    kaf("train", write("calls.csv", lines, "at\n"), *counting)
    assert kaf("predict", "calls.kaf").rows == [{"time": "2024-03-07T00:00:00", "prediction": "3.0"}]
