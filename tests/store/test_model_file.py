import json
import random
import zipfile
from pathlib import Path

import numpy as np
import pytest
from examples import hours, wave
from numpy.testing import assert_allclose

from kaf_cli import Forecaster, KafError
from kaf_cli.filters.registry import FILTERS
from kaf_cli.forecast.pipeline import Pipeline
from kaf_cli.models.ets.bank import EtsBank
from kaf_cli.models.ets.model import Ets
from kaf_cli.models.options import ALGOS
from kaf_cli.store import archive
from kaf_cli.store.archive import DOCUMENT
from kaf_cli.store.collection import Collection

MODELS = Path(__file__).parent.parent / "models"


@pytest.fixture
def path(tmp_path):
    Forecaster.fit(wave(100), algo="sm-kap").save(tmp_path / "m.kaf")
    return tmp_path / "m.kaf"


def contents(path):
    """The document and each record, by their names in the file."""
    with zipfile.ZipFile(path) as file:
        read = {name: file.read(name) for name in file.namelist()}
    return {name: (json.loads if name == DOCUMENT else archive.decode)(each) for name, each in read.items()}


def first_filter(record):
    return record["state"]["ensemble"]["models"]["adaptive"]["filters"]["0"]["member_1"]["filter"]


def rewrite(path, change):
    entries = contents(path)
    change(entries[DOCUMENT], entries["blocks/0"])
    with zipfile.ZipFile(path, "w") as file:
        for name, entry in entries.items():
            file.writestr(name, json.dumps(entry) if name == DOCUMENT else archive.encode(entry))


def load_all(path):
    collection = Collection.load(str(path))
    return {name: Forecaster(collection.series(name), collection.shared) for name in collection}


def saved_again(path, copy):
    """Through objects, and not as the bytes that were read."""
    collection = Collection.load(str(path))
    with copy.open("wb") as file:
        Collection(collection.shared, collection.blocks()).save(file)
    return copy


def assert_goes_on(path, version, *, rebuilt=False):
    """A filter keeps its arithmetic, and so does any model of the present format."""
    expected, forecasters = json.loads((MODELS / f"format-{version}.json").read_text()), load_all(path)
    assert list(forecasters) == list(expected["series"])
    for name, forecaster in forecasters.items():
        context, (predictions, uppers) = forecaster.block.context, np.array(expected["series"][name])
        exog, known = [[0.5] * context.exogs] * len(uppers), expected["known"] if context.knowns else None
        made = forecaster.update(expected["values"], exog, known=known, level=90)
        assert made.times[0] == expected["next_time"]
        if version == 1 or name in FILTERS or (version == archive.VERSION and not rebuilt):
            assert_allclose(made.prediction, predictions, rtol=1e-6, err_msg=name)
        else:  # less than a quarter of the 80% interval's width
            assert (np.abs(made.prediction - predictions) < (uppers - predictions) / 3).all(), name
        # A later release may draw better intervals from the same errors.
        assert made.upper[0] - made.prediction[0] == pytest.approx(uppers[0] - predictions[0], rel=0.3), name


@pytest.mark.parametrize("version", range(1, archive.VERSION + 1))
def test_a_model_of_every_format_opens_and_goes_on(version, back_end):
    assert_goes_on(MODELS / f"format-{version}.kaf", version)


def test_the_present_format_keeps_every_key_number_and_constant(tmp_path):
    """If this fails, saved state or a constant has changed: see docs/architecture.md, under Checks."""
    path = MODELS / f"format-{archive.VERSION}.kaf"
    then, now = contents(path), contents(saved_again(path, tmp_path / "m.kaf"))
    now[DOCUMENT]["written_by"] = then[DOCUMENT]["written_by"]
    np.testing.assert_equal(now, then)


def test_a_model_with_other_constants_is_learnt_again_and_not_misread(tmp_path, monkeypatch):
    path, today = MODELS / f"format-{archive.VERSION}.kaf", Pipeline.constants()
    assert today["ets"]["grid"] == EtsBank.grid.tolist() and today["direct"]["harmonics"]
    monkeypatch.setattr(EtsBank, "grid", EtsBank.grid[:, ::-1].copy())
    monkeypatch.setattr(Ets, "constants", Ets.constants | EtsBank.constants())
    assert_goes_on(path, archive.VERSION, rebuilt=True)


def test_constants_whose_state_cannot_be_learnt_again_change_only_with_the_format():
    with zipfile.ZipFile(MODELS / f"format-{archive.VERSION}.kaf") as file:
        then = json.loads(file.read(DOCUMENT))["constants"]
    now = json.loads(json.dumps(Pipeline.constants()))
    for part in ("calendar", "errors", "bounds"):
        assert now[part] == then[part]
    assert now["ets"]["pool"] == then["ets"]["pool"]


def test_one_series_is_opened_without_reading_the_other_blocks(tmp_path):
    with (
        zipfile.ZipFile(MODELS / f"format-{archive.VERSION}.kaf") as old,
        zipfile.ZipFile(tmp_path / "m.kaf", "w") as new,
    ):
        for name in (DOCUMENT, "pool", "blocks/0"):
            new.writestr(name, old.read(name))
    assert Forecaster.load(tmp_path / "m.kaf", "auto").settings["algo"] == "auto"
    with pytest.raises(KafError, match="damaged"):
        Forecaster.load(tmp_path / "m.kaf", "rls")


