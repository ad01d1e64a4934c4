"""kaf's commands as whole processes, start-up included. A function with `shrink` is a part of speed.py."""

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy
import pandas
from comparison import Comparison
from generated import series, write_dated_series, write_monthly_sales, write_series
from harness import ENVIRONMENT, KAF, Command, best_times, duration, execute, execute_piped

MILLION = 1_000_000
MONTHS_AHEAD = 18
PIPE_HEADER = ("`kaf predict MODEL - --learn`", "Rows a second, in bulk", "Median delay for one line")

READ_CSV = "import sys, pandas; pandas.read_csv(sys.argv[1])"
AUTO_ARIMA = """
import sys, numpy
from statsforecast.models import AutoARIMA
model = AutoARIMA().fit(numpy.loadtxt(sys.argv[1], skiprows=1))
print(numpy.sqrt(numpy.mean(model.model_["residuals"] ** 2)))
"""
# With four BLAS threads on its one core, as on a machine whose other cores are busy.
IN_PYTHON = """
import sys, pandas, threadpoolctl
from kaf_cli import PanelForecaster
threadpoolctl.threadpool_limits(4)
frame = pandas.read_csv(sys.argv[1], float_precision="round_trip")
PanelForecaster.fit(frame).forecast(48).to_csv(sys.argv[2], index=False)
"""
STATSFORECAST = """
import sys, pandas
from statsforecast import StatsForecast, models
name, past, horizon, output = sys.argv[1:]
peer = StatsForecast([getattr(models, name)(season_length=12)], freq="MS")
frame = pandas.read_csv(past, parse_dates=["ds"])
peer.forecast(df=frame, h=int(horizon), level=[80]).to_csv(output, index=False)
"""


def race(*commands: Command, rounds: int = 3) -> list[float]:
    return best_times(*(partial(execute, command) for command in commands), rounds=rounds)


def training(file: Path, algo: str = "auto") -> Command:
    return [KAF, "train", file, "--algo", algo, "--json", "--quiet", "--output", file.with_suffix(".kaf")]


def python(script: str, *arguments: str | Path) -> Command:
    return [sys.executable, "-c", script, *arguments]


