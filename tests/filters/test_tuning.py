"""The grids and units that each filter declares, tried through a tuned forecaster."""

import numpy as np
import pytest
from filters.samples import SERIES
from numpy.testing import assert_allclose

from kaf_cli import Forecaster
from kaf_cli.filters.grids import Sizes
from kaf_cli.filters.registry import FILTERS

every_tuned_filter = pytest.mark.parametrize("algo", [name for name, kind in FILTERS.items() if kind.tuning])


@every_tuned_filter
def test_each_grid_gives_settings_that_the_filter_takes(algo):
    kind = FILTERS[algo]
    start = {name: grid.start for name, grid in kind.grids({}).items()}
    for name, grid in kind.grids({}).items():
        assert grid.start in grid.values
        for value in grid.values:
            settings = kind.in_data_units(start | {name: value}, Sizes(2.0, 3.0, 0.5), {})
            assert kind.check(settings) == settings


@every_tuned_filter
def test_scaling_the_data_scales_the_predictions(algo):
    options = {"algo": algo, "inputs": "levels", "base": "mean"}
    options |= {"budget": 20} if "budget" in FILTERS[algo].defaults else {}
    plain, scaled = (
        Forecaster.fit(factor * SERIES[:60], **options).update(factor * SERIES[60:120]).prediction / factor
        for factor in (1, 1e-9)
    )
    assert np.ptp(plain) > 0.1 * np.ptp(SERIES)
    assert_allclose(scaled, plain, rtol=0, atol=1e-6)
