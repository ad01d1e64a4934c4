"""Made-up files in `exports/`, each with the trouble of one kind of provider."""

from pathlib import Path

import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from kaf_cli.io.options import ReadOptions
from kaf_cli.io.table import read_table
from kaf_cli.series.timeline import Timeline

# The options, the first series' values, and the time that comes next.
EXPORTS = {
    "holiday_dots": ({}, [2.1, 2.14, nan, 2.08, 2.11, 2.2, 2.19, 2.25], "2031-04-21"),
    "three_header_rows": ({"column": "Close"}, [51.5, 52.25, 50.75], "2031-04-15"),
    "newest_first_dollars": ({"column": "Close/Last"}, [11.9, 12.05, 12.4], "2031-04-16"),
    "aligned_without_header": ({"column": "4", "time": "1,2"}, [61.2, 61.85, 62.4], "2031-02"),
    "percent_comments": ({"column": "3", "time": "1,2"}, [-0.412, 0.13, 0.275], "2031-02"),
    "title_and_stars": ({"column": "Mean"}, [-0.07, 0.16, nan], "2031"),
    "padded_sentinels": ({"column": "WIND"}, [4.5, nan, 6.1], "2031-03-02"),
    "below_limit": ({}, [0, 0.5, 14], "2031-01"),
    "metadata_table": ({}, [nan, 8.5, 8.25], "2031-04-11T00:00:00"),
    "ranges_over_clock_change": ({}, [40.5, 39, 38.5, nan, 44], "2031-10-26T05:00:00"),
    "days_backwards": ({}, [810, 770, 730, 700], "2031-04-14T02:00:00"),
    "series_as_rows": ({"id": "Series"}, [30.5, nan, 31, 31.5], "2031-04-10T09:00:03+02:00"),
    "settings_beside_samples": ({"column": "5", "time": "4"}, [-0.004, 0.002, 0.006, -0.002], "2e-05"),
    "row_names_and_years": ({}, [12, 30.5, 18], "1654"),
    "long_format": ({}, [20.5, 640], "2031-04-11T00:00:00"),
    "names_and_units_in_comments": ({"column": "WSPD"}, [4, nan, 5.5], "2031-04-10T03:00:00"),
    "flags_and_remarks": ({"column": "tmax"}, [14.5, 9.5, 6], "2031-01"),
    "years_among_months": ({}, [1.6, 1.7, 1.8, 2, 2.1, 2.3], "2031-04"),
    "constant_update_stamp": ({}, [3.5, nan, 4.1], "2031"),
    "dated_metadata": ({}, [3.5, 9, 7.5, 2], "2031-04-11T06:00:00"),
    "units_in_cells": ({}, [61.5, nan, 63], "2031-04-10T09:15:00"),
    "logger": ({}, [7.5, nan, 8.25], "2031-04-10T10:30:00"),
    "names_far_above": ({"column": "Bond rate"}, [3.5, 3.75, 3.6], "2031-05-31"),
    "rules_and_stacked_header": ({"column": "Gas"}, [nan, 61.85, 62.4], "2031-02"),
}


def path_of(name):
    return str(Path(__file__).with_name("exports") / f"{name}.txt")


@pytest.mark.parametrize("name", EXPORTS)
def test_values_and_next_time(name):
    options, values, next_time = EXPORTS[name]
    series = read_table(path_of(name), ReadOptions(**options)).series[0]
    timeline = Timeline.start(series)
    timeline.advance(series)
    assert_array_equal(series.values, values)
    assert timeline.future(1) == [next_time]


@pytest.mark.parametrize("name", EXPORTS)
def test_the_next_export_needs_no_options(name):
    options, values, _ = EXPORTS[name]
    saved = read_table(path_of(name), ReadOptions(**options)).schema
    table = read_table(path_of(name), ReadOptions(), saved)
    assert_array_equal(table.series[0].values, values)
    assert "afresh" not in str(table.notes)
