"""Today's kaf honours what release 0.1 made and printed. Intervals may change; point predictions may not."""

import json
import shutil
from pathlib import Path

import pytest
import yaml
from releases import release

FOLDER = Path(__file__).with_name("0.1.0")
MODELS = json.loads((FOLDER / "models.json").read_text())
INTERFACE = json.loads((FOLDER / "interface.json").read_text())


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FOLDER, tmp_path / "release"))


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


def assert_goes_on(name, model):
    then = MODELS[name]
    assert_holds(release.predictions(f"predict {model}"), then["forecast"])
    assert_holds(release.predictions(f"predict {model} {name}-next.csv"), then["frozen"])
    learning = release.predictions(f"predict {model} {name}-next.csv --learn --save new.kaf")
    assert_holds(learning, then["learning"])
    assert_holds(release.predictions("predict new.kaf"), then["forecast after learning"])


@pytest.mark.parametrize("name", MODELS)
def test_a_model_predicts_and_learns_as_it_did(name, back_end):
    assert MODELS[name]["learning"] != MODELS[name]["frozen"]
    assert_goes_on(name, f"{name}.kaf")


@pytest.mark.parametrize("name", MODELS)
def test_a_model_saved_again_loses_nothing(name):
    release.kaf(f"predict {name}.kaf {name}.csv --learn --save again.kaf")  # no row is new
    facts = release.objects("inspect again.kaf")
    assert facts == release.objects(f"inspect {name}.kaf")
    learnt = ("id", "algo", "rows", "last_time", "dictionary_size", "weights", "settings")
    assert_holds(
        facts, [{key: each[key] for key in learnt if key in each} for each in MODELS[name]["inspect"]]
    )
    assert_goes_on(name, "again.kaf")


@pytest.mark.parametrize("name", MODELS)
def test_resuming_learns_as_it_did(name):
    release.kaf(f"train {name}-next.csv --resume {name}.kaf")
    assert_holds(release.predictions(f"predict {name}.kaf"), MODELS[name]["forecast after learning"])


def test_settings_with_members_give_the_same_model():
    settings = yaml.safe_load(Path("settings.yaml").read_text())
    assert len(settings["members"]) > 1
    (report,) = release.objects("train auto.csv --config settings.yaml -o again.kaf")
    assert_holds(report["settings"], settings)
    assert_holds(release.predictions("predict again.kaf auto-next.csv --learn"), MODELS["auto"]["learning"])


def test_every_option_and_filter_is_still_there():
    now = release.options()
    for command, options in INTERFACE["options"].items():
        assert set(options) <= set(now[command]), command
    assert set(INTERFACE["algos"]) <= {each["algo"] for each in release.objects("algos")}


@pytest.mark.parametrize("command", INTERFACE["columns"])
def test_columns_keep_their_names_and_places(command):
    then = INTERFACE["columns"][command]
    assert release.columns(command)[: len(then)] == then


@pytest.mark.parametrize("command", INTERFACE["keys"])
def test_every_key_is_still_printed(command):
    assert set(INTERFACE["keys"][command]) <= set(release.keys(command))


def test_python_keeps_its_names_and_parameters():
    now, then = release.exported(), INTERFACE["python"]
    assert set(then["names"]) <= set(now["names"])
    assert set(then["predictions"]) <= set(now["predictions"])
    for name, parameters in then["methods"].items():
        positional, keyword = now["methods"][name].values()
        assert positional[: len(parameters["positional"])] == parameters["positional"], name
        assert set(parameters["keyword"]) <= {*positional, *keyword}, name
