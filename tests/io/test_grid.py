"""Large clean blocks are read from their bytes, with the same result as cell by cell."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from kaf_cli.errors import KafError
from kaf_cli.io import parser
from kaf_cli.io.cells.grid import Grid

MOMENTS = np.datetime64("1999-12-25T00:00") + np.arange(400) * 90
TIMES = {
    "ISO": [f"{moment}" for moment in MOMENTS],
    "offsets": [f"{moment}:00.5-03:30" for moment in MOMENTS],
    "day first": [f"{moment:%d/%m/%y %H:%M}" for moment in MOMENTS.tolist()],
    "names": [f"{moment:%d %b %Y %H:%M}" for moment in MOMENTS.tolist()],
    "epochs": [str(1_700_000_000_000 + 250 * n) for n in range(400)],
    "seconds": [str((n - 5) / 8) for n in range(400)],
}
CELLS = ["1.5", "-0.0", "", "NA", " 7 ", "+3", "1e3", "-.25", "8.", "<1", "€4", "-", "0." + "123" * 9]


@pytest.mark.parametrize("times", TIMES.values(), ids=TIMES)
@pytest.mark.parametrize("mark", ".,")
def test_both_paths_agree(read, monkeypatch, times, mark):
    cells = [cell.replace(".", mark) for cell in CELLS]
    text = "time;note;y\n" + "".join(f"{time};é;{cells[n % len(cells)]}\n" for n, time in enumerate(times))
    (fast,) = read(text).series
    monkeypatch.setattr(parser, "_FEWEST_FOR_GRID", 10**9)
    (slow,) = read(text).series
    assert fast.values.tobytes() == slow.values.tobytes()
    assert fast.times.labels() == slow.times.labels()


def test_numbers_are_the_nearest_floats(read):
    random = np.random.default_rng(1)
    digits = [str(number) for number in random.integers(1, 10 ** random.integers(1, 19, 50_000))]
    cells = [
        f"{text[:cut]}.{text[cut:]}" for text, cut in zip(digits, random.integers(0, 19, 50_000), strict=True)
    ]
    cells += ["9007199254740993", "9007199254740993.001", "18446744073709551617", "9999999999999999999"]
    assert_array_equal(read("\n".join(cells), sentinels="none").series[0].values, list(map(float, cells)))


def test_quotes_are_taken_off_unless_they_hide_something():
    grid = Grid('"a","1.5"\n"",2', ",", 2)
    assert (grid.is_regular, grid.cells(0), grid.numbers([1], ".")[0].tolist()) == (True, ["a", ""], [1.5, 2])
    for text in ('"a,b"\n"c,d"', '"a""b",1', '",1'):
        assert not Grid(text, ",", 2).is_regular


def test_a_long_row_and_a_short_one_do_not_cancel_out():
    assert Grid("1,2\n3,4", ",", 2).is_regular
    assert not Grid("1,2,3\n4", ",", 2).is_regular


@pytest.mark.parametrize("row", ["2000-02-30T00:00,1", "2000-02-20T00:00,1.2.3", "2000-02-20T00:00,1-2"])
def test_a_bad_cell_has_its_line_number(read, row):
    rows = [f"{time},1.5" for time in TIMES["ISO"]]
    with pytest.raises(KafError, match="line 301:"):
        read("\n".join([*rows[:300], row, *rows[300:]]))
