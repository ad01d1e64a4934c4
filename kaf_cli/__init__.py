"""Predict time series with kernel adaptive filters.

>>> from kaf_cli import Forecaster
>>> Forecaster.fit(range(0, 100, 5)).forecast(3).prediction
array([100., 105., 110.])
"""

from typing import TYPE_CHECKING, Any

from kaf_cli.errors import KafError, UsageError

if TYPE_CHECKING:
    from kaf_cli.forecast.forecaster import Forecaster
    from kaf_cli.forecast.predictions import Predictions

__version__ = "0.1.0"
__all__ = ["Forecaster", "KafError", "Predictions", "UsageError", "__version__"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `kaf --version` need not wait for NumPy."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from kaf_cli.forecast import forecaster

    return getattr(forecaster, name)
