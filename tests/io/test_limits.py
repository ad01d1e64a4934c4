"""Input past a limit is refused before the memory for it is taken."""

import gzip
import io
import os
import subprocess
import sys

import numpy as np
import pytest

from kaf_cli.errors import KafError
from kaf_cli.io.detect import sample
from kaf_cli.io.sources import lines

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (700 << 20, 700 << 20))
from kaf_cli.errors import KafError
from kaf_cli.io.options import ReadOptions
from kaf_cli.series.timeline import Timeline
from kaf_cli.io.table import read_table
try:
    (series,) = read_table(sys.argv[1], ReadOptions()).series
    Timeline.start(series).advance(series)
except KafError as error:
    print(error)
assert "pandas" not in sys.modules
"""


def boastful_array(shape):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": shape})
    return gzip.compress(file.getvalue()) + gzip.compress(bytes(10**7)) * 200


OVERSIZED = {
    "longer than the limit": lambda: gzip.compress(b"1" * 10**6) * 2000,
    "more columns than the limit": lambda: (b"1.5," * 500_000 + b"\n") * 3,
    "steps are absent": lambda: b"t,y\n" + b"".join(b"%d,1\n" % (n // 7 * 10**10 + n % 7) for n in range(21)),
    "past the limit of 100,000,000 rows": lambda: boastful_array((10**11,)),
    "larger than the limit": lambda: boastful_array((10**8, 8)),
}


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
@pytest.mark.parametrize("message", OVERSIZED)
def test_refusals_under_a_memory_cap(save, message):
    command = [sys.executable, "-c", CAPPED, save(OVERSIZED[message]())]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    assert message in subprocess.check_output(command, env=environment, text=True, timeout=60)


def test_the_options_load_without_numpy():
    script = (
        "import sys; from kaf_cli.io.options import ReadOptions; ReadOptions(); print('numpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True, timeout=60).strip() == "False"


def test_too_many_lines(read, monkeypatch):
    monkeypatch.setattr(sample, "MAX_LINES", 10)
    with pytest.raises(KafError, match="more lines than the limit"):
        read("1\n" * 11)


def test_a_stream_goes_on_after_a_line_that_is_too_long(stream, monkeypatch):
    monkeypatch.setattr(lines, "MAX_LINE_LENGTH", 20)
    messages = []
    batches = list(stream(f"1\n{'9' * 100}\n3\nfour\n", None, 8, messages.append))
    assert [value for batch in batches for value in batch.series[0].values] == [1, 3]
    assert "line 2: it is longer" in messages[0] and "line 4" in messages[1]
