"""The backtest table."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from kaf_cli.forecast.backtest import Backtest
from kaf_cli.models.bounds import Bounds, Limits
from kaf_cli.series.panel import Panel

NONE = np.nan
PANEL = Panel.of([np.arange(10.0, 16), np.arange(20.0, 24)])


class Last:
    """It forecasts the last value that it has been shown."""

    def __init__(self):
        self.last = np.full(2, np.nan)

    def observe(self, rows, *, learn):
        before, self.last = rows.latest(rows.values, self.last)
        return before

    def forecast(self, rows):
        assert np.isnan(rows.values).all()
        return rows.spread(self.last)


def test_each_series_has_its_own_cutoffs_and_horizon():
    table = Backtest(PANEL, [np.array([2, 4]), np.array([1])], np.array([3, 2]))
    made = table.roll(Last(), table.stages())
    assert_array_equal(table.actual, [[12, 13, 14], [14, 15, NONE], [21, 22, NONE]])
    assert_array_equal(made.ahead, [[11, 11, 11], [13, 13, NONE], [20, 20, NONE]])
    assert_array_equal(made.one_step, [NONE, 10, 11, 12, 13, 14, NONE, 20, 21, 22])
    assert_array_equal(
        table.band_means(table.actual - made.ahead)[:, :4], [[1, 2, 3, NONE], [1, 2, NONE, NONE]]
    )


@pytest.mark.parametrize("limits", [Limits(), Limits(2, 9)])
def test_the_bounds_are_those_that_a_model_would_have_had(limits):
    random = np.random.default_rng(0)
    values = np.where(random.random(80) < 0.2, np.nan, 5 + random.normal(size=80).cumsum())
    table = Backtest(Panel.of([values]), [np.arange(1, 74, 3)], np.array([6]))
    for cutoff, stage in zip(table.cutoffs, table.bounded_stages(limits), strict=False):
        alone = Bounds([True]).observe(Panel.of([np.append(values[:cutoff], [np.nan] * 6)]), limits)
        assert_array_equal(stage.future.guide, alone.guide[:, cutoff:])
