import pytest

from kaf_cli.io.options import ReadOptions
from kaf_cli.io.sources import source
from kaf_cli.io.stream import stream_rows
from kaf_cli.io.table import read_table


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def write(content):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)

    return write


@pytest.fixture
def read(save):
    def table(content, saved=None, on_bad_line=None, **options):
        return read_table(save(content), ReadOptions(**options), saved, on_bad_line=on_bad_line)

    return table


@pytest.fixture
def stream(save, monkeypatch):
    """Stream the content in reads of `chunk` bytes."""

    def batches(content, saved, chunk=4096, on_bad_line=None, on_note=lambda note: None, **options):
        monkeypatch.setattr(source, "CHUNK_BYTES", chunk)
        return stream_rows(
            save(content), ReadOptions(**options), saved, on_bad_line=on_bad_line, on_note=on_note
        )

    return batches
