import pytest
from filters.samples import C_CASES, CASES

from kaf_cli.numerics import backend


def pytest_collection_modifyitems(items):
    """A filter without a C loop runs the same code on both back ends, so one is enough."""

    def repeats_another(item):
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        ours = item.path.parent.name == "filters" and parameters.get("case") in CASES
        return ours and parameters.get("back_end") == "c" and parameters["case"] not in C_CASES

    items[:] = [item for item in items if not repeats_another(item)]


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
