"""Finding the table, its separator and its columns."""

import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from kaf_cli.errors import KafError, UsageError
from kaf_cli.io.options import ReadOptions

ROWS = "2024-01-01,1.5\n2024-01-02,2.5\n2024-01-03,4\n"
TABLE = "date,sales\n" + ROWS

DATED = {
    "plain": TABLE,
    "no header": ROWS,
    "no final line end": TABLE.strip(),
    "windows": TABLE.replace("\n", "\r\n"),
    "old mac": TABLE.replace("\n", "\r"),
    "doubled returns": TABLE.replace("\n", "\r\r\n"),
    "tabs": TABLE.replace(",", "\t"),
    "bars": TABLE.replace(",", " | "),
    "spaces": TABLE.replace(",", "    "),
    "spaces and decimal commas": TABLE.replace(",", " ").replace(".", ","),
    "semicolons and decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "bare semicolons": ROWS.replace(",", ";").replace(".", ","),
    "declared separator": "sep=;\n" + TABLE.replace(",", ";"),
    "title": "Sales in 2024, by day\n\n" + TABLE,
    "padded title": "Report,\n,\n" + TABLE,
    "comments": "# 1, 2\n% 3\n" + TABLE + "# 2024-01-04,9\n",
    "metadata": "lat,lon,height\n52.5,13.4,38\n\n" + TABLE,
    "pairs of metadata": "Station,Harbour\nExported,2024-05-05\n" + TABLE,
    "a span of years": "Period,2023,2024\n" + TABLE,
    "a span of dates": "From,2024-01-01,2024-01-03\nUnit,EUR\n" + TABLE,
    "units": "date,sales\n,EUR\n" + ROWS,
    "commented header": "# date,sales\n" + ROWS,
    "trailing separators": "date,sales\n" + ROWS.replace("\n", ",\n"),
    "empty rows": TABLE.replace("2.5\n", "2.5\n\n,\n  \n") + ",\n,\n",
    "total": TABLE + "Total,8\n",
    "unlabelled total": TABLE + ",8\n",
    "footer": TABLE + "\nFigures for 2024 are provisional\n1. Without tax\n",
    "header again": TABLE.replace("2.5\n", "2.5\ndate,sales\n"),
    "title and header again": TABLE.replace("2.5\n", "2.5\n\nPage two\ndate,sales\n"),
    "text formulas": TABLE.replace("2024-01-02,2.5", '="2024-01-02",="2.5"'),
    "unclosed quote": 'date,note,sales\n2024-01-01,,1.5\n2024-01-02,,2.5\n2024-01-03,"big,4\n',
    "row numbers": ",date,sales\n0,2024-01-01,1.5\n1,2024-01-02,2.5\n2,2024-01-03,4\n",
    "row names of R": '"date","sales"\n"1",2024-01-01,1.5\n"2",2024-01-02,2.5\n"3",2024-01-03,4\n',
    "line break in a cell": 'date,note,sales\n2024-01-01,"a\nb",1.5\n2024-01-02,5" nail,2.5\n2024-01-03,,4\n',
    "text with commas": "date;note;sales\n2024-01-01;a, b;1,5\n2024-01-02;c, 5;2,5\n2024-01-03;d, e;4\n",
    "newest first": "date,sales\n" + "".join(reversed(ROWS.splitlines(keepends=True))),
}

UNDATED = {
    "one a line": "1.5\n2.5\n4\n",
    "header": "level\n1.5\n2.5\n4\n",
    "header with spaces": "Water level, in m\n1.5\n2.5\n4\n",
    "units": "level\n-\n1.5\n2.5\n4\n",
    "one line": "1.5, 2.5, 4",
    "one line under a name": "level\n1.5 2.5 4\n",
    "double spaced": "1.5\n\n2.5\n\n4\n\n",
    "trailing commas": "1.5,\n2.5,\n4,\n",
    "decimal commas": "1,5\n2,5\n4\n",
    "row numbers": "1,1.5\n2,2.5\n3,4\n",
    "numbered header": ",0\n0,1.5\n1,2.5\n2,4\n",
    "named y": "a,Y \n7,1.5\n3,2.5\n9,4\n",
    "labels": "name,score\nItem 1,1.5\nItem 2,2.5\nItem 3,4\nTotal,8\n",
    "statistics": "n,score\n1,1.5\n2,2.5\n3,4\nMin,1.5\nMax,4\n",
    "remark": "name,score\na,1.5\nb,2.5\nc,4\nAll figures are rounded\n",
    "source": "level\n1.5\n2.5\n4\n\nSource: the harbour\n",
    "numeric metadata": "Points,3\nRate,10\n\nname,score\na,1.5\nb,2.5\nc,4\n",
    "code fence": "```csv\nlevel\n1.5\n2.5\n4\n```\n",
}


@pytest.mark.parametrize("text", DATED.values(), ids=DATED)
def test_spellings_of_a_dated_table(read, text):
    table = read(text)
    summary = table.series[0].summary()
    assert table.series[0].values.tolist() == [1.5, 2.5, 4]
    assert (summary["first_time"], summary["last_time"]) == ("2024-01-01", "2024-01-03")
    assert table.schema.column == ("sales" if "sales" in text else "2")


@pytest.mark.parametrize("text", UNDATED.values(), ids=UNDATED)
def test_spellings_of_bare_values(read, text):
    (series,) = read(text).series
    assert series.values.tolist() == [1.5, 2.5, 4]
    assert series.times is None


