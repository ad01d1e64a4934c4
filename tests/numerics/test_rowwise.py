import numpy as np
import pytest
from numpy.testing import assert_equal

from kaf_cli.numerics.ragged import Ragged
from kaf_cli.numerics.rowwise import Rowwise
from kaf_cli.numerics.running import RunningMeans


class Example(Rowwise):
    saved = ("numbers", "rows", "parts")

    def __init__(self, names):
        self.names, self.shared, self.numbers = list(names), "all", np.array(names, float)
        self.rows = Ragged.of([np.full(name, float(name)) for name in names])
        self.parts = {"means": RunningMeans([2], len(names))}
        self.parts["means"].means[:, 0] = names


def assert_is(example, names):
    assert (example.names, example.shared) == (names, "all")
    assert_equal(example.state(), Example(names).state())


def test_series_are_taken_put_and_joined_whole():
    example = Example([3, 0, 2])
    assert_is(example.take(np.array([2, 0])), [2, 3])
    example.put(np.array([1, 2]), Example([4, 1]))
    assert_is(example.followed_by(Example([5])), [3, 4, 1, 5])


@pytest.mark.parametrize("copy", [Rowwise.copy, lambda example: example.take(np.arange(2))])
def test_a_copy_shares_no_state(copy):
    twin = copy(example := Example([1, 2]))
    twin.numbers[:] = twin.rows.values[:] = twin.parts["means"].means[:] = twin.names[0] = 9
    assert_is(example, [1, 2])


@pytest.mark.parametrize("other", [[1, 2, 3], [2, 1]])
def test_a_state_of_another_shape_is_refused(other):
    with pytest.raises(ValueError, match="wrong shape"):
        Example([1, 2]).restore(Example(other).state())


def test_rows_added_to_a_lone_series_never_change_another_continuation_of_it():
    start = Ragged.of([np.array([1.0])]).followed_by(Ragged.of([np.array([2.0])]), keep=9)
    first, second = (start.followed_by(Ragged.of([np.array([each])]), keep=2) for each in (3.0, 4.0))
    assert_equal([start[0], first[0], second[0]], [[1, 2], [2, 3], [2, 4]])
