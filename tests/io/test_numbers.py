"""Number formats, missing values and sentinels."""

import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from kaf_cli.errors import KafError


def column(cells, separator="\t"):
    return f"n{separator}value\n" + "".join(f'{n}{separator}"{cell}"\n' for n, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["0.30000000000000004", "1e-320", "-.5", "+7.", "1.5D2"], [0.1 + 0.2, 1e-320, -0.5, 7, 150]),
        (["1,5", "2", "-0,125"], [1.5, 2, -0.125]),
        (["1,234.5", "2,000", "12,34,567"], [1234.5, 2000, 1234567]),
        (["1.234,5", "2.000", "3"], [1234.5, 2000, 3]),
        (["1\u202f234,5", "2 000", "3'000"], [1234.5, 2000, 3000]),
        (["$1.50", "-$2", "$-3", "4 €", "CHF 5", "($6.50)"], [1.5, -2, -3, 4, 5, -6.5]),
        (["12%", "1.5 %"], [12, 1.5]),
        (["−1.5", "2.5-", "３"], [-1.5, -2.5, 3]),
        (["<1", "< 0.5", "3"], [0.5, 0.25, 3]),
        (["1", "", "NA", "nan", "null", ".", "-", "***", "#N/A", "-inf", "1e999"], [1] + [nan] * 10),
        (["1", "ND", "n/e", ":", "M", "unavailable", "2", "3"], [1] + [nan] * 5 + [2, 3]),
        (["-3", "-999", "4000"], [-3, nan, 4000]),
        (["5", "-999", "7", "-99.99", "9999"], [5, nan, 7, nan, nan]),
        (["0", "-9999", "80000"], [0, nan, 80000]),
        (["-1200", "-999", "300"], [-1200, -999, 300]),
        (["800", "999", "9999", "5000"], [800, 999, 9999, 5000]),
    ],
)
def test_cells(read, cells, values):
    assert_array_equal(read(column(cells)).series[0].values, values)


@pytest.mark.parametrize("cell", ["1_000", "12 kg", "1,5", "1.2.3", "2²", "(3", "0x10"])
def test_other_text_is_refused(read, cell):
    with pytest.raises(KafError, match="line 4"):
        read(column(["1.5", "2.5", cell, "3.5"]))


@pytest.mark.parametrize("text", ["1,234\n2,500\n1,750\n", column(["1,234", "2,500"])])
def test_a_comma_that_could_be_either_mark_is_asked_about(read, text):
    with pytest.raises(KafError, match="--decimal , or --thousands ,"):
        read(text)
    assert read(text, decimal=",").series[0].values[0] == 1.234
    assert read(text, thousands=",").series[0].values[0] == 1234


@pytest.mark.parametrize(
    ("text", "first", "note"),
    [
        ("20,18\n19,5\n21,07\n", 20.18, "decimal comma"),
        (column(["1,234", "2,500"], ","), 1234, "as 1234"),
        (column(["1,234", "2,500"], ";"), 1.234, "as 1.234"),
        ("rate;value\n0,5;1.234\n0,75;2.500\n", 1234, "as 1234"),
        (column(["<1", "2"]), 0.5, "half"),
    ],
)
def test_a_choice_between_two_readings_is_noted(read, text, first, note):
    table = read(text)
    assert table.series[0].values[0] == first
    assert note in table.notes[0]


def test_one_cell_deep_in_a_file_settles_the_format(read):
    cells = ["1.250"] * 9000
    cells[7001] = "1.250,5"
    assert read(column(cells)).series[0].values[[0, 7001]].tolist() == [1250, 1250.5]


def test_missing_words_and_sentinels_can_be_given(read):
    text = column(["1", "off", "-1", "-999"])
    assert_array_equal(read(text, missing="OFF", sentinels="-1").series[0].values, [1, nan, nan, -999])
    assert_array_equal(read(text, missing="off,-1", sentinels="none").series[0].values, [1, nan, nan, -999])


def test_a_sentinel_that_first_appears_after_training(read):
    saved = read("5\n6\n7\n").schema
    assert_array_equal(read("-999\n999\n", saved).series[0].values, [nan, 999])
