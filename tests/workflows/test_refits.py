"""The pool is fitted again as a model learns, at times that do not depend on how the rows arrive."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from kaf_cli import PanelForecaster
from kaf_cli.store.collection import Collection

DAYS, TRAINED = pd.date_range("2024-01-01", periods=150), 60


def shops():
    """Promotions begin only after the training rows. The last shop opens later still, and has none."""
    random, frames = np.random.default_rng(0), []
    for shop in range(8):
        promo = (random.random(len(DAYS)) < 0.2) & (DAYS[TRAINED] <= DAYS) & (shop < 7)
        sales = random.poisson(50 * (shop + 2) * (1 + promo))
        frame = pd.DataFrame({"unique_id": f"s{shop}", "ds": DAYS, "y": sales, "promo": promo.astype(int)})
        frames.append(frame if shop < 7 else frame[100:])
    return pd.concat(frames).sort_values("ds", kind="stable")


def learnt(frame, cuts, path, dated=True, members=("pooled",)):
    """The answers to the rows after training, given in pieces, with the model saved after each."""
    pieces = [
        each if dated else each.drop(columns="ds")
        for _, each in frame.groupby(DAYS[cuts].searchsorted(frame.ds, "right"))
    ]
    PanelForecaster.fit(pieces[0], known=["promo"], members=[{"algo": each} for each in members]).save(path)
    answers = []
    for piece in pieces[1:]:
        model = PanelForecaster.load(path)
        answers.append(model.update(piece, level=80))
        model.save(path)
    return pd.concat(answers).sort_values("unique_id", kind="stable", ignore_index=True)


def test_an_effect_that_appears_after_training_reaches_a_series_that_never_had_it(tmp_path):
    learnt(shops(), [TRAINED], path := tmp_path / "m.kaf")
    plan = pd.DataFrame({"unique_id": "s7", "ds": pd.date_range("2024-05-30", periods=2), "promo": [0, 1]})
    made = PanelForecaster.load(path).forecast(future=plan, ids=["s7"])
    assert made.prediction.tolist() == pytest.approx([450, 900], rel=0.1)


@pytest.mark.parametrize("dated", [True, False], ids=["dated", "undated"])
def test_nightly_runs_give_what_one_run_gives(tmp_path, dated):
    frame = shops() if dated else shops().query("unique_id != 's7'")
    whole = learnt(frame, [TRAINED], tmp_path / "whole.kaf", dated)
    nightly = learnt(frame, [TRAINED, 70, 88, 89, 90, 91, 100, 133, 140], tmp_path / "nightly.kaf", dated)
    assert_frame_equal(nightly, whole, check_exact=True)
    first, second = (
        Collection.load(str(tmp_path / name)).shared.pool for name in ("whole.kaf", "nightly.kaf")
    )
    np.testing.assert_equal(first.record(), second.record())
    assert first.series == frame.unique_id.nunique() and first.usual.prior.mean[0] > 0


def test_the_weights_of_a_blend_do_not_depend_on_the_runs_either(tmp_path):
    frame, paths = shops().query("unique_id < 's4'"), (tmp_path / "whole.kaf", tmp_path / "nightly.kaf")
    for cuts, path in zip(([TRAINED], [TRAINED, 89, 90, 134]), paths, strict=True):
        learnt(frame[frame.ds < DAYS[135]], cuts, path, members=("pooled", "theta"))
    plan = frame[frame.ds >= DAYS[135]].drop(columns="y")
    assert_frame_equal(
        *(PanelForecaster.load(path).forecast(future=plan) for path in paths), check_exact=True
    )


def test_a_stream_gives_what_a_file_gives(kaf):
    frame = shops()
    frame[frame.ds < DAYS[TRAINED]].to_csv("past.csv", index=False)
    frame[frame.ds >= DAYS[TRAINED]].to_csv("new.csv", index=False)
    kaf("train", "past.csv", "--known", "promo", "--members", "[{algo: pooled}]")
    whole = kaf("predict", "past.kaf", "new.csv", "--learn").stdout
    with open("new.csv") as file:
        assert kaf("predict", "past.kaf", "-", "--learn", stdin=file.read()).stdout == whole


def test_no_refit_lets_a_prediction_see_a_siblings_later_value(tmp_path):
    frame, day = shops(), DAYS[95]
    changed = frame.assign(
        y=frame.y * np.where((frame.ds >= day) & (frame.unique_id != "s0"), 1 + frame.promo, 1)
    )
    usual, other = (
        learnt(each, [TRAINED], tmp_path / "m.kaf").query("unique_id == 's0'") for each in (frame, changed)
    )
    assert_frame_equal(usual[usual.time <= day], other[other.time <= day], check_exact=True)
    assert not usual.equals(other)
