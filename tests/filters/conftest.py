import pytest

from kaf_cli.filters import backend


@pytest.fixture
def loops():
    if backend.loops is None:
        pytest.skip("the C loops are not built")
    return backend.loops


@pytest.fixture
def each_build(loops):
    """Switch to each instruction set that this processor can run, in turn."""

    def builds():
        for name in loops.supported():
            loops.use(name)
            yield name

    before = loops.instructions()
    yield builds
    loops.use(before)
