"""Predict time series with kernel adaptive filters.

>>> from kaf_cli import Forecaster
>>> Forecaster.fit(range(0, 100, 5)).forecast(3).prediction
array([100., 105., 110.])
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kaf_cli.errors import KafError, UsageError

if TYPE_CHECKING:
    from kaf_cli.api.forecaster import Forecaster
    from kaf_cli.api.panel import PanelForecaster
    from kaf_cli.forecast.predictions import Predictions

__version__ = "0.3.0"
__all__ = ["Forecaster", "KafError", "PanelForecaster", "Predictions", "UsageError", "__version__"]

_HOMES = {
    "Forecaster": "api.forecaster",
    "PanelForecaster": "api.panel",
    "Predictions": "forecast.predictions",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `kaf --version` need not wait for NumPy."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
