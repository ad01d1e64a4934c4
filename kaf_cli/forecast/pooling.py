"""Fitting the regression that the series of one file share."""

from collections.abc import Sequence

from kaf_cli.forecast.chunk import Rows
from kaf_cli.forecast.members.base import Context
from kaf_cli.forecast.members.pooled import Pool
from kaf_cli.forecast.members.pooled_fit import LEAST_SERIES, fit_regression
from kaf_cli.forecast.members.smoothers import SmootherSettings
from kaf_cli.forecast.members.smoothers_proposal import propose_smoother
from kaf_cli.forecast.options import AUTO
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.selection.choice import seasons_of
from kaf_cli.series.series import Series
from kaf_cli.series.timeline import Timeline


def fit_pool(all_series: Sequence[Series], request: Request) -> Pool | None:
    """None if the request has no use for one, or the series are too few."""
    unused = request.members and all(member.algo != "pooled" for member in request.members)
    if request.algo != AUTO or request.no_pool or unused or len(all_series) < LEAST_SERIES:
        return None

    def settings_of(place: int) -> SmootherSettings:
        values, periods = all_series[place].values, Timeline.start(all_series[place]).seasons()
        if request.season is not None and not request.members:
            return propose_smoother(values, request.season)
        return propose_smoother(values, seasons_of(Rows(values[:, None]), Context(periods=periods)), periods)

    return fit_regression([series.values for series in all_series], settings_of)
