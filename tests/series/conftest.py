import pytest

from kaf_cli.io.options import ReadOptions
from kaf_cli.io.table import read_table


@pytest.fixture
def read(tmp_path):
    def table(text, saved=None, **options):
        path = tmp_path / "data.csv"
        path.write_text(text)
        return read_table(str(path), ReadOptions(**options), saved)

    return table
