"""What a model keeps of the options that trained it."""

import numpy as np
import pandas as pd
import pytest

from kaf_cli import Forecaster, PanelForecaster

SALES = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=70), "sold": np.arange(70) % 7 + 20.5})


def export(days):
    SALES[:days].to_csv(path := f"{days}.csv", index=False)
    return path


@pytest.fixture
def train(kaf):
    return lambda *options: kaf("train", export(50), "--algo", "ets", "-o", "m.kaf", *options)


def quantiles_of(columns):
    return [name for name in columns if name.startswith("q")]


def test_quantiles_serve_every_later_use(kaf, train):
    train("--quantiles", "0.1,0.9")
    kaf("train", export(55), "--resume", "m.kaf")
    panel = PanelForecaster.load("m.kaf")
    for columns in (
        kaf("predict", "m.kaf").rows[0],
        kaf("predict", "m.kaf", export(60), "--learn", "--level", 50).rows[0],
        panel.forecast(),
        panel.update(SALES),
    ):
        assert quantiles_of(columns) == ["q0.1", "q0.9"]
    assert kaf("evaluate", export(70), "--model", "m.kaf", "--json").json[0]["wql"] >= 0
    Forecaster.load("m.kaf").save("copy.kaf")
    assert list(Forecaster.load("copy.kaf").forecast(level=80).quantiles) == [0.1, 0.9]


def test_other_quantiles_replace_them_and_only_training_keeps_those(kaf, train):
    train("--quantiles", "0.1,0.9", "--level", 80)
    assert list(kaf("predict", "m.kaf", "--quantiles", "none").rows[0]) == ["time", "prediction"]
    kaf("predict", "m.kaf", export(55), "--learn", "--save", "m.kaf", "--quantiles", 0.5)
    assert quantiles_of(kaf("predict", "m.kaf").rows[0]) == ["q0.1", "q0.9"]
    kaf("train", export(60), "--resume", "m.kaf", "--quantiles", 0.5)
    assert quantiles_of(kaf("predict", "m.kaf").rows[0]) == ["q0.5"]


@pytest.mark.parametrize(
    ("periods", "missing"),
    [("2024-02-24..2024-02-26", ["2024-02-24", "2024-02-25", "2024-02-26"]), ("none", [])],
)
def test_an_ignore_given_on_resuming_replaces_the_list(kaf, train, periods, missing):
    train("--ignore", "2024-03-01")
    kaf("train", export(54), "--resume", "m.kaf", "--ignore", periods)
    assert [
        row["time"] for row in kaf("predict", "m.kaf", export(70), "--learn").rows if not row["actual"]
    ] == missing
    made = Forecaster.load("m.kaf").update(SALES.set_index("day").sold)
    assert np.array(made.times)[np.isnan(made.actual)].tolist() == missing


def test_a_zone_given_on_resuming_is_kept(kaf, train):
    pd.DataFrame({"at": pd.date_range("2024-01-01", periods=48, freq="h", tz="UTC"), "y": 1.5}).to_csv(
        "h.csv", index=False
    )
    kaf("train", "h.csv", "--algo", "ets", "--timezone", "Europe/Berlin")
    kaf(
        "train",
        "-",
        "--resume",
        "h.kaf",
        "--timezone",
        "Asia/Tokyo",
        stdin="at,y\n2024-01-03 00:00:00+00:00,1.5\n",
    )
    later = kaf("predict", "h.kaf", "-", stdin="at,y\n2024-01-03 01:00:00+00:00,1.5\n")
    assert later.rows[0]["time"] == "2024-01-03T10:00:00+09:00"


def test_an_ignore_without_data_is_not_passed_over(kaf, train):
    train()
    assert (
        "with a FILE" in kaf("train", "--resume", "m.kaf", "--retune", "--ignore", "2024-02", code=2).stderr
    )


def test_another_ignore_does_not_make_a_longer_export_a_separate_series(kaf, train):
    train("--ignore", "2024-02-10..2024-02-12")
    done = kaf("predict", "m.kaf", export(60), "--ignore", "2024-02-29", "--horizon", 1)
    assert "Skipped 50 rows" in done.stderr
    assert done.rows[0]["time"] == "2024-02-29"


def test_a_daily_model_learns_no_weekly_sums(kaf, train):
    train()
    resume = ("train", export(70), "--resume", "m.kaf", "--repeats", "sum", "--frequency")
    assert "not the model's steps" in kaf(*resume, "1w", code=1).stderr
    kaf(*resume, "1d")
    assert kaf("predict", "m.kaf").rows[0]["time"] == "2024-03-11"
