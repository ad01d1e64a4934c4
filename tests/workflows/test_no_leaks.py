"""No forecast that is scored uses a value past its origin, of its own series or of another."""

import numpy as np
import pandas as pd
import pytest

from kaf_cli.forecast.block import Block
from kaf_cli.forecast.request import Request
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.table import read_table
from kaf_cli.workflows.holdout import Holdout, Portion

MONTHS = pd.date_range("2010-01-01", periods=84, freq="MS")
TEST, HORIZON = 12, 3


def shops(count=5):
    """They share their surprises and a season. The first closes early: its test part starts at month 60."""
    rng = np.random.default_rng(0)
    common = rng.normal(0, 0.03, len(MONTHS)).cumsum() + 0.3 * np.sin(2 * np.pi * MONTHS.month / 12)
    frames = []
    for shop in range(count):
        promo = rng.random(len(MONTHS)) < 0.2
        sales = 100 * np.exp(common + 0.4 * promo + rng.normal(0, 0.03, len(MONTHS)))
        frame = pd.DataFrame({"unique_id": f"s{shop}", "ds": MONTHS, "y": sales, "promo": promo.astype(int)})
        frames.append(frame if shop else frame[:72])
    return pd.concat(frames, ignore_index=True)


@pytest.fixture
def first_shop(kaf, monkeypatch):
    """Run a command, and return the first shop's forecasts by origin and step."""
    backtest, untrained, made = Block.backtest, Block.untrained, {}

    def recorded(self, *args, **options):
        one_step, ahead = backtest(self, *args, **options)
        made.update({(id, self.request.algo): each for id, each in zip(self.ids, ahead, strict=True)})
        return one_step, ahead

    def naive_unless_first(all_series, request, *rest):  # the other shops matter only to the pool
        return untrained(
            all_series, request if all_series[0].id == "s0" else Request.parse({"algo": "naive"}), *rest
        )

    monkeypatch.setattr(Block, "backtest", recorded)
    monkeypatch.setattr(Block, "untrained", naive_unless_first)
    monkeypatch.setattr("kaf_cli.store.partition.MOST_SERIES", 1)

    def run(frame, *options, command="evaluate"):
        frame.to_csv("shops.csv", index=False)
        scoring = ("--test", TEST, "--horizon", HORIZON, "--quantiles", 0.9, "--algo", "auto")
        kaf(command, "shops.csv", "--known", "promo", *scoring, *options)
        return np.stack([made["s0", "auto"].prediction, made["s0", "auto"].quantiles[0.9]], axis=-1)

    return run


def changed(frame, rows, column="y"):
    frame = frame.copy()
    frame.loc[rows, column] = frame.loc[rows, column] * 3 if column == "y" else 1 - frame.loc[rows, column]
    return frame


@pytest.mark.parametrize("command", ["evaluate", "compare"])
def test_other_series_help_only_with_what_came_before_the_test(first_shop, command):
    frame = shops()
    others, usual = frame.unique_id != "s0", first_shop(frame, command=command)
    later, earlier = (
        changed(frame, others & rows) for rows in (frame.ds >= MONTHS[60], frame.ds == MONTHS[59])
    )
    assert np.array_equal(first_shop(later, command=command), usual)
    assert not np.array_equal(first_shop(earlier, command=command), usual)


def test_a_series_own_later_values_change_no_forecast(first_shop):
    frame = shops(1)
    usual, found = first_shop(frame), first_shop(changed(frame, frame.ds >= MONTHS[64]))
    assert np.array_equal(found[:5], usual[:5])  # the fifth origin forecasts month 64 first
    assert (found[5] != usual[5]).all()


def test_an_origin_gets_the_known_columns_of_its_steps_and_no_later_ones(first_shop):
    frame = shops(1).assign(promo=lambda frame: frame.promo * (frame.index != 66))
    usual, found = first_shop(frame), first_shop(changed(frame, frame.index == 66, "promo"))
    assert np.array_equal(found[:4], usual[:4])
    for origin, step in ((4, 2), (5, 1), (6, 0)):
        assert found[origin, step, 0] > 1.1 * usual[origin, step, 0]


@pytest.mark.parametrize(
    ("timed", "expected"),
    [(True, {"late": 2, "early": 6, "long": 6}), (False, {"late": 6, "early": 6, "long": 6})],
)
def test_shared_rows_end_before_the_earliest_test_part(tmp_path, timed, expected):
    spans = {"late": (4, 20), "early": (0, 10), "long": (0, 30), "too short": (0, 3)}
    frames = [
        pd.DataFrame({"id": name, "ds": MONTHS[slice(*span)], "y": 1.0}) for name, span in spans.items()
    ]
    pd.concat(frames)[["id", "ds", "y"] if timed else ["id", "y"]].to_csv(tmp_path / "a.csv", index=False)
    table = read_table(str(tmp_path / "a.csv"), ReadOptions(id="id"))
    assert {each.id: len(each) for each in Holdout(Portion(4)).before_any_test(table.series)} == expected
