import os

# As in the `kaf` command: the matrices are small, and the tests already use every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import commands
import pytest

from kaf_cli.numerics import backend


def pytest_sessionstart():
    if os.environ.get("KAF_REQUIRE_C") and backend.loops is None:
        raise pytest.UsageError("KAF_REQUIRE_C is set, and the C loops did not load.")


@pytest.fixture(params=["c", "numpy"])
def back_end(request, monkeypatch):
    if request.param == "numpy":
        monkeypatch.setattr(backend, "loops", None)
    elif backend.loops is None:
        pytest.skip("the C loops are not built")
    return request.param


@pytest.fixture
def kaf(tmp_path, monkeypatch):
    """Run a command in an empty folder, which is also the test's own, and check its exit code."""
    monkeypatch.chdir(tmp_path)
    return commands.run_here


@pytest.fixture
def live(kaf):
    """Start a command that the test then talks to."""
    started = []

    def start(*args):
        started.append(commands.Live(*args))
        return started[-1]

    yield start
    for each in started:
        each.close()
