"""Random series in random dialects read back the same, and random bytes never crash the reader."""

import csv
import io
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from kaf_cli.errors import KafError
from kaf_cli.series.timeline import Timeline

quick = settings(
    max_examples=150,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)

PATTERNS = ["%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M", "%Y%m%d%H%M"]
FRAGMENTS = [
    *'0123456789,;\t .-+"#<%e:/\n\n\n\r\0é',
    *["2024-01-02", "01/02/03", "1,234", "1e308", "-999", "NA", "10:30", "Z", "1700000000", "1999"],
    *["time", "value", "unique_id", "year,month", "Total", "sep=;"],
    *['{"value":', "}", "[", "]", "2000,2001,2002", "Q1,Q2,Q3,Q4"],
]


@st.composite
def exports(draw):
    """The bytes of a file, with the values and times that it holds."""
    numbers = st.floats(allow_nan=False, allow_infinity=False) | st.just(np.nan)
    values = [0.5, *draw(st.lists(numbers, min_size=2, max_size=20))]
    # A first day past the twelfth leaves no doubt about the order of day and month.
    start = datetime(draw(st.integers(1600, 2100)), draw(st.integers(1, 12)), draw(st.integers(13, 28)))
    step = timedelta(minutes=draw(st.sampled_from([1, 15, 60, 1440, 10080])))
    times = [start + n * step for n in range(len(values))]
    pattern, decimal = draw(st.sampled_from(PATTERNS)), draw(st.sampled_from(".,"))
    missing, direction = draw(st.sampled_from(["", "NA", "null", "#N/A"])), draw(st.sampled_from([1, -1]))
    rows = [
        [time.strftime(pattern), missing if np.isnan(value) else repr(value).replace(".", decimal)][
            ::direction
        ]
        for time, value in zip(times, values, strict=True)
    ]
    titles = draw(st.sampled_from([[], [["A report"], []], [["# made by hand"]]]))
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=draw(st.sampled_from(",;\t|")),
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=csv.QUOTE_MINIMAL if titles else draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows([*titles, ["time", "°C"][::direction], *rows])
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return text.getvalue().encode(encoding), values, [time.isoformat() for time in times]


@quick
@given(export=exports(), chunk=st.integers(20, 200))
def test_an_export_reads_back_as_a_file_and_as_a_stream(read, stream, export, chunk):
    content, values, times = export
    table = read(content, sentinels="none")
    streamed = [batch.series[0] for batch in stream(content, table.schema, chunk)]
    for pieces in (table.series, streamed):
        timeline = Timeline.start(table.series[0])
        steps = [timeline.advance(piece) for piece in pieces]
        assert_array_equal(np.concatenate([each.values for each in steps]), values)
        assert [label for each in steps for label in each.labels()] == times


@settings(quick, max_examples=400)
@given(content=st.binary(max_size=60) | st.lists(st.sampled_from(FRAGMENTS), max_size=40).map("".join))
def test_any_bytes_give_a_series_or_a_short_message(read, stream, content):
    saved = read("time,value\n2024-01-01,1\n").schema
    attempts = (
        lambda: read(content).series,
        lambda: read(content, saved).series,
        lambda: [series for batch in stream(content, saved) for series in batch.series],
    )
    for attempt in attempts:
        try:
            for series in attempt():
                assert not np.isinf(series.values).any()
                assert series.summary()["rows"] == len(series)
        except KafError as error:
            assert "data.csv" in str(error) and "\n" not in str(error)


@st.composite
def panels(draw):
    """A few series over the same times, as a wide frame."""
    names = st.sampled_from(["tea", "%cpu", "007", "a, b", "Köln", "n/a"])
    names = draw(st.lists(names, min_size=2, max_size=3, unique=True))
    frequency, length = draw(st.sampled_from(["h", "D", "MS"])), draw(st.integers(26, 40))
    times = pd.date_range(draw(st.dates(date(1990, 1, 1), date(2040, 1, 1))), periods=length, freq=frequency)
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    values = random.normal(100, 20, (length, len(names))).round(draw(st.sampled_from([0, 3, 9])))
    values[draw(st.integers(1, length - 2)), 0] = np.nan
    return pd.DataFrame(values, pd.Index(times, name="date"), names)


def forms(wide):
    """The same series as the content of several kinds of file, each with the options that it needs."""
    long = wide.reset_index().melt("date", var_name="item", value_name="y")
    workbook = io.BytesIO()
    long.to_excel(workbook, index=False)
    records = long.astype({"date": str}).sort_values("date", kind="stable")
    yield long.to_csv(index=False), {"id": "item"}
    yield wide.to_csv(), {"column": "all"}
    yield wide.set_axis(wide.index.astype(str)).T.rename_axis("item").to_csv(), {}
    yield records.to_json(orient="records", lines=True), {"id": "item"}
    yield long.to_parquet(), {"id": "item"}
    yield wide.to_parquet(), {"column": "all"}
    yield workbook.getvalue(), {"id": "item"}


@settings(quick, max_examples=6, phases=[Phase.generate])
@given(wide=panels())
def test_every_form_of_a_table_gives_the_same_forecast(kaf, save, wide):
    pytest.importorskip("pyarrow")
    pytest.importorskip("openpyxl")
    forecasts = []
    for content, options in forms(wide):
        flags = [word for name, value in options.items() for word in (f"--{name}", value)]
        kaf("train", save(content), *flags, "--algo", "sm-kap", "-o", "model.kaf")
        forecasts.append(kaf("predict", "model.kaf", "--horizon", 3).stdout.splitlines()[1:])
    assert len(forecasts[0]) == 3 * wide.shape[1]
    assert all(forecast == forecasts[0] for forecast in forecasts)
