"""Parquet, workbooks, arrays and frames keep their names and types."""

import datetime
import decimal
import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_equal

from kaf_cli.errors import KafError
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.table import read_table, table_from_frame

pytest.importorskip("pyarrow")
pytest.importorskip("openpyxl")

DAYS = pd.date_range("2024-01-01", periods=3)
VALUES = [101.125, 2.5, 4]


def workbook(frame):
    file = io.BytesIO()
    frame.to_excel(file, index=False)
    return file.getvalue()


@pytest.fixture(params=["Parquet", "frame"])
def typed(request, read):
    def table(frame, saved=None, **options):
        if request.param == "frame":
            return table_from_frame(frame, ReadOptions(**options), saved)
        return read(frame.to_parquet(), saved, **options)

    return table


def test_a_name_is_never_a_value(typed):
    assert typed(pd.DataFrame({"0": VALUES})).series[0].values.tolist() == VALUES


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, workbook])
def test_options_for_text_apply_only_to_text(read, write):
    content = write(pd.DataFrame({"day": DAYS, "y": VALUES, "price": ["1,5", "1.200", "3"]}))
    (series,) = read(content, decimal=",", date_format="%d.%m.%Y", exog="price").series
    assert (series.values.tolist(), series.exog[:, 0].tolist()) == (VALUES, [1.5, 1200, 3])
    assert series.times.label(-1) == "2024-01-03"


def test_unused_columns_may_be_of_any_type(typed):
    odd = {"digest": [b"\xc8\x00"] * 3, "tags": [[1], [], [2]], "flag": [True, False, True], "none": None}
    assert typed(pd.DataFrame({"load": VALUES, **odd}, DAYS)).series[0].values.tolist() == VALUES


@pytest.mark.parametrize(
    ("index", "last"),
    [
        (DAYS, "2024-01-03"),
        (pd.Index([day.date() for day in DAYS]), "2024-01-03"),
        (pd.period_range("2023-11", periods=3, freq="M", name="month"), "2024-01"),
        (pd.period_range("2023Q3", periods=3, freq="Q"), "2024-01"),
        (pd.period_range("2021", periods=3, freq="Y"), "2023"),
        (pd.RangeIndex(2001, 2004, name="year"), "2003"),
        (pd.date_range("2024-03-31", periods=3, freq="h", tz="Europe/Oslo"), "2024-03-31T03:00:00+02:00"),
    ],
)
def test_times_in_an_index_or_a_column(typed, index, last):
    frame = pd.DataFrame({"load": VALUES}, index)
    for each in (frame, frame.reset_index()):
        (series,) = typed(each).series
        assert (series.values.tolist(), series.times.label(-1)) == (VALUES, last)


def test_a_stated_zone_is_kept(typed):
    assert typed(pd.DataFrame({"y": VALUES}, DAYS.tz_localize("Asia/Tokyo"))).schema.timezone == "Asia/Tokyo"


def test_a_shuffled_index_is_not_the_value(typed):
    assert typed(pd.DataFrame({"load": VALUES}, [7, 2, 5])).series[0].values.tolist() == VALUES


@pytest.mark.parametrize(
    "cells",
    [
        pd.array([1, None, 3], "Int64"),
        pd.array([1, None, 3], "float64[pyarrow]"),
        np.array([1, -999.9, 3], np.float32),
        [1, np.inf, 3],
        pd.Categorical([1, None, 3]),
        [decimal.Decimal("1.00"), None, decimal.Decimal("3.00")],
        ["1", None, "3"],
    ],
    ids=range(7),
)
def test_kinds_of_number(typed, cells):
    assert_equal(typed(pd.DataFrame({"y": cells})).series[0].values, [1, nan, 3])


def test_ids_keep_their_spelling(typed):
    frame = pd.DataFrame(
        {"shop": pd.Categorical(["007", "7", "007"]), "item": [2**60 + 1, 2**60, 2**60], "y": 1}
    )
    ids = [series.id for series in typed(frame.set_index("shop"), id="shop,item").series]
    assert ids == [f"007/{2**60 + 1}", f"7/{2**60}", f"007/{2**60}"]


def test_a_column_that_starts_late_is_a_series(typed):
    frame = pd.DataFrame({"old": np.arange(3000.0) % 7, "new": [nan] * 2998 + [5, 6], "never": nan})
    assert [series.id for series in typed(frame, column="all").series] == ["old", "new"]


def test_a_bad_cell_is_named_by_its_row(typed):
    with pytest.raises(KafError, match="row 2: '' is not a time"):
        typed(pd.DataFrame({"day": [DAYS[0], None, DAYS[2]], "y": VALUES}))


def test_models_pass_between_text_and_typed_tables(read, stream, typed):
    frame, text = pd.DataFrame({"y": VALUES, "day": DAYS}), "day;y\n30.12.2023;1.200,5\n31.12.2023;7\n"
    assert typed(frame, read(text).schema).series[0].values.tolist() == VALUES
    (batch,) = stream(frame.to_csv(index=False, header=False), typed(frame).schema)
    assert batch.series[0].values.tolist() == VALUES
    (batch,) = stream(frame.to_parquet(), read(text).schema)
    assert batch.series[0].values.tolist() == VALUES


def test_a_folder_of_parts(tmp_path):
    for shop in ("007", "a%2Fb"):
        (folder := tmp_path / f"shop={shop}").mkdir()
        for part, cells in {2: [1, 2], 10: [3.5], 11: [None]}.items():
            pd.DataFrame({"y": cells}).to_parquet(folder / f"part.{part}.parquet")
    (tmp_path / "_SUCCESS").touch()
    table = read_table(str(tmp_path), ReadOptions(id="shop"))
    assert_equal(
        {each.id: each.values for each in table.series}, dict.fromkeys(["007", "a/b"], (1, 2, 3.5, nan))
    )
    pd.DataFrame({"z": [1]}).to_parquet(folder / "part.12.parquet")
    with pytest.raises(KafError, match=r"'part\.12\.parquet' has no column 'y'"):
        read_table(str(tmp_path), ReadOptions())


def test_dates_as_the_names_of_a_sheet(read):
    months = [datetime.datetime(2024, month, 1) for month in (1, 2, 3)]
    (series,) = read(workbook(pd.DataFrame([["tea", *VALUES]], columns=["item", *months]))).series
    assert (series.id, series.values.tolist(), series.times.label(-1)) == ("tea", VALUES, "2024-03-01")


def test_plain_parquet_is_read_without_pandas_and_periods_with_it(save):
    script = (
        "import sys; from kaf_cli.io.options import ReadOptions; from kaf_cli.io.table import read_table\n"
        "for time in ('day', 'month'):\n"
        "    (series,) = read_table(sys.argv[1], ReadOptions(time=time, id='shop')).series\n"
        "    print(series.times.label(-1))\n"
    )
    frame = pd.DataFrame(
        {"day": DAYS, "shop": "a", "y": VALUES, "month": pd.period_range("2023-01", periods=3, freq="M")}
    )

    def run(code, frame):
        return subprocess.check_output(
            [sys.executable, "-c", code, save(frame.to_parquet())], text=True
        ).split()

    assert run(script, frame) == ["2024-01-03", "2023-03"]
    plain = script.replace(", 'month'", ",") + "print('pandas' in sys.modules)"
    assert run(plain, frame.drop(columns="month")) == ["2024-01-03", "False"]
