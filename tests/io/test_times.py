"""Time formats, the choice of the time column, order and repeats."""

import pytest

from kaf_cli.errors import KafError
from kaf_cli.series.timeline import Timeline


def labels(table):
    (series,) = table.series
    return Timeline.start(series).advance(series).labels()


def dated(cells, name="time"):
    return f"{name},load\n" + "".join(f'"{cell}",{5 + n % 3}\n' for n, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cell", "label"),
    [
        ("2024-03-15", "2024-03-15"),
        ("2024/3/5", "2024-03-05"),
        ("1066-10-14", "1066-10-14"),
        ("15.03.2024 7:05", "2024-03-15T07:05:00"),
        ("3/15/2024 12:30:00 AM", "2024-03-15T00:30:00"),
        ("3/15/99 1 pm", "1999-03-15T13:00:00"),
        ("15-Mar-24", "2024-03-15"),
        ("15MAR2024:10:00:00", "2024-03-15T10:00:00"),
        ("15. März 2024", "2024-03-15"),
        ("March 15th, 2024", "2024-03-15"),
        ("Fri, 15 Mar 2024 10:00:00 GMT", "2024-03-15T10:00:00+00:00"),
        ("Fri Mar 15 10:00:00 CET 2024", "2024-03-15T10:00:00"),
        ("2024-03-15T10:00:00.25-0330", "2024-03-15T10:00:00.250-03:30"),
        ("2024-03-15 10:00:00.123456789Z", "2024-03-15T10:00:00.123456+00:00"),
        ("2024-03-15 24:00", "2024-03-16T00:00:00"),
        ("15.03.2024 10:00 - 15.03.2024 11:00", "2024-03-15T10:00:00"),
        ("2024年3月15日", "2024-03-15"),
        ("Fr. 15.03.2024", "2024-03-15"),
        ("15 de marzo de 2024", "2024-03-15"),
        ("10:30 15/03/2024", "2024-03-15T10:30:00"),
        ("03/15/24 10H", "2024-03-15T10:00:00"),
        ("Mar 15, 2024 @ 10:00:00.000", "2024-03-15T10:00:00"),
        ("[15/Mar/2024:10:00:00 +0100]", "2024-03-15T10:00:00+01:00"),
        ("20240315:1010", "2024-03-15T10:10:00"),
        ("2024-S2", "2024-07"),
        ("2021-W01-3", "2021-01-06"),
        ("2024-03", "2024-03"),
        ("Mar 2024", "2024-03"),
        ("2024M03", "2024-03"),
        ("2024 Q2", "2024-04"),
        ("2021-W01", "2021-01-04"),
        ("1700", "1700"),
        ("202403", "2024-03"),
        ("20240315", "2024-03-15"),
        ("2024031510", "2024-03-15T10:00:00"),
        ("20240315T103000Z", "2024-03-15T10:30:00+00:00"),
        ("1710496800", "2024-03-15T10:00:00+00:00"),
        ("1710496800500", "2024-03-15T10:00:00.500+00:00"),
        ("1710496800000001000", "2024-03-15T10:00:00.000001+00:00"),
        ("-2.5e-10", "-2.5e-10"),
    ],
)
def test_formats(read, cell, label):
    assert labels(read(dated([cell]))) == [label]


