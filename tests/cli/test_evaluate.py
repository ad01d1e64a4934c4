import numpy as np
import pytest
from examples import IDS, cells, dated, interleaved, wave, write

from kaf_cli import Forecaster
from kaf_cli.workflows.lineup import USUAL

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
    [report] = kaf("evaluate", "--horizon", 4, "--json", stdin="\n".join(map(str, range(0, 200, 2)))).json
    assert report["mse"] == pytest.approx(0, abs=1e-20)
    assert [step["naive_mae"] for step in report["steps"]] == [2, 4, 6, 8]
    assert [step["naive_mase"] for step in report["steps"]] == [1, 2, 3, 4]
    assert report["count"] == 27 * 4


def test_rolling_origins_learn_only_what_is_known(kaf, data):
    [report] = kaf("evaluate", data, "--algo", "rls", "--horizon", 5, "--level", 80, "--json").json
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
    assert [(line.split()[0], line.split()[-1]) for line in lines[2:4]] == [("rls", "2"), ("naive", "0")]
