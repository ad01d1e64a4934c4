import json
import random
import zipfile
from pathlib import Path

import pytest
from examples import wave
from numpy.testing import assert_allclose

from kaf_cli import Forecaster, KafError
from kaf_cli.forecast import model_file
from kaf_cli.forecast.forecaster import load_all

MODELS = Path(__file__).parent.parent / "models"


@pytest.fixture
def path(tmp_path):
    Forecaster.fit(wave(100), algo="sm-kap").save(tmp_path / "m.kaf")
    return tmp_path / "m.kaf"


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    document = json.loads(entries["model.json"])
    change(document)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (entries | {"model.json": json.dumps(document)}).items():
            archive.writestr(name, content)


@pytest.mark.parametrize("version", range(1, model_file.VERSION + 1))
def test_a_model_of_every_format_opens_and_goes_on(version, back_end):
    expected = json.loads((MODELS / f"format-{version}.json").read_text())
    forecasters = load_all(str(MODELS / f"format-{version}.kaf"))
    assert list(forecasters) == list(expected["series"])
    for name, forecaster in forecasters.items():
        made = forecaster.update(
            expected["values"], [[0.5] * forecaster.model.exogs] * len(expected["values"]), level=90
        )
        assert made.times[0] == expected["next_time"]
        assert_allclose([made.prediction, made.upper], expected["series"][name], rtol=1e-6)


def test_one_of_many_series_is_loaded_by_its_id():
    assert Forecaster.load(MODELS / "format-1.kaf", "krls").settings["algo"] == "krls"
    with pytest.raises(KafError, match="give one of the model's ids: 'lms'"):
        Forecaster.load(MODELS / "format-1.kaf")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda document: document.update(version=99), "a newer kaf .* Upgrade"),
        (lambda document: document.update(format="other"), "not a kaf model"),
        (lambda document: document.update(series=[]), "damaged"),
        (lambda document: document["series"][0].pop("timeline"), "damaged .'timeline' is missing"),
        (lambda document: document["series"][0]["settings"].update(window=10**9), "damaged .--window"),
        (lambda document: document["series"][0]["state"].update(recent=[10**12, 1]), "damaged"),
        (lambda document: document["series"][0]["state"]["engine"]["filter"].update(size=10**6), "damaged"),
    ],
)
def test_an_altered_model_is_refused(path, change, message):
    rewrite(path, change)
    with pytest.raises(KafError, match=message):
        Forecaster.load(path)


def test_a_model_too_large_to_unpack_is_refused(path, monkeypatch):
    monkeypatch.setattr(model_file, "MOST_BYTES", 1000)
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
