"""Tables that are not one value a row: several keys, a column for each series, and times in the header."""

import json

import pytest
from numpy import nan
from numpy.testing import assert_equal

from kaf_cli.errors import KafError
from kaf_cli.io.schema import Schema

KEYED = "date,store,item,y\n" + "".join(
    f"2024-01-{day:02},{store},{item},{10 * store + item}\n"
    for day in range(1, 5)
    for store in (1, 2)
    for item in (1, 2, 3)
)
WIDE = "date,tea,jam,note\n2024-01-01,1,10,a\n2024-01-02,2,,b\n2024-01-03,5,30,c\n"
MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
YEAR = ",".join(map(str, range(1, 13)))


def by_id(table):
    return {series.id: series.values.tolist() for series in table.series}


def spans(table):
    return {series.id: (series.times.label(0), series.times.label(-1)) for series in table.series}


def test_several_columns_name_a_series(read):
    table = read(KEYED, id="store,item")
    assert by_id(table) == {f"{s}/{i}": [10 * s + i] * 4 for s in (1, 2) for i in (1, 2, 3)}
    assert (table.schema.id_columns, table.schema.split_id("2/3")) == (("store", "item"), ("2", "3"))


def test_keys_with_slashes_stay_apart(read):
    table = read("a,b,y\nx/y,z,1\nx,y/z,2\nx\\,,3\n", id="a,b")
    keys = [table.schema.split_id(series.id) for series in table.series]
    assert keys == [("x/y", "z"), ("x", "y/z"), ("x\\", "")]
    assert "'b' is empty in some rows" in table.warnings[0]


@pytest.mark.parametrize("options", [{}, {"id": "store"}])
def test_all_the_keys_are_suggested(read, options):
    with pytest.raises(KafError, match="give --id store,item "):
        read(KEYED, **options)


def test_a_suggested_id_can_be_pasted(read):
    name = "The branch of the company that made the sale, in full"
    text = f'date,"{name}",y\n' + "".join(f"2024-01-0{d},{b},1\n" for d in (1, 2) for b in "ab")
    with pytest.raises(KafError, match=f"give --id '{name}' "):
        read(text)
    assert list(by_id(read(text, id=name))) == ["a", "b"]


def test_measurements_are_not_taken_for_keys(read):
    rows = (f"2024-01-{1 + n * 3 // 4:02},{n % 2 + n // 8},{n // 4},{n}\n" for n in (*range(36), 0, 9))
    assert len(read("date,wind,rain,y\n" + "".join(rows)).series) == 1


@pytest.mark.parametrize("column", ["all", "tea,jam"])
def test_a_series_for_each_column(read, stream, column):
    table = read(WIDE, column=column)
    assert_equal(by_id(table), {"tea": [1, 2, 5], "jam": [10, nan, 30]})
    assert table.schema.id_columns == ("series",)
    saved = Schema.from_json(json.loads(json.dumps(table.schema.to_json())))
    (batch,) = stream("2024-01-04,6,40,d\n", saved)
    assert by_id(batch) == {"tea": [6], "jam": [40]}


def test_columns_within_keys(read):
    table = read("shop,t,tea,jam\na,1,5,6\nb,1,7,8\na,2,1,2\n", column="all", id="shop", time="t")
    assert by_id(table) == {"a/tea": [5, 1], "a/jam": [6, 2], "b/tea": [7], "b/jam": [8]}


def test_a_column_that_is_really_called_so_wins(read):
    text = 'all,"a,b",a,b\n1,2,3,4\n5,6,7,9\n'
    assert [by_id(read(text, column=name)) for name in ("all", "a,b")] == [{None: [1, 5]}, {None: [2, 6]}]


def test_a_new_column_is_a_new_series(read):
    saved = read(WIDE, column="all").schema
    assert by_id(read("date,oil,tea\n2024-01-04,3,6\n", saved)) == {"tea": [6], "oil": [3]}


def test_a_bad_cell_fails_only_its_column(read):
    table = read(WIDE.replace("30", "lots"), column="tea,jam")
    assert by_id(table) == {"tea": [1, 2, 5]}
    assert "line 4: 'lots' in column 'jam'" in table.failures["jam"]


