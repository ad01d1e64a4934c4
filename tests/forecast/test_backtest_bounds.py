"""A backtest's bounds are those that a model would have had at each origin."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from kaf_cli.forecast.bounds import Bounds, Limits
from kaf_cli.forecast.chunk import Rows


@pytest.mark.parametrize("limits", [Limits(), Limits(2, 9)])
@pytest.mark.parametrize("missing", [0, 0.3])
def test_all_origins_at_once_are_as_each_alone(limits, missing):
    random = np.random.default_rng(0)
    values = 5 + random.normal(size=80).cumsum()
    values[random.random(80) < missing] = values[: int(10 * missing)] = np.nan
    rows, origins = Rows(values[:, None]), np.arange(1, 80, 3)
    _, futures = Bounds.for_backtest(rows, limits, origins, horizon=6)
    for origin, future in zip(origins, futures, strict=True):
        bounds = Bounds(guarded=True)
        bounds.advance(rows[:origin], limits)
        alone = bounds.advance(rows[origin : origin + 6].with_values(np.nan), limits)
        assert np.isnan(future.values).all()
        for found, expected in zip(future[1:], alone[1:], strict=True):
            assert_array_equal(found, expected)
