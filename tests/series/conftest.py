import pytest
from followers import Follower

from kaf_cli.io.options import ReadOptions
from kaf_cli.io.sources import source
from kaf_cli.io.stream import stream_rows
from kaf_cli.io.table import read_table


@pytest.fixture
def save(tmp_path):
    """Write rows of cells under a header, and return the path."""

    def write(rows, header):
        path = tmp_path / "data.csv"
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in [[header], *rows]))
        return str(path)

    return write


@pytest.fixture
def read(save):
    def table(rows, saved=None, header="time,y", **options):
        return read_table(save(rows, header), ReadOptions(**options), saved)

    return table


@pytest.fixture
def timed(read):
    """A series of the values 1, 2, 3 and so on, at these times."""
    return lambda times, **options: read([(time, n) for n, time in enumerate(times, 1)], **options).series[0]


@pytest.fixture
def train(read, save, monkeypatch):
    """A stand-in for a model that was trained on these rows."""

    def trained(rows, header="time,y", **options):
        table = read(rows, header=header, **options)

        def files(rows):
            return read(rows, table.schema, header)

        def streams(rows, chunk, **callbacks):
            monkeypatch.setattr(source, "CHUNK_BYTES", chunk)
            return stream_rows(save(rows, header), ReadOptions(), table.schema, **callbacks)

        return Follower(table.series[0], files, streams)

    return trained
