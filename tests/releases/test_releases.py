"""Today's kaf honours what each release made and printed."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from releases import release

HOME = Path(__file__).parent
VERSIONS = sorted(path.parent.name for path in HOME.glob("*/models.json"))
MODELS = {version: json.loads((HOME / version / "models.json").read_text()) for version in VERSIONS}
INTERFACES = {version: json.loads((HOME / version / "interface.json").read_text()) for version in VERSIONS}
FILTERS_ALONE = {"exog", "filter", "raw"}  # as is every model of 0.1

every_release = pytest.mark.parametrize("version", VERSIONS)
every_model = pytest.mark.parametrize(
    ("version", "name"), [(version, name) for version in VERSIONS for name in MODELS[version]]
)


def every_command(kind):
    pairs = [(version, command) for version in VERSIONS for command in INTERFACES[version][kind]]
    return pytest.mark.parametrize(("version", "command"), pairs)


@pytest.fixture(autouse=True)
def _in_a_copy(version, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HOME / version, tmp_path / "release"))


def assert_holds(now, then, path=""):
    """`now` has all that `then` had, to rounding. Only objects may have grown."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), path
        for key, value in then.items():
            assert_holds(now[key], value, f"{path}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), path
        for index, value in enumerate(then):
            assert_holds(now[index], value, f"{path}[{index}]")
    else:
        assert now == (pytest.approx(then, rel=1e-6, abs=1e-9) if isinstance(then, float) else then), path


def is_exact(version, name):
    """A filter keeps its arithmetic. The other methods may change."""
    return version == "0.1.0" or name in FILTERS_ALONE


def assert_forecasts(version, name, model, *, after_learning=False):
    """Within a quarter of the old 80% interval's width, or else exactly."""
    then, when = MODELS[version][name], " after learning" * after_learning
    now = release.predictions(release.forecast(model, name, after_learning=after_learning))
    if is_exact(version, name):
        assert_holds(now, then[f"forecast{when}"])
        return
    assert [row[:2] for row in now] == [row[:2] for row in then[f"forecast{when}"]]
    moves = np.array([row[2] for row in now]) - [row[2] for row in then[f"forecast{when}"]]
    assert (np.abs(moves) / then[f"widths{when}"]).max() <= 1 / 4, when


def assert_predicts(version, name, command, then):
    now = release.predictions(command)
    if is_exact(version, name):
        assert_holds(now, then)
        return
    assert [row[:2] for row in now] == [row[:2] for row in then]
    moves = np.array([row[2] for row in now]) - [row[2] for row in then]
    assert np.abs(moves).mean() < np.mean(MODELS[version][name]["widths"]) / 8


def assert_goes_on(version, name, model):
    then, command = MODELS[version][name], f"predict {model} {name}-next.csv"
    assert_forecasts(version, name, model)
    assert_predicts(version, name, command, then["frozen"])
    assert_predicts(version, name, f"{command} --learn --save new.kaf", then["learning"])
    assert_forecasts(version, name, "new.kaf", after_learning=True)


@every_model
def test_a_model_predicts_and_learns_as_it_did(version, name, back_end):
    if back_end == "numpy" and not is_exact(version, name):
        pytest.skip("rebuilding these takes long without the C loops")
    assert MODELS[version][name]["learning"] != MODELS[version][name]["frozen"]
    assert_goes_on(version, name, f"{name}.kaf")


@every_model
def test_a_model_saved_again_loses_nothing(version, name):
    release.kaf(f"predict {name}.kaf {name}.csv --learn --save again.kaf")  # no row is new
    facts, then = release.objects("inspect again.kaf"), MODELS[version][name]["inspect"]
    assert facts == release.objects(f"inspect {name}.kaf")
    learnt = ["id", "algo", "rows", "last_time", "dictionary_size", "weights", "settings"]
    learnt += ["pending_rows", "samples", "updates", "typical_error"] * (version != "0.1.0")
    assert_holds(facts, [{key: each[key] for key in learnt if key in each} for each in then])
    for ours, theirs in zip(facts, then, strict=True):
        assert ours["effects"] == pytest.approx(theirs.get("effects", {}), rel=0.01)
    assert_goes_on(version, name, "again.kaf")


@every_model
def test_resuming_learns_as_it_did(version, name):
    release.kaf(f"train {name}-next.csv --resume {name}.kaf")
    assert_forecasts(version, name, f"{name}.kaf", after_learning=True)


@every_release
def test_settings_with_members_give_the_same_model(version):
    settings = yaml.safe_load(Path("settings.yaml").read_text())
    assert len(settings["members"]) > 1
    (report,) = release.objects("train auto.csv --config settings.yaml -o again.kaf")
    assert_holds(report["settings"], settings)
    then = MODELS[version]["auto"]["learning"]
    assert_predicts(version, "auto", "predict again.kaf auto-next.csv --learn", then)


@pytest.mark.parametrize("version", VERSIONS[1:])
def test_settings_with_known_columns_holidays_and_a_pool_are_still_a_config(version):
    report, *_ = release.objects("train shops.csv --config shops.yaml -o again.kaf")
    assert_holds(report["settings"], yaml.safe_load(Path("shops.yaml").read_text()))


@every_release
def test_every_option_and_filter_is_still_there(version):
    now = release.options()
    for command, options in INTERFACES[version]["options"].items():
        assert set(options) <= set(now[command]), command
    assert set(INTERFACES[version]["algos"]) <= {each["algo"] for each in release.objects("algos")}


@every_command("columns")
def test_columns_keep_their_names_and_places(version, command):
    then = INTERFACES[version]["columns"][command]
    assert release.columns(command)[: len(then)] == then


@every_command("keys")
def test_every_key_is_still_printed(version, command):
    assert set(INTERFACES[version]["keys"][command]) <= set(release.keys(command))


@every_release
def test_python_keeps_its_names_and_parameters(version):
    now, then = release.exported(), INTERFACES[version]["python"]
    assert set(then["names"]) <= set(now["names"])
    assert set(then["predictions"]) <= set(now["predictions"])
    for kind in ("methods", "panel"):
        for name, parameters in then.get(kind, {}).items():
            positional, keyword = now[kind][name].values()
            assert positional[: len(parameters["positional"])] == parameters["positional"], name
            assert set(parameters["keyword"]) <= {*positional, *keyword}, name
