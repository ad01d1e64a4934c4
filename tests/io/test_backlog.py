"""A stream of many ids is taken in large batches while its writer is ahead."""

import os

from kaf_cli.io.options import ReadOptions
from kaf_cli.io.sources import source
from kaf_cli.io.stream import stream_rows


def batches_of(path):
    options = ReadOptions(id="id", column="value")
    return list(stream_rows(str(path), options, None, on_bad_line=None, on_note=print))


def test_batches_grow_with_the_ids_and_lose_no_row(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "_LONGEST_GATHERING", 1e3)
    counts = {}
    for ids in (2, 1000):
        lines = (f"shop{row % ids},{row}.5\n" for row in range(100_000))
        (path := tmp_path / "rows.csv").write_text("id,value\n" + "".join(lines))
        batches = batches_of(path)
        values = sorted(value for batch in batches for series in batch.series for value in series.values)
        assert values == [row + 0.5 for row in range(100_000)]
        counts[ids] = len(batches)
    assert counts[1000] == 2 < 5 < counts[2]


def test_a_backlog_is_given_as_soon_as_the_writer_pauses(monkeypatch):
    monkeypatch.setattr(source, "_BEHIND_BYTES", 10)
    reading, writing = os.pipe()
    os.write(writing, b"1\n" * 100)
    chunks = source.read_chunks(f"/dev/fd/{reading}", wanted=lambda: 10**6)
    assert next(chunks) == b"1\n" * 100
    os.write(writing, b"2\n" * 100)
    os.close(writing)
    assert list(chunks) == [b"2\n" * 100]
    os.close(reading)
