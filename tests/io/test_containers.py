"""gzip, NumPy, Parquet and Excel files."""

import datetime
import gzip
import io
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from kaf_cli.errors import KafError
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.table import read_table

VALUES = [0.1 + 0.2, np.nan, -1.234, np.nan]


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def npy(array):
    return written(lambda file: np.save(file, array))


@pytest.mark.parametrize("shape", [(4,), (4, 1), (1, 4)])
def test_arrays(read, shape):
    assert_array_equal(read(npy(np.reshape(VALUES, shape))).series[0].values, VALUES)


def test_columns_of_arrays(read):
    assert read(npy(np.array([[20, 18], [19, 5]]).T), column="2").series[0].values.tolist() == [19, 5]
    records = np.array([("2024-01-01", 1.5)], dtype=[("day", "M8[D]"), ("load", "f4")])
    assert read(npy(records)).series[0].summary()["last_time"] == "2024-01-01"


def test_parquet(read):
    pytest.importorskip("pyarrow")
    index = pd.date_range("2024-01-01", periods=4, freq="h", tz="Europe/Paris")
    (series,) = read(written(pd.DataFrame({"load": VALUES}, index).to_parquet)).series
    assert_array_equal(series.values, VALUES)
    assert series.summary()["last_time"] == "2024-01-01T03:00:00+01:00"
    assert_array_equal(
        read(written(pd.DataFrame({"y": VALUES[::-1]}).to_parquet)).series[0].values, VALUES[::-1]
    )


def test_workbooks(read):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    for row in (["Report"], [], ["day", "load"], *([datetime.date(2024, 1, day), day / 2] for day in (1, 2))):
        sheet.append(row)
    summary = read(written(book.save)).series[0].summary()
    assert (summary["last_time"], summary["last_value"]) == ("2024-01-02", 1)
    book.copy_worksheet(sheet)["B5"] = 9
    with pytest.raises(KafError, match="--sheet: 'Sheet', 'Data', 'Data Copy'"):
        read(written(book.save))
    assert read(written(book.save), sheet="3").series[0].values.tolist() == [0.5, 9]


def test_a_missing_extra_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(KafError, match=r"kaf-cli\[parquet\]"):
        read(b"PAR1\x15\x04")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"1\n2\n3\n")[:-6], "cut short"),
        (b"\x1f\x8b" + bytes(20), "damaged"),
        (npy(np.zeros(100))[:-8], "not a readable npy"),
        (npy(np.array([{}])), "type object"),
        (npy(np.zeros((2, 2, 2))), "shape"),
        (b"\xd0\xcf\x11\xe0 and so on", "old Excel"),
    ],
    ids=range(6),
)
def test_damaged_and_foreign_files(read, content, message):
    with pytest.raises(KafError, match=message):
        read(content)


def test_paths_that_are_no_file(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(KafError, match="can't be read"):
            read_table(str(path), ReadOptions())
