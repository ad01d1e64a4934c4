"""Long tables, with an id on each row."""

import json
import pickle

import pytest

from kaf_cli.errors import KafError

LONG = "shop,date,y\n007,2024-01-01,1\n7,2024-01-01,2\n007,2024-01-02,3\n7,2024-01-02,4\n"


def by_id(table):
    return {series.id: series.values.tolist() for series in table.series}


def test_ids_are_text_and_keep_their_order(read):
    assert list(by_id(read(LONG, id="shop")).items()) == [("007", [1, 3]), ("7", [2, 4])]


@pytest.mark.parametrize("name", ["NA", "#12", "Total", "a;b"])
def test_odd_ids(read, name):
    text = LONG.replace("shop", "unique_id").replace("007", name) + f"{name},2024-01-03,5\n"
    assert by_id(read(text)) == {name: [1, 3, 5], "7": [2, 4]}


@pytest.mark.parametrize("text", [LONG.replace("007", "north").replace("7", "south"), LONG])
def test_series_are_never_joined_unasked(read, text):
    with pytest.raises(KafError, match="--id shop "):
        read(text)
    assert by_id(read(text, id="none")) == {None: [1, 2, 3, 4]}


def test_a_likely_id_without_times_is_noted(read):
    assert "--id" in read("sensor,y\n" + "a,1\nb,2\n" * 3).notes[0]


def test_ids_that_are_alike_are_noted(read):
    assert "alike" in read("unique_id,y\nNorth,1\nNORTH,2\n").notes[0]


def test_a_bad_series_fails_alone(read):
    table = read(LONG + "8,2024-01-01,NA\n7,2024-01-03,lots\n007,2024-01-03,5\n", id="1")
    assert by_id(table) == {"007": [1, 3, 5]}
    assert "line 7: 'lots'" in table.failures["7"]
    assert "no usable values" in table.failures["8"]


def test_a_series_travels_and_describes_itself(read):
    table = read(LONG, id="shop")
    summary = pickle.loads(pickle.dumps(table.series[0]))[1:].summary()
    assert json.loads(json.dumps(summary, allow_nan=False))["first_value"] == 3
    assert table.headline() == "Read 4 values from column 'y', in 2 series by 'shop', with times from 'date'."


@pytest.mark.parametrize(
    ("name", "options"), [("unique_id", {}), ("store", {"id": "store"}), ("store", {"id": "1"})]
)
def test_a_text_id_before_numeric_ones_is_data(read, name, options):
    rows = [f"{store},{year},{year % 7}.5\n" for store in ("HQ", "101", "102") for year in range(2000, 2020)]
    table = read("".join([f"{name},year,sales\n", *rows]), **options)
    assert [(series.id, len(series)) for series in table.series] == [("HQ", 20), ("101", 20), ("102", 20)]
