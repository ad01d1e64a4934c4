import numpy as np
import pandas as pd
import pytest
from examples import IDS, cells, dated, interleaved, wave, write

from kaf_cli import Forecaster
from kaf_cli.models.options import ALGOS
from kaf_cli.workflows.entrants import USUAL, entrants_of

VALUES = wave(200)


@pytest.fixture
def data(kaf):
    return write("data.csv", dated(VALUES))


@pytest.mark.parametrize(
    ("options", "cut"), [([], 140), (["--test", "0.1"], 180), (["--test", 7, "--frozen"], 193)]
)
def test_the_error_is_that_of_a_model_trained_on_the_first_part(kaf, options, cut):
    [report] = kaf("evaluate", "--algo", "sm-kap", "--json", *options, stdin="\n".join(cells(VALUES))).json
    made = Forecaster.fit(VALUES[:cut], algo="sm-kap").update(VALUES[cut:], learn="--frozen" not in options)
    assert report["mse"] == pytest.approx(np.mean((VALUES[cut:] - made.prediction) ** 2), rel=1e-12)
    assert (report["count"], report["training_error"]) == (200 - cut, False)


def test_on_a_ramp_an_exact_forecaster_scores_zero_and_naive_the_step(kaf):
    ramp = "\n".join(map(str, range(0, 200, 2)))
    [report] = kaf("evaluate", "--horizon", 4, "--quantiles", "0.1,0.9", "--json", stdin=ramp).json
    assert [report[key] for key in ("rmse", "bias", "wql")] == pytest.approx([0, 0, 0], abs=1e-6)
    assert [step["naive_mae"] for step in report["steps"]] == [2, 4, 6, 8]
    assert [step["naive_mase"] for step in report["steps"]] == [1, 2, 3, 4]
    assert report["count"] == 27 * 4


def test_rolling_origins_learn_only_what_is_known(kaf):
    options = ("--algo", "rls", "--horizon", 5, "--level", 80, "--json")
    [report] = kaf("evaluate", *options, stdin="\n".join(cells(VALUES))).json
    forecaster, errors = Forecaster.fit(VALUES[:140], algo="rls", horizon=5), []
    for origin in range(140, 196):
        errors.append(VALUES[origin : origin + 5] - forecaster.forecast(5).prediction)
        forecaster.update(VALUES[origin])
    assert [step["mae"] for step in report["steps"]] == pytest.approx(np.abs(errors).mean(axis=0))
    assert 0.65 < report["coverage"] < 0.95


def test_a_saved_model_on_its_own_data_has_a_training_error(kaf, data):
    kaf("train", data, "--algo", "rls")
    assert kaf("evaluate", data, "--model", "data.kaf").stdout.startswith("Training error")
    [report] = kaf("evaluate", write("next.csv", dated(wave(48), 200)), "--model", "data.kaf", "--json").json
    assert (report["count"], report["training_error"]) == (48, False)
    grown = write("grown.csv", dated(np.append(VALUES, wave(48))))
    [same] = kaf("evaluate", grown, "--model", "data.kaf", "--test", 48, "--json").json
    assert same | {"seconds": 0} == report | {"seconds": 0}


def test_compare_ranks_every_filter_on_the_same_rows(kaf, data):
    reports = kaf("compare", data, "--json").json
    assert {report["algo"] for report in reports} == set(USUAL)
    assert [report["mse"] for report in reports] == sorted(report["mse"] for report in reports)
    assert len({(report["count"], report["naive_mse"]) for report in reports}) == 1


def test_compare_gives_an_option_to_the_filters_that_have_it(kaf, data):
    reports = kaf("compare", data, "--algos", "KLMS,rls", "--bandwidth", 2, "--horizon", 2, "--json").json
    assert {each["algo"]: each["settings"].get("bandwidth") for each in reports} == {
        "klms": 2,
        "rls": None,
        "naive": None,
    }


def test_compare_sums_up_many_series(kaf):
    data = write("many.csv", interleaved({"a": wave(90), "b": wave(90, seed=1)}), IDS)
    lines = kaf("compare", data, "--algos", "rls").stdout.splitlines()
    assert [(line.split()[0], line.split()[-1]) for line in lines[3:5]] == [("rls", "2"), ("naive", "0")]


def test_the_line_up_is_the_common_filters_unless_all_are_asked_for():
    assert {"auto", "ets", "theta", "sm-kap"} < set(entrants_of({}).requests) < set(ALGOS)
    assert set(entrants_of({}, ["all"]).requests) == set(ALGOS)
    assert set(ALGOS) - set(entrants_of({"raw": True}, ["ALL"]).requests) == {"auto", "ets", "theta"}


def test_the_usual_comparison_runs_with_exogenous_columns(kaf):
    lines = [f"{a},{b}\n" for a, b in zip(cells(wave(60)), cells(wave(60, seed=1)), strict=True)]
    reports = kaf("compare", write("two.csv", lines, "y,wind\n"), "--exog", "wind", "--json").json
    assert {"auto", "rls", "sm-kap"} <= {report["algo"] for report in reports}


