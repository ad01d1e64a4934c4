"""kaf's commands as whole processes, start-up included."""

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from comparison import Comparison
from generated import series, write_dated_series, write_series
from harness import ENVIRONMENT, KAF, Command, best_times, duration, execute, execute_piped

MILLION = 1_000_000
PIPE_HEADER = ("`kaf predict MODEL - --learn`", "Rows a second, in bulk", "Median delay for one line")

READ_CSV = "import sys, pandas; pandas.read_csv(sys.argv[1])"
AUTO_ARIMA = """
import sys, numpy
from statsforecast.models import AutoARIMA
model = AutoARIMA().fit(numpy.loadtxt(sys.argv[1], skiprows=1))
print(numpy.sqrt(numpy.mean(model.model_["residuals"] ** 2)))
"""


def race(*commands: Command, rounds: int = 3) -> list[float]:
    return best_times(*(partial(execute, command) for command in commands), rounds=rounds)


def train(file: Path, algo: str) -> Command:
    return [KAF, "train", file, "--algo", algo, "--json", "--quiet", "--output", file.with_suffix(".kaf")]


def python(script: str, *arguments: Path) -> Command:
    return [sys.executable, "-c", script, *arguments]


def comparisons(folder: Path) -> Iterator[Comparison]:
    plain = write_series(folder / "plain.csv", MILLION)
    seconds = race(train(plain, "sm-kap"), python(READ_CSV, plain))
    yield Comparison("`kaf train`, sm-kap, a million rows", "pandas reading them", seconds, within=5)

    dated = write_dated_series(folder / "dated.csv", MILLION)
    seconds = race(train(dated, "sm-kap"), python(READ_CSV, dated))
    yield Comparison("The same with a time column", "pandas reading them", seconds)

    seconds = race(train(plain, "sm-kap"), train(write_series(folder / "tenth.csv", MILLION // 10), "sm-kap"))
    yield Comparison("`kaf train`, sm-kap, a million rows", "100,000 rows", seconds, within=10)

    short = write_series(folder / "short.csv", 10_000)
    ours, theirs = train(short, "auto"), python(AUTO_ARIMA, short)
    errors = json.loads(subprocess.check_output(ours))["rmse"], float(subprocess.check_output(theirs))
    yield Comparison("`kaf train`, auto, 10,000 rows", "AutoARIMA", race(ours, theirs), errors, within=1)

    seconds = race([KAF, "--version"], python("import pandas"), rounds=10)
    yield Comparison("`kaf --version`", "importing pandas", seconds, within=0.6)


def pipes(folder: Path) -> Iterator[list[str]]:
    history, stream = write_series(folder / "history.csv", 10_000), write_series(folder / "bulk.csv", MILLION)
    for algo in ("sm-kap", "auto"):
        execute(train(history, algo))
        predict: Command = [KAF, "predict", history.with_suffix(".kaf"), "-", "--learn", "--quiet"]
        (seconds,) = best_times(partial(execute_piped, stream, predict), rounds=2)
        yield [algo, f"{round(MILLION / seconds, -3):,.0f}", duration(statistics.median(delays(predict)))]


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