def train(folder: Path, shrink: int) -> Iterator[Comparison]:
    rows = MILLION // shrink
    work, plain = f"`kaf train`, sm-kap, {rows:,} rows", write_series(folder / "plain.csv", rows)
    yield Comparison(work, "pandas reading them", race(training(plain, "sm-kap"), python(READ_CSV, plain)))

    dated = write_dated_series(folder / "dated.csv", rows)
    seconds = race(training(dated, "sm-kap"), python(READ_CSV, dated))
    yield Comparison("The same with a time column", "pandas reading them", seconds)

    tenth = write_series(folder / "tenth.csv", rows // 10)
    yield Comparison(work, f"{rows // 10:,} rows", race(training(plain, "sm-kap"), training(tenth, "sm-kap")))


def auto(folder: Path, shrink: int) -> Iterator[Comparison]:
    rows = MILLION // shrink
    plain = write_series(folder / "plain.csv", rows)
    seconds = race(training(plain), python(READ_CSV, plain))
    yield Comparison(f"`kaf train`, auto, {rows:,} rows", "pandas reading them", seconds)

    short = write_series(folder / "short.csv", rows // 100)
    ours, theirs = training(short), python(AUTO_ARIMA, short)
    errors = json.loads(subprocess.check_output(ours))["rmse"], float(subprocess.check_output(theirs))
    yield Comparison(f"`kaf train`, auto, {rows // 100:,} rows", "AutoARIMA", race(ours, theirs), errors)


def monthly(folder: Path, shrink: int) -> Iterator[Comparison]:
    """From a CSV file to a CSV file. The RMSEs are of the forecasts, as shares of the values."""
    count, past, future = 600 // shrink, folder / "monthly.csv", folder / "future.csv"
    write_monthly_sales(past, future, count, MONTHS_AHEAD)
    forecast, ahead = folder / "forecast.csv", ("--horizon", str(MONTHS_AHEAD))

    def ours() -> None:
        execute([*training(past), *ahead])
        execute([KAF, "predict", past.with_suffix(".kaf"), "--level", "80", "--quiet", "--output", forecast])

    def error(column: str) -> float:
        made, actual = (pandas.read_csv(path, index_col=[0, 1]) for path in (forecast, future))
        return float(((made.loc[actual.index, column] / actual["y"] - 1) ** 2).mean() ** 0.5)

    ours()
    our_error, work = error("prediction"), f"Training and forecasting {count} monthly series, with intervals"
    for peer, rounds in (("AutoTheta", 2), ("AutoETS", 1)):
        theirs = partial(execute, python(STATSFORECAST, peer, past, str(MONTHS_AHEAD), forecast))
        yield Comparison(work, peer, best_times(ours, theirs, rounds=rounds), (our_error, error(peer)))


def interface(folder: Path, shrink: int) -> Iterator[Comparison]:
    """It fails unless both forecasts have the same digits."""
    rows, outputs = 50_000 // shrink, (folder / "python.csv", folder / "command.csv")
    file = write_dated_series(folder / "dated.csv", rows)

    def commands() -> None:
        execute(training(file))
        execute(
            [KAF, "predict", file.with_suffix(".kaf"), "--horizon", "48", "--quiet", "--output", outputs[1]]
        )

    seconds = best_times(partial(execute, python(IN_PYTHON, file, outputs[0])), commands, rounds=3)
    if len({tuple(pandas.read_csv(path, dtype=str)["prediction"]) for path in outputs}) > 1:
        raise RuntimeError("Python and the commands gave different forecasts")
    yield Comparison(f"`PanelForecaster`, fit and forecast, {rows:,} rows", "the commands", seconds)


def intervals(folder: Path, shrink: int) -> Iterator[Comparison]:
    rows = MILLION // shrink
    history, later = write_series(folder / "history.csv", 10_000), write_series(folder / "plain.csv", rows)
    for algo in ("sm-kap", "auto"):
        execute(training(history, algo))
        plain: Command = [KAF, "predict", history.with_suffix(".kaf"), later, "--restart", "--quiet"]
        seconds = race([*plain, "--level", "90"], plain)
        yield Comparison(f"`kaf predict --level 90`, {algo}, {rows:,} rows", "the same without", seconds)


def formats(folder: Path, shrink: int) -> Iterator[Comparison]:
    rows = MILLION // shrink
    text = write_series(folder / "plain.csv", rows)
    frame = pandas.read_csv(text)
    numpy.save(folder / "plain.npy", frame["value"].to_numpy())
    frame.to_parquet(folder / "plain.parquet")
    for suffix in (".npy", ".parquet"):
        seconds = race(training(text.with_suffix(suffix), "sm-kap"), training(text, "sm-kap"), rounds=5)
        yield Comparison(f"`kaf train`, sm-kap, {rows:,} values from {suffix}", "from CSV", seconds)


def start(folder: Path, shrink: int) -> Iterator[Comparison]:
    seconds = race([KAF, "--version"], python("import pandas"), rounds=10)
    yield Comparison("`kaf --version`", "importing pandas", seconds)


def pipes(folder: Path, shrink: int, other: Path | None = None) -> Iterator[list[str]]:
    """`other` is the command of another release, which takes turns with this one."""
    rows, releases = MILLION // shrink, [KAF, other] if other else [KAF]
    history, stream = write_series(folder / "history.csv", 10_000), write_series(folder / "bulk.csv", rows)
    for algo in ("sm-kap", "auto"):
        commands: list[Command] = []
        for number, kaf in enumerate(releases):
            model = folder / f"{number}.kaf"
            execute([kaf, "train", history, "--algo", algo, "--quiet", "--output", model])
            commands.append([kaf, "predict", model, "-", "--learn", "--quiet"])
        seconds = best_times(*(partial(execute_piped, stream, each) for each in commands), rounds=3)
        medians = numpy.min(
            [[statistics.median(delays(each)) for each in commands] for _ in range(5)], axis=0
        )
        for kaf, bulk, delay in zip(releases, seconds, medians, strict=True):
            release = subprocess.check_output([kaf, "--version"], text=True).split()[1]
            yield [f"{algo}, {release}", f"{round(rows / bulk, -3):,.0f}", duration(delay)]


def delays(command: Command) -> Iterator[float]:
    """The time from writing each line to reading its answer."""
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=ENVIRONMENT) as process:
        assert process.stdin and process.stdout
        for count, value in enumerate(series(500)):
            start = time.perf_counter()
            process.stdin.write(b"%.6f\n" % value)
            process.stdin.flush()
            for _ in range(1 if count else 2):  # the first answer comes with a header
                if not process.stdout.readline():
                    raise RuntimeError("kaf predict ended early")
            yield time.perf_counter() - start
