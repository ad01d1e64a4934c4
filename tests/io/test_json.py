"""JSON Lines and JSON documents."""

import json

import pytest
from numpy import nan
from numpy.testing import assert_equal

from kaf_cli.errors import KafError

RECORDS = [
    {"day": "2024-01-01", "meter": {"load": 101.125}, "note": 'a 5" nail, "bent'},
    {"meter": {"load": None}, "day": "2024-01-02"},
    {"day": "2024-01-03", "tags": ["a", "b"]},
    {"day": "2024-01-04", "meter": {"load": "7,5"}},
]
LINES = "".join(json.dumps(record) + "\n" for record in RECORDS)
VALUES = [101.125, nan, nan, 7.5]


def streamed(batches):
    return [value for batch in batches for value in batch.series[0].values]


@pytest.mark.parametrize(
    "content",
    [
        LINES,
        LINES.replace("\n", "\r\n\r\n").encode("utf-16"),
        json.dumps(RECORDS),
        json.dumps(RECORDS, indent=2).encode("utf-8-sig"),
        json.dumps({"count": 4, "rows": RECORDS}),
        json.dumps({"daily": {"day": [each["day"] for each in RECORDS], "meter.load": VALUES}}),
    ],
    ids=["lines", "windows", "array", "indented", "wrapped", "columns"],
)
def test_records(read, content):
    table = read(content, decimal=",")
    assert_equal(table.series[0].values, VALUES)
    assert (table.schema.column, table.series[0].times.label(-1)) == ("meter.load", "2024-01-04")


def test_bare_arrays(read):
    assert read("[1.5, 2, 4]").series[0].values.tolist() == [1.5, 2, 4]
    assert read("[[1700000000, 5], [1700000060, 3], [1700000120, 4]]").series[0].values.tolist() == [5, 3, 4]


@pytest.mark.parametrize("chunk", [1, 30, 4096])
def test_lines_in_a_stream(read, stream, chunk):
    saved = read(LINES).schema
    assert_equal(streamed(stream(LINES, saved, chunk)), VALUES)
    assert_equal(streamed(stream(LINES.split("\n", 2)[2], saved, chunk)), VALUES[2:])


def test_a_model_of_csv_takes_json_and_the_other_way_round(read, stream):
    csv, lines = "t,y\n1,5\n2,6\n", '{"y": 5, "t": 1}\n{"y": 6, "t": 2}\n'
    assert streamed(stream(lines, read(csv).schema)) == streamed(stream(csv, read(lines).schema)) == [5, 6]


@pytest.mark.parametrize("chunk", [7, 4096])
@pytest.mark.parametrize("line", [0, 1])
@pytest.mark.parametrize("part", [slice(12), slice(12, None)])
def test_a_cut_record_costs_only_its_line(read, stream, chunk, line, part):
    lines, messages = [f'{{"date": "2024-01-0{n}", "y": {n}}}' for n in (1, 2, 3)], []
    saved = read("\n".join(lines)).schema
    lines[line] = lines[line][part]
    with pytest.raises(KafError, match=f"line {line + 1}: .* is not a whole JSON object"):
        read("\n".join(lines))
    assert streamed(stream("\n".join(lines), saved, chunk, messages.append)) == [2 - line, 3]
    assert len(messages) == 1 and f"line {line + 1}" in messages[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('[{"y": 1},\n{"y": }]', "line 2: the JSON is damaged"),
        ('[{"y": 1}, {"y": "high"}, {"y": 2}]', "row 2: 'high' in column 'y' is not a number"),
        ('{\n"a": [{"y": 1}],\n"b": [{"y": 2}]\n}', "no single table"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(KafError, match=message):
        read(content)
