"""PanelForecaster gives what the commands give."""

import io
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
from examples import wave

from kaf_cli import KafError, UsageError
from kaf_cli.api.panel import PanelForecaster

DAYS = pd.date_range("2024-01-01", periods=50)
DEAL = np.random.default_rng(0).choice(["none", "flyer"], 50)
SALES = pd.concat(
    pd.DataFrame(
        {
            "store": store,
            "item": item,
            "day": DAYS,
            "deal": DEAL,
            "sold": wave(50, store, 7) + 5 * (DEAL == "flyer"),
        }
    )
    for store in (1, 2)
    for item in ("007", "NA")
).reset_index(drop=True)
PAST, NEXT, FUTURE = (
    SALES[SALES.day.isin(DAYS[part])] for part in (slice(40), slice(40, 46), slice(46, None))
)
PLAN = FUTURE.drop(columns="sold")
ONE = pd.DataFrame({"day": DAYS, "y": wave(50)})


def printed(done):
    frame = pd.read_csv(io.StringIO(done.stdout), dtype=str, keep_default_na=False)
    return {name: [float(cell or "nan") for cell in frame[name]] for name in frame.columns[3:]}, list(
        frame.columns
    )


def returned(frame):
    return {name: frame[name].tolist() for name in frame.columns[3:]}, list(frame.columns)


def learnt(path):
    """All of a model file but the document that says how its data was read."""
    with ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist() if name != "model.json"}


def test_results_and_model_files_are_the_commands(kaf):
    pytest.importorskip("pyarrow")
    for name, frame in {"past": PAST, "next": NEXT, "plan": PLAN}.items():
        frame.to_parquet(f"{name}.parquet", index=False)
    reports = kaf(
        "train", "past.parquet", "--id", "store,item", "--known", "deal", "--horizon", 4, "--json"
    ).json
    panel = PanelForecaster.fit(PAST, id=["store", "item"], known="deal", horizon=4)
    assert panel.reports.mse.tolist() == [report["mse"] for report in reports]

    done = kaf("predict", "past.kaf", "next.parquet", "--learn", "--save", "past.kaf", "--level", 80)
    assert returned(panel.update(NEXT, level=80)) == printed(done)
    panel.save("panel.kaf")
    assert learnt("panel.kaf") == learnt("past.kaf")
    PLAN.to_csv("plan.csv", index=False)
    assert kaf("predict", "panel.kaf", "--future", "plan.csv") == kaf(
        "predict", "past.kaf", "--future", "plan.parquet"
    )

    ahead = panel.forecast(future=PLAN, quantiles=[0.1, 0.9])
    assert returned(ahead) == printed(
        kaf("predict", "past.kaf", "--future", "plan.parquet", "--quantiles", "0.1,0.9")
    )
    assert ahead.equals(PanelForecaster.load("past.kaf").forecast(future=PLAN, quantiles=[0.1, 0.9]))
    joined = ahead.merge(FUTURE, left_on=["store", "item", "time"], right_on=["store", "item", "day"])
    assert joined.prediction.tolist() == pytest.approx(FUTURE.sold.tolist(), abs=2.5)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-03-29", periods=52, freq="h", tz="Europe/Berlin"),
        pd.date_range("2024-03-29", periods=52, freq="h", tz="UTC"),
        pd.date_range("1970", periods=52, freq="YS"),
        pd.date_range("2020-01-31", periods=52, freq="ME" if pd.__version__ >= "2.2" else "M"),
    ],
    ids=["zone", "utc", "years", "month ends"],
)
def test_times_are_timestamps_that_go_on_from_the_index(index):
    panel = PanelForecaster.fit(pd.Series(wave(48), index[:48]), algo="naive")
    times = panel.forecast(until=index[-1]).time
    assert times.tolist() == index[48:].tolist()
    assert str(times.dt.tz) == str(index.tz)
    assert panel.forecast(4, total=True)[["time", "until"]].iloc[0].tolist() == [index[48], index[-1]]


def test_a_frame_without_times_counts_steps():
    panel = PanelForecaster.fit(ONE[["y"]], algo="naive")
    assert panel.forecast(2).to_dict("list") == {"step": [51, 52], "prediction": [wave(50)[-1]] * 2}


def test_ids_that_are_text_stay_text():
    panel = PanelForecaster.fit(
        pd.concat([ONE.assign(shop="1"), ONE.assign(shop="2")]), id="shop", algo="naive"
    )
    assert panel.forecast().shop.tolist() == ["1", "2"]
    assert panel.forecast(ids=[2]).shop.tolist() == ["2"]


def test_old_rows_are_skipped_or_scored_apart_and_leave_the_model_as_it_was():
    panel = PanelForecaster.fit(ONE, algo="rls")
    before = panel.forecast(3)
    with pytest.warns(UserWarning, match="no new values") as caught:
        assert panel.update(ONE).empty
    assert caught[0].filename == __file__
    assert "Skipped 50 rows that the model had already seen." in panel.notes
    assert len(panel.update(ONE[:20], learn=False)) == 20
    assert panel.forecast(3).equals(before)


def test_a_failed_series_is_a_warning_unless_no_work_would_be_lost():
    frame = pd.concat([ONE.assign(shop="good"), ONE.assign(shop="void", y=np.nan)])
    with pytest.warns(UserWarning, match="Series 'void'"):
        panel = PanelForecaster.fit(frame, id="shop", algo="naive")
    assert (panel.ids, list(panel.failures)) == (["good"], ["void"])
    planned = PanelForecaster.fit(SALES[SALES.day < DAYS[46]], id="store,item", known=["deal"], algo="rls")
    with pytest.raises(KafError, match=r"Series '2/007'.*no rows for this series"):
        planned.forecast(future=PLAN[PLAN.store == 1])
    assert len(planned.forecast(future=PLAN[PLAN.store == 1], ids=[(1, "007"), (1, "NA")])) == 8


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (ONE, {"horizn": 3}, "Did you mean horizon"),
        (ONE, {"gaps": "fill"}, "--gaps must be"),
        ([1, 2], {}, "not list"),
    ],
)
def test_mistakes_are_usage_errors(frame, options, message):
    with pytest.raises(UsageError, match=message):
        PanelForecaster.fit(frame, **options)
