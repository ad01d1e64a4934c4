"""The regression that the series of one file share."""

from collections.abc import Sequence

from kaf_cli.forecast.request import Request
from kaf_cli.series.series import Series


def fit_pool(all_series: Sequence[Series], request: Request) -> None:
    return None  # TRANSITION
