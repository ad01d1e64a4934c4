"""A model's schema, applied to its next file or stream."""

import gzip
import json
from dataclasses import fields

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from kaf_cli.errors import KafError
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.schema import Schema

HEADER = "Export of 2024\n\nDay;Load;Temp\n"
TRAINING = HEADER + "30.01.2024;1.200,5;3\n31.01.2024;900;4\n"
NEXT = "01.02.2024;1.300;5\n02.02.2024;-999;6\n03.02.2024;7,5;7\n"

CONTINUATIONS = {
    "the same export": (HEADER + NEXT).encode(),
    "bare rows": NEXT.encode(),
    "windows": (HEADER + NEXT).replace("\n", "\r\n").encode("utf-16"),
    "marked": (HEADER + NEXT).encode("utf-8-sig"),
    "packed in two members": gzip.compress(HEADER.encode()) + gzip.compress(NEXT.encode()),
    "lone numbers": b"1.300\n\n7,5\n\n",
    "moved columns": b"Temp;load;Day\n5;1.300;01.02.2024\n6;;02.02.2024\n7;7,5;03.02.2024",
    "footer": (HEADER + NEXT + "\nChecked by the office\n").encode(),
    "another dialect": b"Day,Temp,Load\n2024-02-01,5,1300\n2024-02-02,6,-999\n2024-02-03,7,7.5\n",
}


@pytest.fixture
def saved(read):
    schema = read(TRAINING, column="Load").schema
    return Schema.from_json(json.loads(json.dumps(schema.to_json())))


def values_of(batches):
    return np.concatenate([[], *(series.values for batch in batches for series in batch.series)])


def test_a_schema_survives_json_and_describes_its_options(read, saved):
    assert saved == read(TRAINING, column="Load").schema
    described = saved.describe()
    assert set(described) == {field.name.replace("_", "-") for field in fields(ReadOptions)} - {
        "sheet",
        "censored",
    }
    assert [described[key] for key in ("sep", "decimal", "header", "date-order")] == [
        "semicolon",
        ",",
        "3",
        "dmy",
    ]


@pytest.mark.parametrize("name", CONTINUATIONS)
def test_files_and_streams_agree(read, stream, saved, name):
    table = read(CONTINUATIONS[name], saved)
    assert_array_equal(table.series[0].values, [1300, nan, 7.5])
    assert ("afresh" in str(table.notes)) == (name == "another dialect")
    for chunk in (1, 7, 4096):
        assert_array_equal(values_of(stream(CONTINUATIONS[name], saved, chunk)), [1300, nan, 7.5])


def test_one_row_is_read_as_in_training(read, saved):
    assert read("01.02.2024;1.300;5", saved).series[0].summary()["last_time"] == "2024-02-01"


@pytest.mark.parametrize("text", ["", HEADER])
def test_no_rows(read, stream, saved, text):
    assert len(read(text, saved).series[0]) == 0
    assert list(stream(text, saved)) == []


def test_options_beat_the_saved_schema(read, stream, saved):
    assert read(HEADER + NEXT, saved, column="Temp").series[0].values.tolist() == [5, 6, 7]
    assert values_of(stream(HEADER + NEXT, saved, column="Temp")).tolist() == [5, 6, 7]
    assert read(NEXT, saved, date_order="mdy").series[0].summary()["last_time"] == "2024-03-02"


def test_another_column_is_never_taken_silently(read, stream, saved):
    renamed = HEADER.replace("Load", "Wind") + NEXT
    with pytest.raises(KafError, match="no column 'Load'"):
        read(renamed, saved)
    with pytest.raises(KafError, match="no column 'Load'"):
        list(stream(renamed, saved))
    assert "Took column 'b' for the model's 'a'" in str(read("b\n1\n", read("a\n1\n2\n").schema).notes)


def test_metadata_that_changed_is_not_taken_for_rows(read, stream):
    text = "Points,{}\nRate,{}\n\nname,score\na,1.5\nb,2.5\nc,4\n"
    saved = read(text.format(3, 10)).schema
    assert read(text.format(300, 7), saved).series[0].values.tolist() == [1.5, 2.5, 4]
    assert values_of(stream(text.format(300, 7), saved)).tolist() == [1.5, 2.5, 4]
