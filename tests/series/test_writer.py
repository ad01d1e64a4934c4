import io
import json

import numpy as np
import pytest
from numpy import nan

from kaf_cli.io.writer import PredictionWriter, write_csv

ROWS = (
    ["1", "2", "3"],
    np.array([1.0, nan, 9.0]),
    np.array([0.1 + 0.2, 2.0, 3.0]),
    np.zeros(3),
    np.full(3, 5.0),
)


def output(*rows, file=None, **settings):
    file = file or io.BytesIO()
    defaults = {"label_column": "step", "future": False, "intervals": False}
    writer = PredictionWriter(file, **defaults | settings)
    if rows:
        writer.write(*rows)
    writer.close()
    return file.getvalue()


def test_rows_with_ids_and_intervals():
    assert output(
        ["=A1", "+44", 'a,"b"'], *ROWS, id_columns=["shop"], intervals=True
    ).decode().splitlines() == [
        "shop,step,actual,prediction,error,lower,upper,anomaly",
        "'=A1,1,1.0,0.30000000000000004,0.7,0.0,5.0,0",
        "+44,2,,2.0,,0.0,5.0,",
        '"a,""b""",3,9.0,3.0,6.0,0.0,5.0,1',
    ]


def test_future_rows():
    written = output(
        "@a", ["2024"], None, np.ones(1), id_columns=["id"], label_column="time", future=True, escape=False
    )
    assert written == b"id,time,prediction\n@a,2024,1.0\n"


def test_json_has_nulls_and_whole_numbers():
    lines = output('a"%s', *ROWS, id_columns=["shop"], intervals=True, kind="json").decode().splitlines()
    assert lines[1] == json.dumps(
        {
            "id": 'a"%s',
            "step": 2,
            "actual": None,
            "prediction": 2.0,
            "error": None,
            "lower": 0.0,
            "upper": 5.0,
            "anomaly": None,
        }
    )
    assert lines[2].endswith('"anomaly": 1}')


def test_the_header_needs_no_rows():
    assert output() == b"step,actual,prediction,error\n"


def test_parquet():
    parquet = pytest.importorskip("pyarrow.parquet")
    table = parquet.read_table(
        io.BytesIO(output("=a", *ROWS, id_columns=["id"], intervals=True, kind="parquet"))
    )
    assert table.select(["id", "step", "error", "anomaly"]).to_pydict() == {
        "id": ["=a"] * 3,
        "step": [1, 2, 3],
        "error": [0.7, None, 6.0],
        "anomaly": [0, None, 1],
    }


def test_small_tables():
    file = io.BytesIO()
    write_csv(file, ["name", "-x"], [["-1.5", np.float64(-0.1)], [None, nan]])
    assert file.getvalue() == b"name,'-x\n-1.5,-0.1\n,\n"


def test_several_id_columns_quantiles_and_totals():
    settings = {"id_columns": ("store", "item"), "split_id": lambda id: id.split("|"), "future": True}
    settings |= {"quantiles": (0.1, 0.975), "total": True}
    row = (
        "north|tea",
        ["5"],
        None,
        np.ones(1),
        None,
        None,
        {0.1: np.zeros(1), 0.975: np.full(1, 2.0)},
        ["9"],
    )
    assert (
        output(*row, **settings)
        == b"store,item,step,until,prediction,q0.1,q0.975\nnorth,tea,5,9,1.0,0.0,2.0\n"
    )
    assert json.loads(output(*row, **settings, kind="json")) == {
        "id": "north/tea",
        "store": "north",
        "item": "tea",
        "step": 5,
        "until": 9,
        "prediction": 1,
        "q0.1": 0,
        "q0.975": 2,
    }


def test_escape_characters_reach_a_file_but_no_terminal():
    class Terminal(io.BytesIO):
        def isatty(self):
            return True

    row, settings = (
        ("a\x1b[2J\x9b", ["1"], None, np.ones(1)),
        {"id_columns": ["id"], "future": True, "header": False},
    )
    assert output(*row, **settings) == "a\x1b[2J\x9b,1,1.0\n".encode()
    assert output(*row, file=Terminal(), **settings) == b"a\\x1b[2J\\x9b,1,1.0\n"


def test_numbers_in_bulk_are_spelled_as_one_at_a_time():
    random = np.random.default_rng(0)
    numbers = random.normal(size=3000) * 10.0 ** random.integers(-30, 30, 3000)
    numbers = np.append(numbers, [0.0, -0.0, 1.0, 1e16, 9999999999999998.0, 1e-4, 9.9e-5, 5e-324, 1e100])
    lines = output(None, ["1"] * len(numbers), None, numbers, future=True).decode().splitlines()
    assert lines[1:] == [f"1,{number!r}" for number in numbers.tolist()]
