"""Scoring a saved model that holds rows which were not final."""

import numpy as np
from numpy.testing import assert_array_equal

from kaf_cli import Forecaster
from kaf_cli.forecast.predictions import Wanted
from kaf_cli.series.series import Series


def test_forecasts_from_origins_come_after_the_pending_rows():
    cycle = np.tile([3.0, 1, 4, 9], 20)
    forecaster = Forecaster.fit([*cycle[:59], np.nan], algo="seasonal-naive", season=4)
    _, (made,) = forecaster.block.backtest([Series.of(cycle[60:])], 3, 5, Wanted())
    assert_array_equal(made.prediction, made.actual)