@pytest.mark.parametrize(
    ("text", "options", "last"),
    [
        ("Year,Month,Day,load\n2023,12,31,5\n2024,1,1,7\n", {}, "2024-01-01"),
        ("month,year,load\nDec,2023,5\nJan,2024,7\n", {}, "2024-01"),
        ("2023 11 5.5\n2023 12 7.5\n2024 1 6.5\n", {}, "2024-01"),
        ("2023.0,12.0,9,5\n2024.0,1.0,3,7\n", {"time": "1,2", "column": "4"}, "2024-01"),
        ("Date;Time;load\n31/12/2023;23:00:00;5\n01/01/2024;00:00:00;7\n", {}, "2024-01-01T00:00:00"),
        ("date,hour,load\n2024-01-01,1,5\n2024-01-01,2,7\n", {}, "2024-01-01T02:00:00"),
        ("t,start,end,y\n1,2024-01-01,2024-02-01,5\n2,2024-01-02,2024-02-02,7\n", {}, "2024-01-02"),
        ("Date;Time;load\n31/12/2023;22.00.00;5\n31/12/2023;23.00.00;7\n", {}, "2023-12-31T23:00:00"),
        ("date,time,load\n2024-01-01,30,5\n2024-01-01,100,7\n", {}, "2024-01-01T01:00:00"),
        ("date,time,load\n20240101,93000,5\n20240101,100000,7\n", {}, "2024-01-01T10:00:00"),
        ("date,settlement_period,load\n2024-01-01,3,5\n2024-01-01,4,7\n", {}, "2024-01-01T01:30:00"),
        ("Date Time load\n15 Mar 2024 11:00 AM 5\n15 Mar 2024 1:00 PM 7\n", {}, "2024-03-15T13:00:00"),
        ("year,quarter,load\n2023,3,5\n2023,4,7\n", {}, "2023-10"),
        ("year,period,load\n2023,M11,5\n2023,M12,7\n", {}, "2023-12"),
        ("year,week,load\n2024,1,5\n2024,2,7\n", {}, "2024-01-08"),
        ("YEAR,DOY,load\n2024,59,5\n2024,60,7\n", {}, "2024-02-29"),
        ("timestamp_start,timestamp_end,load\n202401010000,202401010030,5\n", {}, "2024-01-01T00:00:00"),
        (dated(["1960.75", "1960.833", "1960.917"]), {}, "1960-12"),
        (dated(["1960.09", "1960.1", "1960.11"], "date"), {}, "1960-11"),
        (dated(["11.2023", "12.2023", "01.2024"], "Monat"), {}, "2024-01"),
        (dated(["2010/11", "2011/12", "2012/13"], "year"), {}, "2012"),
        (dated(["240228", "240229", "240301"], "date"), {}, "2024-03-01"),
        (dated(["191001", "191002", "191003"], "date"), {}, "1910-03"),
        (dated(["Nov-39", "Dec-39", "Jan-40"]), {}, "1940-01"),
        (dated(["Nov-99", "Dec-99", "Jan-00"]), {}, "2000-01"),
        (dated(["1800.1", "1800.2", "1800.3", "1800.4", "1800.5"]), {}, "1800.5"),
        ("1990,12\n1991,15\n1992,11\n", {}, "1992"),
        ("1700000000,12\n1700000060,15\n", {}, "2023-11-14T22:14:20+00:00"),
        (dated(["45292", "45293.5"], "date"), {}, "2024-01-02T12:00:00"),
        (dated(["0.5", "1.5"], "x"), {"time": "x"}, "1.5"),
        (dated(["0:59:59", "1:00:00"]), {"time": "1"}, "3600"),
        (dated(["2024|060"]), {"date_format": "%Y|%j", "time": "1"}, "2024-02-29"),
        (dated(["60", "120"]), {"date_format": "epoch-s"}, "1970-01-01T00:02:00+00:00"),
    ],
)
def test_time_columns(read, text, options, last):
    assert labels(read(text, **options))[-1] == last


@pytest.mark.parametrize(
    "text",
    [
        "year\n1990\n1991\n1992\n",
        "time,y\n9,1\n2,2\n7,3\n1,4\n",
        "T,y\n1.5,1\n2.5,2\n",
        "cost,y\n1900,1\n1950,2\n1960,3\n",
    ],
)
def test_numbers_that_are_not_times(read, text):
    assert read(text).schema.time_column is None


@pytest.mark.parametrize(
    ("cells", "last"),
    [
        ([f"01/{month:02}/{year}" for year in (2022, 2023) for month in range(1, 13)], "2023-12-01"),
        ([f"{month:02}/01/{year}" for year in (2022, 2023) for month in range(1, 13)], "2023-12-01"),
        ([f"{day:02}/03/2024 {hour}:00" for day in (1, 2) for hour in range(24)], "2024-03-02T23:00:00"),
        ([f"24-03-{day:02}" for day in range(1, 32)] + ["24-04-01"], "2024-04-01"),
        ([f"{day:02}/03/24" for day in range(1, 32)], "2024-03-31"),
    ],
)
def test_the_order_with_even_steps_is_taken_and_noted(read, cells, last):
    table = read(dated(cells))
    assert labels(table)[-1] == last
    assert "--date-order" in table.notes[0]


def test_date_order_can_be_given(read):
    assert labels(read(dated(["01/02/2024"]), date_order="dmy")) == ["2024-02-01"]


def test_dates_whose_order_nothing_settles_are_asked_about(read):
    with pytest.raises(KafError, match="--date-order"):
        read(dated(["01/02/2024", "02/01/2024"]))


def test_sorting_is_stable_and_by_instant(read):
    text = "t,y\n2024-10-27T02:00+01:00,3\n2024-10-27T02:30+02:00,1\n2024-10-27T02:30+02:00,2\n"
    (series,) = read(text).series
    assert series.values.tolist() == [1, 2, 3]
    assert "sorted" in series.notes[0] and "1 repeated time" in series.notes[1]


@pytest.mark.parametrize(("rule", "values"), [("mean", [2, 5]), ("sum", [4, 5]), ("last", [3, 5])])
def test_repeats_can_be_merged(read, rule, values):
    text = "2024-01-01,1\n2024-01-01,3\n2024-01-01,NA\n2024-01-02,5\n"
    assert read(text, repeats=rule).series[0].values.tolist() == values
