"""Rows read as they arrive."""

import os
import tracemalloc

import numpy as np
import pytest

from kaf_cli.errors import KafError
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.sources.source import is_stream
from kaf_cli.io.stream import stream_rows
from kaf_cli.io.table import read_table


@pytest.fixture
def saved(read):
    return read("Day;Load;Temp\n30.01.2024;1.200,5;3\n31.01.2024;900;4\n", column="Load").schema


def values_of(batches):
    return np.concatenate([[], *(series.values for batch in batches for series in batch.series)])


def rows_by_id(pieces):
    rows = {}
    for series in pieces:
        rows.setdefault(series.id, []).extend(
            zip(series.times.labels(), map(repr, series.values), strict=True)
        )
    return rows


@pytest.mark.parametrize("chunk", [13, 1000, 9000, 1 << 18])
@pytest.mark.parametrize("header", ["unique_id,ds,y\r\n", ""])
def test_any_read_size_gives_the_rows_of_the_file(read, stream, header, chunk):
    cells = ["1.25", "", "-0.1", "NA", "3e2", "-999", "7"]
    rows = "".join(
        f"{'aéb'[n % 3]},{np.datetime64(19723 + n // 3, 'D')},{cells[n % 7]}\r\n" for n in range(600)
    )
    table = read("unique_id,ds,y\n" + rows)
    batches = stream(header + rows, table.schema, chunk)
    assert rows_by_id(series for batch in batches for series in batch.series) == rows_by_id(table.series)


def test_a_long_stream_takes_no_more_memory_than_a_short_one(read, stream):
    saved, peaks = read("t,y\n1,5\n2,6\n").schema, []
    for count in (10_000, 100_000):
        batches = stream("".join(f"{n},{n % 7}\n" for n in range(count)), saved, 16_000)
        tracemalloc.start()
        assert sum(len(batch.series[0]) for batch in batches) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_a_row_is_late_only_within_its_own_series(read, stream):
    text = "unique_id,ds,y\na,2024-01-05,1\nb,2024-01-01,2\na,2024-01-04,3\nb,2024-01-02,4\n"
    messages = []
    assert values_of(stream(text, read(text).schema, 5, messages.append)).tolist() == [1, 2, 4]
    assert len(messages) == 1 and "line 4: 2024-01-04 is earlier" in messages[0]


@pytest.mark.parametrize("text", ["1\n2\n", "level\n1\n2\n", "date,level\n2024-01-01,1\n2024-01-02,2\n"])
def test_a_stream_with_no_saved_schema(stream, text):
    assert values_of(stream(text, None)).tolist() == [1, 2]


@pytest.mark.parametrize("chunk", [5, 4096])
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("02.02.2024;high;1", "not a number"),
        ("soon;1;1", "not a time"),
        ("31.01.2024;1;1", "can't be sorted"),
    ],
)
def test_a_bad_line_stops_a_stream_or_is_skipped(stream, saved, chunk, line, cause):
    text, seen, messages = f"01.02.2024;1;1\n{line}\n03.02.2024;3;1\n", [], []
    with pytest.raises(KafError, match=f"line 2: .*{cause}"):
        seen.extend(stream(text, saved, chunk))
    assert values_of(seen).tolist() == [1]
    assert values_of(stream(text, saved, chunk, messages.append)).tolist() == [1, 3]
    assert len(messages) == 1 and cause in messages[0]


def test_interleaved_ids_can_be_put_back_in_order(read, stream):
    text = "unique_id,ds,y\na,2024-01-02,1\nb,2024-01-01,2\na,2024-01-03,3\nc,2024-01-01,4\nb,2024-01-02,5\n"
    (batch,) = stream(text, read(text).schema)
    assert [series.id for series in batch.series] == ["a", "b", "c"]
    assert values_of([batch])[
        np.argsort(np.concatenate([each.places for each in batch.series]))
    ].tolist() == [1, 2, 3, 4, 5]


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs paths for pipes")
class TestPipes:
    def test_each_line_is_answered_before_the_next_is_sent(self, saved):
        reader, writer = os.pipe()
        lines = ["01.02.2024;1;5\n", "02.02.2024;2;6\r", "\n03.02.2024;3;7\n"]
        batches = stream_rows(
            f"/dev/fd/{reader}",
            ReadOptions(),
            saved,
            on_bad_line=None,
            on_note=lambda note: None,
            wait=lambda descriptor: os.write(writer, lines.pop(0).encode()),
        )
        assert [(len(next(batches).series[0]), len(lines)) for _ in range(3)] == [(1, 2), (1, 1), (1, 0)]
        os.close(reader)
        os.close(writer)

    def test_a_pipe_is_read_to_its_end_before_deciding(self):
        reader, writer = os.pipe()
        os.write(writer, b"date,y\n02/01/2024,2\n01/01/2024,1\n13/01/2024,3\n")
        os.close(writer)
        assert is_stream(f"/dev/fd/{reader}")
        assert read_table(f"/dev/fd/{reader}", ReadOptions()).series[0].values.tolist() == [1, 2, 3]
        os.close(reader)
