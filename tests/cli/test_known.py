"""What is known ahead, and the ways to say what to forecast."""

from pathlib import Path

import numpy as np
import pytest
from commands import on_terminal
from examples import dated, hours, wave, write

from kaf_cli import Forecaster

PROMO = (np.random.default_rng(1).random(166) < 0.25).astype(int)
PROMO[160:] = 0, 1, 0, 0, 1, 0
TIMES, HEADER = hours(166), "shop,time,sold,promo\n"
SHOPS = {"a": 20, "b": 50}
SOLD = {
    shop: base + 10 * PROMO + np.random.default_rng(base).normal(0, 0.3, 166) for shop, base in SHOPS.items()
}
EXPECTED = pytest.approx([base + 10 * promo for base in SHOPS.values() for promo in PROMO[160:]], abs=1.5)
TRAIN = ("--id", "shop", "--column", "sold", "--known", "promo", "--algo", "rls", "-o", "m.kaf")


def sales(start, stop, *, empty=False):
    return [
        f"{shop},{TIMES[row]},{'' if empty else SOLD[shop][row]},{PROMO[row]}\n"
        for shop in SHOPS
        for row in range(start, stop)
    ]


def plan(rows=range(160, 166), shops=SHOPS):
    return write(
        "plan.csv",
        [f"{PROMO[row]},{TIMES[row]},{shop}\n" for row in rows for shop in shops],
        "promo,time,shop\n",
    )


@pytest.fixture
def model(kaf):
    kaf("train", write("sales.csv", sales(0, 160), HEADER), *TRAIN)
    return "m.kaf"


def test_a_future_file_is_matched_by_id_and_time(kaf, model):
    done = kaf("predict", model, "--future", plan())
    assert done.column("prediction") == EXPECTED
    assert [row["time"] for row in done.rows] == TIMES[160:] * 2
    first_two = [row for row in done.rows if row["time"] in TIMES[160:162]]
    assert kaf("predict", model, "--future", plan(), "--horizon", 2).rows == first_two
    assert kaf("predict", model, "--future", plan(), "--until", TIMES[161]).rows == first_two


def test_empty_rows_at_the_end_are_the_plan_wherever_they_are_given(kaf, model):
    expected = kaf("predict", model, "--future", plan()).column("prediction")
    assert (
        kaf("predict", model, write("next.csv", sales(160, 166, empty=True), HEADER)).column("prediction")
        == expected
    )
    kaf("train", write("sales.csv", sales(0, 160) + sales(160, 166, empty=True), HEADER), *TRAIN)
    done = kaf("predict", model)
    assert (done.column("prediction"), done.stderr) == (expected, "")
    assert Forecaster.load(model, "a").forecast().prediction.tolist() == expected[:6]


def test_empty_rows_before_the_future_are_passed_and_left_out_of_a_total(kaf):
    kaf("train", write("sales.csv", sales(0, 160) + sales(160, 162, empty=True), HEADER), *TRAIN)
    steps = kaf("predict", "m.kaf", "--future", plan(range(162, 166)))
    assert steps.column("prediction") == pytest.approx([20, 20, 30, 20, 50, 50, 60, 50], abs=1.5)
    total = kaf("predict", "m.kaf", "--future", "plan.csv", "--total")
    assert total.column("prediction") == pytest.approx(
        np.reshape(steps.column("prediction"), (2, 4)).sum(axis=1)
    )
    assert [(row["time"], row["until"]) for row in total.rows] == [(TIMES[162], TIMES[165])] * 2


def test_what_a_plan_lacks_is_named(kaf, model):
    assert kaf("predict", model, code=1).stderr.count("needs their next values") == 1
    assert f"no row for {TIMES[161]}" in kaf("predict", model, "--future", plan([160, 162]), code=1).stderr
    one_shop = kaf("predict", model, "--future", plan(shops="a"), code=1)
    assert "series 'b'" in one_shop.stderr
    assert len(one_shop.rows) == 6
    bare = write("bare.csv", [f"a,{TIMES[160]}\n"], "shop,time\n")
    assert "'promo'" in kaf("predict", model, "--future", bare, code=1).stderr


def test_a_future_that_is_of_no_use_draws_a_warning(kaf):
    kaf("train", write("sales.csv", sales(0, 160), HEADER), *TRAIN[:4], "--algo", "naive")
    done = kaf("predict", "sales.kaf", "--future", plan(), "-q")
    assert len(done.rows) == 12
    assert "train with --known" in done.stderr


def test_a_config_file_takes_the_forecast_options(kaf, model):
    Path("c.yaml").write_text(f"future: {plan()}\nquantiles: [0.1, 0.9]\ntotal: true\nknown: promo\n")
    done = kaf("predict", model, "--config", "c.yaml")
    assert list(done.rows[0]) == ["shop", "time", "until", "prediction", "q0.1", "q0.9"]
    assert done.rows == kaf("predict", model, "--future", plan(), "--quantiles", "0.1,0.9", "--total").rows


def test_quantiles_are_the_same_from_a_stream_a_file_and_training(kaf):
    lines, asked = dated(wave(90)), ("--quantiles", "0.05,0.95", "--level", 90)
    kaf("train", write("past.csv", lines[:80]), "--algo", "rls")
    done = kaf("predict", "past.kaf", "-", "--learn", *asked, stdin="".join(lines[80:]))
    assert done.column("q0.05") == pytest.approx(done.column("lower"))
    assert done.rows == kaf("predict", "past.kaf", write("all.csv", lines), "--learn", *asked).rows
    assert done.rows == kaf("train", "all.csv", "--resume", "past.kaf", "--predictions", "-", *asked).rows


def test_until_counts_from_the_end_of_the_history(kaf):
    lines = dated(wave(60))
    kaf("train", write("past.csv", lines[:50]), "--algo", "naive")
    Path("c.yaml").write_text("horizon: 1\n")
    done = kaf(
        "predict", "past.kaf", write("new.csv", lines[50:]), "--until", "2024-01-03", "--config", "c.yaml"
    )
    assert [row["time"] for row in done.rows] == hours(12, 60)


def test_several_ids_keep_their_columns(kaf):
    lines = [f"{shop},{item},{line}" for shop in "ab" for item in (1, 2) for line in dated(wave(20) * item)]
    kaf("train", write("d.csv", lines, "shop,item,time,y\n"), "--id", "shop,item", "--algo", "klms")
    assert [(row["shop"], row["item"]) for row in kaf("predict", "d.kaf").rows] == [
        ("a", "1"),
        ("a", "2"),
        ("b", "1"),
        ("b", "2"),
    ]
    assert kaf("inspect", "d.kaf", "--dictionary", "-").stdout.startswith("shop,item,coefficient,")


def test_a_terminal_gets_a_table_with_few_digits(kaf):
    kaf("train", write("d.csv", dated(np.full(20, 1234.56789))), "--algo", "naive")
    shown = on_terminal("predict", "d.kaf", "--horizon", 2, "-q").splitlines()
    assert shown == [f"time{' ' * 17}prediction", *(f"{time}       1,235" for time in hours(2, 20))]
    assert kaf("predict", "d.kaf").column("prediction") == [1234.56789]
