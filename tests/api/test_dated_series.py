"""Forecaster on pandas Series with dates."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from kaf_cli import Forecaster, KafError, PanelForecaster, UsageError

SOLD = pd.Series(np.random.default_rng(0).normal(30, 2, 60), pd.date_range("2024-01-01", periods=60))


def test_rows_already_seen_are_not_learnt_again():
    overlapping, exact = (Forecaster.fit(SOLD[:50], algo="ets") for _ in range(2))
    made = overlapping.update(SOLD[45:52])
    assert made.times == ["2024-02-20", "2024-02-21"]
    assert (made.notes, made.warnings) == (["Skipped 5 rows that the model had already seen."], [])
    assert made.prediction.tolist() == exact.update(SOLD[50:52]).prediction.tolist()

    stale = overlapping.update(SOLD[:40])
    assert (stale.times, len(stale.warnings)) == ([], 1)
    assert overlapping.forecast(2).prediction.tolist() == exact.forecast(2).prediction.tolist()


@pytest.mark.parametrize(
    ("ignore", "first"), [(None, "2024-03-01"), (["2024-01-05", "2024-02-29"], "2024-02-29")]
)
def test_until_counts_from_the_first_step_forecast(ignore, first):
    forecaster = Forecaster.fit(SOLD, algo="ets", ignore=ignore)
    made = forecaster.forecast(until=pd.Timestamp("2024-03-03"))
    assert (made.times[0], made.times[-1]) == (first, "2024-03-03")
    with pytest.raises(UsageError, match="not both"):
        forecaster.forecast(2, until="2024-03")


def test_a_zone_may_be_an_object():
    hourly = SOLD.set_axis(pd.date_range("2024-01-01", periods=60, freq="h"))
    forecaster = Forecaster.fit(hourly, algo="ets", timezone=ZoneInfo("Asia/Tokyo"))
    assert forecaster.forecast().times == ["2024-01-03T12:00:00+09:00"]


def test_an_id_may_be_given_as_the_frame_held_it(tmp_path):
    frame = SOLD.rename("sold").rename_axis("day").reset_index()
    both = pd.concat([frame.assign(shop=shop, item="tea") for shop in (1, 2)])
    PanelForecaster.fit(both, id=["shop", "item"], algo="ets").save(tmp_path / "m.kaf")
    assert Forecaster.load(tmp_path / "m.kaf", (2, "tea")).id == "2/tea"


def test_known_categories_are_sent_to_the_class_that_takes_them():
    with pytest.raises(KafError, match="use PanelForecaster"):
        Forecaster.fit(SOLD, known=["flyer", "none"] * 30)


def test_without_learning_every_row_is_predicted_and_the_new_ones_are_passed():
    overlapping, exact = (Forecaster.fit(SOLD[:50], algo="ets") for _ in range(2))
    made = overlapping.update(SOLD[20:52], learn=False)
    assert (len(made.prediction), made.times[0]) == (32, "2024-01-21")
    assert "separate series" in made.notes[0]
    exact.update(SOLD[50:52], learn=False)
    assert overlapping.forecast(2).prediction.tolist() == exact.forecast(2).prediction.tolist()
