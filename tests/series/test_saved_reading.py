"""A model's reading, applied to its next file or stream."""

import gzip
import json
import os
from dataclasses import fields

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from kaf_cli.errors import KafError
from kaf_cli.series import Reading, ReadOptions, is_stream, read_table, stream_rows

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
    reading = read(TRAINING, column="Load").reading
    return Reading.from_json(json.loads(json.dumps(reading.to_json())))


def values_of(batches):
    return np.concatenate([[], *(series.values for batch in batches for series in batch.series)])


def test_a_reading_survives_json_and_describes_its_options(read, saved):
    assert saved == read(TRAINING, column="Load").reading
    described = saved.describe()
    assert set(described) == {field.name.replace("_", "-") for field in fields(ReadOptions)} - {"sheet"}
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


def test_options_beat_the_saved_reading(read, stream, saved):
    assert read(HEADER + NEXT, saved, column="Temp").series[0].values.tolist() == [5, 6, 7]
    assert values_of(stream(HEADER + NEXT, saved, column="Temp")).tolist() == [5, 6, 7]
    assert read(NEXT, saved, date_order="mdy").series[0].summary()["last_time"] == "2024-03-02"


def test_another_column_is_never_taken_silently(read, stream, saved):
    renamed = HEADER.replace("Load", "Wind") + NEXT
    with pytest.raises(KafError, match="no column 'Load'"):
        read(renamed, saved)
    with pytest.raises(KafError, match="no column 'Load'"):
        list(stream(renamed, saved))
    assert "Took column 'b' for the model's 'a'" in str(read("b\n1\n", read("a\n1\n2\n").reading).notes)


@pytest.mark.parametrize("text", ["1\n2\n", "level\n1\n2\n", "date,level\n2024-01-01,1\n2024-01-02,2\n"])
def test_a_stream_with_no_saved_reading(stream, text):
    assert values_of(stream(text, None)).tolist() == [1, 2]


@pytest.mark.parametrize("chunk", [5, 4096])
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("02.02.2024;high;1", "not a number"),
        ("soon;1;1", "not a time"),
        ("31.01.2024;1;1", "can't be sorted"),
    ],
)
def test_a_bad_line_stops_a_stream_or_is_skipped(stream, saved, chunk, line, cause):
    text, seen, messages = f"01.02.2024;1;1\n{line}\n03.02.2024;3;1\n", [], []
    with pytest.raises(KafError, match=f"line 2: .*{cause}"):
        seen.extend(stream(text, saved, chunk))
    assert values_of(seen).tolist() == [1]
    assert values_of(stream(text, saved, chunk, messages.append)).tolist() == [1, 3]
    assert len(messages) == 1 and cause in messages[0]


def test_interleaved_ids_can_be_put_back_in_order(read, stream):
    text = "unique_id,ds,y\na,2024-01-02,1\nb,2024-01-01,2\na,2024-01-03,3\nc,2024-01-01,4\nb,2024-01-02,5\n"
    (batch,) = stream(text, read(text).reading)
    assert [series.id for series in batch.series] == ["a", "b", "c"]
    assert values_of([batch])[batch.order].tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("chunk", [3, 4096])
def test_repeats_are_merged_across_reads(read, stream, chunk):
    text = "2024-01-01,1\n2024-01-01,2\n2024-01-02,3\n2024-01-03,4\n2024-01-03,5\n"
    assert values_of(stream(text, read(text, repeats="sum").reading, chunk)).tolist() == [3, 3, 9]


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs paths for pipes")
class TestPipes:
    def test_each_line_is_answered_before_the_next_is_sent(self, saved):
        reader, writer = os.pipe()
        lines = NEXT.splitlines(keepends=True)
        batches = stream_rows(
            f"/dev/fd/{reader}",
            ReadOptions(),
            saved,
            on_bad_line=None,
            on_note=lambda note: None,
            wait=lambda descriptor: os.write(writer, lines.pop(0).encode()),
        )
        assert [(len(next(batches).series[0]), len(lines)) for _ in range(3)] == [(1, 2), (1, 1), (1, 0)]
        os.close(reader)
        os.close(writer)

    def test_a_pipe_is_read_to_its_end_before_deciding(self):
        reader, writer = os.pipe()
        os.write(writer, b"date,y\n02/01/2024,2\n01/01/2024,1\n13/01/2024,3\n")
        os.close(writer)
        assert is_stream(f"/dev/fd/{reader}")
        assert read_table(f"/dev/fd/{reader}", ReadOptions()).series[0].values.tolist() == [1, 2, 3]
        os.close(reader)