def test_years_in_the_header(read):
    text = (
        '"Source","An atlas",\n\n"Updated","2031-06-30",\n\n'
        '"Land","Code","Measure","2027","2028","2029","2030",\n'
        '"Aland","ALA","Output","","1.5","2.5","",\n"Bland","BLA","Output","","","","",\n'
        '"Cland, The","CLA","Output","7","","9","8",\n'
    )
    table = read(text)
    assert_equal(by_id(table), {"Aland": [1.5, 2.5], "Cland, The": [7, nan, 9, 8]})
    assert spans(table) == {"Aland": ("2028", "2029"), "Cland, The": ("2027", "2030")}
    assert (table.schema.id_columns, table.failures) == (("Land",), {})
    assert "1 series without values: 'Bland'" in str(table.notes)


@pytest.mark.parametrize(
    ("header", "first", "last"),
    [
        ("2024-03,2024-02,2024-01", "2024-01", "2024-03"),
        ("1/31/24,2/1/24,2/2/24", "2024-01-31", "2024-02-02"),
        ("1990 [YR1990],1991 [YR1991],1992 [YR1992]", "1990", "1992"),
        ("2000,2005,2010", "2000", "2010"),
        ("2023Q4,2024Q1,2024Q2", "2023-10", "2024-04"),
    ],
)
def test_other_times_in_the_header(read, header, first, last):
    table = read(f"store,item,{header},Total\n1,1,5,6,7,18\n1,2,3,1,2,6\n2,1,8,9,4,21\n")
    assert spans(table) == dict.fromkeys(["1/1", "1/2", "2/1"], (first, last))


def test_a_row_of_units_under_the_years(read):
    assert by_id(read("land,2020,2021,2022\n,kg,kg,kg\nNA,1,5,3\n007,4,2,6\nb,1,1,2\n")) == {
        "NA": [1, 5, 3],
        "007": [4, 2, 6],
        "b": [1, 1, 2],
    }


def test_the_next_export_has_another_year(read, stream):
    saved = read("land,2020,2021,2022\na,1,5,3\nb,4,2,6\n").schema
    text = "land,2021,2022,2023\nb,2,6,7\n"
    (batch,) = stream(text, saved)
    for table in (read(text, saved), batch):
        assert (by_id(table), spans(table)) == ({"b": [2, 6, 7]}, {"b": ("2021", "2023")})


def test_columns_named_by_years_are_series_if_time_runs_down(read):
    text = "date,2024,2025,2026\n2023-01-02,5,6,7\n2023-01-03,8,2,4\n"
    with pytest.raises(KafError, match="--column"):
        read(text)
    assert by_id(read(text, column="all"))["2025"] == [6, 2]


@pytest.mark.parametrize(
    "text",
    [
        f"Year,{MONTHS},Annual\n2030,{YEAR},78\n2031,13,14{',' * 11}\n",
        f"Year,{YEAR}\n2031,13,14{',-999' * 10}\n2030,{YEAR}\nMean,7,8,3,4,5,6,7,8,9,10,11,12\n",
        f"Rain\n\n{'Year,' + MONTHS}\n2030,{YEAR}\n2031,13,14{',***' * 10}\n".replace(",", "  "),
        "Month,2030,2031\n"
        + "".join(f"{m},{n},{n + 12 if n < 3 else ''}\n" for n, m in enumerate(MONTHS.split(","), 1)),
    ],
)
def test_a_grid_of_years_by_months(read, text):
    for table in (read(text), read(text, read(text).schema)):
        assert (by_id(table), spans(table)) == ({None: list(range(1, 15))}, {None: ("2030-01", "2031-02")})


def test_a_grid_of_quarters_or_of_fiscal_years(read):
    assert spans(read("year,Q1,Q2,Q3,Q4\n2030,1,5,3,4\n2031,5,2,,\n")) == {None: ("2030-01", "2031-04")}
    fiscal = f"year,{MONTHS[24:]},{MONTHS[:23]}\n2030/31,{YEAR}\n2031/32,{YEAR}\n"
    assert spans(read(fiscal)) == {None: ("2030-07", "2032-06")}
    with pytest.raises(KafError, match="unclear which year"):
        read(fiscal.replace("/31", "").replace("/32", ""))


def test_a_log_without_numbers_can_be_counted(read):
    text = "when\n" + "".join(
        f"2024-01-0{day} {hour:02}:30:00\n" for day in range(1, 6) for hour in range(1, 24, day)
    )
    with pytest.raises(KafError, match="--repeats count"):
        read(text)
    table = read(text, frequency="1d", repeats="count")
    assert table.series[0].values[:4].tolist() == [23, 12, 8, 6]
    assert table.schema.describe()["gaps"] == "zero"
    assert by_id(read(text, table.schema)) == by_id(table)