@pytest.mark.parametrize("text", [*DATED.values(), *UNDATED.values()], ids=[*DATED, *UNDATED])
def test_a_saved_reading_fits_its_own_file(read, text):
    table = read(text, read(text).schema)
    assert table.series[0].values.tolist() == [1.5, 2.5, 4]
    assert "afresh" not in str(table.notes)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert read(f"date,°C in €\n{ROWS}".encode(encoding)).schema.column == "°C in €"


def test_an_encoding_that_was_given_is_remembered(read):
    content = f"date,цена\n{ROWS}".encode("cp1251")
    assert read(content).schema.column != "цена"
    assert read(content, read(content, encoding="cp1251").schema).schema.column == "цена"


def test_header_of_several_rows(read):
    text = "Price,Close,High\nTicker,XYZ,XYZ\nDate,,\n2024-01-01,1,2\n2024-01-02,3,4\n"
    table = read(text, column=" close")
    assert (table.schema.time_column, table.series[0].values.tolist()) == ("Date", [1, 3])


def test_settings_beside_the_samples(read):
    text = "Length,5,,-0.2,7,\nUnit,V,,-0.1,8,\n,,,00.0,9,\n,,,00.1,8,\n,,,00.2,7,\n"
    assert read(text, column="5", time="4").series[0].values.tolist() == [7, 8, 9, 8, 7]


def test_one_name_over_a_date_and_its_time(read):
    table = read("when load\n2024-01-01 10:00 5\n2024-01-01 11:00 6\n")
    assert (table.schema.column, table.series[0].summary()["last_time"]) == ("load", "2024-01-01T11:00:00")


def test_empty_cells_of_a_lone_column_keep_their_place(read):
    table = read('level\n""\n1\n\n3\n4\n5\n\n\n')
    assert_array_equal(table.series[0].values, [nan, 1, nan, 3, 4, 5])
    assert "1 blank line" in table.notes[0]


def test_further_inputs(read):
    table = read("date,load,temp\n2024-01-02,5,\n2024-01-01,6,20\n", exog=("Temp",))
    assert (table.schema.column, table.schema.exog) == ("load", ("temp",))
    assert_array_equal(table.series[0].exog, [[20], [nan]])


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ("20,18\n21,5\n19,7\n", {"sep": "comma", "column": "2"}, [18, 5, 7]),
        ("1,18\n2,5\n3,7\n", {"sep": "none"}, [1.18, 2.5, 3.7]),
        ("0\n5\n6\n", {"header": "1"}, [5, 6]),
        ("9\n9\n5\n6\n", {"skip_rows": 2}, [5, 6]),
        ("a:b\n5:1\n6:9\n", {"sep": ":", "column": "a"}, [5, 6]),
        ("2024-01-02,1\n2024-01-01,2\n", {"time": "none"}, [1, 2]),
    ],
)
def test_overrides(read, text, options, values):
    assert read(text, **options).series[0].values.tolist() == values


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "no data"),
        ("date,sales\n", {}, "no rows of numbers"),
        ("a,b\n5,1.5\n3,2.5\n", {}, "--column: 'a', 'b'"),
        (TABLE, {"column": "cost"}, "no column 'cost' for --column; the columns are 'date', 'sales'"),
        (TABLE, {"column": "2", "exog": ("sales",)}, "given twice"),
        (TABLE.replace("2.5", "high"), {}, "data.csv, line 3: 'high' in column 'sales' is not a number"),
        (TABLE.replace("1.5", "about 2"), {}, "line 2: 'about 2'"),
        (TABLE + "2024-01-04,oops\n", {}, "line 5: 'oops'"),
        (TABLE.replace("2.5", "2,5"), {}, "line 3: it has 3 cells where the table has 2"),
        (TABLE.replace("01-02", "02-30"), {}, "line 3: '2024-02-30' is not a time"),
        (TABLE.replace("2.5\n", "2.5\nTotal,4\n"), {}, "line 4: 'Total'"),
        ("1\n2\nthree\n4\n", {}, "line 3: 'three'"),
        ("1\n2\n3\nfour\n", {}, "line 4: 'four'"),
        ("a b y\n1 5 3\n2 6\n7 7 4\n", {}, "line 3: it has 2 cells"),
        ("t,y\n1,900 W\n2,950 W\n3,1.1 kW\n", {}, "line 4: '1.1 kW'"),
        (bytes(range(256)), {}, "not text"),
    ],
)
def test_refusals_name_the_cause(read, text, options, message):
    with pytest.raises(KafError, match=message):
        read(text, **options)


def test_bad_lines_can_be_skipped(read):
    messages = []
    table = read(TABLE.replace("2.5", "high"), on_bad_line=messages.append)
    assert table.series[0].values.tolist() == [1.5, 4]
    assert len(messages) == 1 and "line 3" in messages[0]


@pytest.mark.parametrize(
    "option",
    [
        "sep",
        "decimal",
        "thousands",
        "encoding",
        "header",
        "date_format",
        "date_order",
        "sentinels",
        "frequency",
        "gaps",
    ],
)
def test_nonsense_in_an_option_is_a_usage_error(option):
    with pytest.raises(UsageError, match=f"--{option.replace('_', '-')} must be"):
        ReadOptions(**{option: "nonsense"})