def test_the_newest_stored_model_has_every_algo_and_kind_of_member():
    forecasters = load_all(str(MODELS / f"format-{archive.VERSION}.kaf")).values()
    stored = {member.algo for each in forecasters for member in each.block.pipeline.settings[0].members}
    assert stored == {*ALGOS, "pooled", "direct"} - {"auto"}


def test_a_format_1_model_saved_again_loses_nothing(tmp_path):
    first, again = MODELS / "format-1.kaf", saved_again(MODELS / "format-1.kaf", tmp_path / "m.kaf")
    assert contents(again)[DOCUMENT]["version"] == archive.VERSION
    assert_goes_on(again, version=1)
    with zipfile.ZipFile(first) as file:
        entries = json.loads(file.read(DOCUMENT))["series"]
    for entry, forecaster in zip(entries, load_all(str(again)).values(), strict=True):
        assert json.loads(json.dumps(entry["settings"]).replace("_", "-")) == forecaster.settings
        assert (len(forecaster.history), forecaster.facts().samples) == (220, entry["state"]["learnt"])


@pytest.mark.parametrize("algo", ["auto", "sm-kap"])
def test_retuning_a_format_1_model_keeps_its_algo_window_season_and_bounds(kaf, algo):
    given = {"algo": algo, "window": 3, "season": [5], "min": 8.0, "max": 12.0}
    with zipfile.ZipFile(MODELS / "format-1.kaf") as old, zipfile.ZipFile("m.kaf", "w") as new:
        document = json.loads(old.read(DOCUMENT))
        number, entry = next(each for each in enumerate(document["series"]) if each[1]["id"] == algo)
        entry["settings"] |= given | ({} if algo == "auto" else {"lags": [1, 2, 3]})
        new.writestr(DOCUMENT, json.dumps(document | {"series": [entry]}))
        new.writestr("series/0.npy", old.read(f"series/{number}.npy"))
    (report,) = kaf("train", "--resume", "m.kaf", "--retune", "--json").json
    assert given.items() <= report["settings"].items()
    forecaster = Forecaster.load("m.kaf")
    assert not forecaster.block.pipeline.plain[0] and forecaster.forecast().times == [hours(1, 220)[0]]
    made = forecaster.update(wave(244)[220:], np.zeros(24)).prediction
    assert 8 <= made.min() < 8.5 and 11.5 < made.max() <= 12


def test_one_of_many_series_is_loaded_by_its_id():
    assert Forecaster.load(MODELS / "format-1.kaf", "krls").settings["algo"] == "krls"
    with pytest.raises(KafError, match="give one of the model's ids: 'lms'"):
        Forecaster.load(MODELS / "format-1.kaf")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda document, _: document.update(version=99), "a newer kaf .* Upgrade"),
        (lambda document, _: document.update(format="other"), "not a kaf model"),
        (lambda document, _: document.update(series=[]), "damaged"),
        (lambda document, _: document.update(series=["a", "b"]), "damaged"),
        (lambda _, record: record["series"].append(record["series"][0]), "damaged"),
        (lambda _, record: record["series"][0].pop("timeline"), "damaged .'timeline' is missing"),
        (lambda _, record: record["series"][0]["settings"].update(window=10**9), "damaged .--window"),
        (lambda _, record: record["series"][0]["traits"].update(periods=[10**9]), "damaged .--season"),
        (lambda _, record: record["state"]["history"]["kept"].update(values=np.zeros((100, 2))), "damaged"),
        (lambda _, record: record["state"]["history"]["kept"].update(offsets=np.array([0, 101])), "damaged"),
        (lambda _, record: record["state"]["bounds"].update(seen=np.zeros((2, 7))), "damaged"),
        (lambda _, record: first_filter(record).update(size=10**6), "damaged"),
    ],
)
def test_an_altered_model_is_refused(path, change, message):
    rewrite(path, change)
    with pytest.raises(KafError, match=message):
        Forecaster.load(path)


def test_a_model_too_large_to_unpack_is_refused(path, monkeypatch):
    monkeypatch.setattr(archive, "MOST_BYTES", 1000)
    with pytest.raises(KafError, match="would pass the limits"):
        Forecaster.load(path)


def test_damaged_bytes_are_refused_or_harmless(path):
    whole, expected, rng = path.read_bytes(), Forecaster.load(path).forecast(3).prediction, random.Random(0)
    refused = 0
    for trial in range(300):
        place = rng.randrange(len(whole)) if trial % 2 else len(whole) - rng.randrange(1, 200)
        path.write_bytes(whole[:place] + (rng.randbytes(1) + whole[place + 1 :] if trial % 5 else b""))
        try:
            assert Forecaster.load(path).forecast(3).prediction.tolist() == expected.tolist()
        except KafError as error:
            refused += str(path) in str(error)
    assert refused > 200
