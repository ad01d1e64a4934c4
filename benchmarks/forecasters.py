"""Each forecaster is fitted on the values before `split`, and predicts each later one from its past."""

from collections.abc import Callable
from functools import partial

import numpy as np
from public_series import Series
from river.time_series import SNARIMAX
from sklearn.ensemble import HistGradientBoostingRegressor
from statsforecast.models import AutoARIMA, AutoETS

from kaf_cli import Forecaster
from kaf_cli.arrays import Floats, Ints

LONGEST_SEASON = 24  # for ETS and ARIMA
SEASONAL_ARIMA_ROWS = 1000  # it is too slow on more


def kaf(algo: str, series: Series, split: int) -> Floats:
    """kaf is not told the season."""
    return Forecaster.fit(series.values[:split], algo=algo).update(series.values[split:]).prediction


def _short_season(series: Series) -> int:
    return series.season if series.season <= LONGEST_SEASON else 1


def auto_ets(series: Series, split: int) -> Floats:
    model = AutoETS(season_length=_short_season(series)).fit(series.values[:split])
    return model.forward(series.values, h=1, fitted=True)["fitted"][split:]


def auto_arima(series: Series, split: int) -> Floats:
    season = _short_season(series)
    start = max(split - SEASONAL_ARIMA_ROWS, 0) if season > 1 else 0
    model = AutoARIMA(season_length=season).fit(series.values[start:split])
    return model.forward(series.values, h=1, fitted=True)["fitted"][split:]


def boosted_trees(series: Series, split: int) -> Floats:
    """They predict the change, from the last values and those around the last two seasons."""
    values, season = series.values, series.season
    seasonal = {cycles * season + shift for cycles in (1, 2) for shift in (-1, 0, 1)}
    lags = np.array(sorted({*range(1, 8), *seasonal}) if season > 1 else range(1, 25))
    past, future = np.arange(lags.max(), split), np.arange(split, len(values))

    def features(steps: Ints) -> Floats:
        """As levels and as differences, since trees can neither subtract nor extrapolate."""
        levels = values[steps[:, None] - lags]
        return np.hstack([levels, levels[:, 1:] - levels[:, :1]])

    model = HistGradientBoostingRegressor(random_state=0).fit(features(past), values[past] - values[past - 1])
    return values[future - 1] + model.predict(features(future))


def river(series: Series, split: int) -> Floats:
    """It learns throughout, on standardised values, at its default rate."""
    mean, spread = series.values[:split].mean(), series.values[:split].std()
    model, predictions = SNARIMAX(p=7, d=0, q=0), []
    for step, value in enumerate((series.values - mean) / spread):
        if step >= split:
            predictions += model.forecast(horizon=1)
        model.learn_one(value)
    return mean + spread * np.array(predictions)


Method = Callable[[Series, int], Floats]

OURS: dict[str, Method] = {"kaf auto": partial(kaf, "auto"), "kaf sm-kap": partial(kaf, "sm-kap")}
PEERS: dict[str, Method] = {
    "AutoETS": auto_ets,
    "AutoARIMA": auto_arima,
    "Boosted trees": boosted_trees,
    "River": river,
}
