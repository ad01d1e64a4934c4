"""Columns that are known in advance, and tables of the future."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from kaf_cli.errors import KafError
from kaf_cli.io.future import future_from_frame, read_future
from kaf_cli.io.schema import Schema

SALES = "day;price;promo;sales\n30.01.2024;1,5;None;10\n"
SALES += "31.01.2024;;flyer;20\n01.02.2024;2;;30\n02.02.2024;2;None;9\n"


@pytest.fixture
def saved(read):
    return Schema.from_json(json.loads(json.dumps(read(SALES, known="price,promo").schema.to_json())))


def test_numbers_and_categories(read, saved):
    table = read(SALES, known=("price", "promo"))
    assert (table.schema, saved.column) == (saved, "sales")
    assert saved.known_names == ("price", "promo=flyer", "promo=None")
    assert_array_equal(table.series[0].known, [[1.5, 0, 1], [nan, 1, 0], [2, nan, nan], [2, 0, 1]])


@pytest.mark.parametrize("name", ["y", "year", "unique_id"])
def test_a_known_column_gets_no_other_role(read, name):
    schema = read(f"{name},sales\n2001,5\n2002,3\n2003,8\n", known=name).schema
    assert (schema.column, schema.time_column, schema.id_column) == ("sales", None, None)


def test_a_few_numbers_among_words_are_categories(read):
    text = "t,holiday,y\n" + "".join(f"{n},{'a' if n == 2500 else 0},{n % 7}\n" for n in range(9000))
    assert read(text, known="holiday").schema.known_names == ("holiday=0", "holiday=a")


def test_a_word_among_many_numbers_is_a_mistake(read):
    with pytest.raises(KafError, match="line 6: 'free' in column 'price' is not a number"):
        read("price,y\n1.5,1\n2,1\n2.5,1\n3,1\nfree,1\n", known="price")


@pytest.mark.parametrize("chunk", [5, 4096])
def test_an_unseen_category_counts_as_empty_and_is_noted_once(read, stream, saved, chunk):
    text, notes = "03.02.2024;1;tv;5\n04.02.2024;1;Flyer;5\n05.02.2024;1;tv;5\n", []
    streamed = np.vstack([batch.series[0].known for batch in stream(text, saved, chunk, None, notes.append)])
    table = read(text, saved)
    for known, told in ((streamed, notes), (table.series[0].known, table.notes)):
        assert_array_equal(known, [[1, nan, nan], [1, 1, 0], [1, nan, nan]])
        assert len(told) == 1 and "'promo' has 'tv'" in told[0]


def test_spellings_of_a_category_are_one(read):
    table = read("promo,y\nflyer,1\ntv,2\nFLYER.,3\n", known="promo")
    assert table.series[0].known.tolist() == [[1, 0], [0, 1], [1, 0]]


def test_too_many_categories(read):
    with pytest.raises(KafError, match=r"'order' has 101 categories.*limit is 100.*--known"):
        read("order,y\n" + "".join(f"order {n},1\n" for n in range(101)), known="order")


def test_a_category_that_is_mostly_empty_draws_a_warning(read):
    assert "'none'" in read("t,event,y\n1,,5\n2,fair,9\n3,,5\n", known="event").warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "day;price;promo\n03.02.2024;1,5;flyer\n04.02.2024;;None\n",
        "promo,day,price\nNone,2024-02-04,\nflyer,2024-02-03,1.5\n",
        "day;price;promo;sales\n03.02.2024;1,5;flyer;?\n04.02.2024;;None;to come\n",
        '{"day": "2024-02-03", "price": 1.5, "promo": "flyer"}\n{"day": "2024-02-04", "promo": "None"}\n',
    ],
)
def test_a_future_has_times_and_known_columns(save, saved, text):
    (series,) = read_future(save(text), saved).series
    assert series.times.labels() == ["2024-02-03", "2024-02-04"]
    assert_array_equal(series.known, [[1.5, 1, 0], [nan, 0, 1]])
    assert_array_equal(series.values, [nan, nan])


def test_a_future_as_a_frame(saved):
    frame = pd.DataFrame({"promo": ["flyer"], "price": 1.125}, pd.DatetimeIndex(["2024-02-03"], name="day"))
    assert future_from_frame(frame, saved).series[0].known.tolist() == [[1.125, 1, 0]]


def test_a_future_of_categories_without_times(read, save):
    saved = read("promo,y\nno,1\nyes,2\n", known="promo").schema
    assert read_future(save("promo\nyes\nno\n"), saved).series[0].known.tolist() == [[0, 1], [1, 0]]


def test_one_future_serves_every_column_of_a_wide_table(read, save):
    saved = read("t,tea,jam,open\n1,5,7,1\n2,3,9,0\n3,4,1,1\n", column="all", known="open").schema
    table = read_future(save("t,open\n4,0\n"), saved)
    assert {series.id: series.known.tolist() for series in table.series} == {"tea": [[0]], "jam": [[0]]}


@pytest.mark.parametrize(
    ("text", "absent"),
    [
        ("shop,date\na,2024-01-03\n", "price"),
        ("shop,price\na,3\n", "date"),
        ("date,price\n2024-01-03,3\n", "shop"),
    ],
)
def test_an_absent_column_of_the_future_is_named(read, save, text, absent):
    saved = read("shop,date,price,y\na,2024-01-01,1,5\na,2024-01-02,2,6\n", id="shop", known="price").schema
    with pytest.raises(KafError, match=f"no column '{absent}'"):
        read_future(save(text), saved)