def test_bias_and_quantile_loss_are_those_of_the_predictions_written(kaf, data):
    options = ("evaluate", data, "--algo", "rls", "--quantiles", "0.25,0.75")
    [report], written = kaf(*options, "--json").json, kaf(*options, "--predictions", "-")
    actual, mean, low, high = (
        np.array(written.column(each)) for each in ("actual", "prediction", "q0.25", "q0.75")
    )
    losses = [(actual - quantile) * (p - (actual < quantile)) for p, quantile in ((0.25, low), (0.75, high))]
    assert report["wql"] == pytest.approx(2 * np.mean(losses) / np.abs(actual).mean())
    assert report["bias"] == pytest.approx((mean - actual).mean())
    assert report["coverage"] == pytest.approx(((low <= actual) & (actual <= high)).mean())
    assert f"The 50% intervals from q0.25 to q0.75 held {report['coverage']:.1%}" in written.stderr


@pytest.mark.parametrize("horizon", [1, 15])
def test_a_seasonal_series_is_also_compared_with_its_last_season(kaf, data, horizon):
    options = ("evaluate", data, "--algo", "rls", "--season", 12, "--horizon", horizon)
    [report] = kaf(*options, "--json").json
    rows, back = np.arange(139 + horizon, 200), 12 if horizon <= 12 else 24
    expected = np.abs(VALUES[rows] - VALUES[rows - back]).mean()
    assert report["steps"][-1]["seasonal_naive_mae"] == pytest.approx(expected)
    assert "the seasonal naive forecast" in kaf(*options).stdout


def test_ignored_and_planned_rows_are_not_scored(kaf):
    spoilt = VALUES + 1000 * (np.arange(200) // 24 == 7)
    data = write("spoilt.csv", dated(np.append(spoilt, [np.nan] * 10)))
    [report] = kaf("evaluate", data, "--algo", "rls", "--test", 50, "--ignore", "2024-01-08", "--json").json
    assert report["count"] == 50 - 24
    assert report["rmse"] < 2


def test_what_is_known_ahead_lowers_the_error_and_is_told(kaf):
    holidays = pytest.importorskip("holidays")
    rng, days = np.random.default_rng(0), pd.date_range("2022-01-01", "2023-06-30")
    promo, shut = rng.random(len(days)) < 0.15, np.array([day in holidays.DE() for day in days.date])
    sales = 100 + 30 * promo - 80 * shut + rng.normal(0, 3, len(days))
    pd.DataFrame({"day": days, "sales": sales, "promo": promo.astype(int)}).to_csv("shop.csv", index=False)
    options = ("evaluate", "shop.csv", "--column", "sales", "--horizon", 3, "--test", 100, "--known", "promo")
    [known], [both] = kaf(*options, "--json").json, kaf(*options, "--holidays", "DE", "--json").json
    assert both["rmse"] < 0.6 * known["rmse"]
    assert both["effects"]["promo"] == pytest.approx(30, abs=5)


def test_the_worst_of_many_series_come_first(kaf):
    walk = np.random.default_rng(0).normal(size=90).cumsum()
    data = write(
        "many.csv", interleaved({"good": 1000 * wave(90), "bad": walk, "fair": wave(90, noise=1)}), IDS
    )
    lines = kaf("evaluate", data, "--algo", "rls").stdout.splitlines()
    assert lines[1] == "Tested on the last 27 rows of each series."
    assert [line.split()[0] for line in lines[3:6]] == ["bad", "fair", "good"]


def test_a_blend_updates_on_no_more_samples_than_it_has(kaf, data):
    members = "[{algo: rls, window: 2}, {algo: nlms, window: 7}]"
    [report] = kaf("evaluate", data, "--members", members, "--json").json
    assert 0.9 < report["update_share"] <= 1


def test_a_series_that_ended_early_and_so_starves_the_pool_is_told(kaf):
    data = write("two.csv", interleaved({"old": wave(10)}) + interleaved({"long": wave(60)}), IDS)
    assert "fitted on only 14 of 70 rows" in kaf("evaluate", data).stderr


def test_a_few_series_are_described_side_by_side(kaf):
    rng, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=150)
    promo = rng.choice(["none", "flyer"], len(days), p=[0.8, 0.2])
    price = rng.uniform(1, 3, len(days)).round(2)
    usual = 50 + 60 * (days.day_of_week == 5) - 10 * price + rng.normal(0, 0.5, len(days))
    shops = (
        pd.DataFrame({"unique_id": name, "ds": days, "y": usual + lift * (promo == "flyer")})
        for name, lift in (("a", 20), ("b", 40))
    )
    pd.concat(shop.assign(promo=promo, price=price) for shop in shops).to_csv("shops.csv", index=False)
    trained = kaf("train", "shops.csv", "--known", "promo,price").stdout
    first, second = (each["effects"] for each in kaf("inspect", "shops.kaf", "--json").json)
    assert first == pytest.approx({"promo=flyer": 20, "price": -10}, rel=0.15)
    assert second == pytest.approx({"promo=flyer": 40, "price": -10}, rel=0.15)
    for text in (trained, kaf("inspect", "shops.kaf").stdout):
        assert "For every series, it uses a season of 7 steps." in text
        assert "price, for each unit more" in text
        assert "centres" not in text


@pytest.mark.parametrize(
    ("values", "words"), [(wave(140), "a season of 12 steps"), (wave(140, period=1), "no season")]
)
def test_the_seasons_told_are_those_of_the_settings(kaf, values, words):
    assert f"It uses {words}.\n" in kaf("train", write("data.csv", dated(values))).stdout
