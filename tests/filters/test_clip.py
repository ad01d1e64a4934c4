import numpy as np
import pytest

from kaf_cli.filters.linear import LMS


@pytest.mark.parametrize(("clip", "step"), [(0, 1000), (4, 4)])
def test_an_outlier_is_learnt_as_a_multiple_of_the_mean_error(back_end, clip, step):
    f = LMS(1, clip=clip, step_size=1)
    f.learn(np.zeros((20, 1)), np.tile([1.0, -1.0], 10))
    f.learn(np.ones((1, 1)), np.array([-1000.0]))
    assert f.weights.tolist() == [-step]
