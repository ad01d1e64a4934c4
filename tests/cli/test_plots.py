"""--plot: what the commands draw, read back from the text of an SVG or from the figure itself."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from examples import IDS, dated, hours, interleaved, wave, write

from kaf_cli.filters.registry import FILTERS
from kaf_cli.forecast.trials import Result, Trial
from kaf_cli.models.adaptive.settings import FilterSettings
from kaf_cli.report import plots

pytest.importorskip("matplotlib")


@pytest.fixture
def drawn(kaf):
    """Run a command with --plot, and return the words in its picture."""

    def run(*args, **how):
        kaf(*args, "--plot", "picture.svg", **how)
        return {each.text for each in ElementTree.parse("picture.svg").iterfind(".//{*}text")}

    write("load.csv", dated(wave(200)), "time,load\n")
    return run


def trace(actual, prediction, width=np.nan, times=None):
    actual, prediction = np.array(actual, float), np.array(prediction, float)
    numbers = np.array([actual, prediction, prediction - width, prediction + width])
    return plots.Trace(None, times or hours(len(actual)), numbers)


def lines_of(one):
    (axes,) = plots.traces_figure([one], "load").axes
    return {line.get_label(): line for line in axes.lines}


def test_training_and_then_a_forecast_and_a_stream(drawn):
    words = drawn("train", "load.csv", "--algo", "rls")
    assert {"actual", "prediction", "error", "time", "load"} <= words
    assert "load: rls one step ahead, on the last 200 rows of training data" in words

    words = drawn("predict", "load.kaf", "--horizon", 24, "--level", 90)
    assert {"load: forecast of 24 steps", "history", "forecast", "90% interval"} <= words

    spiked = wave(240)[200:] + 20 * (np.arange(40) == 30)
    words = drawn("predict", "load.kaf", "-", "--level", 99, stdin="".join(dated(spiked, 200)))
    assert {"load: one step ahead, on the last 40 rows", "99% interval", "anomaly"} <= words


def test_an_evaluation_shows_the_error_at_each_step(drawn):
    words = drawn("evaluate", "load.csv", "--algo", "rls", "--horizon", 6)
    assert {"steps ahead", "RMSE", "rls", "naive"} <= words


def test_a_comparison_of_a_constant_series_without_header_or_times(drawn):
    words = drawn("compare", "--algos", "lms,klms", stdin="5\n" * 60)
    assert {"lms", "klms", "naive", "RMSE on unseen data", "column 1", "step"} <= words


def test_ids_are_shown_as_they_are_written(drawn):
    names = ["$x^$", "_a", "<b>&", "d", "e"]
    write("many.csv", interleaved({name: wave(40) for name in names}), IDS)
    words = drawn("train", "many.csv", "--algo", "naive")
    assert {word.split(":")[0] for word in words if "one step ahead" in word} == set(names[:4])
    assert "The worst 4 of 5 series, against their naive forecasts" in words


@pytest.mark.parametrize(
    ("noise", "expected"),
    [("0.1", {"Dictionary size", "centres"}), ("0,0.1", {"standard deviation of the noise"})],
)
def test_a_study(drawn, noise, expected):
    filters = "{_own: {algo: klms}, nlms: {}}"
    words = drawn("compare", "load.csv", "--noise", noise, "--runs", 2, "--filters", filters)
    assert expected | {"_own", "nlms", "naive", "test MSE"} <= words


def test_another_format_is_refused_before_the_work(kaf):
    assert ".png, .svg, .pdf" in kaf("train", "absent.csv", "--plot", "picture.gif", code=2).stderr


@pytest.mark.parametrize(("suffix", "magic"), [("PNG", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_each_format_gives_the_same_bytes_every_time(tmp_path, monkeypatch, suffix, magic):
    monkeypatch.setenv("MPLCONFIGDIR", str(tmp_path))
    paths = [str(tmp_path / f"{name}.{suffix}") for name in "ab"]
    for path in paths:
        plots.prepare(path)
        plots.save(path, plots.traces_figure([trace([1, 2, 3], [1, 2, 2], 0.5)], "load"))
    first, second = (Path(path).read_bytes() for path in paths)
    assert first.startswith(magic)
    assert first == second


def test_only_values_outside_the_interval_are_marked():
    marks = lines_of(trace([0, 1, 3, np.nan, -2], [0] * 5, width=1))["anomaly"]
    assert list(marks.get_ydata()) == [3, -2]


def test_quantiles_are_a_fan_that_darkens_inwards(drawn, kaf):
    kaf("train", "load.csv", "--algo", "rls")
    words = drawn("predict", "load.kaf", "--horizon", 9, "--quantiles", "0.9,0.5,0.1,0.25,0.75")
    assert {"q0.1 to q0.9", "q0.25 to q0.75", "q0.5"} <= words

    plain = trace([1, 1], [1, 1])
    numbers = np.vstack([plain.numbers, [[-3, -3], [0, 0], [2, 2], [9, 9]]])
    fan = plain._replace(numbers=numbers, probabilities=(0.1, 0.3, 0.7, 0.9))
    outer, inner = plots.traces_figure([fan], "load").axes[0].collections
    assert [set(band.get_paths()[0].vertices[:, 1]) for band in (outer, inner)] == [{-3, 9}, {0, 2}]
    assert inner.get_facecolor().sum() < outer.get_facecolor().sum()


def test_a_comparison_of_many_series_draws_their_mean(drawn):
    write("many.csv", interleaved({"a": wave(60), "b": wave(60, seed=1)}), IDS)
    assert {"rls", "y: error on unseen data, over 2 series"} <= drawn("compare", "many.csv", "--algos", "rls")


def test_a_value_between_two_gaps_gets_a_dot():
    values = [*range(20), np.nan, 5, np.nan, 1, 2]
    assert list(np.flatnonzero(lines_of(trace(values, values))["actual"].get_markevery())) == [21]


def test_times_are_drawn_on_the_files_own_clock():
    line = lines_of(trace([1], [1], times=["2024-03-01T09:30:00+02:00"]))["actual"]
    assert line.get_xdata()[0] == np.datetime64("2024-03-01T09:30")


def test_dates_at_the_calendars_start_are_drawn_as_years():
    line = lines_of(trace([1, 2], [1, 2], times=["0001-01-01", "0003-07-02"]))["actual"]
    assert line.get_xdata() == pytest.approx([1, 3.5], abs=0.01)


@pytest.mark.parametrize("count", [12, 13, len(FILTERS)])
def test_any_number_of_filters_can_be_told_apart_without_colour(count):
    labels = [f"klms {number}" for number in range(count)]
    results = [Result(None, label, 0.1, FilterSettings(algo="klms"), 50) for label in labels]
    for result in results:
        result.add(Trial(np.ones((2, 50)), 1.0, 1.0, 50, 0.0))
    panels = plots.study_figure(results).axes
    assert all(len({line.get_marker() for line in axes.lines}) == len(axes.lines) for axes in panels)
    assert [text.get_text() for axes in panels[1::2] for text in axes.get_legend().texts] == labels
