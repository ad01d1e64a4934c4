"""Files of many series, from CSV to CSV: kaf's CPU time and error beside a peer's, on one core."""

import argparse
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas
from competition_data import group_named
from competition_methods import frame_of
from harness import KAF, Command, add_part_options, duration, execute, print_machine, print_table
from shops import FUTURE_DAYS, KNOWN, write_shops
from speed_commands import STATSFORECAST

HEADER = ("Work", "Against", "kaf", "Other", "Ratio", "MASE: kaf, other")

# It gives no intervals. Its conformal ones would take two more fits.
MLFORECAST = """
import sys, pandas
from lightgbm import LGBMRegressor
from mlforecast import MLForecast
from mlforecast.lag_transforms import RollingMean
past, plan, horizon, output = sys.argv[1:]
peer = MLForecast(
    {"prediction": LGBMRegressor(n_estimators=300, objective="l1", n_jobs=1, verbose=-1)},
    freq="D",
    lags=[1, 7, 14, 28],
    lag_transforms={1: [RollingMean(7), RollingMean(28)]},
    date_features=["dayofweek", "day", "month", "dayofyear"],
)
columns = {"id_col": "shop", "time_col": "date", "target_col": "sales"}
peer.fit(pandas.read_csv(past, parse_dates=["date"]), static_features=[], validate_data=False, **columns)
peer.predict(int(horizon), X_df=pandas.read_csv(plan, parse_dates=["date"])).to_csv(output, index=False)
"""


def cpu_seconds(*commands: Command) -> float:
    return sum(execute(command).cpu_seconds for command in commands)


def kaf(*arguments: str | Path) -> Command:
    return [KAF, *arguments, "--jobs", "1", "--quiet"]


def scaled_errors(past: Path, future: Path, forecast: Path, column: str, season: int) -> pandas.Series:
    """The MASE of each series. Each file starts with an id and a time, and `past` and `future` a value."""
    before, after, made = (pandas.read_csv(path, index_col=[0, 1]) for path in (past, future, forecast))
    scales = before.iloc[:, 0].groupby(level=0).diff(season).abs().groupby(level=0).mean()
    errors = made[column].reindex(after.index) - after.iloc[:, 0]
    if errors.isna().any():
        raise RuntimeError(f"{forecast.name} lacks {errors.isna().sum()} forecasts")
    return errors.abs().groupby(level=0).mean() / scales


def row(work: str, against: str, ours: float, theirs: float, *errors: float) -> list[str]:
    mase = ", ".join(f"{error:.3f}" for error in errors)
    return [work, against, duration(ours), duration(theirs), f"{ours / theirs:.2f}×", mase]


def shops(folder: Path, shrink: int) -> Iterator[list[str]]:
    count, ahead = 1000 // shrink, str(FUTURE_DAYS)
    files, model, forecast = write_shops(folder, count), folder / "shops.kaf", folder / "forecast.csv"

    def error() -> float:
        return scaled_errors(files.past, files.future, forecast, "prediction", season=7).mean()

    theirs = cpu_seconds([sys.executable, "-c", MLFORECAST, files.past, files.plan, ahead, forecast])
    their_error = error()
    columns = ("--id", "shop", "--column", "sales", "--known", ",".join(KNOWN))
    ours = cpu_seconds(
        kaf("train", files.past, *columns, "--horizon", ahead, "--output", model),
        kaf("predict", model, "--future", files.plan, "--level", "80", "--output", forecast),
    )
    work = f"Training {count:,} shops and forecasting {ahead} days, with intervals"
    yield row(work, "mlforecast", ours, theirs, error(), their_error)
    size = model.stat().st_size
    update = cpu_seconds(kaf("train", files.next_day, "--resume", model))
    yield row("Learning one more day, and saving", "that run of mlforecast", update, theirs)
    yield ["That model's size", "", f"{size / count / 1000:.1f} kB a series", "", "", ""]


def monthly(folder: Path, shrink: int) -> Iterator[list[str]]:
    """One file of all three competitions. Each is scored on its own horizon, and forecast to the longest."""
    groups = [group_named(f"{name}-monthly", None, 0) for name in ("m1", "m3", "tourism")]
    chosen = [each._replace(name=f"{group.name}-{each.name}") for group in groups for each in group.series]
    chosen, ahead = chosen[::shrink], str(max(group.horizon for group in groups))
    past, future, forecast, model = (folder / name for name in ("a.csv", "b.csv", "c.csv", "monthly.kaf"))
    for path, later in ((past, False), (future, True)):
        frame = pandas.concat(frame_of(each, months=1, future=later) for each in chosen)
        frame.to_csv(path, index=False, header=["unique_id", "ds", "y"])

    def error(column: str) -> float:
        return scaled_errors(past, future, forecast, column, season=12).mean()

    theirs = cpu_seconds([sys.executable, "-c", STATSFORECAST, "AutoTheta", past, ahead, forecast])
    their_error = error("AutoTheta")
    ours = cpu_seconds(
        kaf("train", past, "--horizon", ahead, "--output", model),
        kaf("predict", model, "--level", "80", "--output", forecast),
    )
    work = f"Training {len(chosen):,} monthly series and forecasting {ahead} months, with intervals"
    yield row(work, "AutoTheta", ours, theirs, error("prediction"), their_error)


def main() -> None:
    parts = {part.__name__: part for part in (shops, monthly)}
    parser = argparse.ArgumentParser(description=__doc__)
    add_part_options(parser, list(parts))
    options = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # child processes inherit the core
    print_machine()
    with TemporaryDirectory() as name:
        print_table(HEADER, (row for part in options.only for row in parts[part](Path(name), options.shrink)))


if __name__ == "__main__":
    main()
