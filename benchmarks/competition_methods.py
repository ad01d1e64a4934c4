"""kaf and its peers on a group of series. Each gives the mean and the deciles of every step ahead."""

import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import pandas
import statsforecast
from competition_data import DECILES, Group, Series
from harness import KAF, execute
from statsforecast import models

from kaf_cli.arrays import Floats

LEVELS = (80, 60, 40, 20)  # whose ends are the deciles
# The peers' distributions are symmetric, so their mean is their median.
PEER_COLUMNS = [
    "mean",
    *(f"lo-{level}" for level in LEVELS),
    "mean",
    *(f"hi-{level}" for level in LEVELS[::-1]),
]


class Forecasts(NamedTuple):
    mean: Floats  # by series and step
    deciles: Floats  # by series, step and decile
    seconds: float  # of CPU time


def by_kaf(group: Group, jobs: int, *, pool: bool) -> Forecasts:
    """The commands, with their defaults, on one file of the whole group."""
    quantiles, before = [f"{decile:g}" for decile in DECILES], _children_seconds()
    with TemporaryDirectory() as folder:
        data, model, output = (Path(folder, name) for name in ("data.csv", "model.kaf", "forecast.csv"))
        pandas.concat(frame_of(series, group.months) for series in group.series).to_csv(data, index=False)
        common, alone = ("--jobs", str(jobs), "--quiet"), () if pool else ("--no-pool",)
        execute(
            [KAF, "train", data, "--id", "id", "--horizon", str(group.horizon), "-o", model, *alone, *common]
        )
        execute([KAF, "predict", model, "--quantiles", ",".join(quantiles), "-o", output, *common])
        frame = pandas.read_csv(output, index_col="id").loc[[series.name for series in group.series]]
    numbers = frame[["prediction", *(f"q{each}" for each in quantiles)]].to_numpy()
    numbers = numbers.reshape(len(group.series), group.horizon, -1)
    return Forecasts(numbers[..., 0], numbers[..., 1:], _children_seconds() - before)


def frame_of(series: Series, months: int | None, *, future: bool = False) -> pandas.DataFrame:
    """The package has no dates. These tell kaf the frequency, as `season_length` tells the peers."""
    values = series.future if future else series.past
    steps = np.arange(len(values)) - (0 if future else len(values))
    dates = {"date": (np.datetime64("2020-01") + months * steps).astype("datetime64[D]")} if months else {}
    return pandas.DataFrame({"id": series.name, **dates, "value": values})


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def by_peer(peer: str, group: Group, jobs: int, cache: Path | None) -> Forecasts:
    """A statsforecast model with its defaults. The cache holds each series apart, so samples share it."""
    path = cache and cache / f"statsforecast-{statsforecast.__version__}-{peer}-{group.name}.npz"
    made = dict(np.load(path)) if path and path.exists() else {}
    if wanted := [series for series in group.series if series.name not in made]:
        with ProcessPoolExecutor(jobs) as pool:
            results = pool.map(partial(_forecast, peer, group.period), wanted, chunksize=4)
            made |= zip((series.name for series in wanted), results, strict=True)
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
            np.savez(path, **made)
    numbers = np.array([made[series.name] for series in group.series])
    return Forecasts(numbers[..., 0], numbers[..., 1:-1], float(numbers[..., -1].sum()))


def _forecast(peer: str, period: int, series: Series) -> Floats:
    """A row for each step: the mean, the deciles, and that step's share of the CPU time."""
    began, horizon = time.process_time(), len(series.future)
    try:
        with warnings.catch_warnings(action="ignore"):
            model = getattr(models, peer)(season_length=period)
            made = model.forecast(series.past, h=horizon, level=sorted(LEVELS))
        columns = np.array([made[key] for key in PEER_COLUMNS], float)
        if not np.isfinite(columns).all():
            raise ArithmeticError("its forecast is not finite")
    except Exception as error:
        if peer == "SeasonalNaive":
            raise
        print(f"{peer} failed on {series.name} ({error}), so SeasonalNaive stands in.", file=sys.stderr)
        return _forecast("SeasonalNaive", period, series)
    return np.column_stack([*columns, np.full(horizon, (time.process_time() - began) / horizon)])
